package dynamo

import (
	"context"
	"errors"
	"fmt"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"

	"servicemanager/shared/table"
	"servicemanager/shared/table/retrying"
)

// cancellation reads why a transaction was cancelled. It returns nil for any other error, and for a
// cancellation whose cause is neither a condition, a conflict nor throttling. The SDK retries none of them.
func cancellation(err error) *retrying.CancelledError {
	exception, ok := errors.AsType[*types.TransactionCanceledException](err)
	if !ok {
		return nil
	}
	var cancelled retrying.CancelledError
	for i, reason := range exception.CancellationReasons {
		switch aws.ToString(reason.Code) {
		case "ConditionalCheckFailed":
			cancelled.Failed = append(cancelled.Failed, i)
		case "TransactionConflict", "ThrottlingError", "ProvisionedThroughputExceeded":
			cancelled.Contended = true
		}
	}
	if cancelled.Failed == nil && !cancelled.Contended {
		return nil
	}
	return &cancelled
}

// classify wraps an error in table.ErrUnavailable if the call ran out of time, or if the SDK would have tried it
// again. That is so after throttling, a 5xx or a lost connection, and it then reports that it had no attempt left.
func classify(err error) error {
	_, isWorthRetrying := errors.AsType[*retry.MaxAttemptsError](err)
	if isWorthRetrying || errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("%w: %w", table.ErrUnavailable, err)
	}
	return err
}
