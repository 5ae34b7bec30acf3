package api

import (
	"encoding/json"

	"servicemanager/shared/model"
)

// Request is what an operation was asked to do: the fields of the body that was sent, and the query parameters
// that change its meaning. Each kind of request has only its own.
type Request struct {
	ID string `json:"id,omitempty"`
	// BrokerFields also has the name of an instance or a binding.
	BrokerFields
	PlanID        string             `json:"service_plan_id,omitempty"`
	PlatformID    string             `json:"platform_id,omitempty"`
	Maintenance   *model.Maintenance `json:"maintenance_info,omitempty"`
	InstanceID    string             `json:"service_instance_id,omitempty"`
	PredecessorID string             `json:"predecessor_binding_id,omitempty"`
	AppGUID       string             `json:"app_guid,omitempty"`
	BindResource  json.RawMessage    `json:"bind_resource,omitempty"`
	Parameters    json.RawMessage    `json:"parameters,omitempty"`
	Context       json.RawMessage    `json:"context,omitempty"`
	Labels        AskedLabels        `json:"labels,omitzero"`

	// Validate is false or nil.
	Validate *bool `json:"validate,omitempty"`
	Cascade  bool  `json:"cascade,omitempty"`
	Force    bool  `json:"force,omitempty"`
	Prune    bool  `json:"prune,omitempty"`
}

// SkipsCheck reports whether the request had validate=false.
func (r Request) SkipsCheck() bool { return r.Validate != nil && !*r.Validate }

// SetSkipsCheck is the counterpart of SkipsCheck.
func (r *Request) SetSkipsCheck(skips bool) {
	if skips {
		r.Validate = new(false)
	}
}

// AskedLabels is the field labels of a request. That is an object in a create, and an array of steps in a patch.
type AskedLabels struct {
	Changes  []model.LabelChange
	OfCreate bool
}

// IsZero lets the field be left out.
func (l AskedLabels) IsZero() bool { return len(l.Changes) == 0 }

// Set returns the labels of a create.
func (l AskedLabels) Set() model.Labels {
	labels := model.Labels{}
	for _, change := range l.Changes {
		labels[change.Key] = change.Values
	}
	return labels
}

// MarshalJSON implements json.Marshaler.
func (l AskedLabels) MarshalJSON() ([]byte, error) {
	if l.OfCreate {
		return model.Marshal(l.Set())
	}
	steps := make([]LabelStep, len(l.Changes))
	for i, change := range l.Changes {
		steps[i] = LabelStep(change)
	}
	return model.Marshal(steps)
}

// UnmarshalJSON implements json.Unmarshaler.
func (l *AskedLabels) UnmarshalJSON(data []byte) error {
	var steps []LabelStep
	if json.Unmarshal(data, &steps) == nil {
		for _, step := range steps {
			l.Changes = append(l.Changes, model.LabelChange(step))
		}
		return nil
	}
	var labels model.LabelInput
	err := json.Unmarshal(data, &labels)
	*l = AskedLabels{Changes: labels.Changes(), OfCreate: true}
	return err
}
