package operation

import (
	"context"
	"time"

	"servicemanager/shared/memo"
	"servicemanager/shared/model"
)

// While a pause holds back every call that is waiting, none is open and nobody would notice its end. So a run
// that belongs to no operation waits for that. Its name has the broker and the time, so all who start it get the same.

// startTimer only logs a failure, because the next sweep hands out places anyway.
func (r *Runner) startTimer(ctx context.Context, brokerID string, pauseEnd time.Time) {
	run := Run{Phase: model.CallBroker, BrokerID: brokerID, PauseEnd: pauseEnd.UnixMilli() + 1}
	// A burst that joins the queue would otherwise ask the workflow once for each of its operations.
	if _, isStarted := r.timers.Get(run); isStarted {
		return
	}
	if err := r.Workflow.Start(ctx, run); err != nil {
		r.Log.WarnContext(ctx, "workflow not started", "broker", brokerID, "error", err)
		return
	}
	r.timers.Put(run, struct{}{}, memo.Small)
}

func (r *Runner) stepOfTimer(ctx context.Context, run Run) Next {
	if wait := time.Until(time.UnixMilli(run.PauseEnd)); wait > 0 {
		return Next{Phase: run.Phase, Wait: wait}
	}
	r.HandOutPlaces(ctx, run.BrokerID)
	return Next{Phase: model.Done}
}
