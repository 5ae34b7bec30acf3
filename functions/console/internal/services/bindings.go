package services

import (
	"cmp"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"time"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/formpage"
	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
	"servicemanager/shared/schema"
)

type bindingsPage struct {
	page.Frame
	Filters   filters
	Bindings  []api.Binding
	Instances map[string]api.Instance
	Paging    page.Paging
}

// ListBindings shows a page of the bindings that pass the filters.
func ListBindings(v *page.Visit) (page.Reply, error) {
	p := &bindingsPage{Frame: page.Framed(page.BindingsSection, "Bindings")}
	listed, f, err := filtered(v, client.Bindings, commonOfBinding, &p.Frame, "service_instance_id")
	if err != nil {
		return page.Reply{}, err
	}
	p.Filters = f
	p.Bindings = listed.Items
	p.Paging = v.Paging("token", listed.Token)
	p.Live = slices.ContainsFunc(p.Bindings, api.Binding.IsBusy)
	p.Instances, err = client.Instances.ByID(v.Ctx, v.Client, page.Pluck(p.Bindings, parts.InstanceOf))
	return templates.Show("bindings", p), err
}

func commonOfBinding(b *api.Binding) *api.Common { return &b.Common }

// bound is a binding with its instance.
type bound struct {
	Binding  api.Binding
	Instance api.Instance
}

func readBinding(v *page.Visit, id string) (b bound, err error) {
	b.Binding, err = client.Bindings.Get(v.Ctx, v.Client, id)
	if err == nil {
		b.Instance, err = client.Instances.Get(v.Ctx, v.Client, b.Binding.InstanceID)
	}
	return b, err
}

// frame returns the frame of a page below the binding's.
func (b bound) frame(title string) page.Frame {
	own := page.Link{Label: b.Binding.Name, URL: page.PathTo(page.BindingsSection, b.Binding.ID)}
	return page.Framed(page.InstancesSection, title, linkTo(b.Instance), own)
}

type bindingPage struct {
	page.Frame
	bound
	History parts.History
	// Credentials is set only if the person has asked for them.
	Credentials *credentials
}

// ShowBinding shows a binding with its history. A post also shows its credentials.
func ShowBinding(v *page.Visit) (page.Reply, error) {
	b, err := readBinding(v, v.ID())
	if err != nil {
		return parts.WhatBecameOf(v, err)
	}
	p := &bindingPage{Frame: instanceFrame(b.Instance, b.Binding.Name), bound: b}
	p.Live = b.Binding.IsBusy()
	c := v.Calls()
	parts.ReadHistory(c, &p.History, &p.Binding.Common, b.Binding.Name)
	if v.IsPost() {
		c.Go(func() (err error) {
			p.Credentials, err = readCredentials(v, b)
			return err
		})
	}
	return templates.Show("binding", p), c.Wait()
}

// Bind is the form for a new binding of an instance.
func Bind(v *page.Visit) (page.Reply, error) {
	return bindForm(v, draft{Request: api.Request{InstanceID: v.ID()}})
}

func bindForm(v *page.Visit, d draft) (page.Reply, error) {
	instance, err := client.Instances.Get(v.Ctx, v.Client, d.InstanceID)
	if err != nil {
		return page.Reply{}, err
	}
	// A reference is bound with the parameters of the instance that it points to.
	target := instance
	if instance.ReferencedID != "" {
		target, err = client.Instances.Get(v.Ctx, v.Client, instance.ReferencedID)
		if err != nil {
			return page.Reply{}, err
		}
	}
	plan, err := parts.WholePlan(v, target.PlanID)
	if err != nil {
		return page.Reply{}, err
	}
	p := d.newForm(v, instanceFrame(instance, "Create a binding"), "Create binding",
		"A binding holds the credentials that one application uses to reach "+instance.Name+".")
	name := addNewName(p, d, "Name it after what will use it.")
	body := api.NewBinding{Name: name.Value}
	body.InstanceID = instance.ID
	body.Labels = addLabels(p, d)
	p.MoreLabel = "Labels and application"
	body.AppGUID = p.AddMore(form.Field{
		Name:  "app",
		Label: "Application ID",
		Help:  "Some brokers want to know which application a binding is for.",
		Value: d.AppGUID,
	}).Value
	p.AddParameters(schema.Bind.In(plan.Schemas), d.Parameters)
	body.Parameters = p.ReadParameters()
	return createBinding(p, d, body, "bound")
}

// RotateBinding is the form for a binding's successor.
func RotateBinding(v *page.Visit) (page.Reply, error) {
	return rotateForm(v, draft{Request: api.Request{PredecessorID: v.ID()}})
}

func rotateForm(v *page.Visit, d draft) (page.Reply, error) {
	b, err := readBinding(v, d.PredecessorID)
	if err != nil {
		return page.Reply{}, err
	}
	p := d.newForm(v, b.frame("Rotate "+b.Binding.Name), "Create the new binding",
		"This makes a new binding with the same parameters. "+
			"The old one goes on working until you delete it or it expires.")
	suggestion := dated.ReplaceAllString(b.Binding.Name, "") + time.Now().UTC().Format("-20060102-1504")
	name := p.Add(form.Field{
		Name:     "name",
		Label:    "Name of the new binding",
		Required: true,
		Value:    cmp.Or(d.Name.Value, suggestion),
	})
	body := api.NewBinding{Name: name.Value}
	body.InstanceID = b.Instance.ID
	body.PredecessorID = b.Binding.ID
	body.Labels = model.LabelInput(maps.Clone(b.Binding.Labels))
	if d.failure != nil {
		body.Labels = model.LabelInput(d.Labels.Set())
	}
	delete(body.Labels, model.TenantLabel)
	return createBinding(p, d, body, "rotated")
}

// dated matches the end of a name that an earlier rotation has suggested.
var dated = regexp.MustCompile(`-\d{8}-\d{4}$`)

func createBinding(p *formpage.Form, d draft, body api.NewBinding, notice string) (page.Reply, error) {
	body.Context = d.Context
	body.BindResource = d.BindResource
	request := change(d, http.MethodPost, client.Bindings.Path, body)
	request.Key = p.IdempotencyKey()
	return p.Submit(request, func(id string) string {
		return page.Noting(page.PathTo(page.BindingsSection, id), notice)
	})
}

// DeleteBinding has a binding's delete confirmed.
func DeleteBinding(v *page.Visit) (page.Reply, error) {
	b, err := readBinding(v, v.ID())
	if err != nil {
		return parts.WhatBecameOf(v, err)
	}
	p := formpage.New(v, b.frame("Delete "+b.Binding.Name), "Delete binding")
	p.Goes = []string{
		"The binding" + formpage.CredentialsStop + ". The instance “" + b.Instance.Name + "” and its data stay.",
	}
	return p.ConfirmDelete(formpage.Doomed{
		Entity:       b.Binding.Common,
		Name:         b.Binding.Name,
		Path:         client.Bindings.At(b.Binding.ID),
		MustBeForced: b.Binding.IsAPlatforms(),
		Then:         linkTo(b.Instance).URL,
	})
}
