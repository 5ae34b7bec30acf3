package model

import (
	"crypto/sha256"
	"fmt"
)

// ETag names the version of an entity that a caller can have seen. It is not the record's revision, which also
// changes when nobody has changed the entity, as by a migration, a bind or a look at a broker's catalog.
func ETag(e Entity) string {
	meta := e.Base()
	version := fmt.Appendln(nil, meta.ID, meta.CreatedAt.UnixMicro(), meta.UpdatedAt.UnixMicro())
	if last := meta.LastOperation; last != nil {
		version = fmt.Appendln(version, last.ID, last.State, last.Active())
	}
	// These two are learnt from a broker's answers, without an operation.
	if broker, ok := e.(*Broker); ok {
		version = fmt.Appendln(version, broker.Slow, broker.APIVersion)
	}
	sum := sha256.Sum256(version)
	return fmt.Sprintf(`"%x"`, sum[:12])
}

// Changed is the error for a request that was meant for another version of an entity.
func Changed(kind Kind) *Error {
	return Errorf(PreconditionFailed,
		"The %s has changed since it was read, so nothing was changed. Read it again.", kind.Noun())
}
