package auth

import (
	"net/url"
	"slices"

	"servicemanager/shared/access"
	"servicemanager/shared/model"
	"servicemanager/shared/settings"
)

// TenantHeader chooses one of the tenants that a token names.
const TenantHeader = "X-SM-Tenant"

// Identity is a caller, together with what its credentials said. The zero value is nobody's.
type Identity struct {
	Caller access.Caller

	token rights
	// settings is nil unless the caller has a token.
	settings *settings.Settings
}

// Tenants returns the tenants that the caller's token may act as, sorted.
func (i Identity) Tenants() []string { return slices.Clone(i.token.tenants) }

// ClientID returns the OAuth client that the caller's token was issued to, or "".
func (i Identity) ClientID() string { return i.token.clientID }

// identityOf decides whom a token acts as, given the value of TenantHeader. An admin acts as a tenant only
// by choosing it. A token that names several tenants and chooses none is not any of them.
func identityOf(token rights, choice string, s *settings.Settings) (Identity, error) {
	i := Identity{token: token, settings: s}
	if !token.isForUs {
		return Identity{}, unauthorized("The bearer token is for another audience: "+
			"neither its aud nor its client_id is accepted here.%s", i.explainAudience())
	}
	i.Caller = access.Caller{
		Subject: token.subject,
		Name:    token.name,
		Admin:   token.roles.Has(model.AdminRole) && choice == "",
		Reader:  token.roles.Has(model.ReaderRole),
		Aliases: s.PlatformAliases,
	}
	switch {
	case choice != "":
		i.Caller.Tenant = chosen(token.tenants, choice)
		if i.Caller.Tenant == "" {
			return Identity{}, i.refuseChoice(choice)
		}
	case len(token.tenants) == 1 && !i.Caller.Admin:
		i.Caller.Tenant = token.tenants[0]
	}
	if model.CheckLength("tenant", i.Caller.Tenant, model.MaxLabelValue) != nil {
		return Identity{}, unauthorized(
			"The token's tenant is longer than the limit of %d characters.", model.MaxLabelValue)
	}
	return i, nil
}

// chosen returns the tenant that a header names, or "". Only ASCII is safe in a header, so it may be percent-encoded.
func chosen(tenants []string, choice string) string {
	if slices.Contains(tenants, choice) {
		return choice
	}
	if decoded, err := url.PathUnescape(choice); err == nil && slices.Contains(tenants, decoded) {
		return decoded
	}
	return ""
}
