package lifecycle

import (
	"context"
	"net/http"
	"net/url"

	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// subject is a resource with all that a call about it needs.
type subject struct {
	resource model.Resource
	// instance is the resource, or the one that a binding gives access to at the broker.
	instance *model.Instance
	plan     *model.Plan
	broker   *model.Broker
	conn     *connection
}

func (e *Engine) subjectOf(ctx context.Context, r model.Resource) (s subject, err error) {
	s = subject{resource: r, broker: &model.Broker{Meta: model.Meta{ID: r.Common().BrokerID}}}
	if binding, ok := r.(*model.Binding); ok {
		s.instance = &model.Instance{Meta: model.Meta{ID: binding.InstanceID}}
		if err = e.Store.Fetch(ctx, s.instance); err == nil {
			s.instance, err = e.boundInstance(ctx, s.instance)
		}
	} else {
		s.instance = r.(*model.Instance)
	}
	if err != nil {
		return s, err
	}
	s.plan = &model.Plan{Meta: model.Meta{ID: s.instance.PlanID}}
	if err := e.Store.Load(ctx, s.plan, s.broker); err != nil {
		return s, err
	}
	if !s.plan.Exists() || !s.broker.Exists() { // so the resource has gone as well
		return s, model.Missing(r.Kind(), r.Base().ID)
	}
	s.conn, err = e.connect(ctx, s.broker, s.broker.BrokerSettings)
	return s, err
}

// boundInstance returns the instance itself, or a reference's target.
func (e *Engine) boundInstance(ctx context.Context, instance *model.Instance) (*model.Instance, error) {
	if instance.TargetID == "" {
		return instance, nil
	}
	target := &model.Instance{Meta: model.Meta{ID: instance.TargetID}}
	return target, e.Store.Fetch(ctx, target)
}

func (s subject) route() osb.Route {
	route := osb.Route{InstanceID: s.instance.ID}
	if s.resource.Kind() == model.Bindings {
		route.BindingID = s.resource.Base().ID
	}
	return route
}

// hints are the broker's own IDs. During a plan change they name the old plan, as OSB asks.
func (s subject) hints() url.Values {
	return url.Values{"service_id": {s.plan.Service.CatalogID}, "plan_id": {s.plan.CatalogID}}
}

func (s subject) pollRequest(token string) osb.Request {
	query, route := s.hints(), s.route()
	if route.LastOperation = true; token != "" {
		query.Set("operation", token)
	}
	return osb.Request{Method: http.MethodGet, Route: route, Query: osb.EncodeQuery(query)}
}

// ask makes the call, and remembers a lower version. We answer for a reference, which no broker knows.
func (s subject) ask(ctx context.Context, request osb.Request, bound func(context.Context) (context.Context, context.CancelFunc)) osb.Answer {
	if s.instance.TargetID != "" {
		return osb.Answer{Status: http.StatusOK, Body: []byte("{}")}
	}
	bounded, cancel := bound(ctx)
	defer cancel()
	answer := s.conn.ask(bounded, request)
	if s.conn.version != s.broker.APIVersion {
		s.conn.learn(ctx, s.broker.ID, func(b *model.BrokerSettings) { b.APIVersion = s.conn.version })
	}
	return answer
}

// fetchPlan reads a plan that must exist.
func (e *Engine) fetchPlan(ctx context.Context, id string) (*model.Plan, error) {
	plan := &model.Plan{Meta: model.Meta{ID: id}}
	return plan, e.Store.Fetch(ctx, plan)
}
