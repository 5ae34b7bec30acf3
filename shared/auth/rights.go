package auth

import (
	"cmp"
	"slices"
	"strings"

	"servicemanager/shared/model"
	"servicemanager/shared/settings"
)

// rights is what a valid token says of its bearer. Requests share it, so it is never changed.
type rights struct {
	subject  string
	name     string
	clientID string
	// isForUs says that the token's audience is one that the settings accept.
	isForUs bool
	// roles has TenantRole only for the value that names no tenant, such as sm/tenant.
	roles model.Roles
	// tenants are those that the token names, sorted and without repeats.
	tenants []string
	// listedBy is the tenant whose record lists the client, if that has been found.
	listedBy string
	// wasRemoved says that a tenant has listed the client, and none does now.
	wasRemoved bool
}

func rightsIn(c claims, subject string, audiences []string, s *settings.Settings) rights {
	accepted := func(audience string) bool { return slices.Contains(s.Audiences, audience) }
	clientID := c.clientID()
	r := rights{
		subject:  model.Clip(cmp.Or(subject, clientID), 1024),
		name:     model.Clip(c.personsName(), model.MaxName),
		clientID: clientID,
		isForUs:  slices.ContainsFunc(audiences, accepted) || accepted(c.text("client_id")),
	}
	for _, claim := range s.RolesClaims {
		for _, value := range c.words(claim) {
			r.add(value, s)
		}
	}
	if r.roles.Has(model.TenantRole) {
		// If the client named the tenant, all the people who sign in with it would be one.
		isSignInClient := func(name string) bool { return name == clientID && !c.isOfAProgram() }
		r.tenants = append(r.tenants, slices.DeleteFunc(c.texts(s.TenantClaim), isSignInClient)...)
	}
	slices.Sort(r.tenants)
	r.tenants = slices.DeleteFunc(slices.Compact(r.tenants), func(name string) bool { return name == "" })
	return r
}

// add takes one value of a claim that holds roles. Several settings may have the same value.
func (r *rights) add(value string, s *settings.Settings) {
	var given model.Roles
	if value == s.AdminScope {
		given |= model.AdminRole
	}
	if value == s.ReadScope {
		given |= model.ReaderRole
	}
	if value == s.TenantScope {
		given |= model.TenantRole
	}
	r.roles |= given
	// The other scopes may begin with the tenant's, as in sm and sm/read, and then name no tenant.
	if tenant, namesTenant := strings.CutPrefix(value, s.TenantScope+"/"); namesTenant && given == 0 {
		r.tenants = append(r.tenants, tenant)
	}
}

func (r rights) hasTenantScope() bool { return r.roles.Has(model.TenantRole) || len(r.tenants) > 0 }

// needsListing reports whether the token is good for nothing unless a tenant lists its client.
func (r rights) needsListing() bool {
	givesRole := r.roles.Has(model.AdminRole|model.ReaderRole) || len(r.tenants) > 0
	standsAlone := r.isForUs && givesRole
	return r.hasTenantScope() && !standsAlone
}

// asClientOf returns the rights of the token if a tenant lists its client. With the tenant
// scope it is that tenant, whatever its audience. It is never anything else.
func (r rights) asClientOf(tenant string) rights {
	isTenant := r.roles.Has(model.TenantRole) || slices.Contains(r.tenants, tenant)
	r.listedBy = tenant
	r.roles = 0
	r.tenants = nil
	if isTenant {
		r.isForUs = true
		r.tenants = []string{tenant}
	}
	return r
}

// asRemoved returns the rights of the token if its client has been taken from a tenant. It has none, whatever it says.
func (r rights) asRemoved() rights {
	r.wasRemoved = true
	r.roles = 0
	r.tenants = nil
	return r
}
