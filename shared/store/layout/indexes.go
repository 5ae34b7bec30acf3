package layout

import (
	m "servicemanager/shared/model"
	"servicemanager/shared/query"
)

// Index declares one index. The writer, the planner, the migration and the audit know indexes only from these rows.
type Index struct {
	// Kind is empty for an index that every kind has.
	Kind m.Kind
	// Field is the field of package query that the index is on, if it is on one.
	Field string
	// Key says where the entries lie, and what they hold.
	Key *Key
	// Since is the first format whose records have the entries. A later one than all other rows have starts a
	// migration, and no query reads the index before that is done. It is 1 if no older record would have an entry.
	Since int
	// Until, unless it is zero, is the last format whose records have the entries. No query reads such an index.
	Until int

	// The rest is for the key ByValue.

	// Only, unless it is nil, says which values have entries.
	Only func(value string) bool
	// Next returns the value that the field is about to take, if there is one. That has an entry too.
	Next func(m.Entity) (value string, exists bool)
	// Parent is the kind whose ID the field holds, if no record may outlive that.
	Parent m.Kind
	// Tally is the number of items over which each value's entries are counted, or zero if they are not. The more
	// children are added side by side, the more items it takes to keep their transactions apart.
	// No migration fills a tally, so it must not change once a release has stored a value in the field.
	Tally int
	// Filed means that the entry is written when the operation's first event is filed, which costs half as much.
	// A query files the events before it reads such an index. The field must never change.
	Filed bool
}

// Indexes holds every index. Among those of a kind that have the key ByValue, the most selective comes first.
var Indexes = []Index{
	{Key: byAge, Since: 1},
	{Key: byLabel, Since: 1},
	{Key: ByWideLabel, Since: 2},

	{Kind: m.Platforms, Field: "name", Key: ByValue, Since: 1},

	{Kind: m.Brokers, Field: "name", Key: ByValue, Since: 1},

	{Kind: m.Offerings, Field: "name", Key: ByValue, Since: 1},
	{Kind: m.Offerings, Field: "broker_id", Key: ByValue, Since: 1, Parent: m.Brokers, Tally: 1},
	{Kind: m.Offerings, Key: byCatalogID, Since: 2},

	{Kind: m.Plans, Field: "service_offering_id", Key: ByValue, Since: 1, Parent: m.Offerings},
	{Kind: m.Plans, Field: "name", Key: ByValue, Since: 1},
	{Kind: m.Plans, Field: "broker_id", Key: ByValue, Since: 1, Parent: m.Brokers, Tally: 1},
	{Kind: m.Plans, Key: byCatalogID, Since: 2},
	{Kind: m.Plans, Key: byLimits, Since: 2},

	{Kind: m.Visibilities, Field: "tenant", Key: ByValue, Since: 1, Only: isSet},
	{Kind: m.Visibilities, Field: "service_plan_id", Key: ByValue, Since: 1, Parent: m.Plans, Tally: 4},
	{Kind: m.Visibilities, Field: "broker_id", Key: ByValue, Since: 1, Parent: m.Brokers, Tally: 4},
	{Kind: m.Visibilities, Field: "platform_id", Key: ByValue, Since: 1, Parent: m.Platforms, Tally: 4},
	{Kind: m.Visibilities, Key: ByAudience, Since: 2},

	{Kind: m.Instances, Field: "orphan", Key: ByValue, Since: 1, Only: isSet},
	{
		Kind: m.Instances, Field: "referenced_instance_id", Key: ByValue, Since: 1,
		Only: isSet, Parent: m.Instances, Tally: 1,
	},
	{Kind: m.Instances, Field: "name", Key: ByValue, Since: 1},
	{
		Kind: m.Instances, Field: "service_plan_id", Key: ByValue, Since: 1,
		Next: nextPlan, Parent: m.Plans, Tally: Shards,
	},
	{Kind: m.Instances, Field: "broker_id", Key: ByValue, Since: 1, Parent: m.Brokers, Tally: Shards},
	{Kind: m.Instances, Field: "platform_id", Key: ByValue, Since: 1, Parent: m.Platforms, Tally: Shards},
	{Kind: m.Instances, Key: byOrphanOwner, Since: 3},

	{Kind: m.Bindings, Field: "orphan", Key: ByValue, Since: 1, Only: isSet},
	{Kind: m.Bindings, Field: "service_instance_id", Key: ByValue, Since: 1, Parent: m.Instances, Tally: 1},
	{Kind: m.Bindings, Field: "name", Key: ByValue, Since: 1},
	{Kind: m.Bindings, Field: "broker_id", Key: ByValue, Since: 1, Parent: m.Brokers},
	{Kind: m.Bindings, Field: "platform_id", Key: ByValue, Since: 1, Parent: m.Platforms},
	{Kind: m.Bindings, Field: "expires_at", Key: ByTime, Since: 2},
	{Kind: m.Bindings, Field: "renew_before", Key: ByTime, Since: 2},
	{Kind: m.Bindings, Field: "due_at", Key: ByTime, Since: 3},
	{Kind: m.Bindings, Key: byRenewal, Since: 1, Until: 2},
	{Kind: m.Bindings, Key: byOrphanOwner, Since: 3},

	{Kind: m.Operations, Field: "leftovers_for", Key: ByValue, Since: 1, Only: isSet, Tally: 1},
	{Kind: m.Operations, Field: "open_subject", Key: ByValue, Since: 1, Only: isNot(""), Tally: 1},
	{Kind: m.Operations, Field: "open_create_at", Key: ByValue, Since: 1, Only: isNot(""), Tally: Shards},
	{Kind: m.Operations, Field: "resource_id", Key: ByValue, Since: 1},
	{Kind: m.Operations, Field: "service_instance_id", Key: ByValue, Since: 1, Only: isNot("")},
	{Kind: m.Operations, Field: "resource_name", Key: ByValue, Since: 1, Only: isNot(""), Filed: true},
	{Kind: m.Operations, Field: "unresolved", Key: ByValue, Since: 1, Only: isSet},
	// Most operations have succeeded, and need no entry for that. These two hold the others.
	{Kind: m.Operations, Field: "reschedule", Key: ByValue, Since: 2, Only: isSet},
	{Kind: m.Operations, Field: "state", Key: ByValue, Since: 2, Only: is(string(m.Failed))},
	{Kind: m.Operations, Field: "requested_by", Key: ByValue, Since: 2},
	{Kind: m.Operations, Field: "requested_by_name", Key: ByValue, Since: 1, Only: isNot(""), Filed: true},
	{Kind: m.Operations, Field: "plan_name", Key: ByValue, Since: 1, Only: isNot(""), Filed: true},
	// An entry for an operation that no platform owns tells little, as those are often most of them. The
	// one under its requester has taken its place, so that a provision costs no more.
	{Kind: m.Operations, Field: "platform_id", Key: ByValue, Since: 1, Only: isNot(m.SelfPlatform)},
	{Kind: m.Operations, Field: "platform_id", Key: ByValue, Since: 1, Until: 1, Only: is(m.SelfPlatform)},
	{Kind: m.Operations, Key: byNextStep, Since: 1},
	{Kind: m.Operations, Key: byTurn, Since: 1},

	{Kind: m.AgentLogins, Field: "platform_id", Key: ByValue, Since: 1, Parent: m.Platforms, Tally: 1},
	{Kind: m.AgentLogins, Field: "broker_id", Key: ByValue, Since: 1, Parent: m.Brokers, Tally: 1},

	{Kind: m.Tenants, Field: "name", Key: ByValue, Since: 1},
}

