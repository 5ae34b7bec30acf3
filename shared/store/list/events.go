package list

import (
	"context"
	"slices"
	"strings"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/query"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/trail"
	"servicemanager/shared/table"
)

// Events have no records of their own. Their indexes name segments, by the time of a segment's last event. This
// file reads those indexes as any others, and then finds the events in the segments.

// maxSegments is how many one request reads at most. It is enough for the largest page.
const maxSegments = store.MaxPageSize + 1

// Follow returns up to limit events from a position on, oldest first, and the position behind them. No
// event will ever be added before that.
func Follow(
	ctx context.Context, s *store.Store, l Listing, from string, limit int,
) (events []model.Entity, next string, err error) {
	end, err := trail.File(ctx, s)
	if err != nil {
		return nil, "", err
	}
	var page Page
	w := &eventWalk{Listing: l, store: s, expect: limit + 1, take: page.filler(limit)}
	next, err = w.run(ctx, from, end)
	if next == "" {
		next = max(from, behind(end))
	}
	return page.Items, next, err
}

// behind returns the position that follows every event of a time.
func behind(t time.Time) string { return layout.SortableTime(t) + layout.AfterAll }

// eventWalk is Walk for events.
type eventWalk struct {
	Listing
	store *store.Store
	take  func(model.Entity) bool
	// rest is what is left of the listing.
	rest                Span
	expect, taken, read int
}

// run goes no further than the end that filing has returned, because a later segment may lack its entries.
func (w *eventWalk) run(ctx context.Context, from string, end time.Time) (next string, err error) {
	w.rest = w.boundByIDs(spanOf(w.Listing, from))
	if w.rest.To == "" || w.rest.To > behind(end) {
		w.rest.To = behind(end)
	}
	if w.rest.IsEmpty() {
		return "", nil
	}
	segments, err := w.segmentsOfRest(ctx, end)
	if err != nil {
		return "", err
	}
	reader := newRounds(w.store, w.sources(), w.expect)
	for rounds := 0; !segments.IsEmpty(); rounds++ {
		if rounds == maxLeanRounds {
			return w.rest.start(), nil
		}
		found, err := reader.next(ctx, segments)
		if err != nil {
			return "", err
		}
		if next, err := w.examine(ctx, found.Entries); next != "" || err != nil || found.Ended {
			return next, err
		}
		segments = segments.After(found.Reach)
		if !w.Descending {
			w.rest.From = found.Reach + layout.AfterAll
		} else {
			w.rest.To = min(w.rest.To, found.Reach)
		}
	}
	return "", nil
}

// boundByIDs narrows a span to the IDs that the query names, each of which begins with its event's time.
func (w *eventWalk) boundByIDs(s Span) Span {
	for _, p := range w.Query {
		ids, isListed := literals(p)
		if !isListed || p.Label || p.Key != "id" || len(ids) == 0 {
			continue
		}
		s.From = max(s.From, timeIn(ids[0]))
		if last := timeIn(ids[len(ids)-1]) + layout.AfterAll; s.To == "" || last < s.To {
			s.To = last
		}
	}
	return s
}

// timeIn returns the time with which a position or the ID of an event begins.
func timeIn(text string) string {
	return strings.ToValidUTF8(text[:min(len(text), layout.TimeWidth)], "")
}

// segmentsOfRest returns the span of the segments that can hold what is left, up to the first that ends behind it.
func (w *eventWalk) segmentsOfRest(ctx context.Context, end time.Time) (Span, error) {
	segments := Span{From: timeIn(w.rest.From), To: layout.SortableTime(end), Descending: w.Descending}
	if w.rest.To == behind(end) || timeIn(w.rest.To) == "" {
		return segments, nil
	}
	last, err := w.store.Query(ctx, table.Range{Partition: layout.AllSegments, From: timeIn(w.rest.To), Limit: 1})
	if len(last) > 0 {
		segments.To = min(segments.To, last[0].Sort)
	}
	return segments, err
}

// sources always has the tenant's index for a tenant, so that its cost never depends on the others' events.
func (w *eventWalk) sources() (sources []Source) {
	predicates := w.predicates()
	if tenant := w.Scope.Owner.Tenant; tenant != "" {
		sources = append(sources, fieldSource(model.Events, "tenant", []string{tenant}))
	}
	for _, field := range layout.TrailFields {
		for _, p := range predicates {
			values, isListed := literals(p)
			isOfField := p.Key == field && (!p.Label || p.Key == model.TenantLabel)
			if isOfField && isListed && p.Operator != query.En && p.Operator != query.NotExists {
				sources = append(sources, fieldSource(model.Events, field, values))
			}
		}
	}
	if sources == nil {
		return []Source{{indexAt(layout.AllSegments)}}
	}
	return sources[:min(len(sources), maxSources)]
}

// examine reads the entries' segments, and offers the matches. It returns the position to go on from, or "" if
// it got through them all.
func (w *eventWalk) examine(ctx context.Context, entries []Entry) (next string, err error) {
	for len(entries) > 0 {
		if w.read >= maxSegments || w.taken >= store.ReadBound {
			return w.rest.start(), nil
		}
		ends := w.nextBatch(entries)
		entries = entries[len(ends):]
		w.read += len(ends)
		for events, err := range trail.Read(ctx, w.store, ends...) {
			if err != nil {
				return "", err
			}
			if next := w.offer(events); next != "" {
				return next, nil
			}
		}
	}
	return "", nil
}

// nextBatch takes as many segments as the entries' counts say will fill the page, or as have been read in vain.
func (w *eventWalk) nextBatch(entries []Entry) (ends []string) {
	wanted := int64(w.expect - w.taken)
	inVain := w.read - w.taken
	for _, entry := range entries[:min(len(entries), store.MaxBatchSize)] {
		ends = append(ends, entry.Position)
		wanted -= entry.weight
		if wanted <= 0 && len(ends) >= inVain {
			break
		}
	}
	return ends
}

// offer returns the position of the event that take refused, or "" if it refused none.
func (w *eventWalk) offer(events []*model.Event) string {
	if w.Descending {
		slices.Reverse(events)
	}
	for _, e := range events {
		position := layout.Position(&e.Meta)
		if !w.rest.holds(position) {
			continue
		}
		if w.Scope.Holds(e) && w.Query.Matches(e) {
			if !w.take(e) {
				return position
			}
			w.taken++
		}
		w.rest = w.rest.After(position)
	}
	return ""
}
