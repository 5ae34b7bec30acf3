package tracking

import (
	"time"

	"servicemanager/shared/lifecycle/internal/operation"
	"servicemanager/shared/model"
)

// LateCreate says whether a platform's create may still take effect at the broker,
// although nobody is waiting for its answer any more.
//
// Such a create can come after the platform's delete, and bring the resource back. We never
// delete for a platform, so all that we can do is to keep the record. The state belongs to
// the record and outlasts the create's operation. Time alone leads back to NoneExpected.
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
// now or has just timed out.
func (t Tracker) lateCreateLimit() time.Time {
	return time.Now().Add(t.Settings.ResponseBudget + t.Settings.BrokerTimeout)
}

// ExpectLateCreate leaves NoneExpected, because a create has just timed out or raced a delete.
// The caller saves the record.
func (t Tracker) ExpectLateCreate(record model.Resource) {
	expectUntil(record, t.lateCreateLimit())
}

func expectUntil(record model.Resource, limit time.Time) {
	record.Common().LandsBy = operation.Later(record.Common().LandsBy, limit)
}

// expectUnansweredCreates leaves NoneExpected if the operation has sent a create whose answer it
// will not see. The proxy or a worker died with that answer, or is still waiting for it.
func (r Request) expectUnansweredCreates() {
	if r.Op.Type != model.Create {
		return
	}
	limit := r.Op.Work.SettledAt
	workerMayBeSending := r.Op.Work.Relayed && r.Op.Work.Answer == nil
	if workerMayBeSending {
		limit = operation.Later(limit, r.Op.Work.LeaseUntil.Add(r.tracker.Settings.BrokerTimeout))
	}
	if !limit.After(time.Now()) {
		return
	}
	expectUntil(r.record, limit)
	if r.Op.Work.Doubt {
		NoteRepeat(r.record)
	}
}

// NoteRepeat turns OneExpected into RepeatExpected, now and whenever the record would reach it
// later. The caller saves the record.
func NoteRepeat(record model.Resource) { record.Common().SentTwice = true }

// noteIfRepeatedCreate marks a new request that creates what is on record already. The earlier
// request may have been carried out, so a refusal of this one must not remove the record.
func (r Request) noteIfRepeatedCreate() {
	if r.Op.Type == model.Create && r.record.Base().Exists() {
		r.Op.Work.Doubt = true
		NoteRepeat(r.record)
	}
}

// NoteParallelRepeat marks a Forwarded create that the platform is sending again. The repeat
// may be carried out, so a refusal of this request must not remove the record.
func (r Request) NoteParallelRepeat() {
	if r.Op.Type == model.Create && !r.Op.Work.Doubt {
		r.Op.Work.Doubt = true
		r.tx.Save(r.Op)
	}
}

// CreateWasAnswered returns to NoneExpected if the only create that the record expects is the
// one that has now been answered. That create is known by the time that BecomeForwarded
// returned for it. It reports whether the record has changed, and then the caller saves it.
func CreateWasAnswered(record model.Resource, firstCreateEndsBy time.Time) bool {
	if firstCreateEndsBy.IsZero() || !record.Common().LandsBy.Equal(firstCreateEndsBy) {
		return false
	}
	record.Common().LandsBy = time.Time{}
	return true
}
