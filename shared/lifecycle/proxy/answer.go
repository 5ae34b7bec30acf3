package proxy

import (
	"context"
	"net/http"
	"time"

	"servicemanager/shared/lifecycle/internal/tracking"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/lifecycle/removal"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// keepAnswer runs recordAnswer in a transaction.
func (c *call) keepAnswer(ctx context.Context, answer osb.ParsedAnswer) error {
	op := c.op
	ownsOp := c.ownsOp
	return c.Operations.Transact(ctx, func(tx operation.Tx) error {
		// The transaction may be a retry, so forget the operation that an earlier attempt began or joined.
		c.op = op
		c.ownsOp = ownsOp
		return c.recordAnswer(ctx, tx, answer)
	})
}

// recordAnswer records the broker's answer to a forwarded request. Usually the call's own operation
// is still waiting for it, and simply follows it.
func (c *call) recordAnswer(ctx context.Context, tx operation.Tx, answer osb.ParsedAnswer) error {
	if err := c.refresh(ctx, tx); err != nil {
		return err
	}
	if !c.ownsOp {
		return c.recordAnswerWithoutOperation(ctx, tx, answer)
	}
	if err := tx.Refresh(ctx, c.op); err != nil {
		return err
	}
	stillLatest := c.isOnRecord() && tracking.LatestOf(c.record()).OperationID == c.op.ID
	if !stillLatest || tracking.StateOf(c.op) != tracking.Forwarded {
		return c.recordAnswerWithoutOperation(ctx, tx, answer)
	}
	if err := c.Tracker.Continue(tx, c.record(), c.op).RecordAnswer(ctx, c.broker, answer); err != nil {
		return err
	}
	return c.undoAdoption(ctx, tx, answer.Status)
}

// recordAnswerWithoutOperation handles the races. Either the record was locked when the request
// came, or another request has ended the call's operation while the broker was at work.
// Each case has a story in e2e/inprocess.
func (c *call) recordAnswerWithoutOperation(ctx context.Context, tx operation.Tx, answer osb.ParsedAnswer) error {
	r := c.record()
	verdict := answer.Verdict(c.opType())
	if c.endsLateCreate(answer, verdict) && tracking.CreateWasAnswered(r, c.createEndsBy) {
		tx.Save(r)
	}
	if c.creates() {
		return c.recordRacingCreate(ctx, tx, answer, verdict)
	}
	if !c.isOnRecord() || !tookEffect(verdict) {
		return nil
	}
	// A delete and a create were at the broker together, and the create's answer came first. That
	// does not show in which order the broker took them, so the resource may exist.
	if c.opType() == model.Delete && tracking.LatestOf(r).CreateEndedSince(c.before) {
		c.Tracker.ExpectLateCreate(r)
	}
	return c.takeOver(ctx, tx, answer)
}

// endsLateCreate reports whether the record can stop expecting the create that got this answer. It
// cannot while a delete is running that the broker may have taken first, and then made the resource anew.
func (c *call) endsLateCreate(answer osb.ParsedAnswer, verdict osb.Verdict) bool {
	r := c.record()
	switch {
	case answer.CutOff():
		return false
	case answer.Status == http.StatusOK || tracking.HadNoEffect(verdict):
		return true
	case c.reusesID(answer, verdict):
		return true
	}
	return !r.Base().Locked() || tracking.LatestOf(r).Type != model.Delete
}

func (c *call) recordRacingCreate(
	ctx context.Context, tx operation.Tx, answer osb.ParsedAnswer, verdict osb.Verdict,
) error {
	r := c.record()
	switch {
	case !r.Base().Exists() && !tracking.HadNoEffect(verdict):
		return c.recordCreateAfterDelete(ctx, tx, answer)
	case c.isOnRecord() && answer.CutOff():
		// The create has no operation and may still take effect, so it is expected again from now on.
		c.Tracker.ExpectRepeat(tx, r)
		return nil
	case c.reusesID(answer, verdict):
		return c.recordReusedID(ctx, tx, answer)
	case !c.isOnRecord():
		return nil
	case !tookEffect(verdict) || r.Base().Ready:
		// There is nothing to write, unless the record has changed since it was read before the call.
		tx.Unchanged(r)
		return nil
	}
	return c.takeOver(ctx, tx, answer)
}

// reusesID reports whether the broker has made the resource anew, after a delete whose end we have not seen.
func (c *call) reusesID(answer osb.ParsedAnswer, verdict osb.Verdict) bool {
	// A broker answers 200 if it had the resource already, and 201 or 202 if it is making it now.
	madeAnew := tookEffect(verdict) && answer.Status != http.StatusOK
	return madeAnew && c.sameDeleteIsUnconfirmed()
}

func tookEffect(verdict osb.Verdict) bool { return verdict == osb.Finished || verdict == osb.Accepted }

// sameDeleteIsUnconfirmed reports whether one delete has been unconfirmed from before the request until now.
func (c *call) sameDeleteIsUnconfirmed() bool {
	now := tracking.LatestOf(c.record())
	return c.before.IsUnconfirmedDelete() && now.IsUnconfirmedDelete() && now.OperationID == c.before.OperationID
}

// takeOver records a request that the broker has taken although the record had no operation for it.
// It continues the running operation if it repeats that, and else takes that one's place.
func (c *call) takeOver(ctx context.Context, tx operation.Tx, answer osb.ParsedAnswer) error {
	r := c.record()
	if r.Base().Locked() {
		running, err := tx.Running(r)
		if err != nil {
			return err
		}
		if c.mustYieldTo(running) {
			c.yieldTo(tx, running)
			return nil
		}
		if c.repeats(running, answer) {
			c.op = running
			c.ownsOp = false
			return c.Tracker.Continue(tx, r, running).RecordAnswerToRepeat(ctx, c.broker, answer)
		}
		c.Tracker.Supersede(tx, r, running)
	}
	// This fails only if the new plan has gone meanwhile. The instance then stays on its old one.
	_ = c.setPendingChange(tx)
	return c.beginAfterAnswer(tx).RecordAnswer(ctx, c.broker, answer)
}

// mustYieldTo reports whether the running operation keeps the record, whatever the broker did for this request.
func (c *call) mustYieldTo(running *model.Operation) bool {
	r := c.record()
	switch {
	case removal.CallsNoBroker(running) || running.Phase == model.MoveBindings:
		return true
	case c.opType() != model.Delete:
		return tracking.LockedByUs(r) || running.Type == model.Delete
	}
	// Our own delete will wait for a late create and remove it, where the platform's would leave an orphan.
	return tracking.LockedByUs(r) && tracking.LateCreateAt(r, time.Now()) != tracking.NoneExpected
}

// yieldTo leaves the record to the running operation. If both are deletes, that one may still fail. The
// record must then become an orphan, and not go back to ready, as the broker has taken the platform's.
func (c *call) yieldTo(tx operation.Tx, running *model.Operation) {
	r := c.record()
	if c.opType() == model.Delete && running.Type == model.Delete && r.Base().Ready {
		r.Base().Ready = false
		tx.Save(r)
	}
}

// repeats reports whether the request is a repeat of the running operation's. Two updates may
// differ, so they count as one only if the broker gave both the same token.
func (c *call) repeats(running *model.Operation, answer osb.ParsedAnswer) bool {
	if !running.Proxied || running.Type != c.opType() {
		return false
	}
	if running.Type != model.Update {
		return true
	}
	return answer.Verdict(model.Update) == osb.Accepted && answer.Result.Operation == running.Work.BrokerToken
}

// beginAfterAnswer gives the call an operation that was not on record when the request went out.
func (c *call) beginAfterAnswer(tx operation.Tx) tracking.Request {
	c.ownsOp = false
	return c.begin(tx)
}

// recordReusedID records a create of an ID whose delete the broker finished without our seeing it.
func (c *call) recordReusedID(ctx context.Context, tx operation.Tx, answer osb.ParsedAnswer) error {
	deletion, err := tx.Running(c.record())
	if err != nil {
		return err
	}
	c.Tracker.Continue(tx, c.record(), deletion).BecomeSucceededUnseen()
	return c.takeOver(ctx, tx, answer)
}

// recordCreateAfterDelete handles a create whose record a delete has removed meanwhile. The broker
// may have taken the delete first, so the record is made again, as an orphan.
func (c *call) recordCreateAfterDelete(ctx context.Context, tx operation.Tx, answer osb.ParsedAnswer) error {
	// A binding goes with its instance at the broker, and a reference was never there.
	instanceIsGoing := c.binding != nil && (!c.instance.Exists() || tracking.LockedByUs(c.instance))
	if c.namesForeignRecord() || instanceIsGoing || c.plan.Reference {
		return nil
	}
	if _, err := c.makeRecords(ctx, tx); err != nil {
		c.Log.ErrorContext(ctx, "a platform's resource may exist unrecorded",
			"id", c.record().Base().ID, "broker", c.broker.ID, "error", err)
		return err
	}
	tracking.NoteDelete(c.record())
	request := c.beginAfterAnswer(tx)
	if answer.CutOff() {
		c.Tracker.ExpectLateCreate(c.record())
	}
	said := answer.Fault(c.broker.Name).Description
	request.BecomeUnknown(tracking.OutcomeUnknown("a delete overtook the create. " + said))
	return nil
}
