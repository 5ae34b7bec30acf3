package present

import "servicemanager/shared/model"

// Tenant is the record of a tenant, with what the tenant has now.
type Tenant struct {
	Common
	Name      string   `json:"name"`
	ClientIDs []string `json:"client_ids"`
	Quota     quota    `json:"quota"`
	Usage     usage    `json:"usage"`
}

// quota leaves out what has no limit.
type quota struct {
	Instances *int64 `json:"instances,omitempty"`
}

type usage struct {
	Instances int64 `json:"instances"`
}

// TenantOf presents a tenant that has that many instances.
func TenantOf(t *model.Tenant, last *model.Operation, instances int64) Tenant {
	return Tenant{
		Common:    common(&t.Meta, last),
		Name:      t.Name,
		ClientIDs: append([]string{}, t.ClientIDs...),
		Quota:     quota{Instances: t.Quota.Instances},
		Usage:     usage{Instances: instances},
	}
}
