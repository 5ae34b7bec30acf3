package store

import (
	"context"
	"slices"
	"strings"

	"servicemanager/shared/model"
	"servicemanager/shared/query"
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
	store *Store
	// fields lists the kind's indexed fields, the most selective first.
	fields []string
	// isMigrated says that the indexes of format 2 may be read.
	isMigrated bool
}

// sourcesOf returns the most promising ways to read the listing, or none if no index narrows it. The
// owner's index is always among them, so that the cost of a tenant's or a platform's list never
// depends on how many entities the others have.
func (s *Store) sourcesOf(ctx context.Context, l Listing) (sources []source, err error) {
	predicates := l.predicates()
	for _, p := range predicates {
		if ids, ok := literals(p); ok && !p.Label && p.Key == "id" {
			return []source{{namedIndex{kind: l.Kind, ids: ids}}}, nil
		}
	}
	plan := planner{Listing: l, store: s, fields: slices.Concat(sparseFields[l.Kind], indexedFields[l.Kind])}
	if slices.ContainsFunc(predicates, plan.gainsFromFormat2) {
		plan.isMigrated, err = s.IsMigrated(ctx)
		if err != nil {
			return nil, err
		}
	}
	ranked := make([][]source, len(plan.fields)+1)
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

func (l planner) gainsFromFormat2(p query.Predicate) bool {
	if p.Label {
		return true
	}
	return slices.Contains(datedFields[l.Kind], p.Key) || l.isAboutProgress(p) || l.isAboutRequester(p)
}

func (l planner) isAboutRequester(p query.Predicate) bool {
	return l.Kind == model.Operations && p.Key == "requested_by"
}

func (l planner) isAboutProgress(p query.Predicate) bool {
	return l.Kind == model.Operations && slices.Contains([]string{"state", "reschedule", "phase"}, p.Key)
}

func (l planner) ownerSource() []source {
	switch owner := l.Scope.Owner; {
	case owner.Tenant != "":
		return []source{{indexAt(labelIndex(l.Kind, model.TenantLabel, owner.Tenant))}}
	case owner.PlatformID != "":
		return []source{{indexAt(fieldIndex(l.Kind, "platform_id", owner.PlatformID))}}
	}
	return nil
}

// sourceFor returns the source that holds a predicate's matches, or nil if there is none. A lower rank
// promises fewer entries to read. A field's rank is its place in fields, and what is not among those
// ranks just ahead of the last and least selective one.
func (l planner) sourceFor(ctx context.Context, p query.Predicate) (rank int, _ source, err error) {
	rank = max(len(l.fields)-2, 0)
	values, isListed := literals(p)
	switch {
	case !p.Label && l.isAboutProgress(p):
		return rank, l.progressSource(p), nil
	case !isListed:
		return 0, nil, nil
	case p.Label:
		return rank, l.labelSource(p.Key, values), nil
	case l.isAboutRequester(p) && l.isMigrated:
		return rank, l.fieldSource(p.Key, values), nil
	case l.Kind == model.Operations && p.Key == "platform_id" && slices.Contains(values, model.SelfPlatform):
		// See unownedOperations.
		return 0, nil, nil
	case l.Kind == model.Instances && slices.Contains(query.PlanFields, p.Key):
		planIDs, isWhole, err := l.store.plansWith(ctx, p.Key, values)
		if err != nil || !isWhole {
			return 0, nil, err
		}
		return rank, l.fieldSource("service_plan_id", planIDs), nil
	}
	// The field catalog_name always equals name, so it uses the same index.
	name := strings.TrimPrefix(p.Key, "catalog_")
	wantsUnset := slices.Contains(sparseFields[l.Kind], name) && slices.ContainsFunc(values, isUnset)
	if wantsUnset || !slices.Contains(l.fields, name) {
		return 0, nil, nil
	}
	return slices.Index(l.fields, name), l.fieldSource(name, values), nil
}

// fieldSource is never nil. For no values, it is a source without indexes, which holds nothing.
func (l planner) fieldSource(name string, values []string) source {
	indexes := make(source, len(values))
	for i, value := range values {
		indexes[i] = indexAt(fieldIndex(l.Kind, name, value))
	}
	return indexes
}

func (l planner) labelSource(key string, values []string) source {
	indexes := source{}
	wanted := map[uint32]bool{}
	for _, value := range values {
		indexes = append(indexes, indexAt(labelIndex(l.Kind, key, value)))
		wanted[fingerprint(key, value)] = true
	}
	switch {
	case isTenantIndex(l.Kind, key):
		return indexes
	case !l.isMigrated:
		return append(indexes, indexAt(wideIndex(l.Kind)))
	}
	mayMatch := func(data []byte) bool { return hasFingerprint(data, wanted) }
	return append(indexes,
		partitionIndex{partition: keyIndex(l.Kind, key), keeps: mayMatch},
		partitionIndex{partition: crowdedIndex(l.Kind, crowdedShard(key)), keeps: mayMatch})
}

// progressSource tries the predicate on an operation of each sort, and so works with every operator.
func (l planner) progressSource(p query.Predicate) source {
	if !l.isMigrated {
		return nil
	}
	matches := func(state model.State) bool {
		return query.Query{p}.Matches(&model.Operation{State: state, Phase: model.Done})
	}
	if p.Key != "state" {
		if matches(model.Succeeded) {
			return nil
		}
		return source{indexAt(activeOperations)}
	}
	indexes := source{}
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
func (l planner) datedSources() []source {
	for _, field := range datedFields[l.Kind] {
		period, isBounded := periodOf(l.predicates(), field)
		if !isBounded || !l.isMigrated {
			continue
		}
		isInPeriod := func(date []byte) bool { return period.holds(string(date)) }
		return []source{
			{partitionIndex{partition: datedIndex(l.Kind, field), keeps: isInPeriod}},
			{&periodIndex{partition: timeIndex(l.Kind, field), period: period}},
		}
	}
	return nil
}
