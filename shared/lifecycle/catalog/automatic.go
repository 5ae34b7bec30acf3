package catalog

import (
	"cmp"
	"context"
	"time"

	"servicemanager/shared/lifecycle/internal/brokercall"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/sleep"
	"servicemanager/shared/telemetry"
)

// These are the longest that a platform's request waits for the broker's catalog, and then for a
// changed one to be applied. Both count from the start of the check. After that it gets the stored copy.
const (
	askingPatience   = 2 * time.Second
	applyingPatience = 10 * time.Second
)

// Refresh starts a catalog refresh that no admin asked for.
func (r Registry) Refresh(ctx context.Context, broker *model.Broker) error {
	var op *model.Operation
	err := r.Operations.Change(ctx, broker, func(tx operation.Tx) error {
		if err := operation.RequireIdle(broker); err != nil {
			return err
		}
		op = beginAutomatic(tx, broker)
		tx.SaveWith(broker, op)
		return nil
	})
	if err == nil {
		r.Operations.Start(ctx, op)
	}
	return err
}

// beginAutomatic returns an operation that the caller saves. It wakes no others, because an operation
// whose answers cause refreshes would otherwise never wait.
func beginAutomatic(tx operation.Tx, broker *model.Broker) *model.Operation {
	broker.Pending = &model.BrokerChange{BrokerSettings: broker.BrokerSettings, Labels: broker.Labels}
	op := tx.Begin(broker, model.Update, model.CallBroker)
	op.Work.Automatic = true
	op.Work.UserName = model.Nobody.UserName
	return op
}

// Freshen brings a catalog that is older than Settings.CatalogMaxAge up to date, if the broker answers
// promptly. It reports whether it has read the broker again, after which plans may have changed.
//
// Of all the requests that find the catalog old, the one that records the check asks the broker, and
// the others wait for it. No failure is returned, because the stored copy can still be served.
func (r Registry) Freshen(ctx context.Context, broker *model.Broker) (readAgain bool) {
	if !r.isDue(broker) && !r.isAwaited(broker) {
		return false
	}
	// The platform is no user of ours, so the broker is told of none.
	ctx = telemetry.Unasked(ctx)

	// The check works on a copy, because a write that fails leaves its entity changed.
	err := r.checkIfDue(ctx, new(*broker))
	if err != nil {
		r.Log.WarnContext(ctx, "catalog not refreshed", "broker", broker.ID, "error", err)
	}
	for pause := 20 * time.Millisecond; ; pause = min(2*pause, 250*time.Millisecond) {
		latest := &model.Broker{Meta: model.Meta{ID: broker.ID}}
		if r.Store.Load(ctx, latest) != nil {
			return true
		}
		*broker = *latest
		if !r.isAwaited(broker) {
			return true
		}
		if !sleep.For(ctx, pause) {
			return true
		}
	}
}

// isDue is false while an operation locks the broker, as that either fetches the catalog or deletes it.
func (r Registry) isDue(broker *model.Broker) bool {
	maxAge := r.Operations.Settings.CatalogMaxAge
	isOld := maxAge > 0 && time.Since(broker.CatalogCheck.At) > maxAge
	isIdle := broker.Ready && !broker.Locked()
	return isOld && isIdle && !r.isAwaited(broker)
}

// isAwaited reports whether a check is under way that may still end in time.
func (r Registry) isAwaited(broker *model.Broker) bool {
	check := broker.CatalogCheck
	if check.Asking {
		// The second is for the check's own writes.
		return time.Since(check.At) < r.patience(askingPatience+time.Second)
	}
	isApplying := broker.Locked() && broker.LastOperation.ID == check.OperationID
	return isApplying && time.Since(check.At) < r.patience(applyingPatience)
}

// patience shortens a wait to fit a small response budget.
func (r Registry) patience(usual time.Duration) time.Duration {
	return min(usual, r.Operations.Settings.ResponseBudget*2/3)
}

// checkIfDue asks the broker for its catalog, unless another request has begun to. A catalog that is
// unchanged costs no operation, and neither does a broker that is down.
func (r Registry) checkIfDue(ctx context.Context, broker *model.Broker) error {
	own := model.CatalogCheck{At: r.Store.Now(), Asking: true}
	var isDue bool
	err := r.Operations.Change(ctx, broker, func(tx operation.Tx) error {
		isDue = r.isDue(broker)
		if isDue {
			broker.CatalogCheck = own
			tx.Save(broker)
		}
		return nil
	})
	if err != nil || !isDue {
		return err
	}
	answer := r.ask(ctx, broker)

	var op *model.Operation
	lastOperationID := broker.LastOperation.ID
	err = r.Operations.Change(ctx, broker, func(tx operation.Tx) (err error) {
		op = nil
		if !broker.CatalogCheck.At.Equal(own.At) {
			return nil
		}
		broker.CatalogCheck.Asking = false
		tx.Save(broker)
		// After an admin's patch, the answer may be from a broker that is no longer the registered one.
		if broker.LastOperation.ID == lastOperationID {
			op, err = r.follow(ctx, tx, broker, answer)
		}
		return err
	})
	if err == nil && op != nil {
		r.Operations.Start(ctx, op)
	}
	return cmp.Or(err, answer.err)
}

// catalogAnswer is a catalog's text and hash, or the reason why there is none.
type catalogAnswer struct {
	text []byte
	hash string
	err  error
	// isLate says that the broker had no free place, or had not answered when our patience ended.
	isLate bool
}

func (r Registry) ask(ctx context.Context, broker *model.Broker) catalogAnswer {
	connection, err := r.Brokers.Connect(ctx, broker, broker.BrokerSettings)
	if err != nil {
		return catalogAnswer{err: err}
	}
	deadline := time.Now().Add(min(r.patience(askingPatience), r.Brokers.Timeout))
	answer, err := connection.SendAtOnce(ctx, brokercall.CatalogRequest(), deadline)
	if err != nil {
		return catalogAnswer{err: err, isLate: model.HasCode(err, model.TooManyRequests)}
	}
	text, catalog, err := connection.CatalogIn(answer)
	if err != nil {
		return catalogAnswer{err: err, isLate: answer.Failure != "" && !time.Now().Before(deadline)}
	}
	return catalogAnswer{text: text, hash: r.Cache.keep(text, catalog)}
}

// follow begins the refresh that the answer calls for, or returns nil. If the broker is slow, the worker
// asks again and can wait longer. No platform waits for that.
func (r Registry) follow(
	ctx context.Context, tx operation.Tx, broker *model.Broker, answer catalogAnswer,
) (op *model.Operation, err error) {
	hasChanged := answer.err == nil && answer.hash != broker.Catalog.Hash
	last := broker.LastOperation
	// Only a refresh that succeeds repairs one that has failed, and nobody else will ask for it.
	repairs := answer.err == nil && last.State == model.Failed && last.RequestedBy() == model.Nobody
	if !hasChanged && !answer.isLate && !repairs {
		return nil, nil
	}
	op = beginAutomatic(tx, broker)
	if hasChanged {
		broker.CatalogCheck.OperationID = op.ID
		op.Work.Catalog, err = r.put(ctx, tx, broker, answer.hash, answer.text)
	}
	tx.SaveWith(broker, op)
	return op, err
}
