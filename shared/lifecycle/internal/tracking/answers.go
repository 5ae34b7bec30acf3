package tracking

import (
	"context"
	"net/http"
	"time"

	"servicemanager/shared/lifecycle/internal/lookup"
	"servicemanager/shared/lifecycle/internal/secret"
	"servicemanager/shared/lifecycle/resource"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/vault"
)

// This file picks the transition that each answer of the broker leads to.

// HadNoEffect reports whether the verdict shows that the broker did nothing for this request.
func HadNoEffect(verdict osb.Verdict) bool {
	return verdict == osb.Rejected || verdict == osb.Unreachable
}

// RecordAnswer follows the answer to the forwarded request itself.
func (r Request) RecordAnswer(ctx context.Context, broker *model.Broker, answer osb.ParsedAnswer) error {
	// The time that was noted in case we died is no longer needed.
	r.Op.Work.SettledAt = time.Time{}
	return r.follow(ctx, broker, answer, answer.Verdict(r.Op.Type))
}

// RecordAnswerToRepeat follows the answer to a repeat of the request.
func (r Request) RecordAnswerToRepeat(ctx context.Context, broker *model.Broker, answer osb.ParsedAnswer) error {
	r.endSending()
	return r.follow(ctx, broker, answer, answer.Verdict(r.Op.Type))
}

// endSending is for a request whose outcome we learn from another's answer. It may still be
// unanswered itself, and so may take effect late. If it was delegated, the worker's part ends.
func (r Request) endSending() {
	r.expectUnansweredCreates()
	r.Op.Work.Delegated = false
	r.Op.Work.LeaseUntil = time.Time{}
}

// RecordDelegatedAnswer follows the answer that the worker got, and keeps it for the waiting proxy.
func (r Request) RecordDelegatedAnswer(ctx context.Context, broker *model.Broker, answer osb.ParsedAnswer) error {
	sealed, err := secret.SealJSON(ctx, r.tracker.Vault, vault.At(r.Op, secret.DelegatedAnswer), answer.Answer)
	if err != nil {
		return err
	}
	r.Op.Work.Answer = sealed
	// An earlier worker may have sent the request too, and died.
	r.expectUnansweredCreates()
	return r.follow(ctx, broker, answer, answer.Verdict(r.Op.Type))
}

// DelegatedRequest returns what BecomeDelegated stored. In any other state it is the zero value.
func (t Tracker) DelegatedRequest(ctx context.Context, record model.Resource) (osb.Request, error) {
	place := vault.At(record, secret.DelegatedRequest)
	return secret.OpenJSON[osb.Request](ctx, t.Vault, place, record.Common().Delegated)
}

// DelegatedAnswer returns what RecordDelegatedAnswer stored, or nil while there is none.
func (t Tracker) DelegatedAnswer(ctx context.Context, op *model.Operation) (*osb.Answer, error) {
	return secret.OpenJSON[*osb.Answer](ctx, t.Vault, vault.At(op, secret.DelegatedAnswer), op.Work.Answer)
}

// NoteDelete marks a record that goes on after a delete of it. The caller saves the record.
func NoteDelete(record model.Resource) { record.Common().OutlivedDelete = true }

// MayBeAbout reports whether a poll with that token, which may be empty, can be about an operation.
//
// After a 202, the token tells. Without one, the broker may never have heard of the request, and then answers about
// the one before it. That does no harm if both are creates. But a delete that has succeeded says the opposite.
func MayBeAbout(token string, op *model.Operation, record model.Resource) bool {
	if sawAcceptance := !op.Work.PollUntil.IsZero(); sawAcceptance {
		return token == "" || token == op.Work.BrokerToken
	}
	return !record.Common().OutlivedDelete
}

// RecordPlatformsPoll follows the broker's answer to a poll by the platform. It can reopen
// an operation that has ended here.
func (r Request) RecordPlatformsPoll(
	ctx context.Context, broker *model.Broker, token string, answer osb.ParsedAnswer,
) error {
	verdict, conclusive := r.pollVerdict(answer)
	// While a poll of ours waits for its turn, NextAt is the end of that wait.
	recentlyPolled := time.Until(r.Op.Work.NextAt) > r.tracker.Settings.PlatformSilence/2 && r.Op.WaitsFor() == ""
	switch {
	case !conclusive:
		r.keepMessageOfPoll(broker, answer)
		return nil
	case r.isReopenedBy(verdict):
		r.becomeAcceptedAgain(token)
	case verdict == osb.PollSucceeded && r.repeatsOrphansCreate():
		r.endSending()
	case StateOf(r.Op) != Accepted:
		return nil
	case verdict == osb.PollWorking && recentlyPolled:
		r.keepMessageOfPoll(broker, answer)
		return nil
	}
	r.Op.Work.LeaseUntil = time.Time{}
	return r.follow(ctx, broker, answer, verdict)
}

