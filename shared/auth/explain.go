package auth

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"servicemanager/shared/model"
)

// Explain adds to a refusal for the lack of a role which values were looked for in which of the
// token's claims. It returns any other error as it is.
func (i Identity) Explain(err error) error {
	refusal, ok := errors.AsType[*model.Error](err)
	if !ok || refusal.Needs == 0 || i.settings == nil {
		return err
	}
	explained := *refusal
	if i.mustChooseFor(refusal.Needs) {
		explained.Description = i.Advice(refusal.Needs)
	} else {
		explained.Description += " " + i.Advice(refusal.Needs)
	}
	return &explained
}

// Advice says what the caller's token lacks to have one of the roles. It is "" for a caller without a token.
func (i Identity) Advice(needs model.Roles) string {
	if i.settings == nil {
		return ""
	}
	switch {
	case i.token.wasRemoved:
		return fmt.Sprintf("The client %q was removed from a tenant, and has no role until one lists it again.",
			model.Clip(i.token.clientID, model.MaxName))
	case i.mustChooseFor(needs):
		return fmt.Sprintf("The token names the tenants %s. Choose one with the header %s.",
			quoted(i.token.tenants), TenantHeader)
	case i.token.roles.Has(model.AdminRole) && !i.Caller.Admin:
		return fmt.Sprintf("The token has %q, but the header %s makes it act as a tenant.",
			i.settings.AdminScope, TenantHeader)
	}
	return i.lookedFor(needs, "<name>")
}

// mustChooseFor reports whether the token would have one of the roles, had the request chosen among its tenants.
func (i Identity) mustChooseFor(needs model.Roles) bool {
	return needs.Has(model.TenantRole) && i.Caller.Tenant == "" && len(i.token.tenants) > 1
}

// lookedFor names the values that give the roles, and the claims that they were looked for in.
func (i Identity) lookedFor(needs model.Roles, tenant string) string {
	s := i.settings
	var values []string
	if needs.Has(model.AdminRole) {
		values = append(values, strconv.Quote(s.AdminScope))
	}
	if needs.Has(model.ReaderRole) {
		values = append(values, strconv.Quote(s.ReadScope))
	}
	if needs.Has(model.TenantRole) {
		values = append(values, strconv.Quote(s.TenantScope+"/"+tenant),
			fmt.Sprintf("%q together with the tenant's name in the claim %q", s.TenantScope, s.TenantClaim))
	}
	text := fmt.Sprintf("The claims %s were searched for %s.", quoted(s.RolesClaims), strings.Join(values, ", or "))
	if i.token.listedBy == "" {
		return text
	}
	return text + fmt.Sprintf(" The client %q belongs to the tenant %q, so its tokens are that tenant "+
		"if they have %q, and are nothing else.", i.token.clientID, i.token.listedBy, s.TenantScope)
}

func (i Identity) refuseChoice(choice string) error {
	choice = model.Clip(choice, model.MaxLabelValue)
	named := "no tenant"
	if len(i.token.tenants) > 0 {
		named = "only " + quoted(i.token.tenants)
	}
	return model.Errorf(model.Forbidden, "The header %s asks for the tenant %q, and the token names %s. %s",
		TenantHeader, choice, named, i.lookedFor(model.TenantRole, choice))
}

// explainAudience tells a client that may be meant for a tenant why it is not taken for that.
func (i Identity) explainAudience() string {
	if i.token.clientID == "" {
		return ""
	}
	return fmt.Sprintf(" To be a tenant, it must have %q, and its client %q must be in that tenant's client_ids.",
		i.settings.TenantScope, model.Clip(i.token.clientID, model.MaxName))
}

func quoted(texts []string) string {
	const maxListed = 20
	var listed []string
	for _, text := range texts[:min(len(texts), maxListed)] {
		listed = append(listed, strconv.Quote(model.Clip(text, model.MaxLabelValue)))
	}
	if more := len(texts) - maxListed; more > 0 {
		listed = append(listed, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(listed, ", ")
}
