package pages

import (
	"slices"

	"servicemanager/functions/console/internal/form"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

type instancesPage struct {
	frame
	Filters   filters
	Instances []api.Instance
	Services  map[string]service
	Paging    paging
	// Tenant is the record of the person's own tenant, if it has a quota.
	Tenant *api.Tenant
}

func listInstances(v *visit) (reply, error) {
	p := &instancesPage{frame: framed(instancesSection, "Instances")}
	page, f, err := filtered(v, client.Instances, &p.frame, "broker_id", "platform_id", "referenced_instance_id")
	if err != nil {
		return reply{}, err
	}
	p.Filters = f
	p.Instances = page.Items
	p.Paging = v.paging("token", page.Token)
	p.Live = slices.ContainsFunc(p.Instances, api.Instance.IsBusy)

	c := v.calls()
	c.Go(func() (err error) {
		p.Services, err = v.services(pluck(p.Instances, func(i api.Instance) string { return i.PlanID })...)
		return err
	})
	own := &api.Page[api.Tenant]{}
	if v.who.Tenant != "" {
		named := client.Selection{Fields: []string{client.Term("name", "eq", v.who.Tenant)}, Limit: 1}
		own = list(c, client.Tenants, named)
	}
	err = c.Wait()
	if len(own.Items) > 0 && own.Items[0].Quota.Instances != nil {
		p.Tenant = &own.Items[0]
	}
	return show("instances", p), err
}

func linkTo(instance api.Instance) link {
	return link{instance.Name, pathTo(instancesSection, instance.ID)}
}

type instancePage struct {
	frame
	service
	Instance api.Instance
	Bindings api.Page[api.Binding]
	History  history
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

func showInstance(v *visit) (reply, error) {
	instance, err := client.Instances.Get(v.ctx, v.apiClient, v.id())
	if err != nil {
		return v.whatBecameOf(err)
	}
	p := &instancePage{frame: framed(instancesSection, instance.Name), Instance: instance}
	c := v.calls()
	c.Go(func() error { return p.readService(v) })
	bindings := list(c, client.Bindings, newestWith("service_instance_id", instance.ID, rowsInASection))
	c.readHistory(&p.History, instance.Common, instance.Name)
	if v.isPost() {
		c.Go(func() error {
			stored, err := v.storedParameters(instance.ID)
			p.Parameters = form.Indent(stored)
			return err
		})
	}
	err = c.Wait()
	p.Bindings = *bindings
	p.Live = instance.IsBusy() || slices.ContainsFunc(bindings.Items, api.Binding.IsBusy)
	return show("instance", p), err
}

func (p *instancePage) readService(v *visit) error {
	services, err := v.services(p.Instance.PlanID)
	p.service = services[p.Instance.PlanID]
	if err != nil || !p.Instance.Shared || p.Offering.ID == "" {
		return err
	}
	plans, err := client.Plans.All(v.ctx, v.apiClient, client.Term("service_offering_id", "eq", p.Offering.ID))
	if i := slices.IndexFunc(plans, isForReferences); i >= 0 {
		p.ReferencePlanID = plans[i].ID
	}
	return err
}
