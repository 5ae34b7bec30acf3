package api

// Role is the widest role that a request has.
type Role string

// These are the roles.
const (
	AdminRole    Role = "admin"
	ReaderRole   Role = "reader"
	TenantRole   Role = "tenant"
	PlatformRole Role = "platform"
	NoRole       Role = "none"
)

// Identity is whom a request acts as. Its methods only help a client to decide what to offer. The API decides
// what is allowed.
type Identity struct {
	Subject string `json:"subject"`
	Role    Role   `json:"role"`
	// Tenant is whom this request acts as, and Tenants whom the token could act as.
	Tenant   string   `json:"tenant,omitempty"`
	Tenants  []string `json:"tenants,omitempty"`
	ClientID string   `json:"client_id,omitempty"`
	// Advice is for a caller who can do nothing as yet.
	Advice string `json:"advice,omitempty"`
}

// IsAdmin reports whether the caller may do everything.
func (i Identity) IsAdmin() bool { return i.Role == AdminRole }

// ReadsAll reports whether the caller is an admin or a reader.
func (i Identity) ReadsAll() bool { return i.IsAdmin() || i.Role == ReaderRole }

// HasRole reports whether the caller may do anything at all.
func (i Identity) HasRole() bool { return i.Role != NoRole }

// Provisions reports whether the caller may create instances.
func (i Identity) Provisions() bool { return i.IsAdmin() || i.Tenant != "" }

// Owns reports whether the caller may label an entity, read its secrets and steer its operations.
func (i Identity) Owns(e Common) bool {
	return i.IsAdmin() || (i.Tenant != "" && i.Tenant == e.Owner())
}

// Changes reports whether the caller may also update, bind or delete an instance or a binding.
func (i Identity) Changes(r Resource) bool { return i.Owns(r.Common) && !r.IsAPlatforms() }
