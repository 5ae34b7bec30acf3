package simulation_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"time"

	"servicemanager/shared/access"
	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle/catalog"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/lifecycle/platform"
	"servicemanager/shared/lifecycle/provision"
	"servicemanager/shared/lifecycle/removal"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/query"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/list"
	"servicemanager/shared/table"
)

const brokerID = "broker"

var (
	allPlans    = []string{"small", "large", "async", "async-large"}
	platformIDs = []string{"cf", "k8s"}
)

// actor is a caller with dice of its own.
type actor struct {
	*world
	dice *rand.Rand
	// late is the family of items that is late in each of its writes, if any is.
	late string
}

func pick[T any](a actor, options ...T) T { return options[a.dice.IntN(len(options))] }

// request runs one invocation. An error that is neither the caller's nor an injected one is a violation.
func (a actor) request(what string, f func(context.Context) error) (err error) {
	a.invoke(a.dice.Uint64(), func(ctx context.Context) {
		if a.late != "" {
			ctx = context.WithValue(ctx, lateKey{}, a.late)
		}
		if err = f(ctx); ctx.Err() != nil {
			err = context.Canceled // the answer died with the process
		}
		checkAnswerSurvived(ctx, err)
	})
	if _, told := errors.AsType[*model.Error](err); err != nil && !told && !errors.Is(err, table.ErrUnavailable) && !errors.Is(err, context.Canceled) {
		a.violate("%s: %v", what, err)
	}
	if model.HasCode(err, model.NotFound) && strings.Contains(err.Error(), "no operation") {
		a.violate("%s: %v", what, err) // no caller names an operation that does not exist
	}
	if err == nil {
		a.note(what, "")
	} else {
		a.note(what+" refused", err.Error())
	}
	return err
}

func (a actor) start(what string, f func(context.Context) (*model.Operation, error)) (op *model.Operation) {
	patience := pick(a, operation.NoWait, operation.NoWait, operation.NoWait, operation.FirstAnswer)
	if a.request(what, func(ctx context.Context) (err error) { op, err = f(operation.WithPatience(ctx, patience)); return err }) != nil {
		return nil
	}
	a.note("accepted", op.ResourceID)
	a.ledger.locked(func() { a.ledger.accepted = append(a.ledger.accepted, op.ID) })
	if patience != operation.NoWait {
		a.awaitOutcome(op)
	}
	return op
}

// awaitOutcome does what a handler does: it waits for the operation, and then reads the entity for its answer.
func (a actor) awaitOutcome(op *model.Operation) *model.Operation {
	_ = a.request("await", func(ctx context.Context) error {
		op = a.engine.Operations.Await(ctx, op, operation.FirstAnswer.IsFarEnough)
		e := op.ResourceKind.New(op.ResourceID)
		if op.State == model.InProgress || a.engine.Store.Load(ctx, e) != nil {
			return nil
		}
		a.note("outcome seen", op.ResourceID)
		if last := e.Base().LastOperation; last != nil && last.ID == op.ID && last.State == model.InProgress {
			a.violate("the %s of %s is answered as %s, with a record that does not show it", op.Type, op.ResourceID, op.State)
		}
		return nil
	})
	return op
}

// choose returns a stored entity that fits, as it is now, or the zero value.
func choose[E model.Entity](a actor, fits func(E) bool) (chosen E, ok bool) {
	all := slices.DeleteFunc(listAll[E](a.world), func(e E) bool { return !fits(e) })
	if len(all) == 0 {
		return chosen, false
	}
	return pick(a, all...), true
}

// list includes the orphans.
func listAll[E model.Entity](w *world) (all []E) {
	var none E
	listing := list.Listing{Kind: none.Kind()}
	listing.Query, _ = query.ParseFields(none.Kind(), "orphan exists") // nil for a kind without any
	_, _ = list.Walk(w.end, w.view, listing, "", 100, func(e model.Entity) bool {
		all = append(all, e.(E))
		return true
	})
	return all
}

func planID(catalogID string) string { return layout.DerivedID(model.Plans, brokerID, catalogID) }

