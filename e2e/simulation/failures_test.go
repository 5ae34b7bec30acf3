package simulation_test

import (
	"context"

	"servicemanager/shared/access"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/model"
	"servicemanager/shared/query"
	"servicemanager/shared/store/list"
)

// attendToFailures is an admin on call, who retries failures and dismisses some, at times beside a colleague.
func (a actor) attendToFailures() {
	for range 6 {
		a.pause()
		a.pause()
		failure, found := choose(a, func(op *model.Operation) bool { return op.Unresolved && !op.Proxied })
		if !found {
			continue
		}
		retry := func(a actor) { a.retry(*failure) }
		dismiss := func(a actor) {
			own := *failure
			_ = a.request("dismiss", func(ctx context.Context) error { return a.engine.Operations.Dismiss(ctx, &own) })
		}
		switch a.dice.IntN(5) {
		case 0:
			dismiss(a)
		case 1:
			a.race(retry, dismiss)
		case 2:
			a.race(retry, retry)
		default:
			retry(a)
		}
	}
}

func (a actor) retry(failure model.Operation) {
	var attempt *model.Operation
	a.ledger.locked(func() { a.ledger.retried = append(a.ledger.retried, failure.ResourceName) })
	mode := pick(a, lifecycle.WakeOrResend, lifecycle.Resend)
	err := a.request("retry of a failure", func(ctx context.Context) (err error) {
		if failure.ResourceKind == model.Bindings && failure.Type == model.Create {
			// The answer may be lost, and the ledger must know the binding's instance all the same.
			defer func() { a.noteParentsOfBindings() }()
		}
		attempt, err = a.engine.Retry(ctx, access.Caller{Subject: "admin", Admin: true}, &failure, mode)
		return err
	})
	if err == nil && attempt != nil {
		a.note("sent again "+string(failure.Type), attempt.ResourceID)
		a.ledger.locked(func() { a.ledger.accepted = append(a.ledger.accepted, attempt.ID) })
	}
}

func (w *world) noteParentsOfBindings() {
	w.trail.mu.Lock()
	defer w.trail.mu.Unlock()
	for _, record := range w.trail.records {
		if instance := record.Get("instance_id").Str; instance != "" {
			w.ledger.locked(func() { w.ledger.parent[record.Get("id").Str] = instance })
		}
	}
}

// checkFailures checks that the unresolved ones are counted, have their subjects, and can be sent again.
func (w *world) checkFailures() {
	subjects := map[string]bool{}
	note := func(e model.Entity) {
		subjects[model.SubjectAt(e.Kind(), e.Base().ID)] = true
		if e.Base().Request != nil {
			w.violate("%s keeps a request that has ended", e.Base().ID)
		}
	}
	for _, r := range w.resources() {
		note(r)
	}
	for _, broker := range listAll[*model.Broker](w) {
		note(broker)
	}
	for _, platform := range listAll[*model.Platform](w) {
		note(platform)
	}
	unresolved := 0
	retries := map[string]int{}
	operations := listAll[*model.Operation](w)
	for _, op := range operations {
		wasSuperseded := op.Error != nil && op.Error.Code == model.Cancelled && op.Resolution == model.Replaced
		if op.RetryOf != "" && !wasSuperseded {
			retries[op.RetryOf]++
		}
	}
	for _, op := range operations {
		switch {
		case retries[op.ID] > 1:
			w.violate("a failure was sent again %d times", retries[op.ID])
		case op.AwaitsJudgement():
			w.violate("the failed %s of %s is neither resolved nor unresolved", op.Type, op.ResourceID)
		case op.Unresolved && (retries[op.ID] > 0 || op.State != model.Failed):
			w.violate("the %s of %s is unresolved, although it has not failed or its retry has ended", op.Type, op.ResourceID)
		case op.Unresolved:
			unresolved++
			w.checkUnresolved(op, subjects)
		case op.Request != nil:
			w.violate("the %s of %s keeps its request, although it is not unresolved", op.Type, op.ResourceID)
		case op.Resolution != "":
			w.note("failure "+string(op.Resolution), "")
		}
	}
	listing := list.Listing{Kind: model.Operations}
	listing.Query, _ = query.ParseFields(listing.Kind, "unresolved eq true")
	if total, err := list.Total(w.end, w.view, listing); err != nil || *total != unresolved {
		w.violate("the total is not that of the %d unresolved failures: %v", unresolved, err)
	}
}

func (w *world) checkUnresolved(op *model.Operation, subjects map[string]bool) {
	isOld := op.ResourceName == ""
	subject := op.Subject
	if op.Type == model.Create && op.ResourceKind == model.Instances && !op.Proxied {
		subject = model.SubjectAt(model.Brokers, op.BrokerID)
	}
	if !subjects[subject] && !isOld && op.ResourceKind != model.Brokers {
		w.violate("the failed %s of %s is unresolved, although its subject has gone", op.Type, op.ResourceID)
	}
	if isOld || op.Proxied {
		return
	}
	w.invoke(0, func(ctx context.Context) {
		request, err := w.engine.Operations.RequestOf(ctx, op)
		hasParameters := op.Type != model.Delete && op.ResourceKind == model.Instances
		if err != nil || (hasParameters && request.Parameters == nil) {
			w.violate("the failed %s of %s has lost its request: %v", op.Type, op.ResourceID, err)
		}
	})
}
