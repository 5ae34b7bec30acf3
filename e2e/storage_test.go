package e2e_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"servicemanager/cmd/smlocal/server"
	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/table"
	"servicemanager/shared/table/tabletest"
)

type around = func(context.Context, tabletest.Call, func() ([]table.Item, error)) ([]table.Item, error)

func spied(t *testing.T, watch around) *system {
	t.Helper()
	return private(t, "instruments the table", func(o *server.Options) {
		o.WrapTable = func(inner table.Table) table.Table { return tabletest.Spy{Table: inner, Around: watch} }
	})
}

func TestATableOutageDuringPolling(t *testing.T) {
	var fault atomic.Pointer[error]
	var refused atomic.Int64
	s := spied(t, func(_ context.Context, _ tabletest.Call, do func() ([]table.Item, error)) ([]table.Item, error) {
		if err := fault.Load(); err != nil {
			refused.Add(1)
			return nil, *err
		}
		return do()
	})
	f := s.register(t, usualCatalog)
	instance := f.instance("async")
	f.broker.Hold(true)
	provision, update := f.provision("async", ""), f.patch(instance, `{"parameters":{"a":1}}`)

	fault.Store(&table.ErrUnavailable)
	f.get(instances).fails(503, "ServiceUnavailable", "storage")
	f.get("/v1/monitor/health").is(503).has("status", "DOWN", "details.storage.status", "DOWN")
	fault.Store(new(errors.New("a private cause")))
	hidden := f.get(instance).fails(500, "InternalError")
	if log := s.log.String(); strings.Contains(hidden.body, "private") || !strings.Contains(log, hidden.str("reference_id")+`","error":"read: a private cause`) {
		t.Errorf("the cause must be in the log, under the reference, and not in %v", hidden)
	}
	eventually(t, "both runs have given up", func() bool { return refused.Load() > 20 })
	fault.Store(nil)

	f.broker.Hold(false)
	provision.ends("succeeded")
	update.ends("succeeded")
	f.called(tb.Deprovision, 0)
}

func TestABrokersAnswerOutlastsATableThatIsUnavailable(t *testing.T) {
	var refusals atomic.Int64
	s := spied(t, func(_ context.Context, call tabletest.Call, do func() ([]table.Item, error)) ([]table.Item, error) {
		if call.Actions != nil && refusals.Add(-1) >= 0 {
			return nil, table.ErrUnavailable
		}
		return do()
	})
	broker := tb.New(usualCatalog)
	f := s.registerHandler(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPut {
			refusals.Store(10)
		}
		broker.ServeHTTP(w, r)
	}))
	f.broker = broker
	p := f.platform("kubernetes")
	p.create(p.at("theirs"), "small").is(201)
	f.provision("small", "").is(201)
	f.called(tb.Provision, 2)
	f.agrees()
}

// DynamoDB refuses one of two transactions that share an item, which neither runtime here shows.
func TestUnrelatedProvisionsRarelyShareAnItem(t *testing.T) {
	var mu sync.Mutex
	var creates [][]table.Action
	f := spied(t, func(_ context.Context, call tabletest.Call, do func() ([]table.Item, error)) ([]table.Item, error) {
		mu.Lock()
		for _, a := range call.Actions {
			if strings.HasPrefix(a.Item.Partition, "name/service_instances") {
				creates = append(creates, call.Actions)
			}
		}
		mu.Unlock()
		return do()
	}).register(t, usualCatalog)
	mine := f.as(f.system.tenant(t, "one"))
	const provisions = 100
	for range provisions {
		mine.instance("small")
	}
	mu.Lock()
	defer mu.Unlock()
	equal(t, "transactions seen", len(creates), provisions)
	pairs, sharing := 0, 0
	for i, first := range creates {
		keys := map[table.Key]bool{}
		for _, a := range first {
			keys[a.Item.Key] = true
		}
		for _, second := range creates[:i] {
			pairs++
			for _, a := range second {
				if keys[a.Item.Key] {
					sharing++
					break
				}
			}
		}
	}
	if report := fmt.Sprintf("%d of %d pairs share an item", sharing, pairs); sharing > pairs/16 { // twice what 32 shards give
		t.Error(report)
	} else {
		t.Log(report)
	}
}

func TestOldSecretsStayReadableAfterADataKeyRotation(t *testing.T) {
	f := setup(t)
	instance := f.instance("small", `"parameters":{"a":1}`)
	before := f.binding(instance)
	f.post("/v1/data_keys", "").is(201)
	for _, binding := range []string{before, f.binding(instance)} {
		f.get(binding).has("credentials.password", tb.Password(idIn(binding)))
	}
	f.get(instance+"/parameters?source=stored").has("a", "1")
}
