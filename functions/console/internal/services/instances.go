package services

import (
	"slices"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/formpage"
	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

type instancesPage struct {
	page.Frame
	Filters   filters
	Instances []api.Instance
	Services  map[string]parts.Service
	Paging    page.Paging
	// Tenant is the record of the person's own tenant, if it has a quota.
	Tenant *api.Tenant
}

// ListInstances shows a page of the instances that pass the filters.
func ListInstances(v *page.Visit) (page.Reply, error) {
	p := &instancesPage{Frame: page.Framed(page.InstancesSection, "Instances")}
	common := func(i *api.Instance) *api.Common { return &i.Common }
	listed, f, err := filtered(v, client.Instances, common, &p.Frame,
		"broker_id", "platform_id", "referenced_instance_id")
	if err != nil {
		return page.Reply{}, err
	}
	p.Filters = f
	p.Instances = listed.Items
	p.Paging = v.Paging("token", listed.Token)
	p.Live = slices.ContainsFunc(p.Instances, api.Instance.IsBusy)

	c := v.Calls()
	c.Go(func() (err error) {
		planIDs := page.Pluck(p.Instances, func(i api.Instance) string { return i.PlanID })
		p.Services, err = parts.ServicesOf(v, planIDs...)
		return err
	})
	own := &api.Page[api.Tenant]{}
	if v.Who.Tenant != "" {
		named := client.Selection{Fields: []string{client.Term("name", "eq", v.Who.Tenant)}, Limit: 1}
		own = page.List(c, client.Tenants, named)
	}
	err = c.Wait()
	if len(own.Items) > 0 && own.Items[0].Quota.Instances != nil {
		p.Tenant = &own.Items[0]
	}
	return templates.Show("instances", p), err
}

// instanceFrame returns the frame of a page below an instance's.
func instanceFrame(instance api.Instance, title string) page.Frame {
	return page.Framed(page.InstancesSection, title, linkTo(instance))
}

func linkTo(instance api.Instance) page.Link {
	return page.Link{Label: instance.Name, URL: page.PathTo(page.InstancesSection, instance.ID)}
}

type instancePage struct {
	page.Frame
	parts.Service
	Instance api.Instance
	Bindings api.Page[api.Binding]
	// FailedBinds are in no list of bindings.
	FailedBinds parts.Failures
	History     parts.History
	// Parameters is set only if the person has asked for them.
	Parameters string
	// ReferencePlanID is set if the instance is shared.
	ReferencePlanID string
}

// CanChange reports whether the person can begin an operation on the instance now.
func (p *instancePage) CanChange() bool {
	return p.Who.Changes(p.Instance.Resource) && !p.Instance.IsBusy() && p.Instance.Ready
}

// CanBind leaves it to the API to refuse if the person no longer sees the plan.
func (p *instancePage) CanBind() bool {
	mayBeBindable := p.Plan.Bindable || p.Plan.ID == ""
	return p.CanChange() && p.Instance.Usable && mayBeBindable
}

// CanUpgrade reports whether the plan names another version than the instance has.
func (p *instancePage) CanUpgrade() bool {
	return p.Plan.Maintenance.Version != "" && p.Plan.Maintenance.Version != p.Instance.Maintenance.Version
}

// ShowInstance shows an instance with its bindings and its history. A post also shows its parameters.
func ShowInstance(v *page.Visit) (page.Reply, error) {
	instance, err := client.Instances.Get(v.Ctx, v.Client, v.ID())
	if err != nil {
		return parts.WhatBecameOf(v, err)
	}
	p := &instancePage{Frame: page.Framed(page.InstancesSection, instance.Name), Instance: instance}
	c := v.Calls()
	c.Go(func() error { return p.readService(v) })
	itsOwn := page.NewestWith("service_instance_id", instance.ID, parts.RowsInASection)
	c.Go(func() (err error) {
		p.Bindings, err = client.Bindings.List(v.Ctx, v.Client, itsOwn)
		if err != nil {
			return err
		}
		return parts.KeepFailuresInView(v, p.Bindings.Items, commonOfBinding)
	})
	c.Go(func() (err error) {
		p.FailedBinds, err = parts.ReadFailedCreates(v, client.Bindings.Path, itsOwn)
		return err
	})
	parts.ReadHistory(c, &p.History, &p.Instance.Common, instance.Name)
	if v.IsPost() {
		c.Go(func() error {
			stored, err := storedParameters(v, instance.ID)
			p.Parameters = form.Indent(stored)
			return err
		})
	}
	err = c.Wait()
	p.Live = instance.IsBusy() || slices.ContainsFunc(p.Bindings.Items, api.Binding.IsBusy)
	return templates.Show("instance", p), err
}

func (p *instancePage) readService(v *page.Visit) error {
	services, err := parts.ServicesOf(v, p.Instance.PlanID)
	p.Service = services[p.Instance.PlanID]
	if err != nil || !p.Instance.Shared || p.Offering.ID == "" {
		return err
	}
	plans, err := client.Plans.All(v.Ctx, v.Client, client.Term("service_offering_id", "eq", p.Offering.ID))
	if i := slices.IndexFunc(plans, isForReferences); i >= 0 {
		p.ReferencePlanID = plans[i].ID
	}
	return err
}

// DeleteInstance has an instance's delete confirmed, and says what goes with it.
func DeleteInstance(v *page.Visit) (page.Reply, error) {
	instance, err := client.Instances.Get(v.Ctx, v.Client, v.ID())
	if err != nil {
		return parts.WhatBecameOf(v, err)
	}
	c := v.Calls()
	bindings := page.List(c, client.Bindings, page.NewestWith("service_instance_id", instance.ID, page.PageSize))
	references := &api.Page[api.Instance]{}
	if instance.Shared {
		references = page.List(c, client.Instances, page.NewestWith("referenced_instance_id", instance.ID, 0))
	}
	if err := c.Wait(); err != nil {
		return page.Reply{}, err
	}
	p := formpage.New(v, instanceFrame(instance, "Delete "+instance.Name), "Delete instance")
	if total := references.Total; total != nil && *total > 0 {
		p.Intro = []string{"It is shared and has " + page.Count(*total, "reference") + ", which must be deleted first."}
	}
	p.Goes = []string{"The instance, with all the data that the broker keeps for it"}
	if instance.ReferencedID != "" {
		p.Goes = []string{"The reference. The shared instance and its data stay."}
	}
	all := formpage.Children{Count: len(bindings.Items)}
	for _, binding := range bindings.Items {
		all.Note(binding.Common)
		p.Goes = append(p.Goes, "The binding "+page.Quoted(binding.Name)+formpage.CredentialsStop)
	}
	if bindings.Token != "" {
		p.Goes = append(p.Goes, "All its other bindings")
	}
	return p.ConfirmDelete(formpage.Doomed{
		Entity:       instance.Common,
		Name:         instance.Name,
		Path:         client.Instances.At(instance.ID),
		Children:     all,
		MustBeForced: instance.IsAPlatforms(),
		Then:         page.PathTo(page.InstancesSection),
	})
}