// keepMessageOfPoll is for a poll that changes no state. It writes only if the broker says something
// new, which spares most polls a write.
func (r Request) keepMessageOfPoll(broker *model.Broker, answer osb.ParsedAnswer) {
	message := answer.PollMessage(broker.Name)
	if StateOf(r.Op) != Accepted || message == r.Op.Work.BrokerSaid {
		return
	}
	r.Op.Work.BrokerSaid = message
	if answer.IsWorking() {
		r.Op.NoteProgress(answer.Result.Description)
	}
	r.tx.SaveOperation(r.Op)
}

// isReopenedBy reports whether a poll's verdict is about this operation although that has ended here.
func (r Request) isReopenedBy(verdict osb.Verdict) bool {
	unknown := StateOf(r.Op) == Unknown
	if unknown && BrokerCanTell(r.Op) {
		return true
	}
	// We saw no 202, so the poll could be about an earlier operation. Only a create that left
	// an orphan has no earlier one. If it is known to have failed, a failed poll adds nothing.
	createLeftOrphan := r.Op.Type == model.Create && !r.Op.Active() && r.record.Common().Orphan
	return createLeftOrphan && (unknown || verdict != osb.PollFailed)
}

// repeatsOrphansCreate reports whether the request is an unanswered repeat of a create that left an
// orphan. If a poll says that the earlier one has succeeded, the platform will use the resource.
func (r Request) repeatsOrphansCreate() bool {
	return r.record.Common().Orphan && LatestOf(r.record).isUnansweredCreate()
}

// RecordOurPoll follows the answer to the poll that the worker makes for a silent platform.
func (r Request) RecordOurPoll(ctx context.Context, broker *model.Broker, answer osb.ParsedAnswer) error {
	verdict, conclusive := r.pollVerdict(answer)
	tookTooLong := verdict == osb.PollWorking && !time.Now().Before(r.Op.Work.PollUntil)
	if conclusive && !tookTooLong {
		return r.follow(ctx, broker, answer, verdict)
	}
	said := answer.PollMessage(broker.Name)
	r.BecomeUnknown(OutcomeUnknown("the platform stopped polling, and our own poll did not tell. " + said))
	return nil
}

// pollVerdict also reports whether the answer says anything about the operation, which an error page does not.
func (r Request) pollVerdict(answer osb.ParsedAnswer) (verdict osb.Verdict, conclusive bool) {
	verdict = answer.PollVerdict()
	switch verdict {
	case osb.PollSucceeded, osb.PollFailed:
		return verdict, true
	case osb.PollGone:
		return verdict, r.Op.Type == model.Delete
	default:
		return verdict, answer.IsWorking()
	}
}

// follow makes the operation and the record say what the broker said, to a request or to a poll.
func (r Request) follow(ctx context.Context, broker *model.Broker, answer osb.ParsedAnswer, verdict osb.Verdict) error {
	r.Op.Work.BrokerSaid = answer.Message()
	r.Op.NoteUnread(answer.Unread()...)
	r.record.Common().Delegated = nil
	switch verdict {
	case osb.Accepted:
		r.Op.NoteProgress(answer.Result.Description)
		r.becomeAccepted(answer)
		return nil
	case osb.PollWorking:
		r.Op.NoteProgress(answer.Result.Description)
		r.stayAccepted()
		return nil
	case osb.Finished, osb.PollSucceeded, osb.PollGone:
		if r.Op.Type == model.Delete {
			foundNothing := verdict == osb.Finished && answer.Status == http.StatusGone
			return r.followFinishedDelete(ctx, foundNothing)
		}
		// The answer to a poll says nothing about the resource itself.
		if verdict == osb.Finished {
			if err := r.keepResult(ctx, broker, answer); err != nil {
				return err
			}
		}
		return r.becomeSucceeded(ctx)
	default:
		return r.becomeFailed(ctx, broker, answer, verdict)
	}
}

// keepResult stores a platform's credentials only if the broker is slow. The platform may then
// have got a 202 from us in place of this answer, and will come back to fetch the binding.
func (r Request) keepResult(ctx context.Context, broker *model.Broker, answer osb.ParsedAnswer) error {
	resource.KeepDetails(r.record, r.Op, answer.Result)
	if !broker.Slow {
		return nil
	}
	return resource.KeepCredentials(ctx, r.tracker.Vault, r.record, answer)
}

func (r Request) followFinishedDelete(ctx context.Context, foundNothing bool) error {
	if mayHaveOvertakenCreate(LateCreateAt(r.record, r.Op.CreatedAt), foundNothing) {
		r.becomeSucceededButOrphaned()
		return nil
	}
	hasBindings, err := lookup.HasChildren(ctx, r.tracker.Store, r.record)
	if err != nil {
		return err
	}
	if hasBindings {
		r.becomeRemovingBindings()
	} else {
		r.becomeSucceededAndGone()
	}
	return nil
}
