package lifecycle

import (
	"bytes"
	"context"
	"net/http"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/vault"
)

// prepareRelay leaves the call to the worker, which may wait longer than a request can.
func (c *call) prepareRelay(tx txn) error {
	request, err := c.outgoing(tx.ctx)
	if err != nil {
		return err
	}
	c.op.Work.Relayed, c.op.Work.NextAt = true, time.Now()
	c.resource().Common().Relayed, err = sealJSON(tx.ctx, c.Vault, vault.At(c.resource(), relayedField), request)
	return err
}

func (e *Engine) relayedRequest(ctx context.Context, r model.Resource) (osb.Request, error) {
	return openJSON[osb.Request](ctx, e.Vault, vault.At(r, relayedField), r.Common().Relayed)
}

// repeatsRelayed reports whether the worker is already sending this very request.
func (c *call) repeatsRelayed(ctx context.Context) (bool, error) {
	relayed, err := c.relayedRequest(ctx, c.resource())
	if err != nil {
		return false, err
	}
	request, err := c.outgoing(ctx)
	return err == nil && request.Query == relayed.Query && bytes.Equal(request.Body, relayed.Body), err
}

// relay answers as the broker did if it is in time, and else with a token of our own.
func (c *call) relay(ctx context.Context) (osb.Answer, error) {
	if c.began {
		c.launch(ctx, c.op)
	}
	op := c.Await(ctx, c.op, FirstAnswer)
	if op.Work.Answer == nil {
		return ownAnswer(http.StatusAccepted, struct {
			Operation string `json:"operation"`
		}{handlePrefix + op.ID}), nil
	}
	answer, err := openJSON[osb.Answer](ctx, c.Vault, vault.At(op, answerField), op.Work.Answer)
	return withShortToken(answer, op), err
}

// keptBinding serves the fetch that a slow broker's catalog promises.
func (c *call) keptBinding(ctx context.Context) (osb.Answer, error) {
	body, err := c.Vault.Open(ctx, vault.At(c.binding, resultField), c.binding.Result)
	return osb.Answer{Status: http.StatusOK, Body: body}, err
}

// standIn takes a step for a platform: it sends a relayed request, or asks the
// broker because the platform has fallen silent. It never deletes on its own.
func (s *resourceStep) standIn(ctx context.Context) error {
	op := s.op
	request, err := s.relayedRequest(ctx, s.resource)
	if err != nil {
		return err
	}
	if err := s.claim(ctx); err != nil {
		return err
	}
	switch {
	case op.Phase == model.PollOperation:
		answer := s.ask(ctx, s.pollRequest(op.Work.BrokerToken), s.forWorker)
		return s.record(ctx, func(tx txn) error {
			verdict, ok := conclusive(op, answer)
			if ok && (verdict != osb.PollWorking || time.Now().Before(op.Work.PollUntil)) {
				return tx.follow(s.resource, op, s.broker, answer, verdict)
			}
			tx.giveUp(s.resource, op, unknown("the platform stopped polling, and our own poll did not tell. "+answer.Fault(s.broker.Name).Description))
			return nil
		})
	case !op.Work.Relayed:
		return s.record(ctx, func(tx txn) error {
			tx.giveUp(s.resource, op, unknown("the broker's answer was lost, and the platform has not repeated its request."))
			return nil
		})
	}
	answer := lostAnswer
	if op.Work.Attempts <= maxSends {
		bounded, cancel := s.forWorker(ctx)
		defer cancel()
		answer = s.conn.send(bounded, request)
	}
	return s.record(ctx, func(tx txn) (err error) {
		if op.Work.Answer, err = sealJSON(ctx, s.Vault, vault.At(op, answerField), answer); err != nil {
			return err
		}
		if op.Type == model.Create {
			tx.cutShort(s.resource, op) // an earlier runner's call
		}
		return tx.follow(s.resource, op, s.broker, answer, answer.Verdict(op.Type))
	})
}
