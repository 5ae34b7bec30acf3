package importer

import (
	"bytes"
	"maps"
	"reflect"
	"slices"

	"servicemanager/shared/lifecycle/importing"
	"servicemanager/shared/model"
)

// standing is how a record of the dump relates to what the target holds under its ID.
type standing int

const (
	// absent is still to be written.
	absent standing = iota
	// same is stored exactly as the dump has it.
	same
	// changed was imported, and has been changed in the target since. It is left alone.
	changed
	// deleted was imported, and has been deleted in the target since. It stays deleted.
	deleted
	// foreign is another record that has the ID. It stands in the way of an import.
	foreign
	// outdated was imported from an older dump, or with another tenant label. It stands in the way too.
	outdated
)

// standingOf takes a record of the dump and what is stored for it.
func standingOf(wanted, stored importing.Record, wasDeleted bool) standing {
	want := wanted.Entity.Base()
	have := stored.Entity.Base()
	switch {
	case wasDeleted:
		return deleted
	case !have.Exists():
		return absent
	case !have.CreatedAt.Equal(want.CreatedAt):
		return foreign
	case isSame(wanted, stored):
		return same
	case tenantKeyOf(wanted.Entity) != tenantKeyOf(stored.Entity):
		return outdated
	case have.UpdatedAt.After(want.UpdatedAt):
		return changed
	case have.UpdatedAt.Before(want.UpdatedAt) || !maps.EqualFunc(have.Labels, want.Labels, slices.Equal):
		// Whatever changes a label here also moves UpdatedAt on.
		return outdated
	}
	return changed
}

// tenantKeyOf shows, for a broker, which tenant label it was imported with.
func tenantKeyOf(e model.Entity) string {
	if broker, isBroker := e.(*model.Broker); isBroker && broker.Imported != nil {
		return broker.Imported.TenantKey
	}
	return ""
}

// isSame compares two records whole, secrets and operations too.
func isSame(wanted, stored importing.Record) bool {
	if wanted.Operation != nil {
		wanted.Entity.Base().LastOperation = wanted.Operation.Summary()
		if !isEncodedAlike(wanted.Operation, stored.Operation) {
			return false
		}
	}
	sameSecrets := bytes.Equal(wanted.BindResult, stored.BindResult) && bytes.Equal(wanted.Catalog, stored.Catalog)
	sameCredentials := reflect.DeepEqual(wanted.Credentials, stored.Credentials)
	return sameSecrets && sameCredentials && isEncodedAlike(wanted.Entity, stored.Entity)
}

func isEncodedAlike(a, b model.Entity) bool {
	textA, errA := model.Marshal(a)
	textB, errB := model.Marshal(b)
	return errA == nil && errB == nil && bytes.Equal(textA, textB)
}
