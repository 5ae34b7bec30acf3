// Package send carries out our own operations on instances and bindings. Each step sends one
// request to the broker, and acts on the answer: it polls, fetches, ends the operation, or
// starts to mitigate an orphan. docs/operations.md has the table from answer to action.
package send

import (
	"context"
	"log/slog"

	"servicemanager/shared/lifecycle/internal/brokercall"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/store"
	"servicemanager/shared/table/retrying"
	"servicemanager/shared/vault"
)

// Sender calls brokers for the operations that our own API began.
type Sender struct {
	Store      *store.Store
	Vault      *vault.Vault
	Operations *operation.Runner
	Brokers    *brokercall.Client
	Log        *slog.Logger
	// RefreshCatalog starts a refresh of the broker's catalog.
	RefreshCatalog func(context.Context, *model.Broker) error
}

// attempt is one step's call to the broker.
type attempt struct {
	sender  Sender
	step    *operation.Step
	op      *model.Operation
	subject brokercall.Subject
}

// Step sends the request that the operation's phase calls for, and acts on the answer.
//
// An answer can be lost in two ways. If the call times out or breaks off, this step sees that, and
// the verdict osb.Unanswered picks the action in decide.go. If the worker dies, nothing is recorded.
// Its lease then runs out and the step is taken again, which sendOrGiveUp handles.
// docs/lost-answers.md follows both cases to their end.
func (s Sender) Step(ctx context.Context, step *operation.Step) error {
	if hasWaited(step.Op) {
		if ended, err := step.EndIfCascadeIsCancelled(ctx); ended || err != nil {
			return err
		}
	}
	subject, err := s.Brokers.SubjectFor(ctx, step)
	if err != nil {
		return err
	}
	a := attempt{sender: s, step: step, op: step.Op, subject: subject}
	answer, err := a.sendOrGiveUp(ctx)
	if err != nil {
		return err
	}
	if err := a.record(retrying.Insist(ctx), a.judge(answer)); err != nil {
		return err
	}
	// With this error, the broker says that our copy of its catalog is out of date.
	if answer.Result.Error == "MaintenanceInfoConflict" {
		if err := s.RefreshCatalog(ctx, subject.Broker); err != nil {
			s.Log.WarnContext(ctx, "catalog not refreshed", "broker", subject.Broker.ID, "error", err)
		}
	}
	return nil
}

func (a attempt) record(ctx context.Context, j judgement) error {
	return a.step.Record(ctx, func(tx operation.Tx) error { return a.act(ctx, tx, a.choose(j), j) })
}

// sendOrGiveUp takes the lease and a place, and makes the call.
//
// If an earlier worker died after it sent a create, an update or a delete, the same request is
// sent again. OSB has the broker answer a repeat as it did the first, so that recovers the lost
// answer. After three sends in all, we give up and treat the call as a lost connection.
func (a attempt) sendOrGiveUp(ctx context.Context) (osb.ParsedAnswer, error) {
	request, err := a.request(ctx)
	if err != nil {
		return osb.ParsedAnswer{}, err
	}
	// Polls, fetches and the deletes of a clean-up can be repeated without limit.
	maySend := true
	if a.op.Phase == model.CallBroker {
		maySend, err = a.step.ClaimToSend(ctx)
	} else {
		err = a.step.Claim(ctx)
	}
	if err != nil {
		return osb.ParsedAnswer{}, err
	}
	if !maySend {
		return brokercall.LostAnswer(), nil
	}
	answer := a.subject.SendInStep(ctx, a.step, request)
	if a.op.Phase == model.PollOperation && a.deletes() {
		return brokercall.PollOf(model.Delete, a.subject.Broker, answer), nil
	}
	return answer, nil
}

// deletes reports whether the operation's request is a delete. That includes the clean-up after a failure.
func (a attempt) deletes() bool { return a.op.Type == model.Delete || isCleaningUp(a.op) }

// isCleaningUp is for an operation that has a step to take. If it has failed, that step is a part of its clean-up.
func isCleaningUp(op *model.Operation) bool { return op.State == model.Failed }
