package admin

import (
	"net/http"
	"slices"
	"sync"
	"time"

	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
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

// outcome is what has become of some failures that were to be sent again or dismissed.
type outcome struct {
	Done int
	// Left holds the IDs of those for which the time was too short.
	Left    []string
	Refused []refused
}

// refused is a failure with the reason why it was not taken.
type refused struct {
	parts.Operation
	Err error
}

// settling is the state of one call of settleAll.
type settling struct {
	*page.Visit
	verb string
	mu   sync.Mutex
	outcome
	// taken holds the subjects that have had their turn in this round.
	taken map[string]bool
}

// settleAll retries or dismisses failures, whose IDs it takes oldest first. The failures of one subject are sent in
// that order, one after the other.
func settleAll(v *page.Visit, verb string, ids []string) (outcome, error) {
	s := &settling{Visit: v, verb: verb}
	began := time.Now()
	for wait := 100 * time.Millisecond; ; wait *= 2 {
		s.Left = nil
		s.taken = map[string]bool{}
		for some := range slices.Chunk(ids, failuresAtOnce) {
			if time.Since(began) > workTime {
				s.Left = append(s.Left, some...)
			} else if err := s.settle(some); err != nil {
				return s.outcome, err
			}
		}
		ids = s.Left
		if len(ids) == 0 || wait > longestWait || time.Since(began) > workTime || !sleep.For(v.Ctx, wait) {
			return s.outcome, nil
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
		told := parts.Operation{Operation: &op, Viewer: s.Who}
		isRetry := s.verb == "retry"
		switch {
		case !op.Unresolved || (isRetry && op.RetriedBy != ""):
			s.count(nil)
		case isRetry && s.taken[op.ResourceID]:
			mustWait[i] = true
		case isRetry && told.Reservation() != "":
			// That has come to be since the confirmation was drawn.
			s.count(&refused{Operation: told, Err: client.Refusal(http.StatusConflict, told.Reservation())})
		default:
			s.taken[op.ResourceID] = true
			c.Go(func() (err error) {
				mustWait[i], err = s.send(told)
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
func (s *settling) send(op parts.Operation) (mustWait bool, err error) {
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
		s.count(&refused{Operation: op, Err: err})
	default:
		s.count(nil)
	}
	return false, nil
}

// count takes nil for a failure that is done with.
func (s *settling) count(refusal *refused) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if refusal == nil {
		s.Done++
	} else {
		s.Refused = append(s.Refused, *refusal)
	}
}
