package inprocess_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"servicemanager/e2e/internal/twophase"
	tb "servicemanager/e2e/testbroker"
	"servicemanager/functions/sweeper"
	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/lifecycle/resource"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/trail"
	"servicemanager/shared/table"
	"servicemanager/shared/table/tabletest"
)

func (r *rig) countOf(path string) int {
	r.Helper()
	return int(r.send(r.bearer("sm/admin", ""), "GET /v1/"+path, "").Get("num_items").Int())
}

func TestAFollowerGetsAnEventThatCommitsLongAfterALaterOne(t *testing.T) {
	withTable(t, &twophase.Table{Latency: tableLatency}, func(r *rig) {
		admin := r.bearer("sm/admin", "")
		r.dynamo.Delay(func(_ context.Context, a table.Action) time.Duration {
			if a.Item.Partition == layout.InboxPartition && strings.Contains(string(a.Item.Data), "slow") {
				return 20 * time.Minute
			}
			return 0
		})
		r.executions.Go(func() { r.send(admin, "POST /v1/platforms", `{"name":"slow","type":"k"}`) })
		time.Sleep(time.Second)
		r.send(admin, "POST /v1/platforms", `{"name":"quick","type":"k"}`)
		var names []string
		cursor := ""
		for range 30 {
			feed := r.send(admin, "GET /v1/events?after="+cursor, "")
			cursor = feed.Get("cursor").Str
			for _, name := range feed.Get("items.#.resource_name").Array() {
				names = append(names, name.Str)
			}
			time.Sleep(time.Minute)
		}
		if !slices.Equal(names, []string{"quick", "slow"}) {
			r.Errorf("the follower got %q", names)
		}
		r.audit()
	})
}

func TestCredentialsAreNotGivenUnlessThatIsRecorded(t *testing.T) {
	withTable(t, &twophase.Table{Latency: tableLatency}, func(r *rig) {
		admin := r.register()
		platform := r.addPlatform(admin, `{"name":"p","type":"k"}`)
		const theirs = "/v1/osb/b/v2/service_instances/i"
		r.send(platform, "PUT "+theirs, "%s", provision.body)
		r.send(platform, "PUT "+theirs+"/service_bindings/b", "%s", provision.body)
		instance := r.send(admin, "POST /v1/service_instances", `{"name":"db","service_plan_id":%q}`, planID("small")).Get("id").Str
		binding := "/v1/service_bindings/" + r.send(admin, "POST /v1/service_bindings", `{"name":"app","service_instance_id":%q}`, instance).Get("id").Str
		reads := where("events", "action eq 'read_credentials'")
		time.Sleep(resource.MergedReads - time.Minute)
		r.send(admin, "GET "+binding, "")
		if n := r.countOf(reads); n != 2 {
			r.Errorf("two binds and a repeated read have %d events", n)
		}
		time.Sleep(time.Minute)
		r.dynamo.Overheat(layout.InboxPartition, 2*time.Minute)
		for path, caller := range map[string]string{binding: admin, "/v1/service_bindings": admin, theirs + "/service_bindings/b": platform} {
			ctx, cancel := context.WithTimeout(r.Context(), 29*time.Second)
			if status, answer := r.tryUntil(ctx, caller, "GET "+path, ""); status != 503 || strings.Contains(answer.Raw, tb.Secret) {
				r.Errorf("%s gives %d %s", path, status, answer)
			}
			cancel()
		}
		r.send(admin, "GET "+binding+"?omit=credentials", "")
		time.Sleep(2 * time.Minute)
		r.send(admin, "GET "+binding, "")
		if n := r.countOf(reads); n != 3 {
			r.Errorf("with a later read there are %d events", n)
		}
	})
}

