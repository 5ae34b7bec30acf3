package importer

import (
	"bytes"
	"maps"
	"reflect"
	"slices"

	"servicemanager/shared/lifecycle"
	"servicemanager/shared/model"
)

// standing is how a record of the dump relates to what the target holds under its ID.
type standing int

const (
	// absent is still to be written.
	absent standing = iota
	// same is stored exactly as the dump has it.
	same
	// changed was imported, and has been changed or deleted in the target since. It is left alone.
	changed
	// The rest stand in the way of an import.

	// foreign is another record that has the ID.
	foreign
	// outdated was imported from another dump, or with another tenant label.
	outdated
	// deletedEarly was deleted before the import had ended, so that its children may lack their parent.
	deletedEarly
)

var objections = map[standing]string{
	foreign: "The target has another record with this ID.",
	outdated: "It was imported from another dump, or with another -tenant-label. " +
		"Import into an empty directory or a new stack.",
	deletedEarly: "It was deleted in the target before its import had ended. " +
		"Import into an empty directory or a new stack.",
}

// standingOf takes a record of the dump and what is stored for it. isFinished says that an import has
// written all these records before.
func standingOf(wanted, stored lifecycle.ImportRecord, isFinished bool) standing {
	want := wanted.Entity.Base()
	have := stored.Entity.Base()
	switch {
	case !have.Exists() && isFinished:
		return changed
	case !have.Exists() && stored.Operation != nil && stored.Operation.Exists():
		return deletedEarly
	case !have.Exists():
		return absent
	case !have.CreatedAt.Equal(want.CreatedAt):
		return foreign
	case isSame(wanted, stored):
		return same
	case have.UpdatedAt.After(want.UpdatedAt):
		return changed
	case have.UpdatedAt.Before(want.UpdatedAt) || !maps.EqualFunc(have.Labels, want.Labels, slices.Equal):
		// Whatever changes a label here also moves UpdatedAt on.
		return outdated
	}
	return changed
}

// isSame compares two records whole, secrets and operations too.
func isSame(wanted, stored lifecycle.ImportRecord) bool {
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
