package operation

import (
	"context"
	"errors"
	"maps"
	"slices"

	"servicemanager/shared/audit"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/telemetry"
)

// A failure is unresolved until a later operation covers it, its subject goes, or someone dismisses it. This
// file does the first two in the transaction that ends the later operation, so no caller has to think of them.

// notes holds what a transaction has done that may resolve failures.
type notes struct {
	ended []ending
	// gone holds the subjects of the entities that it deletes.
	gone []string
	// saved holds the operations that it writes, and atOnce says which of them both begin and end in it.
	saved  map[string]*model.Operation
	atOnce map[string]bool
}

type ending struct {
	op      *model.Operation
	subject string
}

func newNotes() *notes {
	return &notes{saved: map[string]*model.Operation{}, atOnce: map[string]bool{}}
}

// FailuresOf selects the unresolved failures that have a subject.
func FailuresOf(subject string) layout.Children {
	return layout.Children{Kind: model.Operations, Field: "open_subject", Value: subject}
}

// FailedCreatesAt selects the unresolved failures to provision at a broker.
func FailedCreatesAt(brokerID string) layout.Children {
	return layout.Children{Kind: model.Operations, Field: "open_create_at", Value: brokerID}
}

// noteGone passes over the entities on which nothing can have failed: those that no broker is asked
// about, and the record of a create of our own, which has had no other operation.
func (tx Tx) noteGone(e model.Entity, last *model.Operation) {
	needsNoBroker := e.Kind() == model.Visibilities || e.Kind() == model.Tenants
	if !needsNoBroker && (last.Type != model.Create || last.Proxied) {
		tx.notes.gone = append(tx.notes.gone, model.SubjectAt(e.Kind(), e.Base().ID))
	}
}

func (tx Tx) resolveFailures() error {
	for _, subject := range tx.notes.gone {
		failures, err := tx.failuresOf(subject)
		if err != nil {
			return err
		}
		for _, failure := range failures {
			resolution := model.SubjectGone
			if failure.Type == model.Delete {
				resolution = model.Repaired
			}
			if err := tx.resolve(failure, resolution); err != nil {
				return err
			}
		}
		// The index may still lack a failure of a moment ago.
		tx.RequireNone(FailuresOf(subject))
	}
	for _, ended := range tx.notes.ended {
		if err := tx.resolveCovered(ended); err != nil {
			return err
		}
	}
	return nil
}

// resolveCovered may miss a failure that the index does not show yet. That one then stays unresolved.
func (tx Tx) resolveCovered(ended ending) (err error) {
	op := ended.op
	wasSuperseded := op.Resolution == model.Replaced
	isFirstProvision := op.Type == model.Create && (op.ResourceKind == model.Instances || op.Proxied)
	// Of the changes that call no broker, only one of an instance's name or context can bear on a failure.
	changesContext := op.ResourceKind == model.Instances && slices.Contains(op.Change.Fields, "context")
	mayBear := !tx.notes.atOnce[op.ID] || changesContext
	isTransfer := op.State == model.Succeeded && slices.Contains(op.Change.Fields, "platform_id")
	looks := mayBear && !wasSuperseded && (!isFirstProvision || op.Work.FollowsFailure)
	var failures []*model.Operation
	if looks && !slices.Contains(tx.notes.gone, ended.subject) {
		failures, err = tx.failuresOf(ended.subject)
	}
	if op.RetryOf != "" && err == nil {
		var retried []*model.Operation
		retried, err = tx.latestOf([]string{op.RetryOf})
		failures = append(retried, failures...)
	}
	if err != nil {
		return err
	}
	resolution := model.Repaired
	if op.State == model.Failed {
		resolution = model.Replaced
	}
	for _, failure := range failures {
		switch {
		case failure == op || !failure.Unresolved:
		case wasSuperseded:
			// The retry has decided nothing, so there may be another.
			failure.SetRetriedBy("")
			tx.Save(failure)
		case op.Covers(failure):
			err = errors.Join(err, tx.resolve(failure, resolution))
		case isTransfer:
			err = errors.Join(err, tx.resolve(failure, model.SubjectGone))
		case op.State == model.Succeeded && op.Overtake(failure):
			err = errors.Join(err, tx.saveFailure(failure))
		}
	}
	return err
}

// failuresOf includes those that this transaction makes.
func (tx Tx) failuresOf(subject string) ([]*model.Operation, error) {
	ids, err := tx.runner.Store.ChildIDs(tx.ctx, FailuresOf(subject), 0)
	if err != nil {
		return nil, err
	}
	ids = append(ids, slices.Sorted(maps.Keys(tx.notes.saved))...)
	found, err := tx.latestOf(model.Distinct(ids))
	isOther := func(op *model.Operation) bool { return !op.Unresolved || op.Subject != subject }
	return slices.DeleteFunc(found, isOther), err
}

// latestOf returns operations as this transaction has them, and reads those that it does not have.
func (tx Tx) latestOf(ids []string) (found []*model.Operation, err error) {
	var unread []string
	for _, id := range ids {
		if op := tx.notes.saved[id]; op != nil {
			found = append(found, op)
		} else {
			unread = append(unread, id)
		}
	}
	err = tx.runner.Store.Each(tx.ctx, model.Operations, unread, func(e model.Entity) {
		op := e.(*model.Operation)
		tx.notes.saved[op.ID] = op
		found = append(found, op)
	})
	return found, err
}

func (tx Tx) resolve(failure *model.Operation, resolution model.Resolution) error {
	failure.Resolve(resolution)
	return tx.saveFailure(failure)
}

// saveFailure writes a failure in this transaction if there is room, and otherwise in one of its own, just before.
func (tx Tx) saveFailure(failure *model.Operation) error {
	if tx.Writes(failure) {
		tx.Save(failure)
		return nil
	}
	if tx.Fit(func() { tx.Save(failure) }) {
		return nil
	}
	err := tx.runner.saveAsItIs(tx.ctx, failure)
	if errors.Is(err, store.ErrStale) {
		return store.ErrTorn
	}
	return err
}

// Resolving returns the writes that resolve failures because their subject goes.
func Resolving(failures []model.Entity) (writes []Write) {
	for _, e := range failures {
		writes = append(writes, func(tx Tx) {
			e.(*model.Operation).Resolve(model.SubjectGone)
			tx.Save(e)
		})
	}
	return writes
}

// Dismiss resolves a failure on a person's word. It does nothing to one that is resolved already.
func (r *Runner) Dismiss(ctx context.Context, op *model.Operation) error {
	return r.Change(ctx, op, func(tx Tx) error {
		if op.State != model.Failed {
			return model.Errorf(model.Conflict,
				"Only a failure can be dismissed; the operation's state is %q.", op.State)
		}
		if op.Unresolved || op.AwaitsJudgement() {
			op.Resolve(model.Dismissed)
			tx.Save(op)
			tx.NoteSteering(model.Dismiss, op)
		}
		return nil
	})
}

// NoteSteering records who has retried, cancelled or dismissed an operation.
func (tx Tx) NoteSteering(action model.Action, op *model.Operation) {
	tx.Note(audit.Steering(telemetry.OriginOf(tx.ctx), action, op, tx.Find))
}
