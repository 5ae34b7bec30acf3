package query

import (
	"encoding/json"
	"maps"
	"slices"
	"time"

	m "servicemanager/shared/model"
	"servicemanager/shared/osb"
)

type fieldSet map[string]Field

// PlanFields are the fields of instances and bindings that need their Plan filled in.
var PlanFields = []string{"service_name", "plan_name", "service_offering_id"}

// withCommonFields merges the sets with the fields that every entity has.
func withCommonFields(sets ...fieldSet) fieldSet {
	all := fieldSet{
		"id":         text(func(e m.Entity) string { return e.Base().ID }),
		"ready":      boolean(func(e m.Entity) bool { return e.Base().Ready }),
		"created_at": timestamp(func(e m.Entity) time.Time { return e.Base().CreatedAt }),
		"updated_at": timestamp(func(e m.Entity) time.Time { return e.Base().UpdatedAt }),
	}
	for _, set := range sets {
		maps.Copy(all, set)
	}
	return all
}

const (
	lastState          = "last_operation/state"
	maintenanceVersion = "maintenance_info/version"
)

var resourceFields = fieldSet{
	"name":                text(func(r m.Resource) string { return r.Common().Name }),
	"platform_id":         text(func(r m.Resource) string { return r.Common().PlatformID }),
	"broker_id":           text(func(r m.Resource) string { return r.Common().BrokerID }),
	"orphan":              boolean(func(r m.Resource) bool { return r.Common().Orphan }),
	"usable":              boolean(m.Usable),
	"service_name":        text(func(r m.Resource) string { return r.Common().Plan.Service.Name }),
	"plan_name":           text(func(r m.Resource) string { return r.Common().Plan.Name }),
	"service_offering_id": text(func(r m.Resource) string { return r.Common().Plan.OfferingID }),
	lastState: text(func(r m.Resource) string {
		if last := r.Base().LastOperation; last != nil {
			return string(last.State)
		}
		return ""
	}),
}