func (a actor) setUp() {
	a.broker.plans = allPlans
	op := a.start("register", func(ctx context.Context) (*model.Operation, error) {
		for _, id := range platformIDs {
			if _, _, err := a.engine.Platforms.Create(ctx, id, platform.Patch{PlatformFields: api.PlatformFields{Name: model.Some(id), Type: model.Some("kubernetes")}}); err != nil {
				return nil, err
			}
		}
		return a.engine.Catalog.CreateBroker(ctx, brokerID, catalog.BrokerPatch{
			BrokerFields: api.BrokerFields{
				Name:        model.Some(brokerID),
				URL:         model.Some("https://broker.example.com"),
				PublicPlans: model.Some(true),
				Slow:        model.Some(a.dice.IntN(3) == 0),
				Credentials: model.Some(osb.Credentials{Token: "t"}),

				MaxConcurrentCalls: a.callLimit(),
			},
		})
	})
	a.invoke(0, func(ctx context.Context) { a.engine.Operations.Await(ctx, op, operation.Outcome.IsFarEnough) })
}

func (a actor) pause() {
	time.Sleep(time.Duration(a.dice.Int64N(int64(pick(a, 50*time.Millisecond, 3*time.Second, 40*time.Second)))))
}

func (a actor) order(caller access.Caller) provision.Order {
	return provision.Order{Caller: caller, Name: fmt.Sprint("name-", a.dice.IntN(6)), Parameters: json.RawMessage(`{"size":1}`)}
}

func (a actor) useTheAPI() {
	caller := access.Caller{Subject: "user", Tenant: pick(a, "a", "b")}
	for range 10 {
		a.pause()
		instance, ok := choose(a, func(i *model.Instance) bool { return i.Owner == caller.Owner() })
		time.Sleep(time.Duration(a.dice.Int64N(30e6))) // so that what was read can be out of date
		order := a.order(caller)
		switch roll := a.dice.IntN(21); {
		case roll == 20:
			order.Parameters = json.RawMessage(`{"size":"large"}`)
			if a.provision(order, planID(pick(a, allPlans...))) {
				a.violate("parameters that do not fit the schema were accepted")
			}
		case !ok || roll < 4:
			a.provision(order, planID(pick(a, allPlans...)))
		case roll < 7:
			a.bind(order, instance)
		case roll < 9:
			a.race(func(a actor) { a.bind(order, instance) }, func(a actor) { a.takeAway(instance.ID) })
		case roll < 12:
			a.start("update", func(ctx context.Context) (*model.Operation, error) {
				return a.engine.Provisioner.Update(ctx, instance, provision.InstancePatch{
					Caller: caller,
					Labels: []model.LabelChange{{Op: model.SetLabel, Key: "k", Values: []string{order.Name}}},
					InstanceFields: api.InstanceFields{
						Name:       model.Some(order.Name),
						PlanID:     model.Some(planID(pick(a, allPlans...))),
						Parameters: fmt.Appendf(nil, `{"version":%d}`, a.dice.Int32()),
					},
				})
			})
		case roll < 14:
			shared := a.dice.IntN(4) > 0
			_ = a.request("share", func(ctx context.Context) error { return a.engine.Provisioner.Share(ctx, instance, shared) })
			if plan, ok := choose(a, func(p *model.Plan) bool { return p.Reference }); ok {
				order.Parameters = fmt.Appendf(nil, `{"referenced_instance_id":%q}`, instance.ID)
				a.race(func(a actor) { a.provision(order, plan.ID) }, func(a actor) { a.unshareOrDelete(instance.ID) })
			}
		case roll < 16:
			if binding, ok := choose(a, func(b *model.Binding) bool { return b.Owner == caller.Owner() }); ok && roll == 14 {
				a.delete(binding, removal.Mode{})
			} else if ok {
				a.unbindThenDelete(binding)
			}
		default:
			a.delete(instance, removal.Mode{Cascade: a.dice.IntN(2) == 0})
		}
	}
}

