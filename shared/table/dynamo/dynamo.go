// Package dynamo is the table on DynamoDB. Every read is strongly consistent.
package dynamo

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"

	"servicemanager/shared/table"
	"servicemanager/shared/table/retrying"
)

// Table implements table.Table on a table with the string keys pk and sk.
type Table struct {
	retried *retrying.Table
}

// New returns the table of that name. It takes the SDK's own retries from the client, because
// they would run inside those of package retrying, and pause for seconds.
func New(client *dynamodb.Client, name string) *Table {
	client = dynamodb.New(client.Options(), func(o *dynamodb.Options) {
		o.RetryMaxAttempts = 1
		o.Retryer = retry.NewStandard(func(s *retry.StandardOptions) { s.MaxAttempts = 1 })
	})
	service := &calls{client: client, name: name}
	return &Table{retried: &retrying.Table{Service: service, Jitter: rand.N[time.Duration]}}
}

// Get implements table.Table.
func (t *Table) Get(ctx context.Context, keys ...table.Key) ([]table.Item, error) {
	return t.retried.Get(ctx, keys...)
}

// Query implements table.Table.
func (t *Table) Query(ctx context.Context, r table.Range) ([]table.Item, error) {
	return t.retried.Query(ctx, r)
}

// Write implements table.Table.
func (t *Table) Write(ctx context.Context, actions ...table.Action) error {
	return t.retried.Write(ctx, actions...)
}
