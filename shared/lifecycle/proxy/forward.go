package proxy

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"time"

	"servicemanager/shared/lifecycle/internal/lookup"
	"servicemanager/shared/lifecycle/resource"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// forward calls the broker within the request. A call that outlasts the response budget marks the broker as slow.
func (c *call) forward(ctx context.Context) (osb.ParsedAnswer, error) {
	request, err := c.outgoing(ctx)
	if err != nil {
		return osb.ParsedAnswer{}, err
	}
	connection, err := c.Brokers.Connect(ctx, c.broker, c.broker.BrokerSettings)
	if err != nil {
		return osb.ParsedAnswer{}, err
	}
	answer := connection.Forward(ctx, request, c.Brokers.TimeoutInRequest(ctx))
	budgetIsSpent := !time.Now().Before(c.Operations.Deadline(ctx))
	if answer.Failure == osb.TimedOut && budgetIsSpent && !c.broker.Slow {
		c.Brokers.Remember(ctx, c.broker.ID, func(b *model.BrokerSettings) { b.Slow = true })
	}
	return answer, ctx.Err()
}

// outgoing is the request as the broker gets it. That is unchanged, except that a request about
// a reference's binding is redirected to the shared instance.
func (c *call) outgoing(ctx context.Context) (osb.Request, error) {
	request := c.request
	if c.binding == nil || c.instance.TargetID == "" {
		return request, nil
	}
	target, err := lookup.BoundInstance(ctx, c.Store, c.instance)
	if err != nil {
		return request, err
	}
	plan, err := lookup.Plan(ctx, c.Store, target.PlanID)
	if err != nil {
		return request, err
	}
	request.Route.InstanceID = target.ID
	request.Query = withParameter(request.Query, "plan_id", plan.CatalogID)
	if c.creates() {
		replacements := map[string]json.RawMessage{"plan_id": osb.Text(plan.CatalogID), "context": target.Context}
		request.Body = osb.WithFields(request.Body, replacements)
	}
	return request, nil
}

// withParameter replaces a parameter if the query has it. An empty value removes it.
func withParameter(query, name, value string) string {
	values, _ := url.ParseQuery(query)
	switch {
	case !values.Has(name):
		return query
	case value == "":
		values.Del(name)
	default:
		values.Set(name, value)
	}
	return osb.EncodeQuery(values)
}

// awaitWorker waits for the worker to send the request. If the broker answers within the response
// budget, the platform gets that answer. Otherwise it gets a 202 with a token of our own.
func (c *call) awaitWorker(ctx context.Context) (osb.ParsedAnswer, error) {
	if c.ownsOp {
		c.Operations.Start(ctx, c.op)
	}
	op := c.Operations.Await(ctx, c.op, func(op *model.Operation) bool {
		return op.State != model.InProgress || op.Phase == model.PollOperation
	})
	answer, err := c.Tracker.DelegatedAnswer(ctx, op)
	if err != nil {
		return osb.ParsedAnswer{}, err
	}
	if answer == nil {
		return ownAnswer(http.StatusAccepted, ownBody{Operation: ownTokenPrefix + op.ID}), nil
	}
	return withShortToken(answer.Parse(), op), nil
}

// ownBody has the fields of all the answers that we give in the broker's place.
type ownBody struct {
	Operation   string          `json:"operation,omitempty"`
	State       model.State     `json:"state,omitempty"`
	Description string          `json:"description,omitempty"`
	Parameters  json.RawMessage `json:"parameters,omitempty"`
}

func ownAnswer(status int, body ownBody) osb.ParsedAnswer {
	// Our own fields always encode.
	text, _ := model.Marshal(body)
	return osb.Answer{Status: status, Body: text}.Parse()
}

// answerForReference answers a create, an update or a delete of a reference as a broker would.
func (c *call) answerForReference() osb.ParsedAnswer {
	switch {
	case !c.creates():
		return ownAnswer(http.StatusOK, ownBody{})
	case c.ownsOp:
		return ownAnswer(http.StatusCreated, ownBody{})
	case c.plan.ID != c.instance.PlanID || resource.ReferencedID(c.order.Parameters) != c.instance.TargetID:
		return ownAnswer(http.StatusConflict, ownBody{})
	}
	return ownAnswer(http.StatusOK, ownBody{})
}
