package rest

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/lifecycle/removal"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/list"
	"servicemanager/shared/web"
)

// deleteMode reads the parameters cascade and force, and refuses force unless the caller is an admin.
func deleteMode(r *web.Request) (mode removal.Mode, err error) {
	mode.Cascade, err = r.Flag("cascade")
	if err != nil {
		return mode, err
	}
	mode.Force, err = r.Flag("force")
	if err != nil {
		return mode, err
	}
	if mode.Force {
		return mode, r.Caller.MayOverride("force a delete")
	}
	return mode, nil
}

// Delete deletes one entity.
func (res Resource) Delete(ctx context.Context, r *web.Request) (web.Response, error) {
	patience, err := res.Patience(r)
	if err != nil {
		return web.Response{}, err
	}
	e, err := res.fetchNamed(ctx, r)
	if err != nil {
		return web.Response{}, err
	}
	mode, err := deleteMode(r)
	if err != nil {
		return web.Response{}, err
	}
	if err := r.Caller.MayDelete(e, mode.Force); err != nil {
		return web.Response{}, err
	}
	if err := requireMatch(r, e); err != nil {
		return web.Response{}, err
	}
	op, err := res.Engine.Remover.Start(operation.WithPatience(ctx, patience), e, mode)
	if err != nil {
		return web.Response{}, err
	}
	// The request waits neither for a cascade nor for an orphan mitigation. A delete of an orphan gets
	// back the running mitigation, which is a failed operation that is still active.
	if op.Active() && (mode.Cascade || op.State == model.Failed) {
		return Accepted(op), nil
	}
	return res.showOutcome(ctx, r, res.Engine.Operations.Await(ctx, op, patience.IsFarEnough))
}

// deleteMatches deletes the entities that a query selects. It stops at the first that cannot be deleted.
func (res Resource) deleteMatches(ctx context.Context, r *web.Request) (web.Response, error) {
	mode, err := deleteMode(r)
	if err != nil {
		return web.Response{}, err
	}
	if mode.Cascade {
		return web.Response{}, model.Invalid(
			"A cascade is one operation on one %s: delete it by its ID.", res.Kind.Noun())
	}
	matches, err := res.matches(ctx, r)
	if err != nil {
		return web.Response{}, err
	}
	deleted := []string{}
	for _, stored := range matches {
		e, err := store.Decode(res.Kind, stored)
		if err != nil {
			return web.Response{}, err
		}
		err = res.deleteAndWait(ctx, e, mode)
		if err != nil && !model.HasCode(err, model.NotFound) {
			return web.Response{}, res.stoppedAt(e, deleted, err)
		}
		deleted = append(deleted, e.Base().ID)
	}
	return Deleted(deleted...)
}

// Deleted is the answer to a delete that selects by its query.
func Deleted(ids ...string) (web.Response, error) {
	return web.JSON(http.StatusOK, api.Deleted{IDs: ids})
}

// stoppedAt adds to the error of one delete which entity it was for, and which were deleted before it.
func (res Resource) stoppedAt(e model.Entity, deleted []string, err error) error {
	fault, ok := errors.AsType[*model.Error](err)
	if !ok {
		fault = &model.Error{Code: model.Unavailable, Description: "The storage failed.", Cause: err}
	}
	fault.Description = fmt.Sprintf("Stopped at the %s %q, having deleted %q. %s",
		res.Kind.Noun(), e.Base().ID, deleted, fault.Description)
	return fault
}

func (res Resource) deleteAndWait(ctx context.Context, e model.Entity, mode removal.Mode) error {
	op, err := res.Engine.Remover.Start(operation.WithPatience(ctx, operation.Outcome), e, mode)
	if err != nil {
		return err
	}
	op = res.Engine.Operations.Await(ctx, op, func(op *model.Operation) bool { return op.State != model.InProgress })
	switch op.State {
	case model.Failed:
		return op.Error
	case model.InProgress:
		return model.Errorf(model.Unavailable, "Its delete is still running; see %s.", location(op))
	default:
		return nil
	}
}

// matches returns everything that the request's query selects. It fails unless it has seen all the
// matches, so that a query which is too wide deletes nothing. It keeps them as they are stored,
// because decoded labels can take ten times the memory.
func (res Resource) matches(ctx context.Context, r *web.Request) (matches []model.Stored, err error) {
	const limit = 100
	listing, err := res.Listing(ctx, r)
	if err != nil {
		return nil, err
	}
	if len(listing.Query) == 0 {
		return nil, model.Invalid("Deleting through the collection needs a fieldQuery or a labelQuery.")
	}
	more, err := list.Walk(ctx, res.Engine.Store, listing, "", limit+1, func(e model.Entity) bool {
		matches = append(matches, e.Base().Stored)
		return len(matches) <= limit
	})
	switch {
	case err != nil:
		return nil, err
	case more != "":
		return nil, model.Invalid("The query is too wide: the limit is %d matches. Nothing was deleted.", limit)
	case matches == nil:
		return nil, model.Errorf(model.NotFound, "No %s matches the query.", res.Kind.Noun())
	}
	return matches, nil
}
