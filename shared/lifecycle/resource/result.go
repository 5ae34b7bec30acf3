// Package resource holds the rules for instances and bindings that are the same whether
// we or a platform asked for the change: what a broker's answer does to the record, how
// an update is applied, and what a reference is.
package resource

import (
	"context"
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
