// Package platform registers platforms, and keeps their logins and those of their agents.
package platform

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"

	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/query"
	"servicemanager/shared/store"
	"servicemanager/shared/store/list"
)

// Registry changes platforms and logins. No change needs a broker, so each is done when it returns.
type Registry struct {
	Store      *store.Store
	Operations *operation.Runner
}

// Patch holds the fields of a platform to set, in a create too.
type Patch struct {
	api.PlatformFields
	Labels []model.LabelChange
	// Force allows a change of type that lifts the limit to organizations.
	Force bool
}

// Renewal says what a patch does about a platform's credentials.
type Renewal struct {
	// Regenerate makes new ones. The old ones end when those are first used, or after model.OldLoginLife.
	Regenerate bool
	// RevokeOld ends them at once instead.
	RevokeOld bool
}

// apply sets every field but the labels, and validates the result.
func (p Patch) apply(platform *model.Platform) error {
	before := *platform
	p.Name.Apply(&platform.Name)
	p.Type.Apply(&platform.Type)
	p.Description.Apply(&platform.Description)
	p.AdoptUnknown.Apply(&platform.AdoptUnknown)
	p.Suspended.Apply(&platform.Suspended)
	if platform.ID == model.SelfPlatform || platform.Name == model.SelfPlatform {
		return model.Errorf(model.Conflict,
			"The ID and name %q are reserved for the Service Manager itself.", model.SelfPlatform)
	}
	return cmp.Or(
		model.CheckCLIName(before.Name, platform.Name),
		model.CheckChange("type", before.Type, platform.Type),
		model.CheckGrowth("description", before.Description, platform.Description, model.MaxText),
	)
}

// newLogin returns new credentials and their stored form. The password is too long to
// guess, so a fast hash is enough to protect it.
func newLogin() (*model.Login, *osb.BasicCredentials) {
	credentials := &osb.BasicCredentials{Username: rand.Text(), Password: rand.Text() + rand.Text()}
	hash := sha256.Sum256([]byte(credentials.Password))
	return &model.Login{Username: credentials.Username, Hash: hash[:]}, credentials
}

// Create registers a platform and returns its credentials. Only their hash is kept.
func (r Registry) Create(ctx context.Context, id string, fields Patch) (*model.Platform, *osb.BasicCredentials, error) {
	var platform *model.Platform
	var credentials *osb.BasicCredentials
	err := r.Operations.Transact(ctx, func(tx operation.Tx) error {
		platform = &model.Platform{Meta: r.Store.NewMeta(id)}
		labels, err := platform.Labels.Apply(fields.Labels)
		if err != nil {
			return err
		}
		if err := cmp.Or(fields.apply(platform), tx.RequireFreeID(model.Platforms, id)); err != nil {
			return err
		}
		platform.Labels = labels
		platform.Ready = true
		platform.Login, credentials = newLogin()
		tx.SaveFinished(platform, model.Create)
		return nil
	})
	return platform, credentials, err
}

// Update patches a platform. It returns credentials if the renewal has made some.
func (r Registry) Update(
	ctx context.Context, platform *model.Platform, patch Patch, renewal Renewal,
) (*osb.BasicCredentials, error) {
	var credentials *osb.BasicCredentials
	err := r.Operations.Edit(ctx, platform, patch.Labels, func(tx operation.Tx) error {
		if renewal.Regenerate {
			platform.NextLogin, credentials = newLogin()
			// Regenerating again must not give the old pair more time.
			platform.OldLoginEndsAt = cmp.Or(platform.OldLoginEndsAt, tx.Now().Add(model.OldLoginLife))
		}
		// An imported platform may have had no credentials.
		if renewal.Regenerate && (renewal.RevokeOld || platform.Login == nil) {
			platform.Promote()
		}
		wasCloudFoundry := platform.IsCloudFoundry()
		if err := patch.apply(platform); err != nil {
			return err
		}
		if wasCloudFoundry && !platform.IsCloudFoundry() && !patch.Force {
			return r.requireNoOrganizations(ctx, platform)
		}
		return nil
	})
	return credentials, err
}

// requireNoOrganizations is for a platform that stops being a Cloud Foundry, and so limited by organization.
func (r Registry) requireNoOrganizations(ctx context.Context, platform *model.Platform) error {
	ownOrPublic := query.Where(model.Visibilities, "platform_id", platform.ID)
	ownOrPublic.Operator = query.En
	limited := ""
	listing := list.Listing{Kind: model.Visibilities, Query: query.Query{ownOrPublic}}
	err := list.WalkAll(ctx, r.Store, listing, func(e model.Entity) {
		if e.Base().Labels[model.OrganizationLabel] != nil {
			limited = e.Base().ID
		}
	})
	if err != nil || limited == "" {
		return err
	}
	return model.Errorf(model.Conflict, "Only the type %s is limited by the label %s, which the visibility %q has. "+
		"Another type would open its plan to the whole platform. Nothing was changed. To do that, add force=true.",
		model.CloudFoundry, model.OrganizationLabel, limited)
}
