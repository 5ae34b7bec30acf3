package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
	"servicemanager/shared/table/retrying"
)

// Tx collects the changes of one transaction. An entity is written only if it
// is still as it was read, and a new one only if its ID is free.
type Tx struct {
	store   *Store
	ctx     context.Context
	retry   bool
	changes []change
	// parents holds the entities whose fences the commit checks, each with the fence that it was read with.
	parents map[model.Entity]string
	// extra holds the actions that are no part of an entity's change, such as checks, fences and receipts.
	extra []table.Action
	// tallies holds the count that each of these tally items must have after the commit.
	tallies map[table.Key]int64
	// admitted is the use of the tenant with a quota to which the transaction may add an instance.
	admitted *Use
	// known holds the entities that Find need not read.
	known map[table.Key]model.Entity
	// noted holds the events that no change of a record tells of.
	noted    []*model.Event
	onCommit []func()
	// err holds the errors of Save and Delete until the commit returns them.
	err error
}

// NameTakenError says that another entity holds a unique name.
type NameTakenError struct {
	Name string
	// Holder is the entity that has the name. Only its ID is set.
	Holder model.Entity
}

func (e *NameTakenError) Error() string { return "the name " + strconv.Quote(e.Name) + " is taken" }

// Transact runs build and commits what it collected. When something that build
// relied on has changed, it runs build again. So build must start with Refresh
// or with its own reads, and must have no effects outside the transaction.
// In a context that insists, it also runs build again while the table is unavailable.
func (s *Store) Transact(ctx context.Context, build func(*Tx) error) error {
	pace := retrying.NewPace(s.Jitter)
	staleAttempts := 0
	for retry := false; ; retry = true {
		stale, err := s.try(ctx, retry, build)
		if stale {
			staleAttempts++
			if err := s.pause(ctx, staleAttempts); err != nil {
				return err
			}
			continue
		}
		// The failed write may have been applied after all. Then build finds that, as it would find a rival's.
		mustOutlast := retrying.Insists(ctx) && errors.Is(err, table.ErrUnavailable)
		if !mustOutlast || !pace.Pause(ctx) {
			return err
		}
	}
}

// ErrStale means that something a transaction relied on has changed.
var ErrStale = errors.New("changed since it was read")

// ErrTorn is for build to return when two of its reads disagree, because they show parts of another
// transaction. Transact then runs build again, after a pause in which the rest can become visible.
var ErrTorn = errors.New("a transaction is only partly visible")

// Once is Transact without retries. It returns ErrStale where Transact would run build again.
func (s *Store) Once(ctx context.Context, build func(*Tx) error) error {
	stale, err := s.try(ctx, false, build)
	if stale {
		return ErrStale
	}
	return err
}

func (s *Store) try(ctx context.Context, retry bool, build func(*Tx) error) (stale bool, err error) {
	tx := &Tx{store: s, ctx: ctx, retry: retry}
	if err := build(tx); err != nil {
		return errors.Is(err, ErrTorn), err
	}
	return tx.commit(ctx)
}

// Refresh reads the entities again if this is a retry. The first attempt
// trusts what the caller read, which saves a round trip.
func (tx *Tx) Refresh(ctx context.Context, entities ...model.Entity) error {
	if !tx.retry {
		return nil
	}
	return tx.store.Load(ctx, entities...)
}

// IsRetry reports whether an earlier attempt at this transaction has failed.
func (tx *Tx) IsRetry() bool { return tx.retry }

// Save writes the entity as it is now. A later Save or Delete of it replaces this one.
func (tx *Tx) Save(e model.Entity) { tx.record(saving(e)) }

// Delete removes a stored entity. For an instance, the transaction commits only if that leaves no
// binding and no reference behind. The caller must also have seen that their indexes are empty.
func (tx *Tx) Delete(e model.Entity) { tx.record(deleting(e)) }

func (tx *Tx) record(c change, err error) {
	if err != nil {
		tx.err = errors.Join(tx.err, err)
		return
	}
	key := layout.KeyOf(c.entity)
	tx.changes = slices.DeleteFunc(tx.changes, func(other change) bool { return other.key == key })
	tx.changes = append(tx.changes, c)
}

// shard picks the shard of every total and every fence that the transaction uses. For a new entity it
// is also that of its tallies, so two creates have one chance to collide, and not one for each.
func (tx *Tx) shard() int {
	for _, c := range tx.changes {
		if len(c.tallies) > 0 {
			return layout.ShardAt(c.entity.Base().CreatedAt, layout.Shards)
		}
	}
	return layout.ShardAt(time.Now(), layout.Shards)
}