// create sometimes repeats itself with an Idempotency-Key, as a client does that got no answer, or has none yet.
func (a actor) create(what string, order *provision.Order, send func(context.Context) (*model.Operation, error)) (accepted bool) {
	var mu sync.Mutex
	var begun []string
	key := provision.Retry{Key: fmt.Sprint(a.dice.Uint32() | 1<<31), Body: []byte("{}")}
	attempt := func(a actor) {
		op := a.start(what, func(ctx context.Context) (*model.Operation, error) {
			op, err := send(ctx)
			mu.Lock()
			defer mu.Unlock()
			if op != nil && !slices.Contains(begun, op.ID) { // also if the answer is lost
				begun = append(begun, op.ID)
			}
			var wasRetried bool
			a.ledger.locked(func() { wasRetried = slices.Contains(a.ledger.retried, key.Key) })
			if err != nil && strings.Contains(err.Error(), key.Key) && !wasRetried {
				a.violate("a create with a name of its own met its own first attempt: %v", err)
			}
			return op, err
		})
		mu.Lock()
		defer mu.Unlock()
		accepted = accepted || op != nil
	}
	switch a.dice.IntN(6) {
	case 0:
		order.Retry = key
		attempt(a)
		a.pause()
		attempt(a)
	case 1:
		order.Retry, order.Name = key, key.Key
		a.race(attempt, attempt)
	case 2:
		order.Name = key.Key
		attempt(a)
	default:
		attempt(a)
	}
	recorded, _ := a.committed.LoadAll(a.end, model.Operations, begun)
	wasPutOff := func(e model.Entity) bool {
		op := e.(*model.Operation)
		return op.Error.IsBusy()
	}
	if len(slices.DeleteFunc(recorded, wasPutOff)) > 1 {
		a.violate("a repeat with one key began a second operation")
	}
	return accepted
}

func (a actor) provision(order provision.Order, plan string) (accepted bool) {
	return a.create("provision", &order, func(ctx context.Context) (*model.Operation, error) {
		began := time.Now()
		op, err := a.engine.Provisioner.Provision(ctx, order, provision.PlanChoice{ID: plan})
		if model.HasCode(err, model.QuotaExceeded) {
			a.quotas.checkRefusal(order.Caller.Tenant, began)
		}
		return op, err
	})
}

func (a actor) bind(order provision.Order, instance *model.Instance) {
	bind, what := provision.BindOrder{Order: order, BindingFields: api.BindingFields{InstanceID: instance.ID}}, "bind"
	if old, ok := choose(a, func(b *model.Binding) bool { return b.InstanceID == instance.ID }); ok && a.dice.IntN(2) == 0 {
		bind.PredecessorID, bind.Parameters, what = old.ID, nil, "rotate"
	}
	a.create(what, &bind.Order, func(ctx context.Context) (*model.Operation, error) {
		op, err := a.engine.Provisioner.Bind(ctx, bind)
		if op != nil { // also if the answer is lost
			a.ledger.locked(func() { a.ledger.parent[op.ResourceID] = instance.ID })
		}
		return op, err
	})
}

func (a actor) delete(e model.Entity, mode removal.Mode) *model.Operation {
	id := e.Base().ID
	if e.Kind() == model.Brokers {
		id = everything
	}
	if a.ledger.mark(id, deleted); mode.Force {
		a.ledger.mark(id, overridden)
	}
	return a.start(fmt.Sprintf("delete %s %+v", e.Kind().Noun(), mode), func(ctx context.Context) (*model.Operation, error) { return a.engine.Remover.Start(ctx, e, mode) })
}

