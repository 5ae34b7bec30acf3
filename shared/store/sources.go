package store

import (
	"context"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"servicemanager/shared/model"
	"servicemanager/shared/query"
	"servicemanager/shared/table"
)

const (
	// maxRoundSize is the most entries that one query reads from an index.
	maxRoundSize = 1001
	// maxSources is the most sources that a listing reads side by side.
	maxSources      = 3
	parallelQueries = 16
)

// source is a set of indexes that together hold every match of a listing.
type source []string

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

// namedIDs returns the IDs if the listing names them, so that no index is needed.
func (l Listing) namedIDs() ([]string, bool) {
	for _, p := range slices.Concat(l.Scope.Where, l.Query) {
		if ids, ok := literals(p); ok && !p.Label && p.Key == "id" {
			return ids, true
		}
	}
	return nil, false
}

// inOrder sorts the entities by position, and drops those that come before from.
func inOrder(entities []model.Entity, from string) []model.Entity {
	slices.SortFunc(entities, func(a, b model.Entity) int {
		return strings.Compare(position(a.Base()), position(b.Base()))
	})
	return slices.DeleteFunc(entities, func(e model.Entity) bool { return position(e.Base()) < from })
}

// sources returns the most promising ways to read the listing. The owner's
// index is always among them, so that the cost of a tenant's or a platform's
// list never depends on how many entities the others have.
func (l Listing) sources() []source {
	var sources []source
	if tenant := l.Scope.Owner.Tenant; tenant != "" {
		sources = append(sources, source{labelIndex(l.Kind, model.TenantLabel, tenant)})
	} else if platformID := l.Scope.Owner.PlatformID; platformID != "" {
		sources = append(sources, source{fieldIndex(l.Kind, "platform_id", platformID)})
	}
	fields := slices.Concat(sparseFields[l.Kind], indexedFields[l.Kind])
	ranked := make([][]source, len(fields)+1)
	for _, p := range slices.Concat(l.Scope.Where, l.Query) {
		if rank, s, ok := l.sourceFor(p, fields); ok {
			ranked[rank] = append(ranked[rank], s)
		}
	}
	sources = append(sources, slices.Concat(ranked...)...)
	if sources == nil {
		return []source{{allIndex(l.Kind)}}
	}
	return sources[:min(len(sources), maxSources)]
}

// sourceFor returns the source that holds a predicate's matches, if there is one.
// A lower rank promises fewer entries to read. A field's rank is its place in
// fields, and a label ranks just ahead of the last and least selective field.
func (l Listing) sourceFor(p query.Predicate, fields []string) (rank int, s source, ok bool) {
	values, ok := literals(p)
	if p.Label {
		for _, value := range values {
			s = append(s, labelIndex(l.Kind, p.Key, value))
		}
		if !isTenantIndex(l.Kind, p.Key) {
			s = append(s, wideIndex(l.Kind))
		}
		return max(len(fields)-2, 0), s, ok
	}
	// The field catalog_name always equals name, so it uses the same index.
	name := strings.TrimPrefix(p.Key, "catalog_")
	if slices.Contains(sparseFields[l.Kind], name) && slices.ContainsFunc(values, isUnset) {
		return 0, nil, false
	}
	for _, value := range values {
		s = append(s, fieldIndex(l.Kind, name, value))
	}
	rank = slices.Index(fields, name)
	return rank, s, ok && rank >= 0
}

// readFurthest reads up to limit positions from every source at once, and keeps
// those of the source that got furthest. Every source holds all the matches, so
// that one has the fewest other entries in this part of the listing. The result
// more is the position to go on from, or "" at the end.
func (s *Store) readFurthest(
	ctx context.Context, sources []source, from string, limit int,
) (positions []string, more string, err error) {
	found := make([][][]table.Item, len(sources))
	var group errgroup.Group
	group.SetLimit(parallelQueries)
	for i, indexes := range sources {
		found[i] = make([][]table.Item, len(indexes))
		for j, index := range indexes {
			group.Go(func() (err error) {
				found[i][j], err = s.query(ctx, table.Range{Partition: index, From: from, Limit: limit})
				return err
			})
		}
	}
	if err := group.Wait(); err != nil {
		return nil, "", err
	}
	var best sourcePage
	for i := range sources {
		page := merge(found[i], limit)
		if i == 0 || page.beats(best) {
			best = page
		}
	}
	return best.positions, best.more, nil
}

// sourcePage is what one round of reading found in one source.
type sourcePage struct {
	positions []string
	// more is the position to go on from, or "" if the source has no more entries.
	more string
}

// beats reports whether p got further than other. If both reached the end, the one with fewer positions wins.
func (p sourcePage) beats(other sourcePage) bool {
	ended := p.more == ""
	otherEnded := other.more == ""
	switch {
	case ended && otherEnded:
		return len(p.positions) < len(other.positions)
	case ended || otherEnded:
		return ended
	default:
		return p.more > other.more
	}
}

// merge returns the first limit positions that the indexes of one source hold between them.
func merge(indexes [][]table.Item, limit int) sourcePage {
	var positions []string
	for _, entries := range indexes {
		for _, entry := range entries {
			positions = append(positions, entry.Sort)
		}
	}
	slices.Sort(positions)
	positions = slices.Compact(positions)
	if len(positions) < limit {
		return sourcePage{positions: positions}
	}
	return sourcePage{positions: positions[:limit], more: successor(positions[limit-1])}
}
