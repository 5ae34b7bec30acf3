package store

import (
	"maps"

	"servicemanager/shared/model"
	"servicemanager/shared/query"
	"servicemanager/shared/table"
)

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
	model.Tenants:      {"name"},
}

// sparseFields are indexed only while they are neither null nor false.
var sparseFields = map[model.Kind][]string{
	model.Visibilities: {"tenant"},
	model.Instances:    {"orphan", "referenced_instance_id"},
	model.Bindings:     {"orphan"},
	model.Operations:   {"leftovers_for"},
}

func isUnset(value string) bool { return value == "" || value == "false" }

// datedFields are the fields of time that a query can bound through an index.
var datedFields = map[model.Kind][]string{model.Bindings: {"expires_at", "renew_before"}}

// Most operations have succeeded, and need no index for that. These two hold the others.
var (
	activeOperations = fieldIndex(model.Operations, "reschedule", "true")
	failedOperations = fieldIndex(model.Operations, "state", string(model.Failed))
)

// In format 1 this index holds the operations that no platform owns. It tells little, as those are often most
// of them. So in format 2 each has an entry under its requester instead, and a provision costs no more.
var unownedOperations = fieldIndex(model.Operations, "platform_id", model.SelfPlatform)

// weightBytes is the unit in which an index entry gives the size of its record. A list can
// then tell how many records fit in memory before it reads them.
const weightBytes = 32 << 10

// content is what an index item holds beside its key.
type content struct {
	data   string
	weight int64
}

// derived lists the items that the table holds for an entity, apart from its record.
type derived struct {
	// entries holds the index items.
	entries map[table.Key]content
	// names maps the guard of each unique name to that name.
	names map[table.Key]string
	// sums says how much the entity adds to each total and each checksum, by its partition.
	sums map[string]int64
}

// derive works out the items of an entity that is stored in that way. Format 2 has the items of format 1,
// but for unownedOperations, and more. It accepts nil for an entity that does not exist, which has none.
func derive(e model.Entity, stored model.Stored) derived {
	if e == nil {
		return derived{}
	}
	d := derived{entries: map[table.Key]content{}, names: namesOf(e), sums: map[string]int64{}}
	at := position(e.Base())
	var weight int64
	if stored.Format >= 2 {
		weight = int64(len(stored.Body) / weightBytes)
		d.addFormat2(e, weight)
	}
	for _, partition := range indexesOf(e) {
		if stored.Format < 2 || partition != unownedOperations {
			d.entries[table.Key{Partition: partition, Sort: at}] = content{weight: weight}
		}
	}
	if op, ok := e.(*model.Operation); ok && op.Active() {
		d.entries[table.Key{Partition: duePartition, Sort: sortableTime(op.Work.NextAt) + op.ID}] = content{}
	}
	if b, ok := e.(*model.Binding); ok && !b.RenewalDue().IsZero() {
		d.entries[table.Key{Partition: renewalPartition, Sort: sortableTime(b.RenewalDue()) + b.ID}] = content{}
	}
	for _, partition := range countersOf(e) {
		d.sums[partition]++
	}
	for key, entry := range d.entries {
		if hasChecksum(key.Partition) {
			d.sums[checksumPartition(key.Partition)] += hashOf(key.Sort, []byte(entry.data))
		}
	}
	return d
}

func (d derived) addFormat2(e model.Entity, weight int64) {
	at := position(e.Base())
	add := func(partition, sort, data string) {
		d.entries[table.Key{Partition: partition, Sort: sort}] = content{data: data, weight: weight}
	}
	for partition, fingerprints := range wideLabelEntries(e) {
		add(partition, at, fingerprints)
	}
	for _, name := range datedFields[e.Kind()] {
		field, _ := query.Lookup(e.Kind(), name)
		if value, isSet := field.Get(e); isSet {
			date := sortableMicros(value.Number)
			add(datedIndex(e.Kind(), name), at, date)
			add(timeIndex(e.Kind(), name), date+at, "")
		}
	}
	switch e := e.(type) {
	case *model.Operation:
		if e.Active() {
			add(activeOperations, at, "")
		}
		if e.State == model.Failed {
			add(failedOperations, at, "")
		}
		add(fieldIndex(model.Operations, "requested_by", e.RequestedBy()), at, "")
	case *model.Offering:
		d.addAlias(e, e.BrokerID, e.CatalogID)
	case *model.Plan:
		d.addAlias(e, e.BrokerID, e.CatalogID)
		if limits := e.Limits(); limits.Any() {
			// Lists of strings always encode.
			data, _ := model.Marshal(limits)
			d.entries[limitsKey(e.ID)] = content{data: string(data)}
		}
	case *model.Visibility:
		maps.Copy(d.entries, viewEntries(e))
	}
}

func fieldText(e model.Entity, name string) string {
	field, _ := query.Lookup(e.Kind(), name)
	value, _ := field.Get(e)
	return value.Text
}

// indexesOf returns the indexes by position that hold an entity in format 1.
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
	case *model.Tenant:
		hold("", e.Name)
		for _, id := range e.ClientIDs {
			names[clientKey(id)] = id
		}
	case *model.Broker:
		hold("", e.Name)
		if e.Pending != nil {
			hold("", e.Pending.Name)
		}
	case *model.Visibility:
		if e.Tenant == "" {
			names[grantKey(e.PlatformID, e.PlanPath)] = e.PlanID
		} else {
			names[tenantGrantKey(e.Tenant, e.PlanPath)] = e.PlanID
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
