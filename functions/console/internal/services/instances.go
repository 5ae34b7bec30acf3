package services

import (
	"cmp"
	"slices"
	"strings"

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
	Owners    parts.Owners
	Paging    page.Paging
	// Tenant is the record of the person's own tenant, if it has a quota.
	Tenant *api.Tenant
}

// ListInstances shows a page of the instances that pass the filters.
func ListInstances(v *page.Visit) (page.Reply, error) {
	p := &instancesPage{Frame: page.Framed(page.InstancesSection, "Instances")}
	common := func(i *api.Instance) *api.Common { return &i.Common }
	listed, f, err := filtered(v, client.Instances, common, &p.Frame,
		"broker_id", "platform_id", "referenced_instance_id", "service_plan_id")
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
	c.Go(func() (err error) {
		p.Owners, err = parts.OwnersOf(v, page.Pluck(p.Instances, api.Instance.Provisioned))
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
	Successors  map[string]*api.Binding
	Owners      parts.Owners
	// Parameters is set only if the person has asked for them, and ParametersRemark may say where they come from.
	Parameters, ParametersRemark string
	// ReferencePlanID is set if the instance is shared.
	ReferencePlanID string
}

// CanChange reports whether the person can begin an operation on the instance now.
func (p *instancePage) CanChange() bool {
	return p.Who.Changes(p.Instance.Resource) && !p.Instance.IsBusy() && p.Instance.Ready
}

// CanBind reports whether the person can create a binding now.
func (p *instancePage) CanBind() bool { return p.CanChange() && p.Instance.Usable && p.Plan.Bindable }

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
		p.Successors, err = parts.SuccessorsOf(v, p.Bindings.Items)
		return cmp.Or(err, parts.KeepFailuresInView(v, p.Bindings.Items, commonOfBinding))
	})
	c.Go(func() (err error) {
		p.Owners, err = parts.OwnersOf(v, []api.Resource{instance.Resource})
		return err
	})
	c.Go(func() (err error) {
		p.FailedBinds, err = parts.ReadFailedCreates(v, client.Bindings.Path, itsOwn)
		return err
	})
	parts.ReadHistory(c, &p.History, &p.Instance.Common, instance.Name)
	if v.IsPost() {
		c.Go(func() error {
			present, err := readParameters(v, instance)
			p.Parameters = form.Indent(present.JSON)
			p.ParametersRemark = present.Remark()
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
	p := formpage.New(v, instanceFrame(instance, "Delete "+instance.Name), "Delete instance")
	d := formpage.Doomed{
		Entity:       instance.Common,
		Name:         instance.Name,
		Path:         client.Instances.At(instance.ID),
		MustBeForced: instance.IsAPlatforms(),
		Then:         page.PathTo(page.InstancesSection),
	}
	c := v.Calls()
	c.Go(func() (err error) {
		d.Children, err = p.ListChildren("service_instance_id", instance.ID)
		return err
	})
	references := &api.Page[api.Instance]{}
	if instance.Shared {
		references = page.List(c, client.Instances, page.NewestWith("referenced_instance_id", instance.ID, 0))
	}
	if err := c.Wait(); err != nil {
		return page.Reply{}, err
	}
	if total := references.Total; total != nil && *total > 0 {
		p.Intro = []string{"It is shared and has " + page.Count(*total, "reference") + ", which must be deleted first."}
	}
	p.Goes = []string{"The instance"}
	destroyed := []string{"all its data"}
	if instance.ReferencedID != "" {
		p.Goes = []string{"The reference. The shared instance and its data stay."}
		destroyed = nil
	}
	if d.Children.Count > 0 {
		destroyed = append(destroyed, "the credentials of its bindings")
	}
	d.AtBroker = strings.Join(destroyed, ", and ")
	return p.ConfirmDelete(d)
}
