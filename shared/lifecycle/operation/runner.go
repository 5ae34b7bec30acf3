// Package operation keeps operations on record and runs their steps. It has the
// transactions, leases, waiting, the pace of calls and the sweep,
// and does not know what any phase does.
package operation

import (
	"context"
	"log/slog"
	"strconv"
	"sync/atomic"
	"time"

	"servicemanager/shared/memo"
	"servicemanager/shared/model"
	"servicemanager/shared/settings"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/telemetry"
	"servicemanager/shared/vault"
)

// Runner records operations and takes their steps. It is safe for concurrent use.
type Runner struct {
	Store    *store.Store
	Vault    *vault.Vault
	Workflow Workflow
	Settings *settings.Settings
	Log      *slog.Logger
	Metrics  telemetry.Metrics

	// StepFor returns the function that takes an operation's next step, or nil if there is none.
	StepFor func(*model.Operation) StepFunc
	// IsPassive reports whether someone else normally moves the operation on. It then
	// needs no execution while it waits, and the sweeper starts one if it becomes overdue.
	IsPassive func(*model.Operation) bool

	signals signals
	// picks counts the places that this process has chosen.
	picks atomic.Int64
	// timers holds those that this process has started.
	timers memo.Memo[Run, struct{}]
}

// Workflow calls Step for a run until the run is done, and waits in between as Step
// says. Starting a run twice is harmless. So is losing one, as the sweeper starts another.
type Workflow interface {
	Start(ctx context.Context, run Run) error
}

// Run is one execution of an operation, and the state machine's input. Its phase
// only picks the state that is shown. A step goes by the phase in the table.
type Run struct {
	OperationID string      `json:"operation_id"`
	Generation  int         `json:"generation"`
	Phase       model.Phase `json:"phase"`
	// These two are set in place of an operation for a run that waits for the end of a pause, in Unix milliseconds.
	BrokerID string `json:"broker_id,omitempty"`
	PauseEnd int64  `json:"pause_end,omitempty"`
}

// Name is the execution's name. It includes the generation, because AWS refuses a used name for 90 days.
func (r Run) Name() string {
	if r.BrokerID != "" {
		// A name cannot have every character that an ID may have.
		return "pause-" + layout.DerivedID(model.Brokers, r.BrokerID, strconv.FormatInt(r.PauseEnd, 10))
	}
	return r.OperationID + "-" + strconv.Itoa(r.Generation)
}

func runOf(op *model.Operation) Run {
	return Run{OperationID: op.ID, Generation: op.Work.Generation, Phase: op.Phase}
}

// Start hands an operation to the workflow. A failure is only logged, because the
// operation is on record and the sweeper will start it. One that is in a broker's queue starts when its turn comes.
func (r *Runner) Start(ctx context.Context, op *model.Operation) {
	if turn := op.Work.Turn; turn.IsQueued && op.Work.NextAt.After(time.Now()) {
		r.HandOutPlaces(ctx, turn.BrokerID)
		return
	}
	if err := r.Workflow.Start(ctx, runOf(op)); err != nil {
		r.Log.WarnContext(ctx, "workflow not started", "operation", op.ID, "error", err)
	}
}

// RunInRequest takes an operation's steps at once, which saves an execution when no
// broker is involved. It falls back on Start if a step fails or must wait, or time runs out.
func (r *Runner) RunInRequest(ctx context.Context, op *model.Operation) {
	for time.Now().Before(r.Deadline(ctx)) {
		next, err := r.Step(ctx, runOf(op))
		if err == nil && next.Phase == model.Done {
			return
		}
		if err != nil || next.Wait > 0 {
			break
		}
	}
	r.Start(ctx, op)
}
