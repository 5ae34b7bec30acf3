// Package platform registers platforms, and keeps their logins and those of their agents.
package platform

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"

	"servicemanager/shared/lifecycle/internal/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/store"
)

// Registry changes platforms and logins. No change needs a broker, so each is done when it returns.
type Registry struct {
	Store      *store.Store
	Operations *operation.Runner
}

// Patch holds the fields of a platform to set, in a create too.
type Patch struct {
	Name, Type, Description model.Optional[string]
	AdoptUnknown            model.Optional[bool]
	Labels                  []model.LabelChange
	Suspended               model.Optional[bool]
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
		operation.UnlessKept(before.Name, platform.Name, model.CheckCLIName(platform.Name)),
		model.CheckRequired("type", platform.Type),
		operation.UnlessKept(before.Description, platform.Description,
			model.CheckLength("description", platform.Description, model.MaxText)),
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

// Update patches a platform. With regenerate it returns new credentials, and the old
// ones work until the new ones are first used.
func (r Registry) Update(
	ctx context.Context, platform *model.Platform, patch Patch, regenerate bool,
) (*osb.BasicCredentials, error) {
	var credentials *osb.BasicCredentials
	err := r.Operations.Edit(ctx, platform, patch.Labels, func(operation.Tx) error {
		if regenerate {
			platform.NextLogin, credentials = newLogin()
		}
		return patch.apply(platform)
	})
	return credentials, err
}
