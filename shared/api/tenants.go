package api

import "servicemanager/shared/model"

// Tenant is the record of a tenant, with what the tenant has now.
type Tenant struct {
	Common
	Name      string      `json:"name"`
	ClientIDs []string    `json:"client_ids"`
	Quota     model.Quota `json:"quota"`
	Usage     Usage       `json:"usage"`
}

// Usage is what a tenant has of the things that a quota limits.
type Usage struct {
	Instances int64 `json:"instances"`
}

// IsFull reports whether the quota allows no further instance.
func (t Tenant) IsFull() bool {
	return t.Quota.Instances != nil && t.Usage.Instances >= *t.Quota.Instances
}

// TenantFields holds what a caller can set of a tenant. A patch may only repeat the name.
type TenantFields struct {
	Name      model.Optional[string]      `json:"name,omitzero"`
	Quota     model.Optional[model.Quota] `json:"quota,omitzero"`
	ClientIDs model.Optional[[]string]    `json:"client_ids,omitzero"`
}
