package catalog

import (
	"context"
	"maps"
	"slices"
	"strings"

	"servicemanager/shared/model"
)

// This file keeps a visibility from reaching more callers than its request names.

// checkAudience takes a visibility as it was, which is nil for a new one, and as it is to be saved.
func (r Registry) checkAudience(ctx context.Context, before, after *model.Visibility, patch VisibilityPatch) error {
	platform := &model.Platform{Meta: model.Meta{ID: after.PlatformID}}
	if after.PlatformID != "" && after.PlatformID != model.SelfPlatform {
		if err := r.Store.Load(ctx, platform); err != nil {
			return err
		}
	}
	if before != nil && !patch.Force {
		if err := refuseWidening(before, after, platform); err != nil {
			return err
		}
	}
	limiting := limitingLabel(platform)
	isNewThere := before == nil || before.PlatformID != after.PlatformID || before.PlanID != after.PlanID
	if isNewThere && limiting != "" && after.Tenant == "" {
		if err := refuseIdleLabels(before, patch, limiting); err != nil {
			return err
		}
	}
	for _, key := range slices.Sorted(maps.Keys(after.Labels)) {
		if err := checkLabel(key, limiting, before, after); err != nil {
			return err
		}
	}
	return nil
}

// refuseIdleLabels is for a visibility that is new to its plan or its platform. If the
// request's labels do nothing, it would reach callers there whom they were meant to keep out.
func refuseIdleLabels(before *model.Visibility, patch VisibilityPatch, limiting string) error {
	if patch.HasEmptyLabels {
		return model.Invalid("The field labels is empty, so it keeps nobody out by the label %q. "+
			"If that is meant, leave the field out.", limiting)
	}
	for _, change := range patch.Labels {
		if before == nil || change.Op != model.RemoveLabel {
			continue
		}
		stored := before.Labels[change.Key]
		if stored == nil || !hasAll(stored, change.Values) {
			return model.Invalid("The label %q does not have what the patch removes. Nothing was changed.", change.Key)
		}
	}
	return nil
}

// hasAll reports whether a label's stored values, which are distinct, include all the others.
func hasAll(stored, others []string) bool {
	return len(model.Distinct(slices.Concat(stored, others))) == len(stored)
}

// limitingLabel returns the label that narrows a visibility to the platform, or "" if none does.
func limitingLabel(platform *model.Platform) string {
	switch {
	case platform.ID == model.SelfPlatform:
		return model.TenantLabel
	case platform.IsCloudFoundry():
		return model.OrganizationLabel
	}
	return ""
}

func refuseWidening(before, after *model.Visibility, platform *model.Platform) error {
	isForAllTenants := func(v *model.Visibility) bool {
		return v.PlatformID == "" || (v.PlatformID == model.SelfPlatform && len(v.Labels) == 0)
	}
	losesOrganizations := before.Labels[model.OrganizationLabel] != nil && after.Labels[model.OrganizationLabel] == nil
	var everyone string
	switch {
	case after.PlatformID == "" && before.PlatformID != "":
		everyone = "every platform and every tenant"
	case isForAllTenants(after) && !isForAllTenants(before):
		everyone = "every tenant"
	case losesOrganizations && (after.PlatformID == "" || platform.IsCloudFoundry()):
		everyone = "every organization"
	default:
		return nil
	}
	return model.Errorf(model.Conflict, "The patch would open the plan to %s. Nothing was changed. "+
		"To take the plan away, delete the visibility. To open it, add force=true.", everyone)
}

// checkLabel refuses a label that looks as if it limited the audience, and does not. One that is
// stored already may stay, so that it does not stand in the way of every patch.
func checkLabel(key, limiting string, before, after *model.Visibility) error {
	meant := audienceLabelLike(key)
	if meant == "" || key == limiting {
		return nil
	}
	if before != nil && before.PlatformID == after.PlatformID && before.Labels[key] != nil {
		// An import can bring a public visibility that limits Cloud Foundry to some organizations.
		limitsInPart := key == model.OrganizationLabel && after.PlatformID == ""
		if limitsInPart || hasAll(before.Labels[key], after.Labels[key]) {
			return nil
		}
	}
	switch {
	case key != meant:
		return model.Invalid("The label %q would limit nothing, although it is much like %s, which does. "+
			"Write that, or choose another key.", key, meant)
	case key == model.TenantLabel:
		return model.Invalid("The label %q would limit nothing here. It needs the platform_id %q.",
			key, model.SelfPlatform)
	}
	return model.Invalid("The label %q would not keep others out. "+
		"It needs the platform_id of a platform whose type is %s.", key, model.CloudFoundry)
}

// audienceLabelLike returns the label of an audience that a key is or resembles, or "".
func audienceLabelLike(key string) string {
	// Any word of a key counts, as in cf_org. It may be two letters off.
	parts := append(model.Words(key), key)
	resembles := func(name string) bool {
		isNear := func(part string) bool { return model.Unlikeness(part, name) <= 2/float64(len(name)) }
		return strings.Contains(model.Letters(key), name) || slices.ContainsFunc(parts, isNear)
	}
	isShortForm := slices.ContainsFunc(parts, func(part string) bool {
		return slices.Contains([]string{"org", "orgs", "orgguid", "orgid"}, part)
	})
	switch {
	case resembles(model.TenantLabel):
		return model.TenantLabel
	case isShortForm || resembles("organization") || resembles(model.OrganizationLabel):
		return model.OrganizationLabel
	}
	return ""
}