var fields = map[m.Kind]fieldSet{
	m.Platforms: withCommonFields(fieldSet{
		"name":          text(func(p *m.Platform) string { return p.Name }),
		"type":          text(func(p *m.Platform) string { return p.Type }),
		"description":   text(func(p *m.Platform) string { return p.Description }),
		"adopt_unknown": boolean(func(p *m.Platform) bool { return p.AdoptUnknown }),
		"suspended":     boolean(func(p *m.Platform) bool { return p.Suspended }),
	}),
	m.Brokers: withCommonFields(fieldSet{
		"name":             text(func(b *m.Broker) string { return b.Name }),
		"description":      text(func(b *m.Broker) string { return b.Description }),
		"broker_url":       text(func(b *m.Broker) string { return b.URL }),
		"api_version":      text(func(b *m.Broker) string { return b.APIVersion }),
		"public_plans":     boolean(func(b *m.Broker) bool { return b.PublicPlans }),
		"check_parameters": boolean(func(b *m.Broker) bool { return !b.SkipParameterCheck }),
		"gone_on_404":      boolean(func(b *m.Broker) bool { return b.GoneOn404 }),
		"slow":             boolean(func(b *m.Broker) bool { return b.Slow }),

		"max_concurrent_calls": integer(func(b *m.Broker) int64 { return int64(b.CallLimit()) }),
	}),
	m.Offerings: withCommonFields(fieldSet{
		"name":                  text(func(o *m.Offering) string { return o.Name }),
		"catalog_name":          text(func(o *m.Offering) string { return o.Name }),
		"catalog_id":            text(func(o *m.Offering) string { return o.CatalogID }),
		"description":           text(func(o *m.Offering) string { return o.Description }),
		"broker_id":             text(func(o *m.Offering) string { return o.BrokerID }),
		"bindable":              boolean(func(o *m.Offering) bool { return o.Bindable }),
		"plan_updateable":       boolean(func(o *m.Offering) bool { return o.PlanUpdateable }),
		"instances_retrievable": boolean(func(o *m.Offering) bool { return o.InstancesRetrievable }),
		"bindings_retrievable":  boolean(func(o *m.Offering) bool { return o.BindingsRetrievable }),
		"allow_context_updates": boolean(func(o *m.Offering) bool { return o.AllowContextUpdates }),
		// The SAP BTP operator looks up offerings with data_center eq ''.
		"data_center": {Type: String, Get: func(m.Entity) (Value, bool) { return Value{}, true }},
	}),
	m.Plans: withCommonFields(fieldSet{
		"name":                     text(func(p *m.Plan) string { return p.Name }),
		"catalog_name":             text(func(p *m.Plan) string { return p.Name }),
		"catalog_id":               text(func(p *m.Plan) string { return p.CatalogID }),
		"description":              text(func(p *m.Plan) string { return p.Description }),
		"service_offering_id":      text(func(p *m.Plan) string { return p.OfferingID }),
		"broker_id":                text(func(p *m.Plan) string { return p.BrokerID }),
		"free":                     boolean(func(p *m.Plan) bool { return p.Free }),
		"bindable":                 boolean(func(p *m.Plan) bool { return p.Bindable }),
		"plan_updateable":          boolean(func(p *m.Plan) bool { return p.Updateable }),
		"binding_rotatable":        boolean(func(p *m.Plan) bool { return p.BindingRotatable }),
		"maximum_polling_duration": integer(func(p *m.Plan) int64 { return p.MaxPollingSeconds }),
		maintenanceVersion:         version(func(p *m.Plan) string { return p.Maintenance.Version }),
	}),
	m.Visibilities: withCommonFields(fieldSet{
		"platform_id":     text(func(v *m.Visibility) string { return v.PlatformID }),
		"tenant":          text(func(v *m.Visibility) string { return v.Tenant }),
		"service_plan_id": text(func(v *m.Visibility) string { return v.PlanID }),
		"broker_id":       text(func(v *m.Visibility) string { return v.BrokerID }),
	}),
	m.Instances: withCommonFields(resourceFields, fieldSet{
		"service_plan_id":        text(func(i *m.Instance) string { return i.PlanID }),
		"dashboard_url":          text(func(i *m.Instance) string { return i.DashboardURL }),
		"shared":                 boolean(func(i *m.Instance) bool { return i.Shared }),
		"referenced_instance_id": text(func(i *m.Instance) string { return i.TargetID }),
		maintenanceVersion:       version(func(i *m.Instance) string { return i.Maintenance.Version }),
	}),
	m.Bindings: withCommonFields(resourceFields, fieldSet{
		"service_instance_id":    text(func(b *m.Binding) string { return b.InstanceID }),
		"predecessor_binding_id": text(func(b *m.Binding) string { return b.PredecessorID }),
		"expires_at":             timestamp(func(b *m.Binding) time.Time { return b.ExpiresAt }),
		"renew_before":           timestamp(func(b *m.Binding) time.Time { return b.RenewBefore }),
		"due_at":                 timestamp((*m.Binding).DueAt),
	}),
	m.Operations: withCommonFields(fieldSet{
		"type":                text(func(o *m.Operation) string { return string(o.Type) }),
		"state":               text(func(o *m.Operation) string { return string(o.State) }),
		"phase":               text(func(o *m.Operation) string { return string(o.Phase) }),
		"description":         text(func(o *m.Operation) string { return o.Description }),
		"resource_id":         text(func(o *m.Operation) string { return o.ResourceID }),
		"resource_type":       text(func(o *m.Operation) string { return o.ResourceKind.Path() }),
		"platform_id":         text(func(o *m.Operation) string { return o.PlatformID }),
		"correlation_id":      text(func(o *m.Operation) string { return o.CorrelationID }),
		"requested_by":        text(func(o *m.Operation) string { return o.RequestedBy().User }),
		"requested_by_name":   text(func(o *m.Operation) string { return o.Work.UserName }),
		"resource_name":       text(func(o *m.Operation) string { return o.ResourceName }),
		"plan_name":           text(func(o *m.Operation) string { return o.PlanName }),
		"broker_id":           text(func(o *m.Operation) string { return o.BrokerID }),
		"service_instance_id": text((*m.Operation).UnboundInstanceID),
		"retry_of":            text(func(o *m.Operation) string { return o.RetryOf }),
		"unresolved":          boolean(func(o *m.Operation) bool { return o.Unresolved }),
		"parent_id":           text(func(o *m.Operation) string { return o.ParentID }),
		"leftovers_for":       text((*m.Operation).LeftoversFor),
		"reschedule":          boolean(func(o *m.Operation) bool { return o.Active() }),
		"deletion_scheduled":  timestamp(func(o *m.Operation) time.Time { return o.CleanupSince }),

		"waiting_for_broker_id": text((*m.Operation).WaitsFor),
	}),
	m.Events: {
		"id":                text(func(e *m.Event) string { return e.ID }),
		"created_at":        timestamp(func(e *m.Event) time.Time { return e.CreatedAt }),
		"action":            text(func(e *m.Event) string { return string(e.Action) }),
		"outcome":           text(func(e *m.Event) string { return string(e.Outcome) }),
		"resource_type":     text(func(e *m.Event) string { return e.ResourceKind.Path() }),
		"resource_id":       text(func(e *m.Event) string { return e.ResourceID }),
		"resource_name":     text(func(e *m.Event) string { return e.ResourceName }),
		"new_name":          text(func(e *m.Event) string { return e.NewName }),
		"plan_name":         text(func(e *m.Event) string { return e.PlanName }),
		"tenant":            text(func(e *m.Event) string { return e.Tenant }),
		"platform_id":       text(func(e *m.Event) string { return e.PlatformID }),
		"requested_by":      text(func(e *m.Event) string { return e.User }),
		"requested_by_name": text(func(e *m.Event) string { return e.UserName }),
		"on_behalf_of":      text(func(e *m.Event) string { return e.OnBehalfOf }),
		"operation_id":      text(func(e *m.Event) string { return e.OperationID }),
		"correlation_id":    text(func(e *m.Event) string { return e.CorrelationID }),
	},
	m.Tenants: withCommonFields(fieldSet{
		"name": text(func(t *m.Tenant) string { return t.Name }),
	}),
	m.AgentLogins: withCommonFields(fieldSet{
		"platform_id": text(func(l *m.AgentLogin) string { return l.PlatformID }),
		"broker_id":   text(func(l *m.AgentLogin) string { return l.BrokerID }),
	}),
}

