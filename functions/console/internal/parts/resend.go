package parts

import (
	"net/http"
	"slices"
	"sync"
	"time"

	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
	"servicemanager/shared/sleep"
)

const (
	// workTime leaves a page the time to say what is left.
	workTime = 16 * time.Second
	// longestWait ends the doubling waits for another operation on the same subject.
	longestWait    = 4 * time.Second
	failuresAtOnce = 40
)

// WhatDismissingDoes is for a confirmation.
const WhatDismissingDoes = "Dismissing repairs nothing. A dismissed failure no longer asks for attention, and its " +
	"request is dropped, so it cannot be sent again. A clean-up at the broker goes on."

// Outcome is what has become of some failures that were to be sent again or dismissed.
type Outcome struct {
	Done int
	// Left holds the IDs of those for which the time was too short.
	Left    []string
	Refused []Refusal
}

// Refusal is a failure with the API's reason for not taking it.
type Refusal struct {
	Operation
	Err error
}

// settling is the state of one call of Settle.
type settling struct {
	*page.Visit
	verb string
	mu   sync.Mutex
	Outcome
	// taken holds the subjects that have had their turn in this round.
	taken map[string]bool
}

// Settle retries or dismisses failures, whose IDs it takes oldest first. The failures of one subject are sent in that
// order, one after the other.
func Settle(v *page.Visit, verb string, ids []string) (Outcome, error) {
	s := &settling{Visit: v, verb: verb}
	began := time.Now()
	for wait := 100 * time.Millisecond; ; wait *= 2 {
		s.Left = nil
		s.taken = map[string]bool{}
		for some := range slices.Chunk(ids, failuresAtOnce) {
			if time.Since(began) > workTime {
				s.Left = append(s.Left, some...)
			} else if err := s.settle(some); err != nil {
				return s.Outcome, err
			}
		}
		ids = s.Left
		if len(ids) == 0 || wait > longestWait || time.Since(began) > workTime || !sleep.For(v.Ctx, wait) {
			return s.Outcome, nil
		}
	}
}

func (s *settling) settle(ids []string) error {
	found, err := client.Operations.ByID(s.Ctx, s.Client, ids)
	if err != nil {
		return err
	}
	mustWait := make([]bool, len(ids))
	c := s.Calls()
	for i, id := range ids {
		op := found[id]
		isRetry := s.verb == "retry"
		switch {
		case !op.Unresolved || (isRetry && op.RetriedBy != ""):
			s.count(nil)
		case isRetry && s.taken[op.ResourceID]:
			mustWait[i] = true
		default:
			s.taken[op.ResourceID] = true
			c.Go(func() (err error) {
				mustWait[i], err = s.send(op)
				return err
			})
		}
	}
	err = c.Wait()
	for i, id := range ids {
		if mustWait[i] {
			s.Left = append(s.Left, id)
		}
	}
	return err
}

// send reports whether the failure must be tried once more.
func (s *settling) send(op api.Operation) (mustWait bool, err error) {
	request := client.Steer(op.ID, s.verb)
	if s.verb == "retry" {
		request = client.Retry(op.ID, true)
	}
	_, err = s.Send(request)
	switch {
	case page.IsSignedOut(err):
		return false, err
	case client.HasCode(err, model.ConcurrentOperation), client.HasStatus(err, http.StatusTooManyRequests):
		return true, nil
	case err != nil:
		s.count(&Refusal{Operation: Operation{Operation: &op, Viewer: s.Who}, Err: err})
	default:
		s.count(nil)
	}
	return false, nil
}

// count takes nil for a failure that is done with.
func (s *settling) count(refusal *Refusal) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if refusal == nil {
		s.Done++
	} else {
		s.Refused = append(s.Refused, *refusal)
	}
}
