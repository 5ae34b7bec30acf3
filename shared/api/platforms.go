package api

import (
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// Platform is an attached platform. It has credentials only in the answer to the request that made them.
type Platform struct {
	Common
	Name                string           `json:"name"`
	Type                string           `json:"type"`
	Description         string           `json:"description,omitempty"`
	AdoptUnknown        bool             `json:"adopt_unknown"`
	Credentials         *osb.Credentials `json:"credentials,omitempty"`
	Suspended           bool             `json:"suspended"`
	OldCredentialsEndAt Time             `json:"old_credentials_end_at,omitzero"`
}

// PlatformFields holds what a caller can set of a platform.
type PlatformFields struct {
	Name         model.Optional[string] `json:"name,omitzero"`
	Type         model.Optional[string] `json:"type,omitzero"`
	Description  model.Optional[string] `json:"description,omitzero"`
	AdoptUnknown model.Optional[bool]   `json:"adopt_unknown,omitzero"`
	Suspended    model.Optional[bool]   `json:"suspended,omitzero"`
}

// AgentLogin is the newest pair of credentials that a platform's agent has made for one broker.
type AgentLogin struct {
	ID           string `json:"id"`
	PlatformID   string `json:"platform_id"`
	BrokerID     string `json:"broker_id"`
	Username     string `json:"username"`
	PasswordHash string `json:"password_hash"`
	Active       bool   `json:"active"`
	CreatedAt    Time   `json:"created_at"`
	UpdatedAt    Time   `json:"updated_at"`
}

// Revision is a mark that changes whenever what a platform sees of the catalog may have changed.
type Revision struct {
	Revision string `json:"revision"`
}
