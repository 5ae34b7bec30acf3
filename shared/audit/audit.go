// Package audit works out the events of a transaction from the records that it changes. The store does that for
// every transaction, so no change can lack its event, and no event its change. It never touches a table.
package audit

import (
	"cmp"
	"net/http"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/telemetry"
)

// Write is what one transaction does to one record.
type Write struct {
	record           model.Entity
	creates, deletes bool
	// changesState is set for an operation that is new, or has another state than before.
	changesState bool
	fields       []string
	gained, lost model.Parties
	// formerTenant still gets the event by which it loses an instance.
	formerTenant string
}

// Compare takes a record before and after a transaction. Either is nil if the record does not exist then.
func Compare(before, after model.Entity) Write {
	w := Write{record: cmp.Or(after, before), creates: before == nil, deletes: after == nil}
	if op, isOperation := after.(*model.Operation); isOperation {
		w.changesState = w.creates || before.(*model.Operation).State != op.State
		return w
	}
	isUpdate := !w.creates && !w.deletes
	if isUpdate {
		w.fields = ChangedFields(before, after)
		w.formerTenant = ownerOf(before).Tenant
	}
	// That an instance's owner has access to it is no news, unless the owner changes.
	if _, isResource := w.record.(model.Resource); isUpdate || !isResource {
		had := partiesOf(before)
		has := partiesOf(after)
		w.gained = onlyIn(has, had)
		w.lost = onlyIn(had, has)
	}
	return w
}

// Explain returns the events of a transaction's writes, as yet without IDs and times.
func Explain(writes []Write, origin telemetry.Origin, find Finder) (events []*model.Event) {
	var operations, others []Write
	var wanted []model.Entity
	for _, w := range writes {
		switch {
		case w.record.Kind() != model.Operations:
			others = append(others, w)
			wanted = append(wanted, namedBy(w.gained, w.lost)...)
		case !w.deletes:
			operations = append(operations, w)
		}
	}
	// This reads them all in one round trip.
	find(wanted...)
	for _, w := range others {
		events = append(events, w.explain(operations, origin, find)...)
	}
	return events
}

// explain returns the events of one entity. An operation changes its state only together with its entity.
func (w Write) explain(operations []Write, origin telemetry.Origin, find Finder) (events []*model.Event) {
	if w.creates && w.record.Base().WasImported {
		return []*model.Event{w.detailed(By(origin, model.Import, w.record, NamesOf(w.record, find)), find)}
	}
	var latest *model.Operation
	for _, operation := range operations {
		op := operation.record.(*model.Operation)
		if op.ResourceKind != w.record.Kind() || op.ResourceID != w.record.Base().ID {
			continue
		}
		latest = op
		if operation.changesState {
			events = append(events, w.stateOf(op, operation.creates))
		}
	}
	// What follows is for a change that no state of an operation tells of.
	var action model.OperationType
	switch {
	case w.creates && (latest == nil || latest.Type != model.Create):
		return slices.Insert(events, 0, w.detailed(w.besides(model.Create, operations, origin, find), find))
	case w.deletes && !tellsOfDelete(events):
		action = model.Delete
	case latest == nil && w.fields != nil:
		action = model.Update
	}
	if action != "" {
		events = append(events, w.besides(action, operations, origin, find))
	}
	if len(events) > 0 {
		w.detailed(events[len(events)-1], find)
	}
	return events
}

// tellsOfDelete reports whether the events say that their entity has gone, or has never come to be.
func tellsOfDelete(events []*model.Event) bool {
	return slices.ContainsFunc(events, func(e *model.Event) bool {
		isDeleted := e.Action == model.Action(model.Delete) && e.Outcome == model.Succeeded
		return isDeleted || (e.Action == model.Action(model.Create) && e.Outcome == model.Failed)
	})
}

