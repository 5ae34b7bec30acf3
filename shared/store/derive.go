package store

import (
	"servicemanager/shared/model"
	"servicemanager/shared/query"
	"servicemanager/shared/table"
)

// maxIndexedValues is how many label values of one entity get an index item
// each. A change that replaces them all must fit in one transaction, together
// with the entity's other items.
const maxIndexedValues = 20

// indexedFields lists each kind's indexes, the most selective first.
var indexedFields = map[model.Kind][]string{
	model.Platforms:    {"name"},
	model.Brokers:      {"name"},
	model.Offerings:    {"name", "broker_id"},
	model.Plans:        {"service_offering_id", "name", "broker_id"},
	model.Visibilities: {"service_plan_id", "broker_id", "platform_id"},
	model.Instances:    {"name", "service_plan_id", "broker_id", "platform_id"},
	model.Bindings:     {"service_instance_id", "name", "broker_id", "platform_id"},
	model.Operations:   {"resource_id", "platform_id"},
	model.AgentLogins:  {"platform_id", "broker_id"},
}

// sparseFields are indexed only while they are neither null nor false.
var sparseFields = map[model.Kind][]string{
	model.Instances:  {"orphan", "referenced_instance_id"},
	model.Bindings:   {"orphan"},
	model.Operations: {"leftovers_for"},
}

func isUnset(value string) bool { return value == "" || value == "false" }

// derived lists the items that the table holds for an entity, apart from its record.
type derived struct {
	// entries holds the keys of the index items.
	entries map[table.Key]bool
	// names maps the guard of each unique name to that name.
	names map[table.Key]string
	// counters holds the partitions of the totals that count the entity.
	counters []string
}

// derive works out an entity's items. It accepts nil for an entity that does not exist, which has none.
func derive(e model.Entity) derived {
	if e == nil {
		return derived{}
	}
	d := derived{entries: map[table.Key]bool{}, names: namesOf(e), counters: countersOf(e)}
	at := position(e.Base())
	for _, partition := range indexesOf(e) {
		d.entries[table.Key{Partition: partition, Sort: at}] = true
	}
	if op, ok := e.(*model.Operation); ok && op.Active() {
		d.entries[table.Key{Partition: duePartition, Sort: sortableTime(op.Work.NextAt) + op.ID}] = true
	}
	if b, ok := e.(*model.Binding); ok && !b.RenewalDue().IsZero() {
		d.entries[table.Key{Partition: renewalPartition, Sort: sortableTime(b.RenewalDue()) + b.ID}] = true
	}
	return d
}

func fieldText(e model.Entity, name string) string {
	field, _ := query.Lookup(e.Kind(), name)
	value, _ := field.Get(e)
	return value.Text
}

func indexesOf(e model.Entity) []string {
	kind := e.Kind()
	indexes := []string{allIndex(kind)}
	for _, name := range indexedFields[kind] {
		indexes = append(indexes, fieldIndex(kind, name, fieldText(e, name)))
	}
	for _, name := range sparseFields[kind] {
		if value := fieldText(e, name); !isUnset(value) {
			indexes = append(indexes, fieldIndex(kind, name, value))
		}
	}
	// During an update, an instance is also indexed under its new plan, which keeps that plan from being removed.
	if instance, ok := e.(*model.Instance); ok && instance.Pending != nil {
		indexes = append(indexes, fieldIndex(kind, "service_plan_id", instance.Pending.PlanID))
	}
	return append(indexes, labelIndexesOf(e)...)
}

func labelIndexesOf(e model.Entity) []string {
	labels := e.Base().Labels
	count := 0
	for _, values := range labels {
		count += len(values)
	}
	var indexes []string
	wide := count > maxIndexedValues
	if wide {
		indexes = append(indexes, wideIndex(e.Kind()))
	}
	for key, values := range labels {
		if !wide || isTenantIndex(e.Kind(), key) {
			for _, value := range values {
				indexes = append(indexes, labelIndex(e.Kind(), key, value))
			}
		}
	}
	return indexes
}

// isTenantIndex reports whether the index of a label is the one that a tenant's lists
// read. That label is indexed on every entity, even on one that is in the wide index.
func isTenantIndex(kind model.Kind, key string) bool {
	hasOwner := kind == model.Instances || kind == model.Bindings || kind == model.Operations
	return hasOwner && key == model.TenantLabel
}

// namesOf returns the guards that an entity holds, each with its name. An orphan
// holds none, and neither does an instance or a binding that a platform owns.
func namesOf(e model.Entity) map[table.Key]string {
	names := map[table.Key]string{}
	hold := func(scope, name string) { names[nameKey(e.Kind(), scope, name)] = name }
	holdLogins := func(logins model.Logins) {
		for _, login := range []*model.Login{logins.Login, logins.NextLogin} {
			if login != nil {
				names[loginKey(login.Username)] = login.Username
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
	case *model.Broker:
		hold("", e.Name)
		if e.Pending != nil {
			hold("", e.Pending.Name)
		}
	case *model.Visibility:
		names[grantKey(e.PlatformID, e.PlanPath)] = e.PlanID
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

// countersOf returns the totals that count an entity. Each total must equal the
// length of some caller's unfiltered list, so none of them counts an orphan.
func countersOf(e model.Entity) []string {
	r, isResource := e.(model.Resource)
	if isResource && r.Common().Orphan {
		return nil
	}
	counters := []string{counterPartition(e.Kind(), model.Owner{})}
	if owned, ok := e.(model.Owned); ok && owned.Ownership().Tenant != "" {
		counters = append(counters, counterPartition(e.Kind(), model.Owner{Tenant: owned.Ownership().Tenant}))
	}
	if isResource && r.Common().PlatformID != model.SelfPlatform {
		counters = append(counters, counterPartition(e.Kind(), model.Owner{PlatformID: r.Common().PlatformID}))
	}
	return counters
}

// guardData is what a guard stores to say which entity holds its name. The function holderIn reads it back.
func guardData(e model.Entity) []byte { return []byte(string(e.Kind()) + "/" + e.Base().ID) }
