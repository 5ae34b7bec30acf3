// Package importing writes the records of another installation as they are, and reads them back. It seals
// their secrets as the other packages do. It starts no operation and calls no broker.
package importing

import (
	"context"

	"servicemanager/shared/lifecycle/catalog"
	"servicemanager/shared/lifecycle/internal/secret"
	"servicemanager/shared/lifecycle/resource"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/store"
	"servicemanager/shared/vault"
)

// Record is an entity with its secrets in clear. The entity has none of the fields that we seal or work out.
type Record struct {
	Entity model.Entity
	// Operation is the entity's latest, and has ended. Offerings, plans and agents' logins may have none.
	Operation *model.Operation
	// Credentials and Catalog are a broker's. The catalog is valid, and has no white space.
	Credentials osb.Credentials
	Catalog     []byte
	// BindResult is a binding's credentials and the like, in the shape of a broker's answer to a bind.
	BindResult []byte
}

// Importer writes and reads records.
type Importer struct {
	Store *store.Store
	Vault *vault.Vault
}

// Write writes each record with its operation, whole or not at all. Their parents must be stored already, except
// that a broker comes after its offerings and plans. It changes the records, which cannot be used again.
func (i Importer) Write(ctx context.Context, records []Record) error {
	insertions := make([]store.Insertion, len(records))
	for n, record := range records {
		insertion, err := record.sealedWith(ctx, i.Vault)
		if err != nil {
			return err
		}
		insertions[n] = insertion
	}
	return i.Store.InsertAll(ctx, insertions)
}

// CheckSize returns table.ErrLimit if Write could not write the record, which cannot be used again. It writes
// nothing but the first key of the vault.
func (i Importer) CheckSize(ctx context.Context, record Record) error {
	insertion, err := record.sealedWith(ctx, i.Vault)
	if err != nil {
		return err
	}
	return insertion.Check()
}

func (r Record) sealedWith(ctx context.Context, v *vault.Vault) (_ store.Insertion, err error) {
	r.Entity.Base().WasImported = true
	var sealedCatalog model.Sealed
	switch e := r.Entity.(type) {
	case *model.Broker:
		e.Credentials, err = secret.SealJSON(ctx, v, vault.At(e, secret.Credentials), r.Credentials)
		if err == nil {
			sealedCatalog, err = catalog.Seal(ctx, v, e, r.Catalog)
		}
	case *model.Binding:
		e.Result, err = v.Seal(ctx, vault.At(e, secret.BindResult), r.BindResult)
	}
	if r.Operation != nil && r.Operation.State == model.Failed {
		r.Operation.OpenFailure(r.Entity)
	}
	write := func(tx *store.Tx) {
		if broker, isBroker := r.Entity.(*model.Broker); isBroker {
			broker.Catalog = tx.PutCatalog(broker.ID, catalog.HashOf(r.Catalog), sealedCatalog)
		}
		if r.Operation != nil {
			r.Entity.Base().LastOperation = r.Operation.Summary()
			tx.Save(r.Operation)
		}
		tx.Save(r.Entity)
	}
	return store.Insertion{Entity: r.Entity, Write: write}, err
}

// Read returns what is stored under the IDs of the records' entities and operations, in the form that Write
// takes. What is not stored reports false from Exists.
func (i Importer) Read(ctx context.Context, records []Record) ([]Record, error) {
	stored := make([]Record, len(records))
	var entities []model.Entity
	for n, record := range records {
		stored[n].Entity = record.Entity.Kind().New(record.Entity.Base().ID)
		entities = append(entities, stored[n].Entity)
		if record.Operation != nil {
			stored[n].Operation = &model.Operation{Meta: model.Meta{ID: record.Operation.ID}}
			entities = append(entities, stored[n].Operation)
		}
	}
	if err := i.Store.Load(ctx, entities...); err != nil {
		return nil, err
	}
	for n := range stored {
		if err := i.open(ctx, &stored[n]); err != nil {
			return nil, err
		}
	}
	return stored, nil
}

// open moves the entity's secrets into the record, and clears what Write and the store have worked out.
func (i Importer) open(ctx context.Context, r *Record) (err error) {
	r.Entity.Base().WasImported = false
	if r.Operation != nil {
		r.Operation.Failure = model.Failure{}
	}
	switch e := r.Entity.(type) {
	case *model.Broker:
		place := vault.At(e, secret.Credentials)
		r.Credentials, err = secret.OpenJSON[osb.Credentials](ctx, i.Vault, place, e.Credentials)
		if err == nil && e.Catalog.Hash != "" {
			r.Catalog, err = catalog.Text(ctx, i.Store, i.Vault, e, e.Catalog)
		}
		e.Credentials = nil
		e.Catalog = model.CatalogRef{}
	case *model.Binding:
		r.BindResult, err = resource.KeptBindAnswer(ctx, i.Vault, e)
		e.Result = nil
	case *model.Visibility:
		e.Ages = model.PlanAges{}
	}
	return err
}
