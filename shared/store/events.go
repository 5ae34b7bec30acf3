package store

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"strings"
	"time"

	"servicemanager/shared/audit"
	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
	"servicemanager/shared/telemetry"
)

// DefaultEventLife is how long events are kept unless a setting says otherwise.
const DefaultEventLife = 400 * 24 * time.Hour

// Note adds events that no change of a record tells of.
func (tx *Tx) Note(events ...*model.Event) { tx.noted = append(tx.noted, events...) }

// Know spares Find the read of entities that the caller has.
func (tx *Tx) Know(entities ...model.Entity) {
	if tx.known == nil {
		tx.known = map[table.Key]model.Entity{}
	}
	for _, e := range entities {
		tx.known[layout.KeyOf(e)] = e
	}
}

// Find is an audit.Finder. If it cannot read an entity, the transaction fails.
func (tx *Tx) Find(wanted ...model.Entity) []model.Entity {
	for _, c := range tx.changes {
		tx.Know(c.entity)
	}
	found := make([]model.Entity, len(wanted))
	var unread []model.Entity
	for i, e := range wanted {
		if tx.known[layout.KeyOf(e)] == nil {
			tx.Know(e)
			unread = append(unread, e)
		}
		found[i] = tx.known[layout.KeyOf(e)]
	}
	tx.err = errors.Join(tx.err, tx.store.Load(tx.ctx, unread...))
	return found
}

// addEvents puts the transaction's events in the inbox. Those of its changes take one item.
func (tx *Tx) addEvents() {
	const eventsPerItem = 100
	writes := make([]audit.Write, len(tx.changes))
	for i, c := range tx.changes {
		writes[i] = c.write
	}
	events := slices.Concat(tx.noted, audit.Explain(writes, telemetry.OriginOf(tx.ctx), tx.Find))
	for _, e := range events {
		e.Meta = tx.store.NewMeta(strings.ToLower(rand.Text()[:12]))
	}
	for some := range slices.Chunk(events, eventsPerItem) {
		// Texts, numbers and times always encode.
		data, _ := model.Marshal(some)
		key := table.Key{Partition: layout.InboxPartition, Sort: layout.Position(&some[0].Meta)}
		tx.Do(table.Action{Item: table.Item{Key: key, Data: data}})
	}
}

// WriteLoose applies puts and deletes that are table.Action.Loose, side by side. After an error, some may be applied.
func (s *Store) WriteLoose(ctx context.Context, actions []table.Action) error {
	var writes []func() error
	for some := range slices.Chunk(actions, table.MaxLooseActions) {
		for i := range some {
			some[i].Loose = true
			some[i].Item.Format = layout.Format
		}
		writes = append(writes, func() error { return s.table.Write(ctx, some...) })
	}
	// On a local file too, writes that wait together share a commit.
	return sideBySide(writes)
}