// stateOf returns the event that an operation has begun, or has reached its outcome.
func (w Write) stateOf(op *model.Operation, isNew bool) *model.Event {
	e := about(op, model.Action(op.Type))
	e.Outcome = op.State
	e.Change = op.Change
	e.RetryOf = op.RetryOf
	e.Tenant = cmp.Or(op.Tenant, ownerOf(w.record).Tenant)
	// An operation of an older format has no names.
	e.ResourceName = cmp.Or(op.ResourceName, NameOf(w.record))
	if isNew {
		e.Began = op.CreatedAt
	}
	if op.Error != nil {
		e.ErrorCode = op.Error.Code
		// A poll that reports a failure has the status 200, which says nothing.
		if fault := op.Error.Broker; fault != nil && fault.Status >= http.StatusMultipleChoices {
			e.BrokerStatus = fault.Status
		}
	}
	return e
}

// besides returns the event of a change that is a part of the transaction's last operation, if it has any.
func (w Write) besides(t model.OperationType, operations []Write, origin telemetry.Origin, find Finder) *model.Event {
	e := By(origin, model.Action(t), w.record, NamesOf(w.record, find))
	if len(operations) == 0 {
		return e
	}
	op := operations[len(operations)-1].record.(*model.Operation)
	e.Requester = op.RequestedBy()
	e.OperationID = op.ID
	e.CorrelationID = op.CorrelationID
	if t == model.Delete && op.Type == model.Create && op.ResourceID == e.ResourceID {
		e.Action = model.CleanUp
	}
	return e
}

// detailed adds to an event what the write has changed.
func (w Write) detailed(e *model.Event, find Finder) *model.Event {
	if e.Action == model.Action(model.Update) && w.fields != nil {
		e.Fields = With(e.Fields, w.fields...)
	}
	e.Tenant = cmp.Or(e.Tenant, w.formerTenant)
	e.Gained = withNames(w.gained, find)
	e.Lost = withNames(w.lost, find)
	return e
}

func about(op *model.Operation, action model.Action) *model.Event {
	return &model.Event{
		Owner:         op.Owner,
		Action:        action,
		ResourceKind:  op.ResourceKind,
		ResourceID:    op.ResourceID,
		Names:         op.Names,
		Requester:     op.RequestedBy(),
		OperationID:   op.ID,
		CorrelationID: op.CorrelationID,
	}
}

// By returns the event that a request has done something to an entity.
func By(origin telemetry.Origin, action model.Action, e model.Entity, names model.Names) *model.Event {
	event := At(origin, action, e.Kind(), e.Base().ID)
	event.Owner = ownerOf(e)
	event.Names = names
	return event
}

// Reads returns the events that a request is given the credentials of bindings.
func Reads(origin telemetry.Origin, bindings []*model.Binding, find Finder) (events []*model.Event) {
	// This reads the instances in one round trip, and their plans in another.
	var instances, plans []model.Entity
	for _, b := range bindings {
		instances = append(instances, model.Instances.New(b.InstanceID))
	}
	for _, instance := range find(instances...) {
		if id := planIDOf(instance); id != "" {
			plans = append(plans, model.Plans.New(id))
		}
	}
	find(plans...)
	for _, b := range bindings {
		events = append(events, By(origin, model.ReadCredentials, b, NamesOf(b, find)))
	}
	return events
}

// Steering returns the event that a request has retried, cancelled or dismissed an operation.
func Steering(origin telemetry.Origin, action model.Action, op *model.Operation, find Finder) *model.Event {
	event := At(origin, action, op.ResourceKind, op.ResourceID)
	event.Owner = op.Owner
	event.Names = op.Names
	event.OperationID = op.ID
	if subject := op.ResourceKind.New(op.ResourceID); op.ResourceName == "" && subject != nil {
		// An operation of an older format has no names.
		event.ResourceName = NameOf(find(subject)[0])
	}
	return event
}

// At is By for something that has no record.
func At(origin telemetry.Origin, action model.Action, kind model.Kind, id string) *model.Event {
	return &model.Event{
		Owner:         model.Owner{PlatformID: model.SelfPlatform},
		Action:        action,
		Outcome:       model.Succeeded,
		ResourceKind:  kind,
		ResourceID:    id,
		Requester:     cmp.Or(origin.Requester, model.Nobody),
		CorrelationID: origin.CorrelationID,
	}
}
