package rest

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"reflect"

	"servicemanager/shared/api"
	"servicemanager/shared/draft"
	"servicemanager/shared/lifecycle/provision"
	"servicemanager/shared/model"
	"servicemanager/shared/web"
)

// LabelPatch is the labels field of a patch. It is nil only if the field was left out.
type LabelPatch []model.LabelChange

var labelOps = map[model.LabelOp]model.LabelOp{
	"add":           model.AddLabel,
	"add_values":    model.AddLabel,
	"remove":        model.RemoveLabel,
	"remove_values": model.RemoveLabel,
	"set":           model.SetLabel,
}

// Shape returns the type that the field's JSON is read as.
func (LabelPatch) Shape() reflect.Type { return reflect.TypeFor[[]api.LabelStep]() }

// UnmarshalJSON implements json.Unmarshaler. It accepts the label ops of the spec and of the older draft.
func (p *LabelPatch) UnmarshalJSON(data []byte) error {
	var steps []api.LabelStep
	if json.Unmarshal(data, &steps) != nil {
		return model.Invalid(`In a patch, the field labels must be an array such as ` +
			`[{"op": "add", "key": "team", "values": ["a"]}].`)
	}
	*p = LabelPatch{}
	for _, step := range steps {
		changes, err := draft.LabelChanges(string(step.Op), step.Key, step.Values)
		if op, ok := labelOps[step.Op]; ok {
			changes = []model.LabelChange{{Op: op, Key: step.Key, Values: step.Values}}
		}
		if err != nil {
			return err
		}
		if changes == nil {
			return model.Invalid(
				"The label op %q is unknown. The ops are add, remove, set, add_values, remove_values, %s.",
				step.Op, draft.LabelOps)
		}
		*p = append(*p, changes...)
	}
	return nil
}

// Patch holds the fields that the body of every patch has.
type Patch struct {
	Labels LabelPatch `json:"labels"`
}

// Ordering reads the body that creates an instance or a binding, which embeds an api.Order. The caller
// sets the name.
func Ordering[Body interface{ Ordered() api.Order }](
	res Resource, r *web.Request,
) (order provision.Order, body Body, err error) {
	members, err := r.Members()
	if err != nil {
		return order, body, err
	}
	body, err = decodeNew[Body](res, members)
	if err != nil {
		return order, body, err
	}
	common := body.Ordered()
	if common.ID != "" {
		return order, body, model.Invalid("The id of an instance or a binding is ours to choose. " +
			"To repeat a create safely, send an Idempotency-Key.")
	}
	order = provision.Order{
		Caller:     r.Caller,
		Labels:     common.Labels.Changes(),
		Parameters: common.Parameters,
		Context:    common.Context,
	}
	order.SkipsCheck, err = SkipsCheck(r)
	if err != nil {
		return order, body, err
	}
	if key := r.Header.Get("Idempotency-Key"); key != "" {
		order.Retry = provision.Retry{Key: key, Body: canonical(web.Object(members))}
		err = model.CheckLength("Idempotency-Key", key, model.MaxName)
	}
	return order, body, err
}

// SkipsCheck reports whether the request has validate=false.
func SkipsCheck(r *web.Request) (bool, error) {
	validate, err := r.Flag("validate")
	return !validate && r.Param("validate") != "", err
}

// canonical rewrites valid JSON so that bodies which differ only in white space or in the order of
// their keys become equal. A repeated create is then recognised however its client formats it.
func canonical(text []byte) []byte {
	var value any
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	// Decoding cannot fail, because the text has been parsed before.
	_ = decoder.Decode(&value)
	text, _ = model.Marshal(value)
	return text
}

// Creating reads the body of a create.
func Creating[Body any](res Resource, r *web.Request) (body Body, err error) {
	members, err := r.Members()
	if err != nil {
		return body, err
	}
	return decodeNew[Body](res, members)
}

func decodeNew[Body any](res Resource, members []web.Member) (body Body, err error) {
	members, err = askedOfNew(res.Kind, members, reflect.TypeFor[Body]())
	if err != nil {
		return body, err
	}
	return web.DecodeMembers[Body](members)
}

// Patching reads the entity that a patch names, and the patch's body. It obeys If-Match.
func Patching[E model.Entity, Body any](ctx context.Context, res Resource, r *web.Request) (e E, body Body, err error) {
	e, err = Named[E](ctx, res.Engine.Store, r)
	if err != nil {
		return e, body, err
	}
	members, err := r.Members()
	if err := cmp.Or(requireMatch(r, e), err); err != nil {
		return e, body, err
	}
	members, err = res.askedOf(ctx, r, e, members, reflect.TypeFor[Body]())
	if err != nil {
		return e, body, err
	}
	body, err = web.DecodeMembers[Body](members)
	return e, body, err
}
