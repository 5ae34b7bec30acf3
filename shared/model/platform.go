package model

import (
	"time"
)

// CloudFoundry is the platform type whose provisioning is limited by organization.
const CloudFoundry = "cloudfoundry"

// Platform is an attached platform.
type Platform struct {
	Meta
	Name         string `json:"name" audit:"name"`
	Type         string `json:"type" audit:"type"`
	Description  string `json:"description,omitempty" audit:"description"`
	AdoptUnknown bool   `json:"adopt_unknown,omitempty" audit:"adopt_unknown"`
	Logins
	// Suspended keeps the platform from provisioning, updating and binding. It can still read and delete.
	Suspended bool `json:"suspended,omitempty" audit:"suspended"`
	// OldLoginEndsAt is when Login stops working, if there is a NextLogin. A platform that was imported
	// with both, or stored with both before format 3, gets it when it next uses the old pair.
	OldLoginEndsAt time.Time `json:"old_login_ends_at,omitzero" audit:"old_credentials_end_at"`
}

// Kind implements Entity.
func (*Platform) Kind() Kind { return Platforms }

// IsCloudFoundry ignores case and separators, so that a type such as "Cloud Foundry" still limits by organization.
func (p *Platform) IsCloudFoundry() bool {
	return Letters(p.Type) == CloudFoundry
}

// OldLoginLife is how long a platform's credentials go on working once there are new ones.
const OldLoginLife = 24 * time.Hour

// OldLoginHasEnded reports whether only the platform's NextLogin works by now.
func (p *Platform) OldLoginHasEnded() bool {
	return !p.OldLoginEndsAt.IsZero() && !time.Now().Before(p.OldLoginEndsAt)
}

// Promote is Logins.Promote, which leaves no old pair to end.
func (p *Platform) Promote() {
	p.Logins.Promote()
	p.OldLoginEndsAt = time.Time{}
}

// Login is a basic-auth pair. The hash is SHA-256 for a password that we
// generated, and bcrypt for an agent's.
type Login struct {
	Username string `json:"username"`
	Hash     []byte `json:"hash"`
}

// Logins holds the pair in use and, after a change of credentials, the new pair. Both work until the
// new one is promoted.
type Logins struct {
	Login     *Login `json:"login,omitempty" audit:"credentials"`
	NextLogin *Login `json:"next_login,omitempty" audit:"credentials"`
}

// Promote makes the new pair the one in use, so that the old pair stops working.
func (l *Logins) Promote() {
	l.Login = l.NextLogin
	l.NextLogin = nil
}

// AgentLogin holds the pairs that a platform's agent made for one broker's OSB routes.
type AgentLogin struct {
	Meta
	PlatformID string `json:"platform_id"`
	BrokerID   string `json:"broker_id"`
	// Issuer is the username that the platform had when it set the pairs. They work only as long as the
	// platform keeps that username.
	Issuer string `json:"issuer"`
	Logins
}

// Kind implements Entity.
func (*AgentLogin) Kind() Kind { return AgentLogins }

// OrganizationLabel on a visibility limits Cloud Foundry to those organizations.
const OrganizationLabel = "organization_guid"

// Visibility lets a platform, or with no PlatformID every platform, use a plan.
type Visibility struct {
	Meta
	PlatformID string `json:"platform_id,omitempty" audit:"platform_id"`
	PlanPath
	// Automatic marks a visibility that the broker's public_plans setting made.
	Automatic bool `json:"automatic,omitempty"`
	// Tenant makes this the visibility of one tenant. A plan can have one for each tenant, beside the others.
	Tenant string `json:"tenant,omitempty"`
	// Ages lets the visibility be indexed in the order in which plans and their parents are listed.
	// Only the store sets it.
	Ages PlanAges `json:"ages,omitzero"`
}

// PlanAges says when a plan and its parents were created.
type PlanAges struct {
	PlanID   string    `json:"plan_id"`
	Plan     time.Time `json:"plan"`
	Offering time.Time `json:"offering"`
	Broker   time.Time `json:"broker"`
}

// Kind implements Entity.
func (*Visibility) Kind() Kind { return Visibilities }
