package operation

import (
	"context"
	"slices"
	"sync"
	"time"

	"servicemanager/shared/model"
)

// Patience is how long a request waits for its operation, within the response budget.
type Patience int

const (
	// NoWait returns at once.
	NoWait Patience = iota
	// FirstAnswer waits until the operation has its outcome, or the broker has answered 202.
	FirstAnswer
	// Outcome waits until the operation has succeeded or failed.
	Outcome
)

type patienceKey struct{}

// WithPatience returns the context in which a request with that patience begins its operation.
func WithPatience(ctx context.Context, p Patience) context.Context {
	return context.WithValue(ctx, patienceKey{}, p)
}

func isAwaited(ctx context.Context) bool {
	p, _ := ctx.Value(patienceKey{}).(Patience)
	return p != NoWait
}

// queuePatience is how long a request stays open while its operation is in a broker's queue. That is
// enough for a queue that moves quickly. A burst at one that does not must not use up our connections or functions.
const queuePatience = 2 * time.Second

// IsLongWait reports whether a wait that began then is one that no request stays open for.
func IsLongWait(since time.Time) bool { return !since.IsZero() && time.Since(since) > queuePatience }

// waitsAlone reports whether the operation is in a queue, and its caller is not to wait with it.
func waitsAlone(op *model.Operation) bool {
	return op.Work.Turn.IsQueued && (!op.Work.Awaited || IsLongWait(op.Work.Turn.Since))
}

// IsFarEnough reports whether a request with this patience can be answered.
func (p Patience) IsFarEnough(op *model.Operation) bool {
	if p == NoWait || op.State != model.InProgress || waitsAlone(op) {
		return true
	}
	brokerAccepted := op.Phase == model.PollOperation || op.Phase == model.FetchResult
	return p == FirstAnswer && brokerAccepted
}

// Await watches an operation until it is far enough for the caller or the response budget
// ends, and returns it as it then is. A failed read is ignored, because the operation goes
// on regardless and the client can poll it.
func (r *Runner) Await(
	ctx context.Context, op *model.Operation, farEnough func(*model.Operation) bool,
) *model.Operation {
	if farEnough(op) {
		return op
	}
	ctx, cancel := context.WithDeadline(ctx, r.Deadline(ctx))
	defer cancel()
	written, stop := r.signals.watch(op.ID)
	defer stop()
	for pause := 40 * time.Millisecond; ; pause = min(pause*5/4, time.Second) {
		if latest, err := r.readShown(ctx, op.ID); err == nil {
			op = latest
		}
		if farEnough(op) {
			return op
		}
		select {
		case <-written:
		case <-time.After(pause):
		case <-ctx.Done():
			return op
		}
	}
}

func (r *Runner) readShown(ctx context.Context, id string) (*model.Operation, error) {
	op := &model.Operation{Meta: model.Meta{ID: id}}
	if err := r.Store.Fetch(ctx, op); err != nil {
		return nil, err
	}
	return r.Store.Shown(ctx, op)
}

// signals wakes Await early when this same process writes the operation, as it does in
// the local runtime. The zero value is ready for use.
type signals struct {
	mu       sync.Mutex
	watchers map[string][]chan struct{}
}

func (s *signals) watch(id string) (written <-chan struct{}, stop func()) {
	watcher := make(chan struct{}, 1)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.watchers == nil {
		s.watchers = map[string][]chan struct{}{}
	}
	s.watchers[id] = append(s.watchers[id], watcher)
	return watcher, func() { s.unwatch(id, watcher) }
}

func (s *signals) unwatch(id string, watcher chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.watchers[id] = slices.DeleteFunc(s.watchers[id], func(other chan struct{}) bool { return other == watcher })
	if len(s.watchers[id]) == 0 {
		delete(s.watchers, id)
	}
}

func (s *signals) send(id string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, watcher := range s.watchers[id] {
		select {
		case watcher <- struct{}{}:
		default:
		}
	}
}
