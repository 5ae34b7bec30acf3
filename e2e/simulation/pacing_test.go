package simulation_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tidwall/gjson"

	"servicemanager/shared/access"
	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle/catalog"
	"servicemanager/shared/lifecycle/provision"
	"servicemanager/shared/lifecycle/removal"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// callLimit is low in a third of the histories, so that their operations have to queue. Format 1 has no limit.
func (w *world) callLimit() model.Optional[*int] {
	if limit := int(w.seed % 7); limit >= 1 && limit <= 3 && !w.isUpgrade() {
		return model.Some(&limit)
	}
	return model.Optional[*int]{}
}

// paceWatch sees every commit and every call of our own. It checks the broker's limit, and the turns in its queue.
type paceWatch struct {
	table.Table
	world *world

	mu   sync.Mutex
	open int
	// limit is the broker's. After it was lowered, calls that had their places may go on under the former one.
	limit, formerLimit int
	loweredAt          time.Time
	// waiting holds when each call in the queue joined it, and lanes each lane that has ever had one.
	waiting map[table.Key]time.Time
	lanes   map[string]*lane
	// Until slowedUntil, a lane may be passed over if the broker has kept refusing its calls.
	slowedUntil time.Time
}

type lane struct {
	length int
	// since is when the lane last had a turn or was empty, and passes how often places have gone to others since.
	since      time.Time
	passes     int
	wasRefused bool
}

func watchPace(w *world, t table.Table) *paceWatch {
	return &paceWatch{Table: t, world: w, limit: model.DefaultConcurrentCalls, waiting: map[table.Key]time.Time{}, lanes: map[string]*lane{}}
}

// enter counts a call as open.
func (p *paceWatch) enter() (leave func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	limit := p.limit
	if time.Since(p.loweredAt) < 2*time.Minute {
		limit = max(limit, p.formerLimit)
	}
	if p.open++; p.open > limit {
		p.world.violate("%d of our calls are open at a broker that takes %d", p.open, limit)
	} else if p.open == limit {
		p.world.note("every place taken", "")
	}
	return func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.open--
	}
}

func (p *paceWatch) Write(ctx context.Context, actions ...table.Action) error {
	if err := p.Table.Write(ctx, actions...); err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	has := func(key func(table.Key) bool) bool {
		return slices.ContainsFunc(actions, func(a table.Action) bool { return a.Verb == table.Put && key(a.Item.Key) })
	}
	isHandOut := has(func(k table.Key) bool { return k == layout.CallsKey(brokerID, layout.LastLaneItem) }) &&
		has(func(k table.Key) bool { return strings.HasPrefix(k.Partition, "calls/") && k.Sort[0] <= '9' })
	for _, a := range actions {
		switch {
		case a.Verb == table.Put && a.Item.Key == layout.RecordKey(model.Brokers, brokerID):
			settings := model.BrokerSettings{MaxConcurrentCalls: int(gjson.GetBytes(a.Item.Data, "max_concurrent_calls").Int())}
			p.setLimit(settings.CallLimit())
		case a.Item.Key == layout.CallsKey(brokerID, layout.PaceItem):
			p.world.note("pace changed", string(a.Item.Data))
		case a.Item.Sort == layout.PaceItem+store.RefusedLanes:
			p.world.note("lanes slowed", string(a.Item.Data))
			p.slowedUntil = time.Unix(a.Item.Expires, 0)
		case strings.HasPrefix(a.Item.Sort, layout.PaceItem):
			l := p.laneNamed(a.Item.Sort[len(layout.PaceItem):])
			l.wasRefused = l.wasRefused || gjson.GetBytes(a.Item.Data, "refusals").Int() > 1
		case a.Item.Partition == layout.QueuePartition && a.Item.Rev != "":
			p.world.note("request queued", "")
			p.laneNamed(layout.QueuedIn(a.Item).Lane)
		case a.Item.Partition == layout.QueuePartition:
			p.move(a, isHandOut)
		}
	}
	if isHandOut {
		p.checkTurns()
	}
	return nil
}

func (p *paceWatch) setLimit(limit int) {
	if limit < p.limit {
		if time.Since(p.loweredAt) > 2*time.Minute {
			p.formerLimit = 0
		}
		p.formerLimit, p.loweredAt = max(p.formerLimit, p.limit), time.Now()
	}
	p.limit = limit
}

func (p *paceWatch) laneNamed(name string) *lane {
	if p.lanes[name] == nil {
		p.lanes[name] = &lane{}
	}
	return p.lanes[name]
}