// Unchanged lets the transaction commit only if the entity is still as it was read.
// A caller that also saves or deletes the entity must do that first, because a
// transaction may have only one action on an item.
func (tx *Tx) Unchanged(e model.Entity) {
	if !tx.Writes(e) {
		tx.check(layout.KeyOf(e), table.Condition{Rev: e.Base().Stored.Rev})
	}
}

// Writes reports whether the transaction saves or deletes the entity.
func (tx *Tx) Writes(e model.Entity) bool {
	key := layout.KeyOf(e)
	return slices.ContainsFunc(tx.changes, func(c change) bool { return c.key == key })
}

func (tx *Tx) check(key table.Key, condition table.Condition) {
	if !slices.ContainsFunc(tx.extra, func(a table.Action) bool { return a.Item.Key == key }) {
		tx.extra = append(tx.extra, table.Action{Verb: table.Check, Item: table.Item{Key: key}, If: condition})
	}
}

// Do adds actions on items that belong to no record.
func (tx *Tx) Do(actions ...table.Action) { tx.extra = append(tx.extra, actions...) }

// Do makes one transaction of such actions. It returns ErrStale if a condition does not hold.
func (s *Store) Do(ctx context.Context, actions ...table.Action) error {
	return s.Once(ctx, func(tx *Tx) error {
		tx.Do(actions...)
		return nil
	})
}

// OnCommit runs f after the transaction has been applied.
func (tx *Tx) OnCommit(f func()) { tx.onCommit = append(tx.onCommit, f) }

// counterActions returns one action for each total and each checksum that the changes raise or lower.
func (tx *Tx) counterActions(shard int) []table.Action {
	sums := map[string]int64{}
	for _, c := range tx.changes {
		for partition, n := range c.counts {
			sums[partition] += n
		}
	}
	var actions []table.Action
	for partition, n := range sums {
		if n != 0 {
			actions = append(actions, tx.addToTotal(partition, shard, n))
		}
	}
	return actions
}

// actions returns the whole transaction.
func (tx *Tx) actions() []table.Action {
	shard := tx.shard()
	tx.checkFences(shard)
	actions := slices.Concat(tx.counterActions(shard), tx.tallyActions(), tx.revisionActions(), tx.extra)
	for _, c := range tx.changes {
		actions = append(actions, c.actions...)
	}
	for i := range actions {
		actions[i].Item.Format = layout.Format
	}
	return actions
}

func (tx *Tx) commit(ctx context.Context) (stale bool, err error) {
	if err := tx.fillAges(ctx); err != nil {
		return errors.Is(err, ErrTorn), err
	}
	tx.addEvents()
	if tx.err != nil {
		return false, tx.err
	}
	actions := tx.actions()
	if len(actions) > 0 {
		err = tx.store.table.Write(ctx, actions...)
	}
	if failure, ok := errors.AsType[*table.ConditionError](err); ok {
		return tx.explainFailure(ctx, actions, failure.Failed)
	}
	if err != nil {
		tx.store.isWritable.end()
		return false, fmt.Errorf("write: %w", err)
	}
	for _, c := range tx.changes {
		c.entity.Base().Stored = c.stored
	}
	for _, f := range tx.onCommit {
		f()
	}
	return false, nil
}

// explainFailure tells a taken name from a stale read, given the positions of
// the actions whose conditions failed. It reports a taken name only if all of
// them are name guards, because with fresh reads the transaction might not ask
// for the name at all.
func (tx *Tx) explainFailure(ctx context.Context, actions []table.Action, failed []int) (stale bool, err error) {
	var name string
	var guard table.Key
	for _, i := range failed {
		guard = actions[i].Item.Key
		owner := slices.IndexFunc(tx.changes, func(c change) bool { return c.names[guard] != "" })
		if owner < 0 {
			return true, nil
		}
		name = tx.changes[owner].names[guard]
	}
	holder, err := tx.store.holderOf(ctx, guard)
	if err != nil {
		return false, err
	}
	if holder == nil {
		// The name has been released since the write failed, so a retry can take it.
		return true, nil
	}
	return false, &NameTakenError{Name: name, Holder: holder}
}

func newRev() string { return rand.Text()[:16] }
