package model

import (
	"slices"
	"strings"
	"unicode"
)

// MaxTenantClients limits a tenant's clients, because each is reserved in the tenant's own transaction.
const MaxTenantClients = 20

// Tenant is the record of a tenant. A tenant needs one only to have clients or a quota.
type Tenant struct {
	Meta
	// Name is what tokens and the label TenantLabel say. It never changes.
	Name string `json:"name"`
	// ClientIDs are the OAuth clients whose tokens are this tenant, and nothing more.
	ClientIDs []string `json:"client_ids,omitempty" audit:"client_ids"`
	Quota     Quota    `json:"quota,omitzero" audit:"quota"`
}

// Kind implements Entity.
func (*Tenant) Kind() Kind { return Tenants }

// HasClient reports whether the tenant lists an OAuth client.
func (t *Tenant) HasClient(clientID string) bool { return slices.Contains(t.ClientIDs, clientID) }

// Quota limits what a tenant may own. The zero value limits nothing.
type Quota struct {
	// Instances is nil if there is no limit. Zero allows none.
	Instances *int64 `json:"instances,omitempty"`
}

// Equal reports whether two quotas allow the same.
func (q Quota) Equal(other Quota) bool {
	if q.Instances == nil || other.Instances == nil {
		return q.Instances == other.Instances
	}
	return *q.Instances == *other.Instances
}

// CheckTenantName validates the name of a new tenant, which must also be a valid value of a label.
func CheckTenantName(name string) error {
	if err := CheckRequired("name", name); err != nil {
		return err
	}
	// A name cannot be changed, and no token would match one that was pasted with a stray space.
	if name != strings.TrimSpace(name) || strings.ContainsFunc(name, unicode.IsControl) {
		return Invalid("The name %q must not begin or end with white space, or contain a control character.", name)
	}
	return nil
}

// CheckClientIDs validates a tenant's clients.
func CheckClientIDs(ids []string) error {
	if len(ids) > MaxTenantClients {
		return Invalid("The field client_ids has %d clients; the limit is %d.", len(ids), MaxTenantClients)
	}
	for _, id := range ids {
		if id == "" || id != strings.TrimSpace(id) {
			return Invalid("The client ID %q must not be empty, or begin or end with white space.", Clip(id, MaxName))
		}
		if err := CheckLength("client ID", id, MaxName); err != nil {
			return err
		}
	}
	return nil
}
