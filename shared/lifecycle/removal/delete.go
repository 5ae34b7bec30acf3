// Package removal starts deletes, and takes the steps that empty a parent before it goes.
// The call that deletes one instance or binding at its broker is made by package send.
package removal

import (
	"context"

	"servicemanager/shared/lifecycle/internal/lookup"
	"servicemanager/shared/lifecycle/internal/tracking"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/lifecycle/tenant"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

// Remover deletes entities of every kind.
type Remover struct {
	Store      *store.Store
	Operations *operation.Runner
	Tracker    tracking.Tracker
	Tenants    tenant.Registry
}

// Mode says what a delete does about children and brokers.
//
// With neither field it is refused if there are children. Cascade deletes the children
// through their brokers first. Force alone removes the records and calls no broker. Both
// together try the broker, and then remove the records whatever it said.
type Mode struct{ Cascade, Force bool }

func modeOf(op *model.Operation) Mode { return Mode{Cascade: op.Work.Cascade, Force: op.Work.Force} }

func (m Mode) isPlain() bool { return !m.Cascade && !m.Force }

func (m Mode) callsNoBroker() bool { return m.Force && !m.Cascade }

// CallsNoBroker reports whether the operation is a delete that only removes records.
func CallsNoBroker(op *model.Operation) bool { return modeOf(op).callsNoBroker() }

// supersedes reports whether a delete in this mode takes the place of the operation that locks the entity.
func (m Mode) supersedes(running *model.Operation, e model.Entity) bool {
	if running.Type == model.Delete && running.State == model.InProgress {
		addsForce := m.Force && !running.Work.Force
		dropsTheBroker := m.callsNoBroker() && !CallsNoBroker(running)
		return addsForce || dropsTheBroker
	}
	// Any delete replaces the retries of one that failed. Only force replaces an orphan's mitigation.
	r, isResource := e.(model.Resource)
	retriesFailedDelete := running.State == model.Failed && isResource && !r.Common().Orphan
	return m.Force || retriesFailedDelete || running.GivesWay() || isWaitingCreate(running)
}

// isWaitingCreate reports whether the operation is a provision or a bind that is waiting for its turn, and of which
// the broker knows nothing. Deleting that takes no call.
func isWaitingCreate(op *model.Operation) bool {
	return op.Type == model.Create && op.ResourceKind != model.Brokers && op.IsUnsent() && op.WaitsFor() != ""
}

// Start starts a delete. If the entity is already being deleted in that way, or is an
// orphan that is being cleaned up, it returns the operation that does so. No mode deletes a tenant's instances.
func (r Remover) Start(ctx context.Context, entity model.Entity, mode Mode) (*model.Operation, error) {
	if t, isTenant := entity.(*model.Tenant); isTenant {
		return r.Tenants.Delete(ctx, t)
	}
	return r.Retry(ctx, entity, mode, nil)
}

// Retry is Start for the request of a failure, unless that is nil.
func (r Remover) Retry(
	ctx context.Context, entity model.Entity, mode Mode, failure *model.Operation,
) (*model.Operation, error) {
	var op *model.Operation
	var isNew bool
	err := r.Operations.Change(ctx, entity, func(tx operation.Tx) (err error) {
		op, isNew, err = r.beginOrJoin(ctx, tx, entity, mode)
		if err != nil || !isNew || failure == nil {
			return err
		}
		err = tx.Retries(failure, op)
		tx.SaveWith(entity, op)
		return err
	})
	if err == nil && isNew {
		r.run(ctx, op)
	}
	return op, err
}

// beginOrJoin returns the operation that deletes the entity, and whether that is new and has steps to take.
func (r Remover) beginOrJoin(
	ctx context.Context, tx operation.Tx, entity model.Entity, mode Mode,
) (op *model.Operation, isNew bool, err error) {
	if entity.Kind() == model.Visibilities {
		return tx.SaveFinished(entity, model.Delete), false, nil
	}
	running, err := runningOn(tx, entity)
	if err != nil {
		return nil, false, err
	}
	if running != nil && !mode.supersedes(running, entity) {
		doesTheJob := entity.Base().CleaningUp() || (running.Type == model.Delete && !mode.isPlain())
		if doesTheJob {
			return running, false, nil
		}
		return running, false, operation.RequireIdle(entity)
	}
	if err := r.requireNoChildInTheWay(ctx, tx, entity, mode); err != nil {
		return running, false, err
	}
	return r.begin(tx, entity, running, mode, ""), true, nil
}

// runningOn returns the operation that locks the entity, or nil.
func runningOn(tx operation.Tx, entity model.Entity) (*model.Operation, error) {
	if !entity.Base().Locked() {
		return nil, nil
	}
	return tx.Running(entity)
}

// requireNoChildInTheWay refuses a plain delete if there is any child, and every delete if there is a reference.
func (r Remover) requireNoChildInTheWay(ctx context.Context, tx operation.Tx, entity model.Entity, mode Mode) error {
	for _, children := range lookup.ChildrenOf(entity) {
		if !mode.isPlain() && !lookup.AreReferences(children) {
			continue
		}
		if err := lookup.RefuseChild(ctx, r.Store, entity, children, "deleted"); err != nil {
			return err
		}
		// The tally of a broker or a platform does not fit in beside its fence. DeleteChildren checks that one.
		if entity.Kind() == model.Instances {
			tx.RequireNone(children)
		}
	}
	return nil
}

// begin locks the entity for its delete, in place of the running operation if there is one.
func (r Remover) begin(
	tx operation.Tx, entity model.Entity, running *model.Operation, mode Mode, parentID string,
) *model.Operation {
	op := tx.Begin(entity, model.Delete, firstPhase(entity, mode))
	op.ParentID = parentID
	op.Work.Cascade = mode.Cascade
	op.Work.Force = mode.Force
	if running != nil && isWaitingCreate(running) {
		tx.Supersede(entity, running)
		tx.End(entity, op, nil)
		tx.DeleteWith(entity, op)
		return op
	}
	_, isResource := entity.(model.Resource)
	if !isResource {
		tx.Fence(entity)
	}
	if running != nil {
		r.Operations.NoteInterruptedCall(running)
		if isResource && !mode.callsNoBroker() {
			// The old operation's call may still be under way, so this one waits for its lease. That
			// call may also have taken effect, so a refusal of this one proves nothing.
			op.Work.LeaseUntil = running.Work.LeaseUntil
			op.Work.SettledAt = running.Work.SettledAt
			op.Work.Doubt = true
		}
		r.Tracker.Supersede(tx, entity, running)
	}
	tx.SaveWith(entity, op)
	return op
}

// firstPhase goes straight to the broker for an instance or a binding that can have no children to delete.
func firstPhase(entity model.Entity, mode Mode) model.Phase {
	switch {
	case entity.Kind() == model.Instances && mode.isPlain():
		return model.CallBroker
	case entity.Kind() == model.Bindings && !mode.callsNoBroker():
		return model.CallBroker
	}
	return model.DeleteChildren
}

// run finishes a delete within the request if it needs no broker, and else hands it to the workflow.
func (r Remover) run(ctx context.Context, op *model.Operation) {
	switch {
	case !op.Active():
	case op.Phase == model.DeleteChildren && !op.Work.Cascade:
		r.Operations.RunInRequest(ctx, op)
	default:
		r.Operations.Start(ctx, op)
	}
}
