package proxy

import (
	"bytes"
	"cmp"
	"context"
	"time"

	"servicemanager/shared/lifecycle/internal/tracking"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/lifecycle/resource"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/table/retrying"
)

// change serves a provision, an update, a bind or a delete.
func (c *call) change(ctx context.Context) (osb.ParsedAnswer, error) {
	err := c.Operations.Transact(ctx, func(tx operation.Tx) error { return c.recordRequest(ctx, tx) })
	if err != nil {
		return osb.ParsedAnswer{}, err
	}
	if tracking.StateOf(c.op) == tracking.Delegated {
		return c.awaitWorker(ctx)
	}
	var answer osb.ParsedAnswer
	if c.aboutReference() {
		answer = c.answerForReference()
	} else {
		answer, err = c.forward(ctx)
		if err != nil {
			return answer, err
		}
	}
	// If the answer cannot be recorded, the platform must get an error. It will then repeat or clean up.
	if err := c.keepAnswer(retrying.Insist(ctx), answer); err != nil {
		return answer, err
	}
	if tracking.StateOf(c.op) == tracking.RemovingBindings {
		c.Operations.RunInRequest(ctx, c.op)
	}
	return withShortToken(answer, c.op), nil
}

// recordRequest admits the request, and records it before the broker hears of it. A record that
// is locked gets no second operation. The broker decides which of the two requests counts.
func (c *call) recordRequest(ctx context.Context, tx operation.Tx) error {
	// The transaction may be a retry, so forget what an earlier attempt decided.
	c.op = nil
	c.ownsOp = false
	c.adopted = nil
	c.createEndsBy = time.Time{}
	if err := c.refresh(ctx, tx); err != nil {
		return err
	}
	if err := c.admitIfSuspended(ctx); err != nil {
		return err
	}
	if err := c.checkIsolation(); err != nil {
		return err
	}
	if err := c.admit(ctx, tx); err != nil {
		return err
	}
	r := c.record()
	c.before = tracking.LatestOf(r)
	// A repeat of what exists needs an operation only to be delegated.
	delegatesRepeat := c.mayDelegate() && !c.before.IsUnconfirmedDelete()
	switch {
	case c.repeatsFinishedCreate() && !delegatesRepeat:
		c.expectRepeat(tx)
		return nil
	case r.Base().Locked():
		return c.joinRunning(ctx, tx)
	case !r.Base().Exists():
		made, err := c.makeRecords(ctx, tx)
		if err != nil || !made {
			return err
		}
	}
	if err := c.setPendingChange(tx); err != nil {
		return err
	}
	return c.beginOperation(ctx, tx)
}

// mayDelegate reports whether the broker is slow, and the platform can take a 202 while the worker waits for it.
func (c *call) mayDelegate() bool {
	return c.broker.Slow && c.query.Get("accepts_incomplete") == "true" && !c.aboutReference()
}

// begin gives the call a new operation, which the caller saves.
func (c *call) begin(tx operation.Tx) tracking.Request {
	if c.plan.Exists() {
		tx.Know(c.plan)
	}
	request := c.Tracker.Begin(tx, c.record(), c.opType())
	resource.NoteParameters(request.Op, c.order.Parameters)
	c.op = request.Op
	return request
}

func (c *call) beginOperation(ctx context.Context, tx operation.Tx) error {
	request := c.begin(tx)
	c.ownsOp = true
	if err := c.noteRequest(ctx); err != nil {
		return err
	}
	// A request that adopts is never delegated, because only this call can undo the adoption.
	if !c.mayDelegate() || c.adopted != nil {
		c.createEndsBy = request.BecomeForwarded()
		return nil
	}
	outgoing, err := c.outgoing(ctx)
	if err != nil {
		return err
	}
	return request.BecomeDelegated(ctx, outgoing)
}

// joinRunning lets the call wait for the worker's answer, if the worker is sending this very request.
// In every other case the call will be forwarded without an operation.
func (c *call) joinRunning(ctx context.Context, tx operation.Tx) error {
	running, err := tx.Running(c.record())
	if err != nil {
		return err
	}
	if running.Type == c.opType() && tracking.StateOf(running) == tracking.Delegated {
		same, err := c.equalsDelegatedRequest(ctx)
		if err != nil {
			return err
		}
		if same {
			c.op = running
			return nil
		}
	}
	c.expectRepeat(tx)
	return nil
}

// expectRepeat notes a create that goes to the broker without an operation, as a delete may overtake it.
func (c *call) expectRepeat(tx operation.Tx) {
	if c.creates() && !c.aboutReference() {
		c.createEndsBy = c.Tracker.ExpectRepeat(tx, c.record())
	}
}

func (c *call) equalsDelegatedRequest(ctx context.Context) (bool, error) {
	delegated, err := c.Tracker.DelegatedRequest(ctx, c.record())
	if err != nil {
		return false, err
	}
	outgoing, err := c.outgoing(ctx)
	if err != nil {
		return false, err
	}
	return outgoing.Query == delegated.Query && bytes.Equal(outgoing.Body, delegated.Body), nil
}

// setPendingChange notes what the instance becomes if the request succeeds. That is needed for an
// update, and for a provision that is tried again, perhaps with another plan.
func (c *call) setPendingChange(tx operation.Tx) error {
	instance := c.instance
	retriesProvision := c.creates() && instance.Exists() && !instance.Ready
	if c.binding != nil || (c.opType() != model.Update && !retriesProvision) {
		return nil
	}
	next := &model.InstanceChange{
		Name:        instance.Name,
		PlanID:      instance.PlanID,
		Context:     instance.Context,
		Maintenance: instance.Maintenance,
		Labels:      instance.Labels,
	}
	instance.Pending = next
	if c.order.Context != nil {
		next.Name = cmp.Or(c.instanceName(), instance.Name)
		next.Context = c.order.Context
	}
	if version := c.order.Maintenance.Version; version != "" {
		next.Maintenance = model.Maintenance{Version: model.Clip(version, model.MaxName)}
	}
	if c.keepsPlan() {
		return nil
	}
	if err := tx.RequireParents(c.plan); err != nil {
		return err
	}
	next.PlanID = c.plan.ID
	return nil
}
