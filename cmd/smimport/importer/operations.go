package importer

import (
	"cmp"
	"encoding/json"
	"slices"

	"servicemanager/cmd/smimport/refdump"
	"servicemanager/shared/lifecycle/importing"
	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
)

// withOperation gives an entity its latest operation, which has ended whatever it was doing. Nothing is
// resumed, because the dump does not show what has reached the broker.
func (m *mapper) withOperation(e model.Entity, row *refdump.Operation, n *notes) importing.Record {
	if row == nil {
		row = standInFor(e)
	} else if n != nil {
		m.keptOperations++
	}
	op := &model.Operation{
		Meta:          model.Meta{ID: row.ID, CreatedAt: row.CreatedAt, UpdatedAt: row.UpdatedAt, Ready: true},
		Type:          typeOf(row, n),
		State:         model.Succeeded,
		Phase:         model.Done,
		ResourceKind:  e.Kind(),
		ResourceID:    e.Base().ID,
		CorrelationID: row.CorrelationID,
		Error:         faultOf(row, e, n),
	}
	op.Description = cmp.Or(row.Description, op.Describe())
	if op.Error != nil {
		op.State = model.Failed
		op.Description = op.Error.Description
	}
	owner := model.Owner{PlatformID: model.SelfPlatform}
	if owned, isOwned := e.(model.Owned); isOwned {
		owner = *owned.Ownership()
	}
	model.SetOwner(op, owner)
	if owner.PlatformID != model.SelfPlatform {
		op.Proxied = true
		op.Work = model.Work{Requester: model.Requester{User: owner.PlatformID}, BrokerToken: row.BrokerToken}
	}
	if op.Proxied && !row.HasEnded() {
		// The reference records a platform's operation once the broker has accepted it. Any limit on the
		// polling says so here, and the platform's next poll then corrects the record.
		op.Work.PollUntil = row.UpdatedAt
	}
	return importing.Record{Entity: e, Operation: op}
}

// withAnyOperation is for an offering or a plan, which has an operation only once its labels have been patched.
func (m *mapper) withAnyOperation(e model.Entity, row *refdump.Operation, n *notes) importing.Record {
	if row == nil {
		return importing.Record{Entity: e}
	}
	return m.withOperation(e, row, n)
}

// standInFor returns a create for an entity whose operations the reference has removed.
func standInFor(e model.Entity) *refdump.Operation {
	meta := e.Base()
	id := layout.DerivedID(model.Operations, "import", string(e.Kind()), meta.ID)
	return &refdump.Operation{
		Common: refdump.Common{ID: id, CreatedAt: meta.CreatedAt, UpdatedAt: meta.CreatedAt},
		Type:   string(model.Create),
		State:  string(model.Succeeded),
	}
}

func typeOf(row *refdump.Operation, n *notes) model.OperationType {
	t := model.OperationType(row.Type)
	if !slices.Contains([]model.OperationType{model.Create, model.Update, model.Delete}, t) {
		n.refuse("Its operation %q has the unknown type %q.", row.ID, row.Type)
	}
	return t
}

// faultOf returns nil if the operation is to count as succeeded. An orphan's never does.
func faultOf(row *refdump.Operation, e model.Entity, n *notes) *model.Error {
	resource, isResource := e.(model.Resource)
	isOrphan := isResource && resource.Common().Orphan
	hasFailed := row.State == string(model.Failed)
	switch {
	case isOrphan && hasFailed:
		n.add("It was never ready, and is an orphan. Its owner can delete it, which reaches the broker.")
	case isOrphan:
		n.add("Its create had not finished, so it is an orphan. Its owner can delete it, which reaches the broker.")
	case !row.HasEnded():
		n.add("Its %s %q was in progress, and fails as OutcomeUnknown. The record keeps the values that it showed.",
			row.Type, row.ID)
	}
	if row.IsCleaningUp {
		n.add("The reference was still going to delete it at its broker. That is not resumed: delete it here.")
	}
	switch {
	case hasFailed:
		return errorIn(row)
	case isOrphan || !row.HasEnded():
		return model.Errorf(model.OutcomeUnknown,
			"The outcome is unknown: the operation had not finished when the data was moved from the reference server.")
	}
	return nil
}

// errorIn keeps the reference's words. A code that we do not have becomes our general one.
func errorIn(row *refdump.Operation) *model.Error {
	var stored struct {
		Code        model.Code `json:"error"`
		Description string     `json:"description"`
		// Wrapped is where a platform's operation has its errors, each as a text that holds the two fields above.
		Wrapped []string `json:"errors"`
	}
	// Errors of another shape are quoted whole.
	_ = json.Unmarshal([]byte(row.Errors), &stored)
	if len(stored.Wrapped) > 0 {
		_ = json.Unmarshal([]byte(stored.Wrapped[len(stored.Wrapped)-1]), &stored)
	}
	shared := []model.Code{model.BrokerError, model.BadRequest, model.NotFound, model.Conflict, model.Gone}
	if !slices.Contains(shared, stored.Code) {
		stored.Code = model.Internal
	}
	description := cmp.Or(stored.Description, row.Errors, row.Description, "The operation failed.")
	return &model.Error{Code: stored.Code, Description: description}
}
