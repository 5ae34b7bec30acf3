package present

import (
	"servicemanager/shared/api"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// PlatformOf presents a platform. In all these functions, last is the operation to embed, or nil.
func PlatformOf(p *model.Platform, last *model.Operation) api.Platform {
	return api.Platform{
		Common:              common(&p.Meta, last),
		Name:                p.Name,
		Type:                p.Type,
		Description:         p.Description,
		AdoptUnknown:        p.AdoptUnknown,
		Suspended:           p.Suspended,
		OldCredentialsEndAt: api.TimeOf(p.OldLoginEndsAt),
	}
}

// BrokerOf presents a broker.
func BrokerOf(b *model.Broker, last *model.Operation) api.Broker {
	return api.Broker{
		Common:        common(&b.Meta, last),
		Name:          b.Name,
		Description:   b.Description,
		URL:           b.URL,
		APIVersion:    b.APIVersion,
		CACertificate: b.CACertificate,
		Metadata:      b.Metadata,
		PublicPlans:   b.PublicPlans,
		Slow:          b.Slow,

		CheckParameters:     !b.SkipParameterCheck,
		GoneOn404:           b.GoneOn404,
		DefaultBindResource: b.DefaultBindResource,
		AllowHTTP:           osb.AllowsHTTP(&b.BrokerSettings),
		MaxConcurrentCalls:  b.CallLimit(),
	}
}

// OfferingOf presents an offering.
func OfferingOf(o *model.Offering, last *model.Operation) api.Offering {
	return api.Offering{
		Listed: api.Listed{
			Common:         common(&o.Meta, last),
			Name:           o.Name,
			Description:    o.Description,
			CatalogID:      o.CatalogID,
			CatalogName:    o.Name,
			BrokerID:       o.BrokerID,
			Bindable:       o.Bindable,
			PlanUpdateable: o.PlanUpdateable,
			Metadata:       o.Metadata,
			Warnings:       o.Warnings,
		},
		InstancesRetrievable: o.InstancesRetrievable,
		BindingsRetrievable:  o.BindingsRetrievable,
		AllowContextUpdates:  o.AllowContextUpdates,
		Tags:                 o.Tags,
		Requires:             o.Requires,
	}
}

// PlanOf presents a plan.
func PlanOf(p *model.Plan, last *model.Operation) api.Plan {
	return api.Plan{
		Listed: api.Listed{
			Common:         common(&p.Meta, last),
			Name:           p.Name,
			Description:    p.Description,
			CatalogID:      p.CatalogID,
			CatalogName:    p.Name,
			BrokerID:       p.BrokerID,
			Bindable:       p.Bindable,
			PlanUpdateable: p.Updateable,
			Metadata:       p.Metadata,
			Warnings:       p.Warnings,
		},
		OfferingID:        p.OfferingID,
		Free:              p.Free,
		BindingRotatable:  p.BindingRotatable,
		MaxPollingSeconds: p.MaxPollingSeconds,
		Maintenance:       p.Maintenance,
		Schemas:           p.Schemas,
	}
}

// VisibilityOf presents a visibility.
func VisibilityOf(v *model.Visibility, last *model.Operation) api.Visibility {
	view := api.Visibility{Common: common(&v.Meta, last), PlanID: v.PlanID, Tenant: v.Tenant}
	if v.PlatformID != "" {
		view.PlatformID = &v.PlatformID
	}
	return view
}

func provisioned(r model.Resource, last *model.Operation) api.Resource {
	c := r.Common()
	return api.Resource{
		Common:     common(r.Base(), last),
		Name:       c.Name,
		PlatformID: c.PlatformID,
		BrokerID:   c.BrokerID,
		Usable:     model.Usable(r),
		Orphan:     c.Orphan,
		Context:    c.Context,
		Metadata:   c.Metadata,

		HasUnknownParameters: model.HasUnknownParameters(r),
	}
}

// InstanceOf presents an instance.
func InstanceOf(i *model.Instance, last *model.Operation) api.Instance {
	return api.Instance{
		Resource:     provisioned(i, last),
		PlanID:       i.PlanID,
		DashboardURL: i.DashboardURL,
		Maintenance:  i.Maintenance,
		Shared:       i.Shared,
		ReferencedID: i.TargetID,
	}
}

// BindingOf presents a binding with as much of its access as the caller may see.
func BindingOf(b *model.Binding, last *model.Operation, access osb.Access) api.Binding {
	return api.Binding{
		Resource:      provisioned(b, last),
		InstanceID:    b.InstanceID,
		BindResource:  b.BindResource,
		PredecessorID: b.PredecessorID,
		ExpiresAt:     api.TimeOf(b.ExpiresAt),
		RenewBefore:   api.TimeOf(b.RenewBefore),
		DueAt:         api.TimeOf(b.DueAt()),
		Access:        access,
	}
}
