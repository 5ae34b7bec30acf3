package platform

import (
	"context"

	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
)

// OfferAgentLogin stores credentials that a platform's agent made for one broker. They
// work at once, beside those in use, until the agent activates them.
func (r Registry) OfferAgentLogin(
	ctx context.Context, platform *model.Platform, brokerID string, offered model.Login, replace bool,
) (*model.AgentLogin, error) {
	id := layout.DerivedID(model.AgentLogins, platform.ID, brokerID)
	issuer := platform.Login.Username
	var login *model.AgentLogin
	err := r.Operations.Change(ctx, platform, func(tx operation.Tx) error {
		login = &model.AgentLogin{Meta: model.Meta{ID: id}}
		broker := &model.Broker{Meta: model.Meta{ID: brokerID}}
		if err := r.Store.Load(ctx, login, broker); err != nil {
			return err
		}
		if err := tx.RequireParents(platform, broker); err != nil {
			return err
		}
		if !login.Exists() {
			login = &model.AgentLogin{Meta: r.Store.NewMeta(id), PlatformID: platform.ID, BrokerID: brokerID}
		}
		// What an agent made under the platform's earlier credentials ended with those.
		if login.Issuer != issuer {
			login.Logins = model.Logins{}
		}
		if login.Login != nil && !replace {
			return model.Errorf(model.Conflict,
				"The platform has active credentials for this broker. Add force=true to replace them.")
		}
		login.Issuer = issuer
		login.NextLogin = &offered
		login.Ready = true
		login.UpdatedAt = tx.Now()
		tx.Save(login)
		return nil
	})
	return login, err
}

// ActivateAgentLogin ends the previous credentials in favour of the offered ones. Doing so again changes nothing.
func (r Registry) ActivateAgentLogin(ctx context.Context, platform *model.Platform, login *model.AgentLogin) error {
	return r.Operations.Change(ctx, login, func(tx operation.Tx) error {
		if login.PlatformID != platform.ID {
			return model.Missing(login.Kind(), login.ID)
		}
		if login.NextLogin != nil {
			login.Promote()
			login.UpdatedAt = tx.Now()
			tx.Save(login)
		}
		return nil
	})
}
