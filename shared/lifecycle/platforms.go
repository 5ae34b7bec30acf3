package lifecycle

import (
	"context"

	"servicemanager/shared/lifecycle/internal/platform"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// PlatformPatch holds the fields of a platform to set, in a create too.
type PlatformPatch = platform.Patch

// CreatePlatform registers a platform and returns its credentials. Only their hash is kept.
func (e *Engine) CreatePlatform(
	ctx context.Context, id string, fields PlatformPatch,
) (*model.Platform, *osb.BasicCredentials, error) {
	return e.platforms().Create(ctx, id, fields)
}

// Renewal says what a patch does about a platform's credentials.
type Renewal = platform.Renewal

// UpdatePlatform patches a platform. It returns credentials if the renewal has made some.
func (e *Engine) UpdatePlatform(
	ctx context.Context, p *model.Platform, patch PlatformPatch, renewal Renewal,
) (*osb.BasicCredentials, error) {
	return e.platforms().Update(ctx, p, patch, renewal)
}

// OfferAgentLogin stores credentials that a platform's agent made for one broker. They work at
// once, beside those in use, until the agent activates them.
func (e *Engine) OfferAgentLogin(
	ctx context.Context, p *model.Platform, brokerID string, offered model.Login, replace bool,
) (*model.AgentLogin, error) {
	return e.platforms().OfferAgentLogin(ctx, p, brokerID, offered, replace)
}

// ActivateAgentLogin ends the previous credentials in favour of the offered ones. Doing so again changes nothing.
func (e *Engine) ActivateAgentLogin(ctx context.Context, p *model.Platform, login *model.AgentLogin) error {
	return e.platforms().ActivateAgentLogin(ctx, p, login)
}
