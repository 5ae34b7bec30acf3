package simulation_test

import (
	"context"
	"slices"
	"strings"
	"sync"

	"github.com/tidwall/gjson"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/list"
	"servicemanager/shared/table"
)

// trailWatch sees each transaction at the moment when it is decided, and checks that its events and its changes
// explain each other. It reads the records' JSON, and knows nothing of how the product works out events.
type trailWatch struct {
	table.Table
	world *world

	mu sync.Mutex
	// records holds the JSON of each record by its partition, and committed the ID of every event.
	records   map[string]gjson.Result
	committed []string
}

// shownFields are those of the records that callers of the simulation change.
var shownFields = []string{"name", "labels", "description", "plan_id", "platform_id", "tenant", "shared", "parameters", "suspended", "quota", "client_ids", "catalog"}

func (w *trailWatch) Write(ctx context.Context, actions ...table.Action) error {
	if err := w.Table.Write(ctx, actions...); err != nil {
		return err
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	var events []gjson.Result
	before := map[string]gjson.Result{}
	for _, a := range actions {
		switch key := a.Item.Partition; {
		case key == layout.InboxPartition && a.Verb == table.Put:
			events = append(events, gjson.ParseBytes(a.Item.Data).Array()...)
		case strings.HasPrefix(key, "entity/") && a.Verb != table.Check:
			before[key] = w.records[key]
			w.records[key] = gjson.ParseBytes(a.Item.Data)
		}
	}
	// The older release wrote no events.
	if actions[0].Item.Format == 1 {
		return nil
	}
	for key, old := range before {
		w.checkChange(key, old, events)
	}
	for _, e := range events {
		w.committed = append(w.committed, e.Get("id").Str)
		w.checkEvent(e, before)
	}
	return nil
}

func keyOfResource(e gjson.Result) string {
	return layout.RecordKey(model.Kind(e.Get("resource_kind").Str), e.Get("resource_id").Str).Partition
}

func (w *trailWatch) checkChange(key string, old gjson.Result, events []gjson.Result) {
	next := w.records[key]
	has := func(fits func(e gjson.Result, action, outcome string) bool) bool {
		return slices.ContainsFunc(events, func(e gjson.Result) bool { return fits(e, e.Get("action").Str, e.Get("outcome").Str) })
	}
	isExplained := true
	switch {
	case strings.HasPrefix(key, operationRecords):
		isExplained = !next.Exists() || next.Get("state").Str == old.Get("state").Str || has(func(e gjson.Result, action, outcome string) bool {
			isItsState := e.Get("operation_id").Str == next.Get("id").Str && action == next.Get("type").Str && outcome == next.Get("state").Str
			return isItsState || (action == "import" && keyOfResource(e) == keyOfResource(next))
		})
		if next.Get("resolution").Str == "dismissed" && old.Get("resolution").Str != "dismissed" {
			isExplained = has(func(_ gjson.Result, action, _ string) bool { return action == "dismiss" })
		}
	case !old.Exists():
		isExplained = has(func(e gjson.Result, action, _ string) bool {
			return keyOfResource(e) == key && (action == "create" || action == "import")
		})
	case !next.Exists():
		isExplained = has(func(e gjson.Result, action, outcome string) bool {
			return keyOfResource(e) == key && slices.Contains([]string{"delete succeeded", "clean_up succeeded", "create failed"}, action+" "+outcome)
		})
	case slices.ContainsFunc(shownFields, func(field string) bool { return old.Get(field).Raw != next.Get(field).Raw }):
		isExplained = has(func(e gjson.Result, _, _ string) bool { return keyOfResource(e) == key })
	}
	if !isExplained {
		w.world.violate("%s has changed without its event, from %s to %s, with %v", key, old, next, events)
	}
}

func (w *trailWatch) checkEvent(e gjson.Result, before map[string]gjson.Result) {
	action, resource := e.Get("action").Str, keyOfResource(e)
	operation := layout.RecordKey(model.Operations, e.Get("operation_id").Str).Partition
	w.world.note("event "+action, "")
	old, isWritten := before[resource]
	oldOperation, writesOperation := before[operation]
	isOwnOperation := writesOperation && keyOfResource(w.records[operation]) == resource && w.records[operation].Get("type").Str == action
	var isTrue bool
	switch {
	case action == "read_credentials":
		isTrue = len(before) == 0
	case action == "retry" || action == "cancel":
		isTrue = w.records[operation].Exists()
	case action == "dismiss":
		isTrue = writesOperation && w.records[operation].Get("resolution").Str == "dismissed"
	case isOwnOperation && oldOperation.Get("state").Str != w.records[operation].Get("state").Str:
		isTrue = e.Get("outcome").Str == w.records[operation].Get("state").Str || !w.records[resource].Exists()
	case action == "create" || action == "import":
		isTrue = isWritten && !old.Exists()
	case action == "update":
		isTrue = isWritten && old.Raw != w.records[resource].Raw
	default:
		isTrue = isWritten && !w.records[resource].Exists()
	}
	if !isTrue {
		w.world.violate("the event %s lacks its change", e)
	}
	if strings.Contains(e.Raw, `"size"`) || strings.Contains(e.Raw, `"version"`) {
		w.world.violate("the event %s has a parameter", e)
	}
}

// follower is a program that follows the trail, and keeps its cursor only together with what it was given.
type follower struct {
	actor
	listing list.Listing
	cursor  string
	seen    []*model.Event
}

func (f *follower) poll(limit int) (found int, err error) {
	var events []model.Entity
	var next string
	err = f.request("follow", func(ctx context.Context) (err error) {
		events, next, err = list.Follow(ctx, f.engine.Store, f.listing, f.cursor, limit)
		return err
	})
	if err == nil {
		f.cursor = next
		for _, e := range events {
			f.seen = append(f.seen, e.(*model.Event))
		}
	}
	return len(events), err
}

func (f *follower) follow() {
	for range 12 {
		f.pause()
		_, _ = f.poll(pick(f.actor, 3, 50))
	}
}

// checkSawEachOnce takes the events that the follower's listing selects.
func (f *follower) checkSawEachOnce(want []string) {
	for found := 1; found > 0; {
		var err error
		if found, err = f.poll(200); err != nil {
			f.violate("a follower fails without faults: %v", err)
		}
	}
	var got []string
	for i, e := range f.seen {
		got = append(got, e.ID[layout.TimeWidth+1:])
		if i > 0 && !e.CreatedAt.After(f.seen[i-1].CreatedAt) {
			f.violate("a follower got events out of order")
		}
	}
	slices.Sort(got)
	if !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		f.violate("a follower got %d events, of which %d differ, and there are %d", len(got), len(slices.Compact(got)), len(want))
	}
}

// checkTrail takes a follower of everything, and one of a tenant's events, which goes by an index.
func (w *world) checkTrail(all, ofTenant *follower) {
	w.trail.mu.Lock()
	committed := slices.Clone(w.trail.committed)
	w.trail.mu.Unlock()
	all.checkSawEachOnce(committed)
	var tenants []string
	for _, e := range all.seen {
		if e.Tenant == ofTenant.listing.Scope.Owner.Tenant {
			tenants = append(tenants, e.ID[layout.TimeWidth+1:])
		}
	}
	ofTenant.checkSawEachOnce(tenants)
}
