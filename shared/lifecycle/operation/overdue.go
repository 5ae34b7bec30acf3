package operation

import (
	"context"
	"errors"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/telemetry"
)

const (
	// restartSpacing allows 100 restarts a second. Step Functions starts 150 executions a second
	// in most Regions, and the rest is left for new requests.
	restartSpacing   = 10 * time.Millisecond
	parallelRestarts = 16
	// A sweep that has more restarts to make than smallBacklog needs the backlog's lease.
	smallBacklog     = 50
	backlogLeaseTime = 20 * time.Second
	// longestRestarts is for a runtime that sets no deadline. The next sweep goes on with what is left.
	longestRestarts = 270 * time.Second
)

// restarter restarts the overdue operations of one sweep.
type restarter struct {
	runner *Runner
	// cutoff is the time before which a step must have been due.
	cutoff, stopAt time.Time
	lease          store.BacklogLease
	// wanted counts the restarts that were called for, and nextAt is when the next may begin.
	wanted int
	nextAt time.Time
	oldest time.Duration

	mu        sync.Mutex
	restarted int
	faults    []error
}

func (r *Runner) restartOverdue(ctx context.Context) (count int, err error) {
	s := &restarter{
		runner: r,
		cutoff: time.Now().Add(-r.Settings.SweepInterval),
		stopAt: timeToStop(ctx, longestRestarts),
		lease:  store.BacklogLease{Store: r.Store},
	}
	err = r.eachPageDue(ctx, s.cutoff, func(page []*model.Operation) bool { return s.restartPage(ctx, page) })
	r.Metrics.Put(ctx, telemetry.OldestOverdue, s.oldest.Seconds())
	return s.restarted, errors.Join(append(s.faults, err)...)
}

// restartPage reports whether the sweep should go on. A failed restart does not hold up the rest.
func (s *restarter) restartPage(ctx context.Context, page []*model.Operation) (goOn bool) {
	var overdue []*model.Operation
	for _, op := range page {
		if s.needsRestart(op) {
			overdue = append(overdue, op)
		}
	}
	s.wanted += len(overdue)
	if len(overdue) > 0 && s.wanted > smallBacklog {
		isHeld, err := s.lease.Hold(ctx, backlogLeaseTime)
		if !isHeld {
			s.note(false, err)
			return false
		}
	}
	var group errgroup.Group
	group.SetLimit(parallelRestarts)
	for _, op := range overdue {
		time.Sleep(time.Until(s.nextAt))
		if time.Now().After(s.stopAt) || ctx.Err() != nil {
			break
		}
		group.Go(func() error {
			noteStuck(op)
			s.note(s.runner.restart(ctx, op))
			return nil
		})
		s.nextAt = time.Now().Add(restartSpacing)
	}
	// The restarts note their own errors.
	_ = group.Wait()
	return time.Now().Before(s.stopAt)
}

func (s *restarter) needsRestart(op *model.Operation) bool {
	if op.Work.NextAt.After(s.cutoff) || op.Work.LeaseUntil.After(s.cutoff) {
		return false
	}
	s.oldest = max(s.oldest, time.Since(op.Work.NextAt))
	// An operation that was restarted a moment ago may still be waiting for a worker.
	return !Later(op.Work.NotBefore, op.Work.StuckSince).After(s.cutoff)
}

func (s *restarter) note(restarted bool, err error) {
	const maxFaults = 10
	s.mu.Lock()
	defer s.mu.Unlock()
	if restarted {
		s.restarted++
	}
	if err != nil && len(s.faults) < maxFaults {
		s.faults = append(s.faults, err)
	}
}
