// Package storetest has what only tests need of the stored format: an audit, and a stand-in for an older release.
package storetest

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// FormatOne turns what today's store writes into what the release of format 1 would have written, and refuses to
// read any other format. The sample in e2e/inprocess/testdata is the real thing. It takes only records
// that fit in one item, and labels that are short enough to stand in a key unhashed.
type FormatOne struct{ table.Table }

// Get implements table.Table.
func (t FormatOne) Get(ctx context.Context, keys ...table.Key) ([]table.Item, error) {
	return refuseNewer(t.Table.Get(ctx, keys...))
}

// Query implements table.Table.
func (t FormatOne) Query(ctx context.Context, r table.Range) ([]table.Item, error) {
	if pacing.MatchString(r.Partition) {
		return nil, nil
	}
	return refuseNewer(t.Table.Query(ctx, r))
}

func refuseNewer(items []table.Item, err error) ([]table.Item, error) {
	if slices.ContainsFunc(items, func(item table.Item) bool { return item.Format > 1 }) {
		return nil, model.Errorf(model.Unavailable, "The data is in a newer format than 1.")
	}
	return items, err
}

// unownedOperations is the index that format 2 no longer fills.
const unownedOperations = "index/operations/field/platform_id/service-manager"

// notInFormat1 matches the partitions that format 1 lacks, and those that it fills in another way.
var notInFormat1 = regexp.MustCompile(`^(tally/|checksum/|view/|limits$|inbox$|renewal$|count/unresolved/|` +
	unownedOperations + `$|` +
	`index/operations/field/service_instance_id/|` +
	`index/\w+/(label/|key/|crowded/|dated/|time/|field/(state|reschedule|requested_by|unresolved|open_\w+)/))`)

// pacing matches the partitions by which later formats limit their calls. Format 1 finds them empty.
var pacing = regexp.MustCompile(`^(calls/|queue$|index/orphans/)`)

// Write implements table.Table.
func (t FormatOne) Write(ctx context.Context, actions ...table.Action) error {
	var kept []table.Action
	for _, a := range actions {
		if notInFormat1.MatchString(a.Item.Partition) || pacing.MatchString(a.Item.Partition) {
			continue
		}
		if strings.HasPrefix(a.Item.Partition, "index/") {
			a.Item.Count = 0
		}
		if strings.HasPrefix(a.Item.Partition, "entity/") && a.Verb != table.Check {
			entries, err := t.entryActions(ctx, a)
			if err != nil {
				return err
			}
			kept = append(kept, entries...)
			a.Item.Data = laterFields.ReplaceAll(a.Item.Data, nil)
		}
		kept = append(kept, a)
	}
	if kept == nil {
		return nil
	}
	for i := range kept {
		kept[i].Item.Format = 1
	}
	return t.Table.Write(ctx, kept...)
}

// laterFields matches what the records of format 1 lack.
var laterFields = regexp.MustCompile(`,"(ages|request|change)":\{[^}]*\}|,"awaited":true|` +
	`,"(resource_name|plan_name|user_name|on_behalf_of)":"[^"]*"|` +
	`,"(unresolved":true|resolution":"\w+")(,"(subject|broker_id)":"[^"]*")*`)

// entryActions brings the indexes that only format 1 fills in line with the write or the delete of a record.
func (t FormatOne) entryActions(ctx context.Context, record table.Action) (actions []table.Action, err error) {
	stored, err := t.Table.Get(ctx, record.Item.Key)
	if err != nil {
		return nil, err
	}
	before := entriesOf(stored[0])
	after := entriesOf(record.Item)
	for _, key := range before {
		if !slices.Contains(after, key) {
			actions = append(actions, table.Action{Verb: table.Delete, Item: table.Item{Key: key}})
		}
	}
	for _, key := range after {
		if !slices.Contains(before, key) {
			actions = append(actions, table.Action{Item: table.Item{Key: key}})
		}
	}
	return actions, nil
}

// entriesOf follows format 1, in which a record with over 20 label values has an entry only for its
// tenant, and an operation that no platform owns is indexed under the Service Manager's own. A binding
// has an entry for the time of its renewal.
func entriesOf(record table.Item) (keys []table.Key) {
	var meta struct {
		ID        string       `json:"id"`
		CreatedAt time.Time    `json:"created_at"`
		Labels    model.Labels `json:"labels"`
		model.Owner
		ExpiresAt   time.Time `json:"expires_at"`
		RenewBefore time.Time `json:"renew_before"`
	}
	if json.Unmarshal(record.Data, &meta) != nil {
		// There is no record.
		return nil
	}
	kind := model.Kind(strings.Split(record.Partition, "/")[1])
	_, hasOwner := kind.New("").(model.Owned)
	position := fmt.Sprintf("%017d%s", meta.CreatedAt.UnixMicro(), meta.ID)
	if kind == model.Operations && meta.PlatformID == model.SelfPlatform {
		keys = append(keys, table.Key{Partition: unownedOperations, Sort: position})
	}
	if due := cmp.Or(meta.RenewBefore, meta.ExpiresAt); kind == model.Bindings && !due.IsZero() {
		keys = append(keys, table.Key{Partition: layout.RenewalPartition, Sort: layout.SortableTime(due) + meta.ID})
	}
	count := 0
	for _, values := range meta.Labels {
		count += len(values)
	}
	for key, values := range meta.Labels {
		showsOwner := hasOwner && key == model.TenantLabel
		if count > 20 && !showsOwner {
			continue
		}
		for _, value := range values {
			keys = append(keys, table.Key{
				Partition: fmt.Sprintf("index/%s/label/%s/%s", kind, url.QueryEscape(key), url.QueryEscape(value)),
				Sort:      position,
			})
		}
	}
	return keys
}