// isSet holds for a value that is neither null nor false.
func isSet(value string) bool { return value != "" && value != "false" }

func is(wanted string) func(string) bool {
	return func(value string) bool { return value == wanted }
}

func isNot(unwanted string) func(string) bool {
	return func(value string) bool { return value != unwanted }
}

// nextPlan indexes an instance under its new plan during an update, which keeps that plan from being removed.
func nextPlan(e m.Entity) (string, bool) {
	if pending := e.(*m.Instance).Pending; pending != nil {
		return pending.PlanID, true
	}
	return "", false
}

// indexesByKind holds the rows that apply to each kind, in their order.
var indexesByKind = func() map[m.Kind][]*Index {
	byKind := map[m.Kind][]*Index{}
	for _, k := range kinds {
		for n, index := range Indexes {
			if index.Kind == "" || index.Kind == k.kind {
				byKind[k.kind] = append(byKind[k.kind], &Indexes[n])
			}
		}
	}
	return byKind
}()

type kindAndKey struct {
	kind m.Kind
	key  *Key
}

// indexesByKey holds the results of IndexesOf, which every list asks for.
var indexesByKey = func() map[kindAndKey][]*Index {
	byKey := map[kindAndKey][]*Index{}
	for kind, indexes := range indexesByKind {
		for _, index := range indexes {
			if index.Until == 0 {
				at := kindAndKey{kind, index.Key}
				byKey[at] = append(byKey[at], index)
			}
		}
	}
	return byKey
}()

// IndexesOf returns those of a kind's indexes that have the key and are still written, in their order.
// The result must not be changed.
func IndexesOf(kind m.Kind, key *Key) []*Index { return indexesByKey[kindAndKey{kind, key}] }

// IndexOn returns the index on a field that is still written, or nil.
func IndexOn(kind m.Kind, field string) *Index {
	for _, i := range indexesByKind[kind] {
		if i.Field == field && i.Until == 0 {
			return i
		}
	}
	return nil
}

// Holds reports whether the entities that have a value in the field have entries.
func (i *Index) Holds(value string) bool { return i.Only == nil || i.Only(value) }

// Values returns the entity's value in the field, and the one that it is about to take if that differs.
func (i *Index) Values(e m.Entity) []string {
	value, _ := query.Indexed(i.Kind, i.Field).Get(e)
	if i.Next != nil {
		if next, exists := i.Next(e); exists && next != value.Text {
			return []string{value.Text, next}
		}
	}
	return []string{value.Text}
}

// NamesRecord reports whether a value is the ID of a record. A null is not, and neither is the
// Service Manager's own platform, which is not stored and is never deleted.
func (i *Index) NamesRecord(value string) bool {
	return value != "" && (i.Parent != m.Platforms || value != m.SelfPlatform)
}

func (i *Index) isInFormat(format int) bool {
	return i.Since <= format && (i.Until == 0 || format <= i.Until)
}
