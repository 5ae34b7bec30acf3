package lifecycle

import (
	"net/http"
	"time"

	"servicemanager/shared/lifecycle/internal/removal"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// settle records the broker's answer to a forwarded request, whatever has happened to the record meanwhile.
func (c *call) settle(tx txn, answer osb.Answer) error {
	if err := c.refresh(tx); err != nil {
		return err
	}
	r, verdict := c.resource(), answer.Verdict(c.opType())
	if c.began {
		if err := tx.Refresh(tx.ctx, c.op); err != nil {
			return err
		}
		if c.known() && r.Base().LastOperation.ID == c.op.ID && c.op.Phase == model.CallBroker {
			c.op.Work.SettledAt = time.Time{}
			if err := tx.follow(r, c.op, c.broker, answer, verdict); err != nil {
				return err
			}
			return c.disown(tx, answer.Status)
		}
	}
	creates, tookEffect := c.opType() == model.Create, verdict == osb.Finished || verdict == osb.Accepted
	if c.answered(answer) {
		tx.Save(r)
	}
	switch {
	case creates && !r.Base().Exists() && !refused(verdict):
		return c.recordStray(tx, answer)
	case creates && c.known() && !r.Base().Ready && tx.expectLateCreate(r, answer):
		r.Common().SentTwice = true
		tx.Save(r)
		return nil
	case creates && tookEffect && answer.Status != http.StatusOK && c.acceptedDelete != "" && c.acceptedDelete == acceptedDelete(r):
		return c.recreate(tx, answer, verdict)
	case !c.known(), !tookEffect, creates && r.Base().Ready:
		return c.confirmUnchanged(tx)
	case c.racesCreate && !awaitsCreateAnswer(r): // the broker may have taken the two in either order
		mayLandBy(r, c.landingLimit())
	}
	return c.takeOver(tx, answer, verdict)
}

// confirmUnchanged makes a decision to write nothing depend on the record as it
// was read, which for a create was before the broker's answer.
func (c *call) confirmUnchanged(tx txn) error {
	if c.opType() == model.Create && c.known() {
		tx.Unchanged(c.resource())
	}
	return nil
}

func refused(verdict osb.Verdict) bool { return verdict == osb.Rejected || verdict == osb.Unreachable }

// takeOver settles a request that the broker took although the record had no operation for it.
func (c *call) takeOver(tx txn, answer osb.Answer, verdict osb.Verdict) error {
	r, t := c.resource(), c.opType()
	if r.Base().Locked() {
		running, err := tx.running(r)
		if err != nil {
			return err
		}
		result, _ := answer.Result()
		repeat := running.Proxied && running.Type == t && (t != model.Update || (verdict == osb.Accepted && result.Operation == running.Work.BrokerToken))
		switch {
		case removal.CallsNoBroker(running) || running.Phase == model.MoveBindings || (t != model.Delete && (heldByUs(r) || running.Type == model.Delete)):
			return nil // a delete that is under way has the last word
		case heldByUs(r) && time.Now().Before(r.Common().LandsBy):
			return nil // ours will wait for the late create, where the platform's would leave an orphan
		case repeat:
			if t == model.Create {
				tx.cutShort(r, running)
			}
			running.Work.Relayed, running.Work.LeaseUntil = false, time.Time{}
			c.op, c.began = running, false
			return tx.follow(r, running, c.broker, answer, verdict)
		}
		tx.supersede(r, running)
	}
	_ = c.propose(tx) // if the plan has gone since, the instance stays on its old one
	c.op, c.began = c.beginProxied(tx), false
	return tx.follow(r, c.op, c.broker, answer, verdict)
}

// recreate settles a create of an ID whose delete the broker finished without our seeing it.
func (c *call) recreate(tx txn, answer osb.Answer, verdict osb.Verdict) error {
	r := c.resource()
	deletion, err := tx.running(r)
	if err != nil {
		return err
	}
	tx.conclude(deletion, nil)
	tx.saveOperation(deletion)
	r.Base().Ready, r.Base().LastOperation = false, deletion.Summary()
	return c.takeOver(tx, answer, verdict)
}

// recordStray records, as an orphan, a create that may have landed after a delete removed its record.
func (c *call) recordStray(tx txn, answer osb.Answer) error {
	if c.foreign() || (c.binding != nil && (!c.instance.Exists() || heldByUs(c.instance))) || c.plan.Reference {
		return nil
	}
	if _, err := c.introduce(tx); err != nil {
		c.Log.ErrorContext(tx.ctx, "a platform's resource may exist unrecorded", "id", c.resource().Base().ID, "broker", c.broker.ID, "error", err)
		return err
	}
	c.op, c.began = c.beginProxied(tx), false
	tx.expectLateCreate(c.resource(), answer)
	tx.giveUp(c.resource(), c.op, unknown("a delete overtook the create. "+answer.Fault(c.broker.Name).Description))
	return nil
}
