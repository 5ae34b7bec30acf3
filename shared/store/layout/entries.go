package layout

import (
	"cmp"
	"maps"

	"servicemanager/shared/model"
	"servicemanager/shared/query"
	"servicemanager/shared/table"
)

// Key is one way to lay out an index. Unless it says otherwise, its entries are sorted by their positions.
type Key struct {
	// Family is the first part of the name of each of its partitions.
	Family string
	// add adds the entries of an entity.
	add func(*Derived, *Index, model.Entity)
}

const (
	indexFamily = "index"
	viewFamily  = "view"
	aliasFamily = "alias"
)

var (
	// ByValue has a partition for each value of a field.
	ByValue = &Key{indexFamily, addByValue}
	// ByTime has two partitions for a field of time. One has the time as its data, and one is sorted by it.
	ByTime = &Key{indexFamily, addByTime}
	// ByWideLabel holds the labels of the entities that have too many for byLabel. See labels.go.
	ByWideLabel = &Key{indexFamily, addByWideLabel}
	// ByAudience holds what each group of callers sees of the catalog. See audiences.go.
	ByAudience = &Key{viewFamily, addByAudience}

	// byAge has one partition with all the entities of a kind.
	byAge = &Key{indexFamily, addByAge}
	// byLabel has a partition for each value of each label.
	byLabel = &Key{indexFamily, addByLabel}
	// byCatalogID leads from the DerivedID of an imported offering or plan to the ID that it has kept.
	byCatalogID = &Key{aliasFamily, addByCatalogID}
	// byLimits has the limits of the plans that have any, sorted by the plans' IDs.
	byLimits = &Key{LimitsPartition, addByLimits}
	// byNextStep has the active operations, sorted by when they are due.
	byNextStep = &Key{DuePartition, addByNextStep}
	// byTurn has the operations that are in a broker's queue. See queue.go.
	byTurn = &Key{QueuePartition, addByTurn}
	// byOrphanOwner has a partition for each tenant's orphans at each broker.
	byOrphanOwner = &Key{indexFamily, addOrphan}
	// byRenewal has the bindings of formats 1 and 2 that should be replaced some day, sorted by that time.
	byRenewal = &Key{RenewalPartition, addByRenewal}
)

func addByAge(d *Derived, _ *Index, e model.Entity) {
	d.addWeighted(AllIndex(e.Kind()), d.position, "")
}

func addByValue(d *Derived, i *Index, e model.Entity) {
	for _, value := range i.Values(e) {
		partition := FieldIndex(i.Kind, i.Field, value)
		switch {
		case !i.Holds(value):
		case i.Filed:
			d.Entries[table.Key{Partition: partition, Sort: d.position}] = Content{Filed: true}
		default:
			d.addWeighted(partition, d.position, "")
		}
	}
}

func addByTime(d *Derived, i *Index, e model.Entity) {
	if value, exists := query.Indexed(i.Kind, i.Field).Get(e); exists {
		date := SortableMicros(value.Number)
		d.addWeighted(DatedIndex(i.Kind, i.Field), d.position, date)
		d.addWeighted(TimeIndex(i.Kind, i.Field), date+d.position, "")
	}
}

func addByLabel(d *Derived, _ *Index, e model.Entity) {
	for _, partition := range labelIndexesOf(e) {
		d.addWeighted(partition, d.position, "")
	}
}

func addByWideLabel(d *Derived, _ *Index, e model.Entity) {
	for partition, fingerprints := range wideLabelEntries(e) {
		d.addWeighted(partition, d.position, fingerprints)
	}
}

func addByAudience(d *Derived, _ *Index, e model.Entity) {
	maps.Copy(d.Entries, viewEntries(e.(*model.Visibility)))
}

func addByCatalogID(d *Derived, _ *Index, e model.Entity) {
	if !e.Base().WasImported {
		return
	}
	add := func(brokerID, catalogID string) {
		d.Entries[AliasKey(brokerID, DerivedID(e.Kind(), brokerID, catalogID))] = Content{Data: e.Base().ID}
	}
	switch e := e.(type) {
	case *model.Offering:
		add(e.BrokerID, e.CatalogID)
	case *model.Plan:
		add(e.BrokerID, e.CatalogID)
	}
}

func addByLimits(d *Derived, _ *Index, e model.Entity) {
	if limits := e.(*model.Plan).Limits(); limits.Any() {
		// Lists of strings always encode.
		data, _ := model.Marshal(limits)
		d.Entries[LimitsKey(e.Base().ID)] = Content{Data: string(data)}
	}
}

func addByNextStep(d *Derived, _ *Index, e model.Entity) {
	if op := e.(*model.Operation); op.Active() {
		d.Entries[table.Key{Partition: DuePartition, Sort: SortableTime(op.Work.NextAt) + op.ID}] = Content{}
	}
}

func addByRenewal(d *Derived, _ *Index, e model.Entity) {
	binding := e.(*model.Binding)
	if due := cmp.Or(binding.RenewBefore, binding.ExpiresAt); !due.IsZero() {
		d.Entries[table.Key{Partition: RenewalPartition, Sort: SortableTime(due) + e.Base().ID}] = Content{}
	}
}
