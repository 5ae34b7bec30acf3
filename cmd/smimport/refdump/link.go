package refdump

import (
	"cmp"
	"fmt"
	"slices"

	"servicemanager/shared/model"
)

type row interface{ Base() *Common }

// linker gives rows their labels and operations, and checks what the database's constraints should ensure.
type linker struct {
	*reading
	faults []string
}

// ids holds the IDs of one table.
type ids struct {
	noun string
	has  map[string]bool
}

// link also sorts each table, oldest first, so that the same data gives the same result in any order.
func (r *reading) link() error {
	l := &linker{reading: r}
	platforms := linkTable(l, r.Platforms, model.Platforms, "platform_id")
	brokers := linkTable(l, r.Brokers, model.Brokers, "broker_id")
	offerings := linkTable(l, r.Offerings, model.Offerings, "service_offering_id")
	plans := linkTable(l, r.Plans, model.Plans, "service_plan_id")
	instances := linkTable(l, r.Instances, model.Instances, "service_instance_id")
	linkTable(l, r.AgentLogins, model.AgentLogins, "broker_platform_credential_id")
	linkTable(l, r.Visibilities, model.Visibilities, "visibility_id")
	linkTable(l, r.Bindings, model.Bindings, "service_binding_id")
	// The Service Manager's own platform needs no row.
	platforms.has[model.SelfPlatform] = true

	for _, login := range r.AgentLogins {
		l.require(login, platforms, login.PlatformID)
		l.require(login, brokers, login.BrokerID)
	}
	for _, offering := range r.Offerings {
		l.require(offering, brokers, offering.BrokerID)
	}
	for _, plan := range r.Plans {
		l.require(plan, offerings, plan.OfferingID)
	}
	for _, visibility := range r.Visibilities {
		l.require(visibility, platforms, cmp.Or(visibility.PlatformID, model.SelfPlatform))
		l.require(visibility, plans, visibility.PlanID)
	}
	for _, instance := range r.Instances {
		l.require(instance, platforms, instance.PlatformID)
		l.require(instance, plans, instance.PlanID)
		l.require(instance, instances, cmp.Or(instance.TargetID, instance.ID))
	}
	for _, binding := range r.Bindings {
		l.require(binding, instances, binding.InstanceID)
	}
	l.checkWhatIsLeft()
	return damage(l.faults)
}

func linkTable[R row](l *linker, rows []R, kind model.Kind, labelColumn string) ids {
	sortRows(rows)
	found := ids{noun: kind.Noun(), has: make(map[string]bool, len(rows))}
	for _, r := range rows {
		common := r.Base()
		if common.ID == "" || found.has[common.ID] {
			l.faults = append(l.faults, fmt.Sprintf("the ID %q of a %s is empty or repeated", common.ID, found.noun))
		}
		found.has[common.ID] = true
		common.Labels = take(l.labels, labelled{column: labelColumn, id: common.ID})
		common.Latest = take(l.latest, resource{collection: kind.Path(), id: common.ID})
		if op := common.Latest; op != nil {
			// The two are equal, and so need only one copy in memory.
			op.ResourceID = common.ID
		}
	}
	return found
}

func sortRows[R row](rows []R) {
	slices.SortFunc(rows, func(a, b R) int {
		return cmp.Or(a.Base().CreatedAt.Compare(b.Base().CreatedAt), cmp.Compare(a.Base().ID, b.Base().ID))
	})
}

// take removes a value from a map, and returns it.
func take[K comparable, V any](from map[K]V, key K) V {
	value := from[key]
	delete(from, key)
	return value
}

func (l *linker) require(child row, parents ids, id string) {
	if !parents.has[id] {
		l.faults = append(l.faults,
			fmt.Sprintf("%q names the %s %q, which is missing", child.Base().ID, parents.noun, id))
	}
}

// checkWhatIsLeft goes through the labels and the operations that no row has taken.
func (l *linker) checkWhatIsLeft() {
	for parent := range l.labels {
		l.faults = append(l.faults, fmt.Sprintf("a label has the %s %q, which is missing", parent.column, parent.id))
	}
	for _, op := range l.latest {
		if op.isUnsettled() {
			l.Unsettled = append(l.Unsettled, op)
		}
	}
	sortRows(l.Unsettled)
}

// damage returns nil if there is no fault.
func damage(faults []string) error {
	const maxListed = 20
	if len(faults) == 0 {
		return nil
	}
	slices.Sort(faults)
	return fmt.Errorf("the dump is damaged: %s", model.ListFaults(faults, maxListed))
}
