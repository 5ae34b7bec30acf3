package store

import (
	"context"
	"strconv"

	"servicemanager/shared/audit"
	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
	"servicemanager/shared/telemetry"
)

// KeyRing reads the vault's wrapped keys. It returns nil before the first key is made.
func (s *Store) KeyRing(ctx context.Context) ([]byte, error) {
	items, err := s.Get(ctx, layout.KeyRingKey)
	if err != nil {
		return nil, err
	}
	return items[0].Data, nil
}

// UpdateKeyRing replaces the wrapped keys with what update returns, unless that is nil.
// It calls update again if another process has changed the keys in the meantime. A rotation gets an event.
func (s *Store) UpdateKeyRing(ctx context.Context, update func(old []byte) (_ []byte, rotatedTo int, _ error)) error {
	return s.Transact(ctx, func(tx *Tx) error {
		items, err := s.Get(ctx, layout.KeyRingKey)
		if err != nil {
			return err
		}
		data, rotatedTo, err := update(items[0].Data)
		if rotatedTo > 0 {
			created := model.Action(model.Create)
			tx.Note(audit.At(telemetry.OriginOf(ctx), created, model.DataKeys, strconv.Itoa(rotatedTo)))
		}
		if data != nil {
			tx.extra = append(tx.extra, table.Action{
				Item: table.Item{Key: layout.KeyRingKey, Rev: newRev(), Data: data},
				If:   table.Condition{Absent: !items[0].Exists(), Rev: items[0].Rev},
			})
		}
		return err
	})
}

// ShutOutOlderReleases saves the key ring as it is. They read that when they start, and will say that it is too new.
func (s *Store) ShutOutOlderReleases(ctx context.Context) error {
	return s.UpdateKeyRing(ctx, func(ring []byte) ([]byte, int, error) { return ring, 0, nil })
}
