package trail

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"fmt"
	"iter"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// pack compresses events, which repeat each other so much that a tenth is left.
func pack(events []*model.Event) []byte {
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	// Events always encode, and a buffer takes every write.
	_ = json.NewEncoder(writer).Encode(events)
	_ = writer.Close()
	return packed.Bytes()
}

// Unpack returns the events of a segment's item, oldest first.
func Unpack(segment table.Item) (events []*model.Event, err error) {
	if !segment.Exists() {
		return nil, nil
	}
	reader, err := gzip.NewReader(bytes.NewReader(segment.Data))
	if err == nil {
		err = json.NewDecoder(reader).Decode(&events)
	}
	if err != nil {
		return nil, fmt.Errorf("decode %s: %w", segment.Partition, err)
	}
	for _, e := range events {
		model.SetOwner(e, e.Owner)
	}
	return events, nil
}

// Read reads the segments that end at those sortable times in one round trip, and unpacks one at a time. One that
// has expired has no events. An error ends the sequence.
func Read(ctx context.Context, s *store.Store, ends ...string) iter.Seq2[[]*model.Event, error] {
	return func(yield func([]*model.Event, error) bool) {
		keys := make([]table.Key, len(ends))
		for i, end := range ends {
			keys[i] = layout.SegmentKey(end)
		}
		items, err := s.Get(ctx, keys...)
		if err != nil {
			yield(nil, err)
		}
		for _, item := range items {
			events, err := Unpack(item)
			if !yield(events, err) || err != nil {
				return
			}
		}
	}
}

// Forwarded returns what SetForwarded has stored, or "".
func Forwarded(ctx context.Context, s *store.Store) (position string, err error) {
	items, err := s.Get(ctx, layout.ForwardedKey)
	if err != nil {
		return "", err
	}
	return string(items[0].Data), nil
}

// SetForwarded stores the position before which all events have been sent to a bus. If two sweeps overlap, it
// may go back, and then some events are sent again.
func SetForwarded(ctx context.Context, s *store.Store, position string) error {
	return s.WriteLoose(ctx, []table.Action{{Item: table.Item{Key: layout.ForwardedKey, Data: []byte(position)}}})
}
