package brokercall

import (
	"context"
	"net/http"
	"net/url"
	"time"

	"servicemanager/shared/lifecycle/internal/lookup"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// Subject is the instance or binding that a call is about, with all that the call needs.
type Subject struct {
	Resource model.Resource
	// Instance is the resource itself, or for a binding the instance that the broker binds.
	Instance   *model.Instance
	Plan       *model.Plan
	Broker     *model.Broker
	Connection *Connection
}

// SubjectOf reads a resource's instance, plan and broker, and connects to the broker.
func (c *Client) SubjectOf(ctx context.Context, r model.Resource) (Subject, error) {
	instance, err := c.instanceOf(ctx, r)
	if err != nil {
		return Subject{}, err
	}
	plan := &model.Plan{Meta: model.Meta{ID: instance.PlanID}}
	broker := &model.Broker{Meta: model.Meta{ID: r.Common().BrokerID}}
	if err := c.Store.Load(ctx, plan, broker); err != nil {
		return Subject{}, err
	}
	// A plan and a broker outlive their instances. If one has gone, the resource went before it.
	if !plan.Exists() || !broker.Exists() {
		return Subject{}, model.Missing(r.Kind(), r.Base().ID)
	}
	connection, err := c.Connect(ctx, broker, broker.BrokerSettings)
	return Subject{Resource: r, Instance: instance, Plan: plan, Broker: broker, Connection: connection}, err
}

func (c *Client) instanceOf(ctx context.Context, r model.Resource) (*model.Instance, error) {
	binding, ok := r.(*model.Binding)
	if !ok {
		return r.(*model.Instance), nil
	}
	instance := &model.Instance{Meta: model.Meta{ID: binding.InstanceID}}
	if err := c.Store.Fetch(ctx, instance); err != nil {
		return nil, err
	}
	return lookup.BoundInstance(ctx, c.Store, instance)
}

// Send makes a request of our own. If the broker took only an older OSB version, that is
// remembered. No broker knows a reference, so a request about one succeeds without a call.
func (s Subject) Send(ctx context.Context, request osb.Request, timeout time.Duration, on429 On429) osb.ParsedAnswer {
	if s.Instance.TargetID != "" {
		return osb.Answer{Status: http.StatusOK, Body: []byte("{}")}.Parse()
	}
	answer := s.Connection.send(ctx, request, timeout, on429)
	if version := s.Connection.Version; version != s.Broker.APIVersion {
		s.Connection.client.Remember(ctx, s.Broker.ID, func(b *model.BrokerSettings) { b.APIVersion = version })
	}
	return answer.Parse()
}

// Route is where the broker has the resource.
func (s Subject) Route() osb.Route {
	route := osb.Route{InstanceID: s.Instance.ID}
	if s.Resource.Kind() == model.Bindings {
		route.BindingID = s.Resource.Base().ID
	}
	return route
}

// catalogIDs are the broker's own IDs of the offering and the plan. During a plan change
// they name the old plan, as OSB asks.
func (s Subject) catalogIDs() url.Values {
	return url.Values{"service_id": {s.Plan.Service.CatalogID}, "plan_id": {s.Plan.CatalogID}}
}

// FetchRequest asks the broker for the resource.
func (s Subject) FetchRequest() osb.Request {
	return osb.Request{Method: http.MethodGet, Route: s.Route(), Query: osb.EncodeQuery(s.catalogIDs())}
}

// PollRequest asks how an asynchronous operation is going. The token is the broker's, and may be empty.
func (s Subject) PollRequest(token string) osb.Request {
	route := s.Route()
	route.LastOperation = true
	query := s.catalogIDs()
	if token != "" {
		query.Set("operation", token)
	}
	return osb.Request{Method: http.MethodGet, Route: route, Query: osb.EncodeQuery(query)}
}

// DeleteRequest is a deprovision or an unbind.
func (s Subject) DeleteRequest() osb.Request {
	query := s.catalogIDs()
	query.Set("accepts_incomplete", "true")
	return osb.Request{Method: http.MethodDelete, Route: s.Route(), Query: osb.EncodeQuery(query)}
}
