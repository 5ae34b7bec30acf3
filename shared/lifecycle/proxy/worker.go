package proxy

import (
	"context"

	"servicemanager/shared/lifecycle/internal/brokercall"
	"servicemanager/shared/lifecycle/internal/tracking"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/table/retrying"
)

// This file has the worker's steps in a platform's operation. The worker sends a request that the proxy cannot
// wait for, or steps in because the platform has fallen silent. It never deletes on the platform's behalf.

// Step takes the step of an operation that is Delegated, or that is Accepted or Forwarded and overdue.
func (p Proxy) Step(ctx context.Context, step *operation.Step) error {
	state := tracking.StateOf(step.Op)
	if state == tracking.Accepted {
		return p.pollForSilentPlatform(ctx, step)
	}
	subject, err := p.Brokers.SubjectOf(ctx, step.Entity.(model.Resource))
	if err != nil {
		return err
	}
	if state == tracking.Delegated {
		return p.send(ctx, step, subject)
	}
	return p.giveUpOnLostAnswer(ctx, step, subject)
}

// send sends the platform's request as it is. As with our own, it is sent again if a worker dies with the answer.
func (p Proxy) send(ctx context.Context, step *operation.Step, subject brokercall.Subject) error {
	request, err := p.Tracker.DelegatedRequest(ctx, subject.Resource)
	if err != nil {
		return err
	}
	maySend, err := step.ClaimToSend(ctx)
	if err != nil {
		return err
	}
	answer := brokercall.LostAnswer()
	if maySend {
		answer = subject.Connection.Forward(ctx, request, step.CallTimeout())
	}
	ctx = retrying.Insist(ctx)
	return step.Record(ctx, func(tx operation.Tx) error {
		return p.Tracker.Continue(tx, subject.Resource, step.Op).RecordDelegatedAnswer(ctx, subject.Broker, answer)
	})
}

// pollForSilentPlatform makes a call of our own, which takes its turn. A platform's request never does.
func (p Proxy) pollForSilentPlatform(ctx context.Context, step *operation.Step) error {
	subject, err := p.Brokers.SubjectFor(ctx, step)
	if err != nil {
		return err
	}
	if err := step.Claim(ctx); err != nil {
		return err
	}
	request := subject.PollRequest(step.Op.Work.BrokerToken)
	answer := subject.SendInStep(ctx, step, request)
	answer = brokercall.PollOf(step.Op.Type, subject.Broker, answer)
	ctx = retrying.Insist(ctx)
	return step.Record(ctx, func(tx operation.Tx) error {
		return p.Tracker.Continue(tx, subject.Resource, step.Op).RecordOurPoll(ctx, subject.Broker, answer)
	})
}

// giveUpOnLostAnswer ends an operation whose proxy died before it recorded the broker's answer.
// The request was not kept, so only the platform could send it again, and it has not done so.
// The step falls due when Settings.PlatformSilence has passed since the request was recorded.
func (p Proxy) giveUpOnLostAnswer(ctx context.Context, step *operation.Step, subject brokercall.Subject) error {
	// Nothing is sent. ClaimToSend takes the lease, and also notes any call that an earlier worker left open.
	if _, err := step.ClaimToSend(ctx); err != nil {
		return err
	}
	fault := tracking.OutcomeUnknown("the broker's answer was lost, and the platform has not repeated its request.")
	return step.Record(ctx, func(tx operation.Tx) error {
		p.Tracker.Continue(tx, subject.Resource, step.Op).BecomeUnknown(fault)
		return nil
	})
}
