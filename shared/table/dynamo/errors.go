package dynamo

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/ratelimit"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"

	"servicemanager/shared/table"
)

const (
	maxRetries = 8
	firstPause = 10 * time.Millisecond
)

// backOff waits a random, growing time, and reports whether to try again.
func backOff(ctx context.Context, attempt int) bool {
	if attempt >= maxRetries {
		return false
	}
	select {
	case <-time.After(rand.N(firstPause << attempt)):
		return true
	case <-ctx.Done():
		return false
	}
}

// cancellation reads why a transaction was cancelled. It returns the positions of
// the actions whose conditions failed, and whether there was a conflict or
// throttling. The SDK retries neither of those when it comes as a cancellation.
func cancellation(err error) (failed []int, contended bool) {
	cancelled, ok := errors.AsType[*types.TransactionCanceledException](err)
	if !ok {
		return nil, false
	}
	for i, reason := range cancelled.CancellationReasons {
		switch aws.ToString(reason.Code) {
		case "ConditionalCheckFailed":
			failed = append(failed, i)
		case "TransactionConflict", "ThrottlingError", "ProvisionedThroughputExceeded":
			contended = true
		}
	}
	return failed, contended
}

// classify wraps an error in table.ErrUnavailable if the SDK gave up retrying or ran out of time.
func classify(err error) error {
	_, exhausted := errors.AsType[*retry.MaxAttemptsError](err)
	_, overQuota := errors.AsType[ratelimit.QuotaExceededError](err)
	if exhausted || overQuota || errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("%w: %w", table.ErrUnavailable, err)
	}
	return err
}
