package brokercall

import (
	"cmp"
	"context"
	"net/http"
	"time"

	"servicemanager/shared/osb"
	"servicemanager/shared/sleep"
)

// On429 says what a call does when the broker answers that it gets too many requests.
type On429 int

const (
	// ReturnAtOnce is for a request that is sent again later anyway, such as a poll.
	ReturnAtOnce On429 = iota
	// RetryBriefly is for a request that fails unless it gets through while its caller waits.
	RetryBriefly
)

// maxThrottling is the longest that RetryBriefly goes on. A wait this short costs less inside a
// function than a further step would.
const maxThrottling = 10 * time.Second

// send makes a request of our own. The timeout covers all its attempts.
func (c *Connection) send(ctx context.Context, request osb.Request, timeout time.Duration, on429 On429) osb.Answer {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	operations := c.client.Operations
	// The rest of the time is for the last attempt, and for the answer to reach the caller.
	available := min(timeout, operations.Settings.ResponseBudget)
	lastAttemptAt := time.Now().Add(min(available*3/5, maxThrottling))
	for waits := 0; ; waits++ {
		answer := c.callAsPlatform(ctx, request)
		if answer.Status != http.StatusTooManyRequests || on429 == ReturnAtOnce {
			return answer
		}
		wait := cmp.Or(answer.RetryAfter(), operations.Backoff(waits))
		if time.Now().Add(wait).After(lastAttemptAt) {
			return answer
		}
		if !sleep.For(ctx, wait) {
			return answer
		}
	}
}
