package simulation_test

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// modelBroker keeps state as OSB asks, and fails in every way short of lying.
type modelBroker struct {
	*world

	state  sync.Mutex
	plans  []string
	things map[string]*thing
	// busy counts our own calls in flight that change an ID.
	busy map[string]int
	// Until putsOffUntil, calls get the answer putOff.
	putsOffUntil time.Time
	putOff       osb.Answer
}

type thing struct {
	instance, order string
	config
	// work is the method of an asynchronous operation, which ends at a time, well or not.
	work          string
	next          config
	ends          time.Time
	fails, failed bool
}

// config is what an update changes.
type config struct {
	plan string
	parameters
}

type parameters struct{ Size, Version int }

func (c config) with(order osb.Order) config {
	c.plan = cmp.Or(order.PlanID, c.plan)
	_ = json.Unmarshal(order.Parameters, &c.parameters)
	return c
}

func (t *thing) state() model.State {
	switch {
	case t.work != "":
		return model.InProgress
	case t.failed:
		return model.Failed
	}
	return model.Succeeded
}

func answer(status int, body string) osb.Answer {
	return osb.Answer{Status: status, Body: []byte(body)}
}

// accepted gives all but deletes one token, as a broker may.
func accepted(method string) osb.Answer {
	if method == http.MethodDelete {
		return answer(202, `{"operation":"delete"}`)
	}
	return answer(202, `{"operation":"again"}`)
}

// result has an expiry in the history's first minutes. The fake clock starts in 2000.
func result(id string) string {
	return `{"credentials":{"id":"` + id + `"},"metadata":{"expires_at":"2000-01-01T00:02:00.0Z"}}`
}

// Call implements osb.Caller.
func (b *modelBroker) Call(ctx context.Context, _ osb.Target, r osb.Request) (a osb.Answer) {
	p, id := processOf(ctx), cmp.Or(r.Route.BindingID, r.Route.InstanceID)
	ours := r.Header.Get(osb.RequestIdentityHeader) != ""
	fault := p.fault(12, "crash before call", "crash after call", "unreachable", "500", "500 after the work", "timeout", "timeout after the work",
		"work after the timeout", "work after a 504", "work after a 502", "work after a 503", "work after a lost connection",
		"connection lost", "malformed after the work", "204 after the work", "malformed 200", "400", "404", "408", "422", "slow", "slow", "Retry-After")
	if fault == "crash before call" {
		p.crash()
	}
	if p.travel(); ctx.Err() != nil || fault == "unreachable" {
		return osb.Answer{Failure: osb.NeverConnected}
	}
	defer func() {
		p.answered.Store(ctx.Value(readOnlyKey{}) == nil)
		b.note("call", fmt.Sprint(r.Method, " ", r.Route.Path(), " ours=", ours, " ", a.Status, a.Failure, " ", string(a.Body[:min(len(a.Body), 40)])))
	}()
	if ours {
		defer b.pace.enter()()
	}
	if ours && r.Method != http.MethodGet {
		checkWithinLease(ctx, id)
		defer b.enter(id)()
	}
	if r.Method == http.MethodPut {
		b.checkRecorded(r.Route)
	}
	if refusal, isBusy := b.putsOff(p, r); isBusy {
		return refusal
	}
	if (fault == "400" || fault == "404") && r.Method == http.MethodDelete && !b.keeps(id) {
		fault = "" // refusing to delete what is gone or going would be a lie
	}
	if fault == "slow" && !wait(ctx, time.Duration(p.below(50e9, "slow"))) {
		return osb.Answer{Failure: osb.TimedOut}
	}
	if fault == "" || fault == "slow" || fault == "Retry-After" || fault == "connection lost" || strings.Contains(fault, "after the work") || fault == "crash after call" {
		a = b.behave(p, r, ours)
	}
	p.travel()
	return b.spoil(ctx, r, a, fault, ours)
}

// checkWithinLease is for a worker, whose latest write took the lease.
func checkWithinLease(ctx context.Context, id string) {
	const lease = 70 * time.Second
	p := processOf(ctx)
	if deadline, _ := ctx.Deadline(); deadline.Sub(time.Unix(0, p.wroteAt.Load())) > lease {
		p.violate("a call about %s may outlast its lease", id)
	}
}