func TestEventsAndUnresolvedFailuresOutliveOtherOperations(t *testing.T) {
	withRig(t, func(r *rig) {
		admin := r.register()
		id := r.send(admin, "POST /v1/service_instances", `{"name":"a-db","service_plan_id":%q}`, planID("small")).Get("id").Str
		r.send(admin, "DELETE /v1/service_instances/"+id, "")
		r.broker.Next(tb.Provision, tb.Answer{Status: 400, Body: "{}"})
		r.try(admin, "POST /v1/service_instances", `{"name":"refused","service_plan_id":%q}`, planID("small"))
		pass := func(days int) {
			for range days {
				time.Sleep(day)
				r.sweep()
			}
			r.audit()
		}
		ofName := func(collection, name string) int { return r.countOf(where(collection, "resource_name eq '%s'", name)) }
		pass(399)
		if ofName("operations", "a-db") != 0 || ofName("events", "a-db") != 4 || ofName("operations", "refused") != 1 {
			r.Error("after 399 days, there are not just the events and the failure")
		}
		pass(2)
		admin = r.bearer("sm/admin", "")
		failure := r.send(admin, "GET /v1/"+where("operations", "unresolved eq true"), "").Get("items.0.id").Str
		r.send(admin, "POST /v1/operations/"+failure+"/retry", "")
		pass(31)
		if ofName("events", "a-db") != 0 || r.countOf("events?max_items=0") != 3 || ofName("operations", "refused") != 1 {
			r.Error("in the end, there is not just the retry")
		}
	})
}

// bus takes the events, except that its third send fails halfway.
type bus struct {
	mu        sync.Mutex
	isMissing bool
	sends     int
	ids       map[string]bool
}

func (b *bus) Check(context.Context) error {
	if b.isMissing {
		return errors.New("there is no such bus")
	}
	return nil
}

func (b *bus) Send(_ context.Context, events []api.Event) (err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.sends++; b.sends == 3 {
		events, err = events[:len(events)/2], errors.New("throttled")
	}
	for _, e := range events {
		b.ids[e.ID] = !b.isMissing
	}
	return err
}

func TestABusGetsEveryEventAlthoughItIsMissingOrThrottledAtFirst(t *testing.T) {
	withRig(t, func(r *rig) {
		r.send(r.bearer("sm/admin", ""), "POST /v1/platforms", `{"name":"long-before","type":"k"}`)
		time.Sleep(day)
		admin, b := r.bearer("sm/admin", ""), &bus{isMissing: true, ids: map[string]bool{}}
		for n := range 250 {
			r.send(admin, "POST /v1/platforms", `{"name":"p%d","type":"k"}`, n)
		}
		sweep := sweeper.Handler(r.worker, b)
		var outcomes []bool
		for range 4 {
			_, err := sweep(r.Context())
			outcomes = append(outcomes, err == nil)
			b.isMissing = false
			time.Sleep(2 * time.Hour)
		}
		arrived := 0
		for _, id := range r.send(r.bearer("sm/admin", ""), "GET /v1/events?max_items=1000", "").Get("items.#.id").Array() {
			if b.ids[id.Str] {
				arrived++
			}
		}
		if arrived != 250 || len(b.ids) != 250 || fmt.Sprint(outcomes) != "[false false true true]" {
			r.Errorf("%d of 250 events have arrived, with %d IDs, in sweeps that went %v", arrived, len(b.ids), outcomes)
		}
	})
}

func TestAQueryGetsWhatARivalFilesWhileItLooksAtTheInbox(t *testing.T) {
	withRig(t, func(r *rig) {
		admin := r.bearer("sm/admin", "")
		r.send(admin, "POST /v1/platforms", `{"name":"p","type":"k"}`)
		rival := sync.OnceFunc(func() {
			_, err := trail.File(r.Context(), store.New(r.table))
			r.must(err)
		})
		r.api = rebuilt(r.api, func(c *lifecycle.Config) {
			c.Store = store.New(tabletest.Spy{Table: r.table, Around: func(_ context.Context, call tabletest.Call, do func() ([]table.Item, error)) ([]table.Item, error) {
				if call.Range != nil && call.Range.Partition == layout.InboxPartition {
					rival()
				}
				return do()
			}})
		})
		r.serve()
		if found := r.send(admin, "GET /v1/"+where("events", "resource_name eq 'p'"), "").Get("items.#").Int(); found != 1 {
			r.Errorf("it found %d events", found)
		}
	})
}