// internalFields have indexes, and no query can name them.
var internalFields = map[m.Kind]fieldSet{
	m.Operations: {
		"open_subject": text(func(o *m.Operation) string { return whileUnresolved(o, o.Subject) }),
		"open_create_at": text(func(o *m.Operation) string {
			if o.Type != m.Create || o.ResourceKind != m.Instances {
				return ""
			}
			return whileUnresolved(o, o.BrokerID)
		}),
	},
}

func whileUnresolved(o *m.Operation, value string) string {
	if !o.Unresolved {
		return ""
	}
	return value
}

var (
	states        = texts(m.InProgress, m.Succeeded, m.Failed)
	resourceTypes = []string{
		m.Platforms.Path(), m.Brokers.Path(), m.Offerings.Path(), m.Plans.Path(),
		m.Visibilities.Path(), m.Instances.Path(), m.Bindings.Path(), m.AgentLogins.Path(), m.Tenants.Path(),
	}
)

// fixedValues lists the values of the fields that can have only a few.
var fixedValues = map[m.Kind]map[string][]string{
	m.Brokers:   {"api_version": osb.Versions},
	m.Instances: {lastState: states},
	m.Bindings:  {lastState: states},
	m.Operations: {
		"type":  texts(m.Create, m.Update, m.Delete),
		"state": states,
		"phase": texts(m.CallBroker, m.PollOperation, m.FetchResult, m.MitigateOrphan,
			m.ApplyCatalog, m.DeleteChildren, m.MoveBindings, m.Done),
		"resource_type": resourceTypes,
	},
	m.Events: {
		"action": append(texts(m.Create, m.Update, m.Delete),
			texts(m.CleanUp, m.Import, m.ReadCredentials, m.Retry, m.Cancel, m.Dismiss)...),
		"outcome":       states,
		"resource_type": slices.Concat(resourceTypes, []string{m.DataKeys.Path(), m.RemovedClients.Path()}),
	},
}

func texts[T ~string](values ...T) []string {
	all := make([]string, len(values))
	for i, value := range values {
		all[i] = string(value)
	}
	return all
}

type documentSet map[string]func(m.Entity) json.RawMessage

var resourceDocuments = documentSet{
	"context":  func(e m.Entity) json.RawMessage { return e.(m.Resource).Common().Context },
	"metadata": func(e m.Entity) json.RawMessage { return e.(m.Resource).Common().Metadata },
}

// documents are the JSON fields that paths such as context/namespace lead into.
var documents = map[m.Kind]documentSet{
	m.Brokers:   {"metadata": func(e m.Entity) json.RawMessage { return e.(*m.Broker).Metadata }},
	m.Offerings: {"metadata": func(e m.Entity) json.RawMessage { return e.(*m.Offering).Metadata }},
	m.Plans:     {"metadata": func(e m.Entity) json.RawMessage { return e.(*m.Plan).Metadata }},
	m.Instances: resourceDocuments,
	m.Bindings:  resourceDocuments,
}