func wait(ctx context.Context, d time.Duration) (inTime bool) {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// spoil does to an answer what the fault says.
func (b *modelBroker) spoil(ctx context.Context, r osb.Request, a osb.Answer, fault string, ours bool) osb.Answer {
	switch p := processOf(ctx); fault {
	case "crash after call":
		p.crash()
	case "500", "500 after the work":
		return answer(500, "<html>")
	case "timeout", "timeout after the work", "work after the timeout":
		if wait(ctx, time.Hour); fault == "work after the timeout" {
			b.createLate(p, r, ours)
		}
		return osb.Answer{Failure: osb.TimedOut}
	case "work after a 502", "work after a 503", "work after a 504":
		b.createLate(p, r, ours)
		status, _ := strconv.Atoi(strings.TrimPrefix(fault, "work after a "))
		return answer(status, "<html>")
	case "work after a lost connection":
		b.createLate(p, r, ours)
		return osb.Answer{Failure: osb.ConnectionLost}
	case "connection lost":
		return osb.Answer{Failure: osb.ConnectionLost}
	case "malformed after the work":
		return answer(201, "{")
	case "204 after the work":
		return answer(204, "")
	case "malformed 200":
		return answer(200, "<html>")
	case "400", "404", "408", "422":
		return answer(map[string]int{"400": 400, "404": 404, "408": 408, "422": 422}[fault], "{}")
	case "Retry-After":
		a.Header = http.Header{"Retry-After": {"300"}}
	}
	return a
}

// createLate lets a create land after its caller has stopped waiting.
func (b *modelBroker) createLate(p process, r osb.Request, ours bool) {
	if r.Method == http.MethodPut {
		b.background.Go(func() {
			time.Sleep(time.Duration(p.below(50e9, "late")))
			b.note("late create", r.Route.Path())
			b.behave(p, r, ours)
		})
	}
}

func (b *modelBroker) enter(id string) (leave func()) {
	b.state.Lock()
	defer b.state.Unlock()
	if b.busy[id]++; b.busy[id] > 1 && !b.ledger.steered(id) {
		b.violate("two of our calls are changing %s at once", id)
	}
	return func() {
		b.state.Lock()
		defer b.state.Unlock()
		b.busy[id]--
	}
}

func (b *modelBroker) keeps(id string) bool {
	b.state.Lock()
	defer b.state.Unlock()
	return b.things[id] != nil && b.things[id].work != http.MethodDelete
}

func (b *modelBroker) checkRecorded(route osb.Route) {
	e := model.Instances.New(route.InstanceID)
	if route.BindingID != "" {
		e = model.Bindings.New(route.BindingID)
	}
	if _ = b.committed.Load(b.end, e); !e.Base().Exists() && !b.ledger.doomed(e.Base().ID) {
		b.violate("a create of %s, which is not on record", e.Base().ID)
	}
}

func (b *modelBroker) catalog() string {
	var plans []string
	for _, id := range b.plans {
		plans = append(plans, tb.Plan(id, `"maximum_polling_duration":100,"binding_rotatable":true,"metadata":{"supportsInstanceSharing":true},
			"schemas":{"service_instance":{"create":{"parameters":{"properties":{"size":{"type":"integer"}}}}}}`))
	}
	return tb.WithPlans(plans...)
}

// finishWork ends the asynchronous operations whose time has come. A failed create leaves its thing behind.
func (b *modelBroker) finishWork() {
	for id, t := range b.things {
		if t.work == "" || t.ends.After(time.Now()) {
			continue
		}
		if t.failed = t.fails; !t.fails && t.work == http.MethodDelete {
			b.forget(id)
		} else if !t.fails && t.work == http.MethodPatch {
			t.config = t.next
		}
		t.work = ""
	}
}

func (b *modelBroker) forget(id string) {
	for other, t := range b.things {
		if other == id || t.instance == id {
			delete(b.things, other)
		}
	}
}

func (b *modelBroker) behave(p process, r osb.Request, ours bool) osb.Answer {
	b.state.Lock()
	defer b.state.Unlock()
	b.finishWork()
	id := cmp.Or(r.Route.BindingID, r.Route.InstanceID)
	t := b.things[id]
	var order osb.Order
	_ = json.Unmarshal(r.Body, &order)
	switch {
	case id == "":
		return answer(200, b.catalog())
	case r.Method == http.MethodPut && t == nil:
		if t = (&thing{config: config{}.with(order), order: string(r.Body)}); r.Route.BindingID != "" {
			if t.instance = r.Route.InstanceID; b.things[t.instance] == nil {
				return answer(400, `{"description":"no such instance"}`)
			}
		}
		b.things[id] = t
	case t == nil && (r.Method == http.MethodDelete || r.Route.LastOperation):
		return answer(410, "{}")
	case t == nil:
		return answer(404, "{}")
	case r.Route.LastOperation && strings.Contains(r.Query, "operation=delete") && t.work != http.MethodDelete:
		return answer(200, `{"state":"failed"}`) // whatever has been done to it since
	case r.Route.LastOperation:
		return answer(200, fmt.Sprintf(`{"state":%q}`, t.state()))
	case r.Method == http.MethodPut && ours && t.order != string(r.Body):
		b.violate("our repeat of a create differs: %s, and first %s", r.Body, t.order)
		return answer(409, "{}")
	case r.Method == http.MethodPut && (t.order != string(r.Body) || t.failed || b.seed%4 == 0): // some brokers take no repeat
		return answer(409, "{}")
	case t.work == r.Method && r.Method != http.MethodPatch:
		return accepted(r.Method)
	case r.Method == http.MethodGet || (r.Method == http.MethodPut && t.work == ""):
		return answer(200, result(id))
	case t.work != "":
		return answer(422, `{"error":"ConcurrencyError"}`)
	case r.Method == http.MethodDelete && ours:
		b.checkUnbound(id)
	}
	return b.work(p, r.Method, id, t.with(order))
}

func (b *modelBroker) checkUnbound(id string) {
	for other, t := range b.things {
		if t.instance == id && !b.ledger.steered(other) && !b.ledger.steered(id) {
			b.violate("a deprovision of %s, which still has the binding %s", id, other)
		}
	}
}

func (b *modelBroker) work(p process, method, id string, next config) osb.Answer {
	t := b.things[id]
	if strings.Contains(t.plan, "async") {
		t.work, t.next, t.ends = method, next, time.Now().Add(time.Duration(p.below(20e9, "work")))
		fault := p.fault(8, "operation fails", "operation outlasts the limit")
		if t.fails = fault == "operation fails"; fault == "operation outlasts the limit" {
			t.ends = t.ends.Add(3 * time.Minute)
		}
		return accepted(method)
	}
	switch t.config, t.failed = next, false; method {
	case http.MethodPut:
		return answer(201, result(id))
	case http.MethodDelete:
		b.forget(id)
	}
	return answer(200, "{}")
}

// holdings has each ID that exists.
func (b *modelBroker) holdings() map[string]config {
	b.state.Lock()
	defer b.state.Unlock()
	b.finishWork()
	held := map[string]config{}
	for id, t := range b.things {
		held[id] = t.config
	}
	return held
}
