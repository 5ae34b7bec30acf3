// Package dynamo is the table on DynamoDB. Every read is strongly consistent.
package dynamo

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"

	"servicemanager/shared/table"
)

// maxBatchKeys is the most keys that one BatchGetItem call takes.
const maxBatchKeys = 100

// Table implements table.Table on a table with the string keys pk and sk.
type Table struct {
	client *dynamodb.Client
	name   string
}

// New returns the table of that name.
func New(client *dynamodb.Client, name string) *Table { return &Table{client: client, name: name} }

// Get implements table.Table.
func (t *Table) Get(ctx context.Context, keys ...table.Key) ([]table.Item, error) {
	if err := table.ValidateKeys(keys...); err != nil {
		return nil, err
	}
	found := make(map[table.Key]table.Item, len(keys))
	// DynamoDB refuses a batch that names a key twice.
	var distinct []attributes
	for _, key := range keys {
		if _, seen := found[key]; !seen {
			found[key] = table.Item{}
			distinct = append(distinct, encodeKey(key))
		}
	}
	for batch := range slices.Chunk(distinct, maxBatchKeys) {
		if err := t.getBatch(ctx, batch, found); err != nil {
			return nil, err
		}
	}
	items := make([]table.Item, len(keys))
	for i, key := range keys {
		items[i] = found[key]
	}
	return items, nil
}

func (t *Table) getBatch(ctx context.Context, keys []attributes, found map[table.Key]table.Item) error {
	for attempt := 0; ; attempt++ {
		out, err := t.client.BatchGetItem(ctx, &dynamodb.BatchGetItemInput{
			RequestItems: map[string]types.KeysAndAttributes{t.name: {Keys: keys, ConsistentRead: aws.Bool(true)}},
		})
		if err != nil {
			return classify(err)
		}
		for _, item := range decodeLive(out.Responses[t.name]) {
			found[item.Key] = item
		}
		keys = out.UnprocessedKeys[t.name].Keys
		if len(keys) == 0 {
			return nil
		}
		if len(out.Responses[t.name]) > 0 {
			// The answer was cut at 16 MB, or only partly throttled. That is progress, so the retries start again.
			attempt = 0
		}
		if !backOff(ctx, attempt) {
			return fmt.Errorf("%w: %d keys stayed unprocessed", table.ErrUnavailable, len(keys))
		}
	}
}

// Query implements table.Table.
func (t *Table) Query(ctx context.Context, r table.Range) ([]table.Item, error) {
	if err := r.Validate(); err != nil {
		return nil, err
	}
	in := &dynamodb.QueryInput{TableName: &t.name, ConsistentRead: aws.Bool(true)}
	in.KeyConditionExpression, in.ExpressionAttributeValues = encodeRange(r)
	var items []table.Item
	for {
		if r.Limit > 0 {
			in.Limit = aws.Int32(int32(r.Limit - len(items)))
		}
		out, err := t.client.Query(ctx, in)
		if err != nil {
			return nil, classify(err)
		}
		items = append(items, decodeLive(out.Items)...)
		full := r.Limit > 0 && len(items) >= r.Limit
		if len(out.LastEvaluatedKey) == 0 || full {
			return items, nil
		}
		in.ExclusiveStartKey = out.LastEvaluatedKey
	}
}

// Write implements table.Table. Even one action goes as a transaction: the SDK
// gives each call an idempotency token and keeps it across its own retries, so
// a write whose answer was lost is not applied twice.
func (t *Table) Write(ctx context.Context, actions ...table.Action) error {
	if err := table.ValidateWrite(actions); err != nil {
		return err
	}
	items := make([]types.TransactWriteItem, len(actions))
	now := time.Now()
	for i, a := range actions {
		items[i] = encodeAction(&t.name, a, now)
	}
	for attempt := 0; ; attempt++ {
		_, err := t.client.TransactWriteItems(ctx, &dynamodb.TransactWriteItemsInput{TransactItems: items})
		if err == nil {
			return nil
		}
		failed, contended := cancellation(err)
		if failed != nil {
			return &table.ConditionError{Failed: failed}
		}
		if !contended {
			return classify(err)
		}
		if !backOff(ctx, attempt) {
			return fmt.Errorf("%w: %w", table.ErrUnavailable, err)
		}
	}
}
