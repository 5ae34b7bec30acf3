package operation

import (
	"context"
	"time"

	"servicemanager/shared/model"
)

// maxSends is how often one request is sent in all, when each worker that sends it
// dies before it has recorded the answer.
const maxSends = 3

// Claim takes the lease, which keeps other workers from taking the same step until it runs out.
func (s *Step) Claim(ctx context.Context) error {
	if !s.Op.Work.LeaseUntil.IsZero() {
		// The step before this one never gave its lease back.
		noteStuck(s.Op)
	}
	s.ClaimedAt = time.Now()
	s.Op.Work.LeaseUntil = s.ClaimedAt.Add(s.runner.leaseDuration())
	s.Op.Work.Attempts++
	s.Op.Work.WokenDuring = ""
	if s.traffic != nil {
		return s.claimWithPlace(ctx)
	}
	return s.runner.saveAsItIs(ctx, s.Op)
}

// CallTimeout is how long the step may wait for a broker. If a slow table has used up some of the
// lease, it is shorter than the broker timeout, because no call may outlast the lease.
func (s *Step) CallTimeout() time.Duration {
	until := s.Op.Work.LeaseUntil
	if s.Place != nil {
		// That ends up to a second sooner, so that the step that follows a dead one finds it free.
		until = s.Place.Until
	}
	return min(s.runner.Settings.BrokerTimeout, time.Until(until))
}

// ClaimToSend is Claim for the step that sends an operation's request to the broker.
//
// This is where a lost answer is noticed. If an earlier worker never gave back its
// lease, it died, perhaps after its request had reached the broker. The request is then
// sent again, until maySend is false because that has happened too often.
func (s *Step) ClaimToSend(ctx context.Context) (maySend bool, err error) {
	s.runner.NoteInterruptedCall(s.Op)
	err = s.Claim(ctx)
	return s.Op.Work.Attempts <= maxSends, err
}

// NoteInterruptedCall is NoteUnanswered for the call of a worker that has not given back
// its lease, if there is one. Such a call ends with the lease at the latest.
func (r *Runner) NoteInterruptedCall(op *model.Operation) {
	if !op.Work.LeaseUntil.IsZero() {
		r.NoteUnanswered(op, op.Work.LeaseUntil)
	}
}

// NoteUnanswered notes that a request ended without an answer, and so may have taken
// effect. The broker may even go on with a create after we have stopped waiting, so we
// allow it one more broker timeout. A delete that is sent earlier proves nothing.
func (r *Runner) NoteUnanswered(op *model.Operation, endedAt time.Time) {
	op.Work.Doubt = true
	if op.Type == model.Create {
		op.Work.SettledAt = Later(op.Work.SettledAt, endedAt.Add(r.Settings.BrokerTimeout))
	}
}
