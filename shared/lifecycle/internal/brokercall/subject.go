package brokercall

import (
	"context"
	"net/http"
	"net/url"

	"servicemanager/shared/lifecycle/internal/lookup"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/store"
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

// SubjectFor is SubjectOf for a step that is about to make a call of our own, and so needs a place.
func (c *Client) SubjectFor(ctx context.Context, step *operation.Step) (subject Subject, err error) {
	r := step.Entity.(model.Resource)
	var traffic *store.Traffic
	readSubject := func() (err error) {
		subject, err = c.SubjectOf(ctx, r)
		return err
	}
	err = c.Store.Together(readSubject, c.Operations.ReadingTraffic(ctx, r.Common().BrokerID, &traffic))
	if err == nil && subject.Instance.TargetID == "" {
		step.WillCall(subject.Broker, traffic)
	}
	return subject, err
}

// SendInStep makes a request of our own. No broker knows a reference, so a request about one succeeds without a call.
func (s Subject) SendInStep(ctx context.Context, step *operation.Step, request osb.Request) osb.ParsedAnswer {
	if s.Instance.TargetID != "" {
		return osb.Answer{Status: http.StatusOK, Body: []byte("{}")}.Parse()
	}
	defer s.rememberVersion(ctx)
	return s.Connection.SendInStep(ctx, step, request).Parse()
}

// FetchInRequest asks the broker for the resource while a client is waiting.
func (s Subject) FetchInRequest(ctx context.Context) (osb.ParsedAnswer, error) {
	defer s.rememberVersion(ctx)
	answer, err := s.Connection.SendInRequest(ctx, s.Resource.Common().Owner, s.FetchRequest())
	return answer.Parse(), err
}

// rememberVersion stores the OSB version if the broker has taken only an older one.
func (s Subject) rememberVersion(ctx context.Context) {
	if version := s.Connection.Version; version != s.Broker.APIVersion {
		s.Connection.client.Remember(ctx, s.Broker.ID, func(b *model.BrokerSettings) { b.APIVersion = version })
	}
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
