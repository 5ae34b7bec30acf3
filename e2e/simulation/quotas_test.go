package simulation_test

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/tidwall/gjson"

	"servicemanager/shared/access"
	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle/removal"
	"servicemanager/shared/lifecycle/tenant"
	"servicemanager/shared/model"
	"servicemanager/shared/table"
)

// instanceTotals is the family of items that holds the tenants' use.
const instanceTotals = "count/service_instances/"

// hasQuotas picks every fifth history. The others keep their tenants free to make many instances.
func (w *world) hasQuotas() bool { return w.seed%5 == 0 }

// quotaWatch sees each transaction at the moment when it is decided. It goes only by the records
// of tenants and instances, and knows nothing of the items by which the product keeps a quota.
type quotaWatch struct {
	table.Table
	world *world

	mu sync.Mutex
	// tenants and instances hold the records by their partitions.
	tenants, instances map[string]gjson.Result
	// lastFull is when each tenant last stopped being full.
	lastFull map[string]time.Time
}

func watchQuotas(w *world) *quotaWatch {
	return &quotaWatch{Table: w.table, world: w, tenants: map[string]gjson.Result{}, instances: map[string]gjson.Result{}, lastFull: map[string]time.Time{}}
}

func (q *quotaWatch) Write(ctx context.Context, actions ...table.Action) error {
	if err := q.Table.Write(ctx, actions...); err != nil || !q.world.hasQuotas() {
		return err
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, tenant := range q.tenants {
		if name := tenant.Get("name").Str; q.isFull(name) {
			q.lastFull[name] = time.Now()
		}
	}
	for _, a := range actions {
		key, record := a.Item.Partition, gjson.ParseBytes(a.Item.Data)
		switch {
		case a.Verb == table.Check:
		case strings.HasPrefix(key, "entity/tenants/"):
			if name := q.tenants[key].Get("name").Str; a.Verb == table.Delete && q.count(name) > 0 {
				q.world.violate("the tenant %s was deleted while it had instances", name)
			}
			q.tenants[key] = record
		case strings.HasPrefix(key, "entity/service_instances/"):
			if tenant := countsFor(record); tenant != "" && tenant != countsFor(q.instances[key]) && q.isFull(tenant) {
				q.world.violate("the tenant %s got an instance past its quota", tenant)
			}
			q.instances[key] = record
		}
	}
	return nil
}

// countsFor returns the tenant whose quota an instance uses, or "".
func countsFor(instance gjson.Result) string {
	if instance.Get("orphan").Bool() {
		return ""
	}
	return instance.Get("tenant").Str
}

func (q *quotaWatch) count(tenant string) (n int64) {
	for _, instance := range q.instances {
		if countsFor(instance) == tenant {
			n++
		}
	}
	return n
}

func (q *quotaWatch) isFull(name string) bool {
	for _, tenant := range q.tenants {
		if limit := tenant.Get("quota.instances"); tenant.Get("name").Str == name && limit.Exists() {
			return q.count(name) >= limit.Int()
		}
	}
	return false
}

// checkRefusal holds that a tenant is refused only if it was full at some moment of its request.
func (q *quotaWatch) checkRefusal(tenant string, began time.Time) {
	q.world.note("quota exceeded", tenant)
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.isFull(tenant) && q.lastFull[tenant].Before(began) {
		q.world.violate("the tenant %s was refused although it had room", tenant)
	}
}

// manageAQuota is an admin who sets, changes and removes a tenant's quota while the tenant presses against it.
func (a actor) manageAQuota(name string) {
	if !a.hasQuotas() {
		return
	}
	caller := access.Caller{Subject: "user", Tenant: name}
	create := func(a actor) {
		order := a.order(caller)
		order.Name = fmt.Sprint("name-", a.dice.Uint32())
		a.provision(order, planID(pick(a, allPlans...)))
	}
	// Later on, the tenant's other instances would keep its record alive.
	a.changeTenant(name)
	a.race(func(a actor) { a.late = instanceTotals; create(a) }, func(a actor) {
		if tenant, exists := find[*model.Tenant](a.world, name); exists {
			a.delete(tenant, removal.Mode{})
		}
	})
	for range 8 {
		switch a.dice.IntN(4) {
		case 0:
			a.race(create, func(a actor) { a.changeTenant(name) })
		case 1:
			a.race(func(a actor) { a.changeTenant(name) }, create)
		case 2:
			a.race(create, create)
		default:
			a.late = pick(a, "", instanceTotals)
			a.makeRoom(caller)
			a.late = ""
			create(a)
		}
		a.pause()
	}
}

func (a actor) changeTenant(name string) {
	var quota model.Quota
	if room := a.dice.Int64N(5) - 1; room < 3 {
		a.quotas.mu.Lock()
		quota.Instances = new(max(a.quotas.count(name)+room, 0))
		a.quotas.mu.Unlock()
	}
	fields := tenant.Patch{TenantFields: api.TenantFields{Name: model.Some(name), Quota: model.Some(quota), ClientIDs: model.Some([]string{fmt.Sprint("client-", a.dice.IntN(4))})}}
	tenant, exists := find[*model.Tenant](a.world, name)
	switch {
	case !exists:
		_ = a.request("tenant", func(ctx context.Context) error { _, err := a.engine.Tenants.Create(ctx, name, fields); return err })
	case a.dice.IntN(3) == 0:
		a.delete(tenant, removal.Mode{})
	default:
		_ = a.request("quota", func(ctx context.Context) error { return a.engine.Tenants.Update(ctx, tenant, fields) })
	}
}

// makeRoom has the tenant cancel one of its creates or delete an instance, and wait for the outcome.
func (a actor) makeRoom(caller access.Caller) {
	isOwnCreate := func(op *model.Operation) bool {
		return op.Owner == caller.Owner() && op.Type == model.Create && op.State == model.InProgress
	}
	if op, ok := choose(a, isOwnCreate); ok {
		_ = a.request("tenant's cancel", func(ctx context.Context) error { return a.engine.Cancel(ctx, caller, op) })
	} else if instance, ok := choose(a, func(i *model.Instance) bool { return i.Owner == caller.Owner() }); ok {
		if op := a.delete(instance, removal.Mode{}); op != nil {
			a.awaitOutcome(op)
		}
	}
}
