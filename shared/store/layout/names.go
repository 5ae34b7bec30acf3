package layout

import (
	"strings"

	"servicemanager/shared/model"
	"servicemanager/shared/table"
)

// NamesOf returns the guards that an entity holds, each with its name. An orphan
// holds none, and neither does an instance or a binding that a platform owns.
func NamesOf(e model.Entity) map[table.Key]string {
	names := map[table.Key]string{}
	hold := func(scope, name string) { names[nameKey(e.Kind(), scope, name)] = name }
	holdLogins := func(logins model.Logins) {
		for _, login := range []*model.Login{logins.Login, logins.NextLogin} {
			if login != nil {
				names[LoginKey(login.Username)] = login.Username
			}
		}
	}
	if r, ok := e.(model.Resource); ok && (r.Common().Orphan || r.Common().PlatformID != model.SelfPlatform) {
		return nil
	}
	switch e := e.(type) {
	case *model.Platform:
		hold("", e.Name)
		holdLogins(e.Logins)
	case *model.AgentLogin:
		holdLogins(e.Logins)
	case *model.Tenant:
		hold("", e.Name)
		for _, id := range e.ClientIDs {
			names[ClientKey(id)] = id
		}
	case *model.Broker:
		hold("", e.Name)
		if e.Pending != nil {
			hold("", e.Pending.Name)
		}
	case *model.Visibility:
		if e.Tenant == "" {
			names[GrantKey(e.PlatformID, e.PlanPath)] = e.PlanID
		} else {
			names[TenantGrantKey(e.Tenant, e.PlanPath)] = e.PlanID
		}
	case *model.Instance:
		hold(e.Tenant, e.Name)
		if e.Pending != nil {
			hold(e.Tenant, e.Pending.Name)
		}
	case *model.Binding:
		hold(e.InstanceID, e.Name)
	}
	return names
}

// GuardData is what a guard stores to say which entity holds its name. The function HolderIn reads it back.
func GuardData(e model.Entity) []byte { return []byte(string(e.Kind()) + "/" + e.Base().ID) }

// HolderIn returns the entity that a guard names, with only its ID set. It returns nil if the guard does not exist.
func HolderIn(guard table.Item) model.Entity {
	kind, id, _ := strings.Cut(string(guard.Data), "/")
	return model.Kind(kind).New(id)
}

// RemovedClient is the revision of a client's guard once no tenant holds it. The guard stays, so that
// the client does not fall back on whatever its tokens say. Any tenant can take it.
const RemovedClient = "removed"

// IsClientGuard reports whether the key is one that ClientKey gives.
func IsClientGuard(key table.Key) bool {
	return strings.HasPrefix(key.Partition, ClientKey("").Partition)
}
