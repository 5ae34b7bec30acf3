package rest

import (
	"context"
	"net/http"
	"net/url"

	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/present"
	"servicemanager/shared/web"
)

// Patience reads from the async parameter how long the request waits for its operation. Without the
// parameter, a request on an instance or a binding waits for the broker's first answer, and any other
// request waits for the outcome.
func (res Resource) Patience(r *web.Request) (operation.Patience, error) {
	async, err := r.Flag("async")
	provisioned := res.Kind == model.Instances || res.Kind == model.Bindings
	switch {
	case async && (provisioned || res.Kind == model.Brokers):
		return operation.NoWait, err
	case provisioned && r.Param("async") == "":
		return operation.FirstAnswer, err
	}
	return operation.Outcome, err
}

// Run starts an operation and answers as the async parameter asks: with the
// entity, the operation's failure, or 202.
func (res Resource) Run(
	ctx context.Context, r *web.Request, start func(context.Context) (*model.Operation, error),
) (web.Response, error) {
	patience, err := res.Patience(r)
	if err != nil {
		return web.Response{}, err
	}
	op, err := start(operation.WithPatience(ctx, patience))
	if err != nil {
		return web.Response{}, err
	}
	// A repeated create may find its operation finished. It still gets the 202 that its first attempt got.
	if patience == operation.NoWait && op.Type == model.Create {
		return Accepted(op), nil
	}
	return res.showOutcome(ctx, r, res.Engine.Operations.Await(ctx, op, patience.IsFarEnough))
}

// showOutcome answers with the operation's result, or with 202 while it is in progress.
func (res Resource) showOutcome(ctx context.Context, r *web.Request, op *model.Operation) (web.Response, error) {
	switch {
	case op.State == model.InProgress:
		return Accepted(op), nil
	case op.State == model.Failed:
		return web.Response{}, op.Error
	case op.Type == model.Delete:
		return web.JSON(http.StatusOK, struct {
			ID            string        `json:"id"`
			LastOperation api.Operation `json:"last_operation"`
		}{op.ResourceID, present.OperationOf(op)})
	}
	e := res.Kind.New(op.ResourceID)
	err := r.Caller.Fetch(ctx, res.Engine.Store, e)
	if model.HasCode(err, model.NotFound) {
		return web.Response{}, err
	}
	status := http.StatusOK
	if op.Type == model.Create {
		status = http.StatusCreated
	}
	var shown web.Response
	if err == nil {
		shown, err = res.Show(ctx, r, status, e)
	}
	if err != nil {
		// The operation succeeded, and only our answer failed. An error would tell the caller that the
		// operation failed, so they are sent to poll it instead.
		return Accepted(op), nil
	}
	return shown, nil
}

func location(op *model.Operation) string {
	return op.ResourceKind.Path() + "/" + url.PathEscape(op.ResourceID) + "/operations/" + op.ID
}

// Accepted is the answer that sends the caller to poll an operation.
func Accepted(op *model.Operation) web.Response {
	return web.Response{
		Status: http.StatusAccepted,
		Header: http.Header{"Location": {location(op)}},
		Body:   []byte("{}"),
	}
}
