package list

import (
	"context"
	"slices"
	"strings"

	"servicemanager/shared/model"
	"servicemanager/shared/query"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/trail"
)

// maxSources is the most sources that a listing reads side by side, apart from those for a bound on a time.
const maxSources = 3

// literals returns the values under which an index holds a predicate's matches.
// It reports false if the operator allows no such list, as with "ne" or "contains".
func literals(p query.Predicate) ([]string, bool) {
	values := make([]string, len(p.Values))
	for i, v := range p.Values {
		values[i] = v.Text
	}
	matchesNull := p.Operator == query.En || p.Operator == query.NotExists
	if !p.Label && matchesNull {
		// A null field is indexed as the empty string.
		values = append(values, "")
	} else if p.Operator != query.Eq && p.Operator != query.In {
		return nil, false
	}
	slices.Sort(values)
	return slices.Compact(values), true
}

// planner chooses the sources of one listing.
type planner struct {
	Listing
	store *store.Store
	// byValue holds the kind's indexes on the values of fields, the most selective first.
	byValue        []*layout.Index
	readableFormat int
}

// sourcesOf returns the most promising ways to read the listing, or none if no index narrows it. The
// owner's index is always among them, so that the cost of a tenant's or a platform's list never
// depends on how many entities the others have.
func sourcesOf(ctx context.Context, s *store.Store, l Listing) (sources []Source, err error) {
	predicates := l.predicates()
	for _, p := range predicates {
		if ids, ok := literals(p); ok && !p.Label && p.Key == "id" {
			return []Source{{NamedIndex{Kind: l.Kind, IDs: ids}}}, nil
		}
	}
	plan := planner{Listing: l, store: s, byValue: layout.IndexesOf(l.Kind, layout.ByValue)}
	plan.readableFormat, err = readableFormat(ctx, s, l)
	if err != nil {
		return nil, err
	}
	ranked := make([][]Source, len(plan.byValue)+1)
	for _, p := range predicates {
		rank, found, err := plan.sourceFor(ctx, p)
		if err != nil {
			return nil, err
		}
		if found != nil {
			ranked[rank] = append(ranked[rank], found)
		}
	}
	sources = slices.Concat(plan.ownerSource(), slices.Concat(ranked...))
	return append(sources[:min(len(sources), maxSources)], plan.datedSources()...), nil
}

func isAboutProgress(kind model.Kind, p query.Predicate) bool {
	return kind == model.Operations && slices.Contains([]string{"state", "reschedule", "phase"}, p.Key)
}

func (l planner) ownerSource() []Source {
	switch owner := l.Scope.Owner; {
	case owner.Tenant != "":
		return []Source{{indexAt(layout.LabelIndex(l.Kind, model.TenantLabel, owner.Tenant))}}
	case owner.PlatformID != "":
		return []Source{{indexAt(layout.FieldIndex(l.Kind, "platform_id", owner.PlatformID))}}
	}
	return nil
}

// sourceFor returns the source that holds a predicate's matches, or nil if there is none. A lower rank
// promises fewer entries to read. A field's rank is its place in byValue, and what is not among those
// ranks just ahead of the last and least selective one.
func (l planner) sourceFor(ctx context.Context, p query.Predicate) (rank int, _ Source, err error) {
	rank = max(len(l.byValue)-2, 0)
	values, isListed := literals(p)
	switch {
	case !p.Label && isAboutProgress(l.Kind, p):
		return rank, l.progressSource(p), nil
	case !isListed:
		return 0, nil, nil
	case p.Label:
		return rank, l.labelSource(p.Key, values), nil
	case l.Kind == model.Instances && slices.Contains(query.PlanFields, p.Key):
		planIDs, isWhole, err := plansWith(ctx, l.store, p.Key, values)
		if err != nil || !isWhole {
			return 0, nil, err
		}
		return rank, fieldSource(l.Kind, "service_plan_id", planIDs), nil
	}
	// The field catalog_name always equals name, so it uses the same index.
	name := strings.TrimPrefix(p.Key, "catalog_")
	rank = slices.IndexFunc(l.byValue, func(i *layout.Index) bool { return i.Field == name })
	isLeftOut := func(value string) bool { return !l.byValue[rank].Holds(value) }
	if rank < 0 || !l.mayRead(l.byValue[rank]) || slices.ContainsFunc(values, isLeftOut) {
		return 0, nil, nil
	}
	if l.byValue[rank].Filed {
		_, err = trail.File(ctx, l.store)
	}
	return rank, fieldSource(l.Kind, name, values), err
}

// fieldSource is never nil. For no values, it is a source without indexes, which holds nothing.
func fieldSource(kind model.Kind, name string, values []string) Source {
	indexes := make(Source, len(values))
	for i, value := range values {
		indexes[i] = indexAt(layout.FieldIndex(kind, name, value))
	}
	return indexes
}

func (l planner) labelSource(key string, values []string) Source {
	indexes := Source{}
	wanted := map[uint32]bool{}
	for _, value := range values {
		indexes = append(indexes, indexAt(layout.LabelIndex(l.Kind, key, value)))
		wanted[layout.Fingerprint(key, value)] = true
	}
	switch {
	case layout.IsTenantIndex(l.Kind, key):
		return indexes
	case !l.mayRead(wideLabels(l.Kind)):
		return append(indexes, l.allWide())
	}
	mayMatch := func(data []byte) bool { return layout.HasFingerprint(data, wanted) }
	return append(indexes,
		PartitionIndex{Partition: layout.KeyIndex(l.Kind, key), Keeps: mayMatch},
		PartitionIndex{Partition: layout.CrowdedIndex(l.Kind, layout.CrowdedShard(key)), Keeps: mayMatch})
}

// progressSource tries the predicate on an operation of each sort, and so works with every operator.
func (l planner) progressSource(p query.Predicate) Source {
	if !l.mayRead(layout.IndexOn(l.Kind, "reschedule")) || !l.mayRead(layout.IndexOn(l.Kind, "state")) {
		return nil
	}
	matches := func(state model.State) bool {
		return query.Query{p}.Matches(&model.Operation{State: state, Phase: model.Done})
	}
	if p.Key != "state" {
		if matches(model.Succeeded) {
			return nil
		}
		return Source{indexAt(activeOperations)}
	}
	indexes := Source{}
	if matches(model.InProgress) {
		indexes = append(indexes, indexAt(activeOperations))
	}
	if matches(model.Failed) {
		indexes = append(indexes, indexAt(failedOperations))
	}
	if matches(model.Succeeded) {
		indexes = append(indexes, succeededIndex{})
	}
	return indexes
}

// datedSources returns two sources for a field of time that the query bounds. The one in the order of
// creation fills a page at once if many entities match, and the one in the order of time if few do.
func (l planner) datedSources() []Source {
	for _, index := range layout.IndexesOf(l.Kind, layout.ByTime) {
		field := index.Field
		period, isBounded := periodOf(l.predicates(), field)
		if !isBounded || !l.mayRead(index) {
			continue
		}
		isInPeriod := func(date []byte) bool { return period.holds(string(date)) }
		return []Source{
			{PartitionIndex{Partition: layout.DatedIndex(l.Kind, field), Keeps: isInPeriod}},
			{&periodIndex{partition: layout.TimeIndex(l.Kind, field), period: period}},
		}
	}
	return nil
}
