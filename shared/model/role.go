package model

// Roles is a set of the roles that a token can give.
type Roles uint8

// These are the roles.
const (
	AdminRole Roles = 1 << iota
	ReaderRole
	TenantRole
)

// Has reports whether the set holds a role.
func (r Roles) Has(role Roles) bool { return r&role != 0 }

// Refusal returns a Forbidden that a token with one of the roles would not have got.
func Refusal(needs Roles, format string, args ...any) *Error {
	refusal := Errorf(Forbidden, format, args...)
	refusal.Needs = needs
	return refusal
}
