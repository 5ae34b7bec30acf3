package store

import (
	"context"
	"errors"
	"time"

	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// BacklogLease lets one sweep at a time work on a backlog, so that sweeps which overlap do not add up their rates.
type BacklogLease struct {
	Store *Store
	rev   string
}

// Hold takes or renews the lease for a time. It reports false if another sweep has it.
func (l *BacklogLease) Hold(ctx context.Context, d time.Duration) (bool, error) {
	next := table.Item{Key: layout.BacklogKey, Rev: newRev(), Expires: time.Now().Add(d).Unix()}
	err := l.Store.Do(ctx, table.Action{Item: next, If: table.Condition{Absent: true, Rev: l.rev}})
	if errors.Is(err, ErrStale) {
		return false, nil
	}
	l.rev = next.Rev
	return err == nil, err
}
