package present

import (
	"servicemanager/shared/api"
	"servicemanager/shared/model"
)

// TenantOf presents a tenant that has that many instances.
func TenantOf(t *model.Tenant, last *model.Operation, instances int64) api.Tenant {
	return api.Tenant{
		Common:    common(&t.Meta, last),
		Name:      t.Name,
		ClientIDs: append([]string{}, t.ClientIDs...),
		Quota:     t.Quota,
		Usage:     api.Usage{Instances: instances},
	}
}
