// Package resource holds the rules for instances and bindings that are the same whether
// we or a platform asked for the change: what a broker's answer does to the record, how
// an update is applied, and what a reference is.
package resource

import (
	"cmp"
	"context"
	"encoding/json"
	"time"

	"servicemanager/shared/lifecycle/internal/secret"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/vault"
)

// MarkReady applies a create or an update that has succeeded. The caller saves the resource.
func MarkReady(ctx context.Context, v *vault.Vault, r model.Resource, now time.Time) error {
	r.Base().Ready = true
	r.Base().UpdatedAt = now
	r.Common().Orphan = false
	r.Common().Unusable = false
	instance, ok := r.(*model.Instance)
	if !ok {
		return nil
	}
	// When the broker refused an update for good, it spoke of the instance as it was then.
	instance.Unrepeatable = nil
	if instance.Pending == nil {
		return nil
	}
	return ApplyPending(ctx, v, instance)
}

// KeepDetails keeps the dashboard URL, the metadata and the expiry times that a broker
// gives, as far as they fit our limits. What the broker leaves out stays as it was.
// During an update they become a part of the pending change.
func KeepDetails(r model.Resource, result osb.Result) {
	metadata := &r.Common().Metadata
	switch r := r.(type) {
	case *model.Instance:
		dashboardURL := &r.DashboardURL
		if r.Pending != nil {
			dashboardURL = &r.Pending.DashboardURL
			metadata = &r.Pending.Metadata
		}
		if result.DashboardURL != "" && len(result.DashboardURL) <= model.MaxText {
			*dashboardURL = result.DashboardURL
		}
	case *model.Binding:
		keepExpiry(r, result.Metadata)
	}
	if len(result.Metadata) > 0 && model.CheckObject("metadata", result.Metadata, model.MaxContextBytes) == nil {
		*metadata = result.Metadata
	}
}

func keepExpiry(binding *model.Binding, metadata json.RawMessage) {
	var times struct {
		ExpiresAt   string `json:"expires_at"`
		RenewBefore string `json:"renew_before"`
	}
	// A time that cannot be read counts as not given.
	_ = json.Unmarshal(metadata, &times)
	binding.ExpiresAt = cmp.Or(parseTime(times.ExpiresAt), binding.ExpiresAt)
	binding.RenewBefore = cmp.Or(parseTime(times.RenewBefore), binding.RenewBefore)
}

// parseTime returns the zero time for text that is no time, or one that we could not store.
func parseTime(text string) time.Time {
	t, _ := time.Parse(time.RFC3339, text)
	t = t.UTC().Truncate(time.Microsecond)
	if t.Year() < 1 || t.Year() > 9999 {
		return time.Time{}
	}
	return t
}

// KeepCredentials seals the broker's whole answer with a binding. It does nothing for an instance.
func KeepCredentials(ctx context.Context, v *vault.Vault, r model.Resource, answer osb.ParsedAnswer) (err error) {
	if binding, ok := r.(*model.Binding); ok {
		binding.Result, err = v.Seal(ctx, vault.At(binding, secret.BindResult), answer.Body)
	}
	return err
}

// KeptBindAnswer returns the body that KeepCredentials sealed, or nil.
func KeptBindAnswer(ctx context.Context, v *vault.Vault, binding *model.Binding) ([]byte, error) {
	return v.Open(ctx, vault.At(binding, secret.BindResult), binding.Result)
}

// Access returns the credentials and whatever else the broker gave with a binding.
func Access(ctx context.Context, v *vault.Vault, binding *model.Binding) (osb.Access, error) {
	body, err := KeptBindAnswer(ctx, v, binding)
	return osb.Answer{Body: body}.Parse().Result.Access, err
}
