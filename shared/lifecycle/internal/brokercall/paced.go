package brokercall

import (
	"context"
	"net/http"
	"time"

	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/sleep"
)

// Every request of our own is sent by this file, in one of the broker's places.

// SendInStep makes the call for which a step has claimed its operation.
func (c *Connection) SendInStep(ctx context.Context, step *operation.Step, request osb.Request) osb.Answer {
	answer := c.send(ctx, request, step.CallTimeout())
	step.Place.Learn(ctx, answer)
	return answer
}

// SendInRequest makes a call while a client is waiting for our response. It waits briefly for a place, in the
// owner's name, and sends the request again after a 429 for as long.
func (c *Connection) SendInRequest(ctx context.Context, owner model.Owner, request osb.Request) (osb.Answer, error) {
	operations := c.client.Operations
	giveUpAt := time.Now().Add(operations.BriefWait())
	var refusal osb.Answer
	for waits := 0; ; waits++ {
		answer, err := c.sendInTurn(ctx, owner, request, giveUpAt, operations.Deadline(ctx))
		if waits > 0 && model.HasCode(err, model.TooManyRequests) {
			// The broker's own words say more than ours.
			return refusal, nil
		}
		if err != nil || answer.Status != http.StatusTooManyRequests {
			return answer, err
		}
		refusal = answer
		wait := operations.WaitAfter429(refusal, waits)
		if time.Now().Add(wait).After(giveUpAt) || !sleep.For(ctx, wait) {
			return refusal, nil
		}
	}
}

// SendAtOnce makes a call that ends by the deadline. It returns TooManyRequests unless a place is free now.
func (c *Connection) SendAtOnce(ctx context.Context, request osb.Request, deadline time.Time) (osb.Answer, error) {
	return c.sendInTurn(ctx, model.Owner{}, request, time.Now(), deadline)
}

func (c *Connection) sendInTurn(
	ctx context.Context, owner model.Owner, request osb.Request, giveUpAt, deadline time.Time,
) (osb.Answer, error) {
	if !c.IsPaced {
		return c.send(ctx, request, time.Until(deadline)), nil
	}
	place, err := c.client.Operations.AwaitPlace(ctx, c.broker, owner, giveUpAt)
	if err != nil {
		return osb.Answer{}, err
	}
	defer place.Leave(ctx)
	answer := c.send(ctx, request, min(time.Until(deadline), time.Until(place.Until)))
	// A request cannot wait as long as a broker may take, so its timeout says nothing about the broker.
	if answer.Failure != osb.TimedOut {
		place.Learn(ctx, answer)
	}
	return answer, nil
}

func (c *Connection) send(ctx context.Context, request osb.Request, timeout time.Duration) osb.Answer {
	ctx, cancel := context.WithTimeout(ctx, min(timeout, c.client.Timeout))
	defer cancel()
	return c.callAsPlatform(ctx, request)
}
