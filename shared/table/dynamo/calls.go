package dynamo

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"

	"servicemanager/shared/table"
	"servicemanager/shared/table/retrying"
)

// maxBatchKeys is the most keys that one BatchGetItem call takes.
const maxBatchKeys = 100

// calls implements retrying.Service with the SDK.
type calls struct {
	client *dynamodb.Client
	name   string
}

func (c *calls) Get(ctx context.Context, keys ...table.Key) ([]table.Item, error) {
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
		if err := c.getBatch(ctx, batch, found); err != nil {
			return nil, err
		}
	}
	items := make([]table.Item, len(keys))
	for i, key := range keys {
		items[i] = found[key]
	}
	return items, nil
}

func (c *calls) getBatch(ctx context.Context, keys []attributes, found map[table.Key]table.Item) error {
	pace := retrying.NewPace(rand.N[time.Duration])
	for {
		out, err := c.client.BatchGetItem(ctx, &dynamodb.BatchGetItemInput{
			RequestItems: map[string]types.KeysAndAttributes{c.name: {Keys: keys, ConsistentRead: aws.Bool(true)}},
		})
		if err != nil {
			return classify(err)
		}
		for _, item := range decodeLive(out.Responses[c.name]) {
			found[item.Key] = item
		}
		keys = out.UnprocessedKeys[c.name].Keys
		if len(keys) == 0 {
			return nil
		}
		if len(out.Responses[c.name]) > 0 {
			// The answer was cut at 16 MB, or only partly throttled. That is progress, so the retries start again.
			pace = retrying.NewPace(rand.N[time.Duration])
		}
		if !pace.Pause(ctx) {
			return fmt.Errorf("%w: %d keys stayed unprocessed", table.ErrUnavailable, len(keys))
		}
	}
}

func (c *calls) Query(ctx context.Context, r table.Range) ([]table.Item, error) {
	in := &dynamodb.QueryInput{
		TableName:        &c.name,
		ConsistentRead:   aws.Bool(true),
		ScanIndexForward: aws.Bool(!r.Descending),
	}
	in.KeyConditionExpression, in.ExpressionAttributeValues = encodeRange(r)
	result := table.Result{Range: r}
	for {
		if r.Limit > 0 {
			in.Limit = aws.Int32(int32(r.Limit - len(result.Items)))
		}
		out, err := c.client.Query(ctx, in)
		if err != nil {
			return nil, classify(err)
		}
		for _, item := range decodeLive(out.Items) {
			result.Add(item)
		}
		if len(out.LastEvaluatedKey) == 0 || result.Full() {
			return result.Items, nil
		}
		in.ExclusiveStartKey = out.LastEvaluatedKey
	}
}

// Commit sends even one action as a transaction unless it is loose, because only a transaction takes a token.
func (c *calls) Commit(ctx context.Context, tx retrying.Transaction) error {
	if table.AreLoose(tx.Actions) {
		return c.writeLoose(ctx, tx.Actions)
	}
	items := make([]types.TransactWriteItem, len(tx.Actions))
	for i, a := range tx.Actions {
		items[i] = encodeAction(&c.name, a, tx.At)
	}
	in := &dynamodb.TransactWriteItemsInput{TransactItems: items, ClientRequestToken: &tx.Token}
	_, err := c.client.TransactWriteItems(ctx, in)
	if cancelled := cancellation(err); cancelled != nil {
		return cancelled
	}
	return classify(err)
}

func (c *calls) writeLoose(ctx context.Context, actions []table.Action) error {
	requests := make([]types.WriteRequest, len(actions))
	for i, a := range actions {
		if a.Verb == table.Delete {
			requests[i].DeleteRequest = &types.DeleteRequest{Key: encodeKey(a.Item.Key)}
		} else {
			requests[i].PutRequest = &types.PutRequest{Item: encodeItem(a.Item)}
		}
	}
	in := &dynamodb.BatchWriteItemInput{RequestItems: map[string][]types.WriteRequest{c.name: requests}}
	out, err := c.client.BatchWriteItem(ctx, in)
	if err != nil {
		return classify(err)
	}
	if left := len(out.UnprocessedItems[c.name]); left > 0 {
		return fmt.Errorf("%w: %d writes stayed unprocessed", table.ErrUnavailable, left)
	}
	return nil
}
