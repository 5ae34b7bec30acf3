package simulation_test

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"servicemanager/shared/lifecycle/removal"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// putsOff gives the broker of every other history spells in which it is busy. Half of its deletes begin one.
func (b *modelBroker) putsOff(p process, r osb.Request) (refusal osb.Answer, isBusy bool) {
	if b.seed%2 == 0 || b.faultRate.Load() == 0 {
		return refusal, false
	}
	b.state.Lock()
	defer b.state.Unlock()
	if time.Now().Before(b.putsOffUntil) {
		isBusy = b.putOff.Status == http.StatusTooManyRequests || r.Method != http.MethodGet
		if isBusy {
			b.note("put off", r.Route.Path())
		}
		return b.putOff, isBusy
	}
	if p.below(20, "spell") == 0 || (r.Method == http.MethodDelete && p.below(2, "spell after a delete") == 0) {
		b.putsOffUntil = time.Now().Add(time.Duration(p.below(25e9, "spell's length")))
		b.putOff = []osb.Answer{
			answer(422, `{"error":"ConcurrencyError"}`),
			answer(429, "{}"),
			{Status: 429, Header: http.Header{"Retry-After": {"3"}}},
		}[p.below(3, "spell's answer")]
	}
	return refusal, false
}

// checkCascades checks that none gave up on a busy broker, and that a forced one lists what it and its children left.
func (w *world) checkCascades() {
	operations := listAll[*model.Operation](w)
	held := w.broker.holdings()
	leftBelow := map[string]int{}
	for _, op := range operations {
		leftBelow[op.ParentID] += op.LeftoverCount
	}
	for _, op := range operations {
		if op.Work.Waits > 0 && op.Work.Cascade {
			w.note("cascade waited", op.ResourceID)
		}
		if op.Work.Cascade && op.Error != nil && op.Error.Broker.IsBusy() {
			w.violate("the cascade over %s failed because the broker was busy", op.ResourceID)
		}
		if op.State == model.Succeeded && op.LeftoverCount < leftBelow[op.ID] {
			w.violate("the cascade over %s lists %d of the %d that its children left", op.ResourceID, op.LeftoverCount, leftBelow[op.ID])
		}
		isOfResource := op.ResourceKind == model.Instances || op.ResourceKind == model.Bindings
		listsItself := slices.ContainsFunc(op.Leftovers, func(left model.Leftover) bool { return left.ID == op.ResourceID })
		isReference := op.ResourceKind == model.Instances && op.PlanName == osb.ReferencePlanName
		// A delete takes no step if it drops a create that was waiting to be sent.
		_, isHeld := held[op.ResourceID]
		wasNeverSent := op.Work.Attempts == 0 && !isHeld
		if isOfResource && op.State == model.Succeeded && removal.CallsNoBroker(op) && !listsItself && !isReference && !wasNeverSent {
			w.violate("the forced delete of %s does not say that the broker keeps it", op.ResourceID)
		}
		for _, left := range op.Leftovers {
			w.note("leftover", left.ID)
			wasBusy := strings.Contains(left.Reason, "429") || strings.Contains(left.Reason, "ConcurrencyError")
			if wasBusy {
				w.violate("%s was left at a broker that was merely busy", left.ID)
			}
		}
	}
}
