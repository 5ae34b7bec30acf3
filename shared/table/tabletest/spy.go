package tabletest

import (
	"context"

	"servicemanager/shared/table"
)

// Call is one round trip to a table. One of its fields is set.
type Call struct {
	Keys    []table.Key
	Range   *table.Range
	Actions []table.Action
}

// Spy is a table whose every call goes through Around, which may count it,
// delay it, fail it, or make it and lose the answer. A write returns no items.
type Spy struct {
	table.Table
	Around func(ctx context.Context, call Call, do func() ([]table.Item, error)) ([]table.Item, error)
}

// Get implements table.Table.
func (s Spy) Get(ctx context.Context, keys ...table.Key) ([]table.Item, error) {
	return s.Around(ctx, Call{Keys: keys}, func() ([]table.Item, error) { return s.Table.Get(ctx, keys...) })
}

// Query implements table.Table.
func (s Spy) Query(ctx context.Context, r table.Range) ([]table.Item, error) {
	return s.Around(ctx, Call{Range: &r}, func() ([]table.Item, error) { return s.Table.Query(ctx, r) })
}

// Write implements table.Table.
func (s Spy) Write(ctx context.Context, actions ...table.Action) error {
	write := func() ([]table.Item, error) { return nil, s.Table.Write(ctx, actions...) }
	_, err := s.Around(ctx, Call{Actions: actions}, write)
	return err
}