// move follows an operation that joins the queue or leaves it.
func (p *paceWatch) move(a table.Action, isHandOut bool) {
	l := p.laneNamed(layout.QueuedIn(a.Item).Lane)
	joinedAt, wasWaiting := p.waiting[a.Item.Key]
	if l.length == 0 || isHandOut {
		l.since, l.passes = time.Now(), 0
	}
	switch {
	case a.Verb == table.Put && !wasWaiting:
		p.waiting[a.Item.Key] = time.Now()
		l.length++
		p.world.note("queued", a.Item.Sort)
	case a.Verb == table.Delete && wasWaiting:
		delete(p.waiting, a.Item.Key)
		l.length--
		p.world.note(map[bool]string{true: "turn", false: "left the queue"}[isHandOut], a.Item.Sort)
		// After an hour, the operation would give up or look for itself.
		if waited := time.Since(joinedAt); waited > 55*time.Minute {
			p.world.violate("%s waited %s for its turn", a.Item.Sort, waited)
		}
	}
}

// checkTurns allows for an entry that is not visible yet, and for one hand-out that has read the queue before it was.
func (p *paceWatch) checkTurns() {
	for name, l := range p.lanes {
		if l.length == 0 || time.Since(l.since) < 6*time.Second || (l.wasRefused && time.Now().Before(p.slowedUntil)) {
			continue
		}
		if l.passes++; l.passes > len(p.lanes) {
			p.world.violate("the lane %s was passed over %d times, among %d lanes", name, l.passes, len(p.lanes))
		}
	}
}

// checkQueue is for the end of a history.
func (w *world) checkQueue() {
	for key := range w.pace.waiting {
		w.violate("%s never got its turn", key.Sort)
	}
	for _, op := range listAll[*model.Operation](w) {
		if op.Error == nil {
			continue
		}
		wasAwaitedUnaccepted := op.Work.Awaited && op.Work.PollUntil.IsZero()
		// A clean-up forgets whether the caller was waiting.
		mayHaveBeenAwaited := wasAwaitedUnaccepted || (!op.CleanupSince.IsZero() && op.CleanupSince.Sub(op.CreatedAt) < requestTimeout)
		failedFor429 := op.Error.Broker != nil && op.Error.Broker.Status == 429 && !op.Proxied && !mayHaveBeenAwaited
		if op.Error.Code == model.TooManyRequests || failedFor429 {
			w.violate("the %s of %s failed because the broker had no time: %s", op.Type, op.ResourceID, op.Error)
		}
	}
}

// isPacing reports whether a write only concerns a broker's places and its queue, or hands those out.
func isPacing(actions []table.Action) bool {
	return slices.ContainsFunc(actions, func(a table.Action) bool {
		return a.Item.Partition == layout.QueuePartition || strings.HasPrefix(a.Item.Partition, "calls/")
	})
}

// crowdTheBroker sends a burst, asks the broker for parameters meanwhile, and cancels, deletes and changes the limit.
func (a actor) crowdTheBroker() {
	if !a.callLimit().Set || a.seed%3 == 2 {
		return
	}
	a.pause()
	caller := access.Caller{Subject: "script", Tenant: "crowd"}
	var last *model.Operation
	for n := range 8 {
		order := a.order(caller)
		order.Name = fmt.Sprint("burst-", n)
		last = a.start("burst", func(ctx context.Context) (*model.Operation, error) {
			return a.engine.Provisioner.Provision(ctx, order, provision.PlanChoice{ID: planID("small")})
		})
	}
	if last != nil {
		_ = a.request("cancel in a burst", func(ctx context.Context) error { return a.engine.Cancel(ctx, caller, last) })
	}
	if instance, ok := choose(a, func(i *model.Instance) bool { return i.Tenant == caller.Tenant && !i.Ready }); ok {
		if op := a.delete(instance, removal.Mode{}); op != nil && op.Type == model.Delete {
			a.note("delete in a burst", op.ResourceID)
		}
	}
	if instance, ok := choose(a, func(i *model.Instance) bool { return i.Ready }); ok {
		_ = a.request("fetch parameters", func(ctx context.Context) error {
			_, err := a.engine.Sender.FetchParameters(context.WithValue(ctx, readOnlyKey{}, true), instance)
			return err
		})
	}
	a.pause()
	if broker, ok := choose(a, func(*model.Broker) bool { return a.dice.IntN(3) == 0 }); ok {
		patch := catalog.BrokerPatch{BrokerFields: api.BrokerFields{MaxConcurrentCalls: model.Some(new(1 + a.dice.IntN(4)))}}
		a.start("change of the limit", func(ctx context.Context) (*model.Operation, error) {
			return a.engine.Catalog.UpdateBroker(ctx, broker, patch)
		})
	}
}
