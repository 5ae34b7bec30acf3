package draft

import (
	"context"
	"encoding/json"
	"strings"

	"servicemanager/shared/api"
	"servicemanager/shared/model"
	"servicemanager/shared/present"
	"servicemanager/shared/store"
)

// State is the draft's view of a resource and its last operation.
type State struct {
	Ready      bool         `json:"ready"`
	Reasons    []string     `json:"reasons"`
	Message    string       `json:"message"`
	Conditions [2]condition `json:"conditions"`
}

type condition struct {
	Type    string `json:"type"`
	Status  bool   `json:"status"`
	Reason  string `json:"reason"`
	Message string `json:"message"`
	Name    string `json:"name,omitempty"`
}

var reasons = map[model.State]string{
	model.InProgress: "InProgress",
	model.Succeeded:  "Completed",
	model.Failed:     "Failed",
}

// StateOf returns the state of an instance or a binding.
func StateOf(r model.Resource) State {
	op := r.Base().LastOperation
	last := condition{
		Type:    "LastOperationSucceeded",
		Status:  op.State == model.Succeeded,
		Reason:  reasons[op.State],
		Message: op.Description,
		Name:    strings.ToUpper(string(op.Type[:1])) + string(op.Type[1:]),
	}
	orphan := condition{Type: "OrphanMitigationRequired", Reason: "NotRequired", Message: "nothing is left over"}
	state := State{Ready: r.Base().Ready, Reasons: []string{}, Message: "ready"}
	if !last.Status {
		state.Reasons = []string{last.Type}
		state.Message = op.Description
	}
	if r.Common().Orphan {
		orphan.Status = true
		orphan.Reason = "CreateFailed"
		orphan.Message = "the broker may hold what the create left"
		state.Reasons = append(state.Reasons, orphan.Type)
	}
	state.Conditions = [2]condition{last, orphan}
	return state
}

// Service is an offering at /v1/services.
type Service struct {
	api.Common
	Name                 string `json:"name"`
	Description          string `json:"description"`
	DisplayName          string `json:"displayName"`
	LongDescription      string `json:"longDescription"`
	BrokerID             string `json:"service_broker_id"`
	Bindable             bool   `json:"bindable"`
	PlanUpdateable       bool   `json:"plan_updateable"`
	InstancesRetrievable bool   `json:"instances_retrievable"`
	BindingsRetrievable  bool   `json:"bindings_retrievable"`
}

// Services presents offerings in the draft's shape.
func Services(_ context.Context, _ *store.Store, offerings []model.Entity) (views []json.RawMessage, err error) {
	views = make([]json.RawMessage, len(offerings))
	for i, offering := range offerings {
		o := present.OfferingOf(offering.(*model.Offering), nil)
		var texts struct{ DisplayName, LongDescription string }
		// Metadata is free-form, so a text that is absent or of another type stays empty.
		_ = json.Unmarshal(o.Metadata, &texts)
		views[i], err = model.Marshal(Service{
			Common:               o.Common,
			Name:                 o.Name,
			Description:          o.Description,
			DisplayName:          texts.DisplayName,
			LongDescription:      texts.LongDescription,
			BrokerID:             o.BrokerID,
			Bindable:             o.Bindable,
			PlanUpdateable:       o.PlanUpdateable,
			InstancesRetrievable: o.InstancesRetrievable,
			BindingsRetrievable:  o.BindingsRetrievable,
		})
		if err != nil {
			return nil, err
		}
	}
	return views, nil
}

// Plan is a plan at /v1/plans.
type Plan struct {
	api.Common
	Name        string          `json:"name"`
	Description string          `json:"description"`
	ServiceID   string          `json:"service_id"`
	UniqueID    string          `json:"unique_id"`
	Free        bool            `json:"free"`
	Public      bool            `json:"public"`
	Active      bool            `json:"active"`
	Bindable    bool            `json:"bindable"`
	Extra       json.RawMessage `json:"extra"`
	Schemas     json.RawMessage `json:"schemas,omitempty"`
}

// Plans presents plans in the draft's shape.
func Plans(ctx context.Context, s *store.Store, plans []model.Entity) (views []json.RawMessage, err error) {
	paths := make([]model.PlanPath, len(plans))
	for i, plan := range plans {
		paths[i] = plan.(*model.Plan).Path()
	}
	public, err := s.PublicAmong(ctx, paths)
	if err != nil {
		return nil, err
	}
	views = make([]json.RawMessage, len(plans))
	for i, plan := range plans {
		p := present.PlanOf(plan.(*model.Plan), nil)
		views[i], err = model.Marshal(Plan{
			Common:      p.Common,
			Name:        p.Name,
			Description: p.Description,
			ServiceID:   p.OfferingID,
			UniqueID:    p.CatalogID,
			Free:        p.Free,
			Public:      public[p.ID],
			Active:      p.Ready,
			Bindable:    p.Bindable,
			Extra:       p.Metadata,
			Schemas:     p.Schemas,
		})
		if err != nil {
			return nil, err
		}
	}
	return views, nil
}
