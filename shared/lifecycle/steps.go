package lifecycle

import (
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
)

// stepFor is the table from phase to step. It returns nil for an operation that can have no step.
func (e *Engine) stepFor(op *model.Operation) operation.StepFunc {
	switch {
	case op.Phase == model.ApplyCatalog:
		return operation.Repeatable(e.Catalog.Apply)
	case op.Phase == model.DeleteChildren:
		return operation.Repeatable(e.Remover.DeleteChildren)
	case op.Phase == model.MoveBindings:
		return operation.Repeatable(e.Provisioner.MoveBindings)

	// Every other phase calls a broker, and the step depends on what the operation is about.
	case op.ResourceKind == model.Brokers:
		return e.Catalog.Fetch
	case op.ResourceKind != model.Instances && op.ResourceKind != model.Bindings:
		return nil
	case op.Proxied:
		return e.Proxy.Step
	}
	return e.Sender.Step
}
