package rest

import (
	"bytes"
	"context"
	"encoding/json"

	"servicemanager/shared/draft"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/web"
)

// LabelPatch is the labels field of a patch.
type LabelPatch []model.LabelChange

var labelOps = map[string]model.LabelOp{
	"add":           model.AddLabel,
	"add_values":    model.AddLabel,
	"remove":        model.RemoveLabel,
	"remove_values": model.RemoveLabel,
	"set":           model.SetLabel,
}

// UnmarshalJSON implements json.Unmarshaler. It accepts the label ops of the spec and of the older
// draft, and reads an empty object as no change.
func (p *LabelPatch) UnmarshalJSON(data []byte) error {
	var steps []struct {
		Op, Key string
		Values  []string
	}
	if json.Unmarshal(data, &steps) != nil && string(bytes.Join(bytes.Fields(data), nil)) != "{}" {
		return model.Invalid(`In a patch, the field labels must be an array such as ` +
			`[{"op": "add", "key": "team", "values": ["a"]}].`)
	}
	for _, step := range steps {
		changes, err := draft.LabelChanges(step.Op, step.Key, step.Values)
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

// Create holds the fields that the body of every create has.
type Create struct {
	ID     string           `json:"id"`
	Labels model.LabelInput `json:"labels"`
}

// Patch holds the fields that the body of every patch has.
type Patch struct {
	Labels LabelPatch `json:"labels"`
}

// DecodeOrder reads the body that creates an instance or a binding. The fields that both kinds
// have go into the order, and the others into a T.
func DecodeOrder[T any](r *web.Request) (order lifecycle.Order, rest T, err error) {
	text, err := r.Text()
	if err != nil {
		return order, rest, err
	}
	body, err := web.Parse[struct {
		Create
		Name       string          `json:"name"`
		Parameters json.RawMessage `json:"parameters"`
		Context    json.RawMessage `json:"context"`
	}](text)
	if err != nil {
		return order, rest, err
	}
	if body.ID != "" {
		return order, rest, model.Invalid("The id of an instance or a binding is ours to choose. " +
			"To repeat a create safely, send an Idempotency-Key.")
	}
	order = lifecycle.Order{
		Caller:     r.Caller,
		Name:       body.Name,
		Labels:     body.Labels.Changes(),
		Parameters: body.Parameters,
		Context:    body.Context,
	}
	if key := r.Header.Get("Idempotency-Key"); key != "" {
		if err := model.CheckLength("Idempotency-Key", key, model.MaxName); err != nil {
			return order, rest, err
		}
		order.Retry = lifecycle.Retry{Key: key, Body: canonical(text)}
	}
	rest, err = web.Parse[T](text)
	return order, rest, err
}

// ParameterCheck validates a request's parameters against a plan's schema.
type ParameterCheck = func(*model.Plan, json.RawMessage) error

// UnlessTurnedOff returns the check, or nil if the request has validate=false.
func UnlessTurnedOff(r *web.Request, check ParameterCheck) (ParameterCheck, error) {
	validate, err := r.Flag("validate")
	if !validate && r.Param("validate") != "" {
		return nil, err
	}
	return check, err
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

// Patching reads the entity that a patch names, and the patch's body.
func Patching[E model.Entity, Body any](
	ctx context.Context, s *store.Store, r *web.Request,
) (e E, body Body, err error) {
	e, err = Named[E](ctx, s, r)
	if err != nil {
		return e, body, err
	}
	body, err = web.Decode[Body](r)
	return e, body, err
}
