package tracking

import (
	"time"

	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
)

// LateCreate says whether a create may still take effect at the broker,
// although nobody is waiting for its answer any more.
//
// Such a create can come after a delete, and bring the resource back. Our own delete is then
// sent again. We never delete for a platform, so after its delete we keep the record. The state
// belongs to the record and outlasts the create's operation. Time alone leads back to NoneExpected.
type LateCreate string

const (
	// NoneExpected means that the record's LandsBy is zero or has passed. A delete removes the record.
	NoneExpected LateCreate = "NoneExpected"
	// OneExpected means that the create was sent once and is unanswered. A delete that finds the
	// resource shows that the create has taken effect. One that finds nothing may have come first.
	OneExpected LateCreate = "OneExpected"
	// RepeatExpected means that the create was sent more than once, and that one of them is
	// unanswered. Even a delete that finds the resource may have removed only the other's work.
	RepeatExpected LateCreate = "RepeatExpected"
)

// LateCreateAt returns the record's state at a moment.
func LateCreateAt(record model.Resource, moment time.Time) LateCreate {
	switch {
	case !moment.Before(record.Common().LandsBy):
		return NoneExpected
	case record.Common().SentTwice:
		return RepeatExpected
	}
	return OneExpected
}

// LateCreateEndsAt is when the record's state returns to NoneExpected.
func LateCreateEndsAt(record model.Resource) time.Time { return record.Common().LandsBy }

// mayHaveOvertakenCreate reports whether a create may follow a delete that was sent in this state.
func mayHaveOvertakenCreate(whenSent LateCreate, foundNothing bool) bool {
	return whenSent == RepeatExpected || (whenSent == OneExpected && foundNothing)
}

// lateCreateLimit is the last moment at which a create can take effect, if it is forwarded
// now or has just been cut off.
func (t Tracker) lateCreateLimit() time.Time {
	return time.Now().Add(t.Settings.ResponseBudget + t.Settings.BrokerTimeout)
}

// ExpectLateCreate leaves NoneExpected, because a create has just been cut off or raced a delete.
// The caller saves the record.
func (t Tracker) ExpectLateCreate(record model.Resource) {
	expectUntil(record, t.lateCreateLimit())
}

// expectUntil always changes LandsBy, so that the answer to another create cannot end this expectation.
func expectUntil(record model.Resource, limit time.Time) {
	justLater := record.Common().LandsBy.Add(time.Nanosecond)
	record.Common().LandsBy = operation.Later(justLater, limit)
}

// expectUnansweredCreates leaves NoneExpected if the operation has sent a create whose answer it
// will not see. The proxy or a worker died with that answer, or is still waiting for it.
func (r Request) expectUnansweredCreates() {
	if r.Op.Type != model.Create {
		return
	}
	// An earlier send counts even if it is long past, because what a delete finds may be its work.
	if r.Op.Work.Doubt {
		noteRepeat(r.record)
	}
	limit := r.Op.Work.SettledAt
	workerMayBeSending := r.Op.Work.Delegated && r.Op.Work.Answer == nil
	if workerMayBeSending {
		limit = operation.Later(limit, r.Op.Work.LeaseUntil.Add(r.tracker.Settings.BrokerTimeout))
	}
	if limit.After(time.Now()) {
		expectUntil(r.record, limit)
	}
}

// ExpectEarlierSend is for an operation of our own that has succeeded. If it sent its create more than
// once, an unanswered send may still follow a delete, so the record expects it. The caller saves the record.
func ExpectEarlierSend(record model.Resource, op *model.Operation) {
	if op.Work.SettledAt.After(time.Now()) {
		expectUntil(record, op.Work.SettledAt)
		noteRepeat(record)
	}
}

// noteRepeat turns OneExpected into RepeatExpected, now and whenever the record would reach it
// later. The caller saves the record.
func noteRepeat(record model.Resource) { record.Common().SentTwice = true }

// wasSentTwice reports whether another send of the create may have been carried out, by the platform or by a worker.
func (r Request) wasSentTwice() bool { return r.record.Common().SentTwice || r.Op.Work.Doubt }

// noteIfRepeatedCreate marks a new request that creates what is on record already.
func (r Request) noteIfRepeatedCreate() {
	if r.Op.Type == model.Create && r.record.Base().Exists() {
		noteRepeat(r.record)
	}
}

// ExpectRepeat records that the platform is sending a create of what is on record already. The repeat
// has no operation of its own, so the record expects it from now on, in case its answer is never recorded.
//
// If the record expects no other create, the result is the last moment at which the repeat can
// take effect, which the proxy passes to CreateWasAnswered. Otherwise it is zero.
func (t Tracker) ExpectRepeat(tx operation.Tx, record model.Resource) (createEndsBy time.Time) {
	isOnlyOne := LateCreateAt(record, time.Now()) == NoneExpected
	t.ExpectLateCreate(record)
	noteRepeat(record)
	tx.Save(record)
	if !isOnlyOne {
		return time.Time{}
	}
	return LateCreateEndsAt(record)
}

// CreateWasAnswered returns to NoneExpected if the only create that the record expects is the one that
// has now been answered. That create is known by the time that BecomeForwarded or ExpectRepeat
// returned for it. It reports whether the record has changed, and then the caller saves it.
func CreateWasAnswered(record model.Resource, createEndsBy time.Time) bool {
	if createEndsBy.IsZero() || !record.Common().LandsBy.Equal(createEndsBy) {
		return false
	}
	record.Common().LandsBy = time.Time{}
	return true
}
