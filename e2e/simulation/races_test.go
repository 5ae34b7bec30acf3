package simulation_test

import (
	"context"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"time"

	"servicemanager/shared/access"
	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle/catalog"
	"servicemanager/shared/lifecycle/removal"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// Callers who pause at random seldom meet within one commit. These are made to.

// race lets a rival act while the first request is at work.
func (a actor) race(first, rival func(actor)) {
	other := actor{world: a.world, dice: rand.New(rand.NewPCG(a.dice.Uint64(), 0))}
	a.late = pick(a, "", indexEntries, indexEntries, operationRecords, otherRecords)
	a.note("race", "")
	var wg sync.WaitGroup
	wg.Go(func() {
		time.Sleep(time.Duration(other.dice.Int64N(int64(pick(other, 100*time.Millisecond, 3*time.Second)))))
		rival(other)
	})
	first(a)
	wg.Wait()
}

func find[E model.Entity](w *world, id string) (e E, found bool) {
	e = e.Kind().New(id).(E)
	return e, w.view.Fetch(w.end, e) == nil
}

// takeAway is the rival of a bind.
func (a actor) takeAway(instanceID string) {
	instance, found := find[*model.Instance](a.world, instanceID)
	switch roll := a.dice.IntN(4); {
	case !found || instance.PlatformID != model.SelfPlatform:
	case roll == 0:
		a.transfer(instance, pick(a, platformIDs...))
	case roll == 1:
		if op, ok := choose(a, func(op *model.Operation) bool { return op.Active() && op.ResourceKind == model.Bindings }); ok {
			a.cancel(op)
		}
	default:
		a.delete(instance, removal.Mode{Cascade: roll == 2})
	}
}

// unbindThenDelete deletes an instance as soon as it has heard that one of its bindings has gone.
func (a actor) unbindThenDelete(binding *model.Binding) {
	op := a.delete(binding, removal.Mode{})
	if op == nil || a.awaitOutcome(op).State != model.Succeeded {
		return
	}
	instance, found := find[*model.Instance](a.world, binding.InstanceID)
	if !found || instance.PlatformID != model.SelfPlatform {
		return
	}
	a.ledger.mark(instance.ID, deleted)
	a.start("delete after unbind", func(ctx context.Context) (*model.Operation, error) {
		op, err := a.engine.Remover.Start(ctx, instance, removal.Mode{})
		if err != nil && strings.Contains(err.Error(), binding.ID) {
			a.violate("a delete was refused because of a binding that has gone: %v", err)
		}
		return op, err
	})
}

// sendFromTwoControllers sends a create while another controller of the platform repeats it, or polls it.
func (p *modelPlatform) sendFromTwoControllers(route osb.Route, plan string) osb.Answer {
	var first, second osb.Answer
	p.race(func(a actor) { first = (&modelPlatform{actor: a, id: p.id}).send(http.MethodPut, route, plan, "") }, func(a actor) {
		other := &modelPlatform{actor: a, id: p.id}
		if a.dice.IntN(4) == 0 {
			poll := route
			poll.LastOperation = true
			other.send(http.MethodGet, poll, "", "")
		} else {
			second = other.send(http.MethodPut, route, plan, "")
		}
	})
	if second.OK() {
		return second
	}
	return first
}

// deleteFormerOwner is the rival of a transfer. It mostly leaves the platform alone, so that histories keep theirs.
func (a actor) deleteFormerOwner(platformID string) {
	if platform, found := find[*model.Platform](a.world, platformID); found && a.dice.IntN(3) == 0 {
		a.delete(platform, removal.Mode{Cascade: true, Force: a.dice.IntN(2) == 0})
	}
}

// unshareOrDelete is the rival of a new reference. It often leaves it alone, so that references get used.
func (a actor) unshareOrDelete(instanceID string) {
	instance, found := find[*model.Instance](a.world, instanceID)
	switch roll := a.dice.IntN(4); {
	case !found || instance.PlatformID != model.SelfPlatform:
	case roll == 0:
		a.delete(instance, removal.Mode{Cascade: a.dice.IntN(2) == 0})
	case roll == 1:
		_ = a.request("unshare", func(ctx context.Context) error { return a.engine.Provisioner.Share(ctx, instance, false) })
	}
}

// openWithARace begins every third history with a first child of a plan, a broker and a platform, and a
// rival that removes one of them. Later on, other children would keep the parent alive.
func (a actor) openWithARace(p *modelPlatform) {
	broker, _ := find[*model.Broker](a.world, brokerID)
	platform, _ := find[*model.Platform](a.world, p.id)
	add := pick(a,
		func(a actor) { a.provision(a.order(access.Caller{Subject: "user", Tenant: "a"}), planID("small")) },
		func(a actor) {
			p.as(a, func() { p.create(osb.Route{InstanceID: p.id + "-instance-first"}, p.id, "small") })
		},
		func(a actor) {
			a.grant(catalog.VisibilityPatch{VisibilityFields: api.VisibilityFields{PlatformID: model.Some(p.id), PlanID: model.Some(planID("small"))}}, "visibility")
		},
		func(a actor) {
			own, _ := find[*model.Platform](a.world, p.id)
			_ = a.request("agent login", func(ctx context.Context) error {
				_, err := a.engine.Platforms.OfferAgentLogin(ctx, own, brokerID, model.Login{Username: "agent"}, false)
				return err
			})
		},
	)
	mode := removal.Mode{Cascade: a.dice.IntN(2) == 0}
	remove := pick(a,
		func(a actor) { a.delete(broker, mode) },
		func(a actor) { a.delete(platform, mode) },
		func(a actor) { a.refresh(broker, allPlans[1:]) },
	)
	if a.dice.IntN(3) == 0 {
		a.race(add, remove)
	}
}
