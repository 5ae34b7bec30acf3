package platforms

import (
	"cmp"
	"context"
	"net/http"

	"servicemanager/shared/api"
	"servicemanager/shared/auth"
	"servicemanager/shared/model"
	"servicemanager/shared/web"
)

type loginBody struct {
	BrokerID     string `json:"broker_id"`
	Username     string `json:"username"`
	PasswordHash string `json:"password_hash"`
	// NotificationID is set when the agent acts on a notification of a change, which lets it replace its
	// login as force does. We send no notifications, so any ID is accepted.
	NotificationID string `json:"notification_id"`
	loginExtras
}

// loginExtras holds the fields that the agent always sends and never sets. Our answer has most of them too.
type loginExtras struct {
	ID              string `json:"id"`
	PlatformID      string `json:"platform_id"`
	OldUsername     string `json:"old_username"`
	OldPasswordHash string `json:"old_password_hash"`
	Active          bool   `json:"active"`
	Ready           bool   `json:"ready"`
	CreatedAt       string `json:"created_at"`
	UpdatedAt       string `json:"updated_at"`
}

func (h handlers) offerLogin(ctx context.Context, r *web.Request) (web.Response, error) {
	force, flagErr := r.Flag("force")
	body, err := web.Decode[loginBody](r)
	offered := model.Login{Username: body.Username, Hash: []byte(body.PasswordHash)}
	err = cmp.Or(flagErr, err, model.CheckRequired("broker_id", body.BrokerID), auth.CheckAgentLogin(offered))
	if err != nil {
		return web.Response{}, err
	}
	if body.PlatformID != "" && body.PlatformID != r.Caller.Platform.ID {
		return web.Response{}, model.Invalid("The field platform_id names another platform. Leave it out.")
	}
	replace := force || body.NotificationID != ""
	login, err := h.engine.Platforms.OfferAgentLogin(ctx, r.Caller.Platform, body.BrokerID, offered, replace)
	if err != nil {
		return web.Response{}, err
	}
	return showLogin(login)
}

func (h handlers) activateLogin(ctx context.Context, r *web.Request) (web.Response, error) {
	login := &model.AgentLogin{Meta: model.Meta{ID: r.PathValue("id")}}
	if err := h.engine.Store.Fetch(ctx, login); err != nil {
		return web.Response{}, err
	}
	if err := h.engine.Platforms.ActivateAgentLogin(ctx, r.Caller.Platform, login); err != nil {
		return web.Response{}, err
	}
	return showLogin(login)
}

// showLogin answers with the newest pair. It includes the password's hash, which this same platform
// sent, because the agent refuses an answer without one.
func showLogin(login *model.AgentLogin) (web.Response, error) {
	newest := cmp.Or(login.NextLogin, login.Login)
	return web.JSON(http.StatusOK, api.AgentLogin{
		ID:           login.ID,
		PlatformID:   login.PlatformID,
		BrokerID:     login.BrokerID,
		Username:     newest.Username,
		PasswordHash: string(newest.Hash),
		Active:       login.NextLogin == nil,
		CreatedAt:    api.TimeOf(login.CreatedAt),
		UpdatedAt:    api.TimeOf(login.UpdatedAt),
	})
}
