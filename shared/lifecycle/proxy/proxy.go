// Package proxy serves a platform's OSB requests about instances and bindings. For a request
// that changes something it takes four steps, which change.go puts together: admit the
// request, record it, forward it, and record the answer.
package proxy

import (
	"context"
	"log/slog"
	"net/http"
	"net/url"
	"time"

	"servicemanager/shared/access"
	"servicemanager/shared/lifecycle/internal/brokercall"
	"servicemanager/shared/lifecycle/internal/tracking"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/lifecycle/resource"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table/retrying"
	"servicemanager/shared/vault"
)

// Proxy stands between platforms and brokers.
type Proxy struct {
	Store       *store.Store
	Vault       *vault.Vault
	Operations  *operation.Runner
	Brokers     *brokercall.Client
	Tracker     tracking.Tracker
	Disclosures *resource.Disclosures
	Log         *slog.Logger
}

// call is one request of a platform, with the records that it names. A record that does not
// exist has only its ID.
type call struct {
	Proxy
	caller  access.Caller
	request osb.Request
	query   url.Values
	order   osb.Order

	broker   *model.Broker
	instance *model.Instance
	// binding is nil on an instance's routes.
	binding *model.Binding
	// plan is the one that the request names, and grants are its visibilities to the platform.
	plan   *model.Plan
	grants []store.Grant

	// The rest is set when a request that changes something is recorded.

	// op is the operation that the call began or joined, or nil. ownsOp says that it began it.
	op     *model.Operation
	ownsOp bool
	// before is the record's latest operation when the request was recorded.
	before tracking.Latest
	// createEndsBy is what BecomeForwarded or ExpectRepeat of package tracking returned.
	createEndsBy time.Time
	// adopted holds the records that were made on the platform's word alone.
	adopted []model.Resource
}

// Serve answers a platform's request. An error is our own refusal or failure. Whatever the broker
// says, or fails to say, is in the answer. The broker needs only its ID, and is read here.
func (p Proxy) Serve(
	ctx context.Context, caller access.Caller, broker *model.Broker, request osb.Request,
) (osb.ParsedAnswer, error) {
	c := &call{Proxy: p, caller: caller, request: request, broker: broker}
	if err := c.read(ctx); err != nil {
		return osb.ParsedAnswer{}, err
	}
	answer, err := c.serve(ctx)
	// An answer that cannot be read is passed on all the same, and may hold credentials.
	mayGiveAccess := !answer.Result.IsEmpty() || (answer.OK() && answer.Flaw != "")
	if err != nil || c.binding == nil || !mayGiveAccess {
		return answer, err
	}
	// The binding may not be on record, or no longer.
	given := *c.binding
	given.Owner = caller.Owner()
	return answer, p.Disclosures.Record(retrying.Insist(ctx), &given)
}

func (c *call) serve(ctx context.Context) (osb.ParsedAnswer, error) {
	switch {
	case c.request.Route.LastOperation:
		return c.poll(ctx)
	case c.request.Method == http.MethodGet:
		return c.fetch(ctx)
	}
	return c.change(ctx)
}

// read parses the request, and loads all that it names. That takes one round trip, unless the broker was imported.
func (c *call) read(ctx context.Context) (err error) {
	// A query that we cannot read is the broker's to refuse.
	c.query, _ = url.ParseQuery(c.request.Query)
	c.order = osb.Order{ServiceID: c.query.Get("service_id"), PlanID: c.query.Get("plan_id")}
	if c.request.Method == http.MethodPut || c.request.Method == http.MethodPatch {
		c.order, err = osb.ReadOrder(c.request.Body)
		if err != nil {
			return err
		}
	}
	c.instance = &model.Instance{Meta: model.Meta{ID: c.request.Route.InstanceID}}
	if id := c.request.Route.BindingID; id != "" {
		c.binding = &model.Binding{Meta: model.Meta{ID: id}}
	}
	path := model.PlanPath{
		BrokerID:   c.broker.ID,
		OfferingID: layout.DerivedID(model.Offerings, c.broker.ID, c.order.ServiceID),
		PlanID:     layout.DerivedID(model.Plans, c.broker.ID, c.order.PlanID),
	}
	c.plan = &model.Plan{Meta: model.Meta{ID: path.PlanID}}
	c.grants, err = c.Store.LoadWithGrants(ctx, c.caller.Platform.ID, path, c.records()...)
	if err != nil {
		return err
	}
	if !c.broker.Ready {
		return model.Missing(model.Brokers, c.broker.ID)
	}
	if c.broker.Imported != nil && c.order.PlanID != "" {
		return c.readImportedPlan(ctx, path)
	}
	return nil
}

// readImportedPlan reads the plan and its grants again, if the plan or its offering has kept an older ID.
func (c *call) readImportedPlan(ctx context.Context, derived model.PlanPath) error {
	aliases, err := c.Store.Aliases(ctx, c.broker, derived.OfferingID, derived.PlanID)
	path := derived
	path.OfferingID = aliases.Of(derived.OfferingID)
	path.PlanID = aliases.Of(derived.PlanID)
	if err != nil || path == derived {
		return err
	}
	c.plan.ID = path.PlanID
	c.grants, err = c.Store.LoadWithGrants(ctx, c.caller.Platform.ID, path, c.plan)
	return err
}

// planNamed returns the broker's plan that has a catalog ID, with only its ID set.
func (c *call) planNamed(ctx context.Context, catalogID string) (*model.Plan, error) {
	derivedID := layout.DerivedID(model.Plans, c.broker.ID, catalogID)
	aliases, err := c.Store.Aliases(ctx, c.broker, derivedID)
	return &model.Plan{Meta: model.Meta{ID: aliases.Of(derivedID)}}, err
}

func (c *call) records() []model.Entity {
	if c.binding != nil {
		return []model.Entity{c.broker, c.plan, c.instance, c.binding}
	}
	return []model.Entity{c.broker, c.plan, c.instance}
}

// refresh reads the records again if the transaction is a retry. That includes the platform,
// whose delete may have begun.
func (c *call) refresh(ctx context.Context, tx operation.Tx) error {
	return tx.Refresh(ctx, append(c.records(), c.caller.Platform)...)
}

// record is the instance or the binding that the request is about.
func (c *call) record() model.Resource {
	if c.binding != nil {
		return c.binding
	}
	return c.instance
}

// opType is meaningful only for a request that changes something.
func (c *call) opType() model.OperationType {
	switch c.request.Method {
	case http.MethodPut:
		return model.Create
	case http.MethodPatch:
		return model.Update
	}
	return model.Delete
}

func (c *call) creates() bool { return c.request.Method == http.MethodPut }

// aboutReference reports whether the request is about a reference itself, which no broker knows.
func (c *call) aboutReference() bool { return c.binding == nil && c.instance.TargetID != "" }