func (a actor) administer() {
	for range 5 {
		a.pause()
		a.pause()
		broker, ok := choose(a, func(*model.Broker) bool { return true })
		if !ok {
			return
		}
		mode := pick(a, removal.Mode{}, removal.Mode{Cascade: true}, removal.Mode{Cascade: true}, removal.Mode{Force: true}, removal.Mode{Cascade: true, Force: true})
		op, steerable := choose(a, (*model.Operation).Active)
		instance, found := choose(a, func(i *model.Instance) bool { return i.PlatformID == model.SelfPlatform })
		switch roll := a.dice.IntN(40); {
		case roll < 12:
			a.refresh(broker, slices.DeleteFunc(slices.Clone(allPlans), func(string) bool { return a.dice.IntN(4) == 0 }))
		case roll < 18 && steerable:
			_ = a.request("retry", func(ctx context.Context) error { return a.engine.Operations.Wake(ctx, op) })
		case roll < 26 && steerable:
			a.cancel(op)
		case roll < 31:
			to := pick(a, append(platformIDs, model.SelfPlatform)...)
			if instance, ok := choose(a, func(i *model.Instance) bool { return i.PlatformID != to }); ok {
				from := instance.PlatformID
				a.race(func(a actor) { a.transfer(instance, to) }, func(a actor) { a.deleteFormerOwner(from) })
			}
		case roll < 36 && found:
			a.delete(instance, mode)
		case roll == 38:
			a.delete(broker, mode)
		case roll == 39:
			if platform, ok := choose(a, func(*model.Platform) bool { return true }); ok {
				a.delete(platform, mode)
			}
		}
	}
}

func (a actor) cancel(op *model.Operation) {
	if op.Type != model.Create { // the broker may finish what we no longer follow
		a.ledger.mark(op.ResourceID, overridden)
	}
	err := a.request("cancel", func(ctx context.Context) error { return a.engine.Cancel(ctx, access.Caller{Admin: true}, op) })
	if err == nil && op.State == model.InProgress {
		a.violate("the cancel of the %s of %s was acknowledged and did nothing", op.Type, op.ResourceID)
	}
}

func (a actor) transfer(instance *model.Instance, to string) {
	from := instance.PlatformID
	a.start("transfer", func(ctx context.Context) (*model.Operation, error) {
		a.ledger.locked(func() { a.ledger.heirs[instance.ID] = append(a.ledger.heirs[instance.ID], to) })
		return a.engine.Provisioner.Transfer(ctx, instance, to)
	})
	for _, id := range []string{instance.ID, strings.Replace(instance.ID, "instance", "binding", 1)} {
		if from != model.SelfPlatform && a.ledger.doomed(id) { // its platform can no longer finish the delete
			a.ledger.mark(id, overridden)
		}
	}
}

func (a actor) refresh(broker *model.Broker, plans []string) {
	a.refreshWith(broker, plans, catalog.BrokerPatch{Prune: a.seed%2 == 0 && a.dice.IntN(2) == 0})
}

func (a actor) refreshWith(broker *model.Broker, plans []string, patch catalog.BrokerPatch) *model.Operation {
	a.broker.state.Lock()
	a.broker.plans = plans
	a.broker.state.Unlock()
	if a.dice.IntN(4) == 0 {
		_ = a.request("dry run", func(ctx context.Context) error {
			_, err := a.engine.Catalog.Preview(context.WithValue(ctx, readOnlyKey{}, true), broker, patch)
			return err
		})
	}
	if patch.Prune {
		a.note("prune", "")
		a.ledger.mark(brokerID, pruned)
	}
	return a.start("refresh", func(ctx context.Context) (*model.Operation, error) {
		return a.engine.Catalog.UpdateBroker(ctx, broker, patch)
	})
}

// askForTheCatalog is a platform's request for it, in every third history. The broker may have changed it without telling an admin.
func (a actor) askForTheCatalog() {
	for range 4 {
		time.Sleep(time.Duration(a.dice.Int64N(int64(80 * time.Second))))
		broker, found := find[*model.Broker](a.world, brokerID)
		if !found || a.seed%3 != 1 {
			return
		}
		if a.dice.IntN(2) == 0 {
			a.broker.state.Lock()
			a.broker.plans = slices.DeleteFunc(slices.Clone(allPlans), func(string) bool { return a.dice.IntN(4) == 0 })
			a.broker.state.Unlock()
		}
		ask := func(a actor, broker model.Broker) {
			_ = a.request("catalog", func(ctx context.Context) error {
				a.engine.Catalog.Freshen(ctx, &broker)
				return nil
			})
		}
		a.race(func(a actor) { ask(a, *broker) }, func(a actor) {
			if own := *broker; a.dice.IntN(3) == 0 {
				a.refresh(&own, allPlans)
			} else {
				ask(a, own)
			}
		})
	}
}
