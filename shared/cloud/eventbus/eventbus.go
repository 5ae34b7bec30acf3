// Package eventbus sends events to EventBridge.
package eventbus

import (
	"context"
	"fmt"
	"path"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/eventbridge"
	"github.com/aws/aws-sdk-go-v2/service/eventbridge/types"

	"servicemanager/shared/api"
	"servicemanager/shared/model"
	"servicemanager/shared/sleep"
)

// These are what a rule matches.
const (
	source     = "service-manager"
	detailType = "Service Manager Event"
)

// Bus implements the sweeper's Bus.
type Bus struct {
	client *eventbridge.Client
	name   string
	// resources tells apart the stacks that share a bus.
	resources []string
}

// New takes the bus's name or ARN, and the stack's ARN or "".
func New(config aws.Config, name, stackID string) Bus {
	return Bus{client: eventbridge.NewFromConfig(config), name: name, resources: strings.Fields(stackID)}
}

// Check returns an error unless the bus exists.
func (b Bus) Check(ctx context.Context) error {
	_, err := b.client.DescribeEventBus(ctx, &eventbridge.DescribeEventBusInput{Name: aws.String(path.Base(b.name))})
	return err
}

// Send returns an error unless the bus has taken every event. EventBridge answers 200 although entries have
// failed, so it sends those again a few times.
func (b Bus) Send(ctx context.Context, events []api.Event) error {
	const attempts = 3
	entries := make([]types.PutEventsRequestEntry, len(events))
	for i, e := range events {
		// Texts and numbers always encode.
		detail, _ := model.Marshal(e)
		entries[i] = types.PutEventsRequestEntry{
			EventBusName: &b.name,
			Source:       aws.String(source),
			DetailType:   aws.String(detailType),
			Resources:    b.resources,
			Time:         aws.Time(e.CreatedAt.Time()),
			Detail:       aws.String(string(detail)),
		}
	}
	for attempt := 1; ; attempt++ {
		out, err := b.client.PutEvents(ctx, &eventbridge.PutEventsInput{Entries: entries})
		if err != nil {
			return err
		}
		var failed []types.PutEventsRequestEntry
		var code string
		for i, result := range out.Entries {
			if result.ErrorCode != nil {
				failed = append(failed, entries[i])
				code = *result.ErrorCode
			}
		}
		if failed == nil {
			return nil
		}
		if attempt == attempts || !sleep.For(ctx, time.Duration(attempt)*100*time.Millisecond) {
			return fmt.Errorf("the bus has refused %d events, with %s", len(failed), code)
		}
		entries = failed
	}
}
