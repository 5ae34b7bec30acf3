// Package access decides what each caller may do and may know. No other package does.
package access

import (
	"slices"

	"servicemanager/shared/model"
)

// Caller is who sent a request. A token may have several of the three scopes.
type Caller struct {
	// Subject is the token's subject, or the platform's ID.
	Subject string
	// Name is what people call the token's bearer, if the token says so, or the platform's name.
	Name   string
	Admin  bool
	Reader bool
	Tenant string
	// Platform is set if the caller used basic authentication.
	Platform *model.Platform
	// OnlyBroker is set as well if the platform's agent made the credentials. It is the one broker that they are for.
	OnlyBroker string
	// Aliases is Settings.PlatformAliases, for a caller with a token.
	Aliases []string
}

// Identity tells callers apart. Page tokens and idempotency keys are bound to it, so that no other caller can use them.
func (c Caller) Identity() []string {
	if c.Platform != nil {
		return []string{"platform", c.Subject}
	}
	return []string{"token", c.Subject, c.Tenant}
}

// Owner is who owns what the caller creates.
func (c Caller) Owner() model.Owner {
	if c.Platform != nil {
		return model.Owner{PlatformID: c.Platform.ID}
	}
	return model.Owner{PlatformID: model.SelfPlatform, Tenant: c.Tenant}
}

// Action is what a route does to entities of its kind.
type Action int

// These are the actions. Administer is the zero value, so a route that names no action is only for admins.
const (
	Administer Action = iota
	Public
	Read
	ReadSecrets
	Write
	UseOSB
	SetAgentLogin
	// Introspect is for every caller whose credentials are valid, even one without a role.
	Introspect
	// Steer retries, cancels or dismisses an operation.
	Steer
	// Watch tells a platform whether what it sees has changed.
	Watch
)

var (
	tenantReads = []model.Kind{
		model.Offerings, model.Plans, model.Instances, model.Bindings, model.Operations, model.Tenants, model.Events,
	}
	tenantWrites  = []model.Kind{model.Instances, model.Bindings}
	platformReads = []model.Kind{
		model.Platforms, model.Brokers, model.Offerings, model.Plans,
		model.Visibilities, model.Instances, model.Bindings,
	}
)

// May checks that the caller may take an action on a kind. It does not say which
// entities of that kind the caller may know: Listing and Knows do.
func (c Caller) May(action Action, kind model.Kind) error {
	switch {
	case c.OnlyBroker != "" && action != UseOSB:
		// This route belongs to no broker, so credentials that are for one broker are refused.
		return c.MayUseBroker("")
	case c.allows(action, kind):
		return nil
	case action == UseOSB || action == SetAgentLogin || action == Watch:
		return model.Errorf(model.Forbidden, "This route takes a platform's basic credentials, not a token.")
	case c.Platform != nil:
		return model.Errorf(model.Forbidden, "A platform may not do this. It takes a token with the right scope.")
	case !c.Reader && c.Tenant == "":
		return model.Refusal(rolesFor(action, kind), "The request has no role, or the tenant scope without a tenant.")
	}
	return model.Refusal(rolesFor(action, kind), "The token's scopes and roles do not allow this.")
}

// rolesFor returns the roles that allow an action.
func rolesFor(action Action, kind model.Kind) (roles model.Roles) {
	for role, holder := range map[model.Roles]Caller{
		model.AdminRole:  {Admin: true},
		model.ReaderRole: {Reader: true},
		model.TenantRole: {Tenant: "any"},
	} {
		if holder.allows(action, kind) {
			roles |= role
		}
	}
	return roles
}

func (c Caller) allows(action Action, kind model.Kind) bool {
	isTenant := c.Tenant != ""
	isPlatform := c.Platform != nil
	switch action {
	case Public, Introspect:
		return true
	case Read:
		readsAll := c.Admin || c.Reader
		readsAsTenant := isTenant && slices.Contains(tenantReads, kind)
		readsAsPlatform := isPlatform && slices.Contains(platformReads, kind)
		return readsAll || readsAsTenant || readsAsPlatform
	case ReadSecrets:
		return c.Admin || isTenant || isPlatform
	case Write:
		return c.Admin || (isTenant && slices.Contains(tenantWrites, kind))
	case Steer:
		return c.Admin || isTenant
	case UseOSB, SetAgentLogin, Watch:
		return isPlatform
	default:
		return c.Admin
	}
}

func (c Caller) owns(e model.Entity) bool {
	owned, ok := e.(model.Owned)
	canOwn := c.Tenant != "" || c.Platform != nil
	return ok && canOwn && *owned.Ownership() == c.Owner()
}

// SeesSecrets reports whether the caller may read a resource's credentials and parameters, or an operation's request.
func (c Caller) SeesSecrets(e model.Owned) bool { return c.Admin || c.owns(e) }

// SeesLastOperation reports whether an entity's operation may be shown with it.
func (c Caller) SeesLastOperation(e model.Entity) bool { return c.Admin || c.Reader || c.owns(e) }

// SeesCalls reports whether a broker may be shown with its open calls, its queue and its pace.
func (c Caller) SeesCalls() bool { return c.Admin || c.Reader }

// MayLabel checks that the caller may change an entity's labels. The entity must be in the caller's scope.
func (c Caller) MayLabel(e model.Entity) error {
	if c.Admin || c.owns(e) {
		return nil
	}
	return model.Refusal(model.AdminRole, "The %s belongs to someone else.", e.Kind().Noun())
}

// MayChange checks that the caller may change more than an entity's labels, bind
// to it or delete it. The entity must be in the caller's scope.
func (c Caller) MayChange(e model.Entity) error {
	if r, ok := e.(model.Resource); ok && r.Common().PlatformID != model.SelfPlatform {
		return model.Errorf(model.Forbidden,
			"The %s belongs to the platform %q, which alone may change, bind or delete it. "+
				"An admin can transfer it, or force its delete.",
			e.Kind().Noun(), r.Common().PlatformID)
	}
	return c.MayLabel(e)
}

// MayDelete is MayChange for a delete, which an admin may force on anything.
func (c Caller) MayDelete(e model.Entity, force bool) error {
	if force {
		return c.MayOverride("force a delete")
	}
	return c.MayChange(e)
}

// MayOverride checks that the caller may overrule a resource's owner, as a forced delete and a transfer do.
func (c Caller) MayOverride(what string) error {
	if !c.Admin {
		return model.Refusal(model.AdminRole, "Only an admin may %s.", what)
	}
	return nil
}

// MayUseBroker refuses credentials that an agent made for another broker.
func (c Caller) MayUseBroker(brokerID string) error {
	if c.OnlyBroker != "" && c.OnlyBroker != brokerID {
		return model.Errorf(model.Unauthorized,
			"These credentials are valid only on the OSB routes of the broker that they were made for.")
	}
	return nil
}
