// Package rest holds the handlers that all resources share.
package rest

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"slices"

	"servicemanager/shared/access"
	"servicemanager/shared/draft"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/lifecycle/resource"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/web"
)

// Resource serves the collection of one kind.
type Resource struct {
	Engine *lifecycle.Engine
	Kind   model.Kind
	// Shape, if set, presents the entities in place of the spec's shape. The older draft's routes use it.
	Shape func(context.Context, *store.Store, []model.Entity) ([]json.RawMessage, error)
}

// Route returns a route below the collection's path.
func (res Resource) Route(method, suffix string, action access.Action, handle web.Handler) web.Route {
	return web.Route{Method: method, Path: res.Kind.Path() + suffix, Action: action, Kind: res.Kind, Handle: handle}
}

// Reads returns the routes that list and fetch entities, and fetch an operation of one.
func (res Resource) Reads() []web.Route {
	operation := res.Route(http.MethodGet, "/{id}/operations/{operation_id}", access.Read, res.fetchOperation)
	operation.Kind = model.Operations
	return []web.Route{
		res.Route(http.MethodGet, "", access.Read, res.List),
		res.Route(http.MethodGet, "/{id}", access.Read, res.Fetch),
		operation,
	}
}

// Collection returns Reads, and the routes that create, patch and delete one entity.
func (res Resource) Collection(create, patch web.Route) []web.Route {
	remove := res.change(http.MethodDelete, "/{id}", res.Delete, "cascade", "force")
	return append(res.Reads(), create, patch, remove)
}

// Post returns the route that creates an entity, and takes those query parameters.
func (res Resource) Post(handle web.Handler, parameters ...string) web.Route {
	return res.change(http.MethodPost, "", handle, parameters...)
}

// Patch is Post for a patch. It also lets fieldQuery pass, with which smctl has found the entity.
func (res Resource) Patch(handle web.Handler, parameters ...string) web.Route {
	return res.change(http.MethodPatch, "/{id}", handle, append(parameters, "fieldQuery")...)
}

// DeleteByQuery returns the route that deletes through the collection.
func (res Resource) DeleteByQuery() web.Route {
	return res.change(http.MethodDelete, "", res.deleteMatches, "fieldQuery", "labelQuery", "cascade", "force")
}

// change adds the parameter async, which clients send whether or not the change can take long.
func (res Resource) change(method, suffix string, handle web.Handler, parameters ...string) web.Route {
	checked := func(ctx context.Context, r *web.Request) (web.Response, error) {
		if _, err := r.Flag("async"); err != nil {
			return web.Response{}, err
		}
		return handle(ctx, r)
	}
	route := res.Route(method, suffix, access.Write, checked)
	route.Parameters = slices.Concat(parameters, []string{"async"})
	return route
}

// Named reads the entity whose ID is in the request's path. One that the caller may not know is NotFound.
func Named[E model.Entity](ctx context.Context, s *store.Store, r *web.Request) (e E, err error) {
	e = e.Kind().New(r.PathValue("id")).(E)
	return e, r.Caller.Fetch(ctx, s, e)
}

// fetchNamed is like Named, for code that knows the kind only at run time.
func (res Resource) fetchNamed(ctx context.Context, r *web.Request) (model.Entity, error) {
	e := res.Kind.New(r.PathValue("id"))
	return e, r.Caller.Fetch(ctx, res.Engine.Store, e)
}

// checkCreated returns NotFound, as the spec demands, for an entity whose create is in progress.
func checkCreated(e model.Entity) error {
	if meta := e.Base(); meta.Undergoing(model.Create) && !meta.Ready {
		return model.Errorf(model.NotFound, "The %s is still being created; see %s.",
			e.Kind().Noun(), location(meta.LastOperation))
	}
	return nil
}

// Fetch serves one entity.
func (res Resource) Fetch(ctx context.Context, r *web.Request) (web.Response, error) {
	attach, err := r.Flag("attach_last_operations")
	if err := cmp.Or(err, res.checkOmit(r)); err != nil {
		return web.Response{}, err
	}
	e := res.Kind.New(r.PathValue("id"))
	if err := r.Caller.FetchToShow(ctx, res.Engine.Store, e); err != nil {
		return web.Response{}, err
	}
	if op, ok := e.(*model.Operation); ok {
		return res.showOperation(ctx, r, op)
	}
	if !attach {
		if err := checkCreated(e); err != nil {
			return web.Response{}, err
		}
	}
	return res.Show(ctx, r, http.StatusOK, e)
}

func (res Resource) fetchOperation(ctx context.Context, r *web.Request) (web.Response, error) {
	op := &model.Operation{Meta: model.Meta{ID: r.PathValue("operation_id")}}
	if err := r.Caller.Fetch(ctx, res.Engine.Store, op); err != nil {
		return web.Response{}, err
	}
	if op.ResourceKind != res.Kind || op.ResourceID != r.PathValue("id") {
		return web.Response{}, model.Missing(model.Operations, op.ID)
	}
	return res.showOperation(ctx, r, op)
}

// showOperation answers a poll. It holds an outcome back until the entity shows it too.
func (res Resource) showOperation(ctx context.Context, r *web.Request, op *model.Operation) (web.Response, error) {
	shown, err := res.Engine.Store.Shown(ctx, op)
	if err != nil {
		return web.Response{}, err
	}
	return res.Show(ctx, r, http.StatusOK, shown)
}

// State serves the older draft's state of an instance or a binding.
func (res Resource) State(ctx context.Context, r *web.Request) (web.Response, error) {
	e, err := res.fetchNamed(ctx, r)
	if err != nil {
		return web.Response{}, err
	}
	return web.JSON(http.StatusOK, draft.StateOf(e.(model.Resource)))
}

// Parameters serves the parameters of an instance or a binding. It asks the broker for them, unless
// source=stored asks for those that were sent to it.
func (res Resource) Parameters(ctx context.Context, r *web.Request) (web.Response, error) {
	async, err := r.Flag("async")
	source := r.Param("source")
	switch {
	case err != nil:
		return web.Response{}, err
	case async:
		return web.Response{}, model.Invalid("Parameters cannot be fetched with async=true.")
	case !slices.Contains([]string{"", "broker", "stored", "whole"}, source):
		return web.Response{}, model.Invalid("The parameter source must be broker, stored or whole, not %q.", source)
	}
	e, err := res.fetchNamed(ctx, r)
	if err != nil {
		return web.Response{}, err
	}
	if err := checkCreated(e); err != nil {
		return web.Response{}, err
	}
	subject := e.(model.Resource)
	if !r.Caller.SeesSecrets(subject) {
		return web.Response{}, model.Refusal(model.AdminRole, "Only the owner and admins may read parameters.")
	}
	var parameters json.RawMessage
	switch source {
	case "stored":
		parameters, err = resource.StoredParameters(ctx, res.Engine.Vault, subject)
	case "whole":
		parameters, err = res.Engine.Sender.WholeParameters(ctx, subject)
	default:
		parameters, err = res.Engine.Sender.FetchParameters(ctx, subject)
	}
	if parameters == nil {
		parameters = json.RawMessage("{}")
	}
	return web.Response{Status: http.StatusOK, Body: parameters}, err
}
