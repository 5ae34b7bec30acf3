package services

import (
	"slices"

	"servicemanager/functions/console/internal/formpage"
	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

type bindingsPage struct {
	page.Frame
	Filters    filters
	Bindings   []api.Binding
	Instances  map[string]api.Instance
	Successors map[string]*api.Binding
	Paging     page.Paging
}

// ListBindings shows a page of the bindings that pass the filters.
func ListBindings(v *page.Visit) (page.Reply, error) {
	p := &bindingsPage{Frame: page.Framed(page.BindingsSection, "Bindings")}
	listed, f, err := filtered(v, client.Bindings, commonOfBinding, &p.Frame,
		"service_instance_id", "broker_id", "platform_id")
	if err != nil {
		return page.Reply{}, err
	}
	p.Filters = f
	p.Bindings = listed.Items
	p.Paging = v.Paging("token", listed.Token)
	p.Live = slices.ContainsFunc(p.Bindings, api.Binding.IsBusy)
	c := v.Calls()
	p.Instances = page.ByID(c, client.Instances, page.Pluck(p.Bindings, parts.InstanceOf)...)
	c.Go(func() (err error) {
		p.Successors, err = parts.SuccessorsOf(v, p.Bindings)
		return err
	})
	return templates.Show("bindings", p), c.Wait()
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
	// Successor has replaced the binding, and Predecessor is the one that it has replaced, if those exist.
	Successor   *api.Binding
	Predecessor map[string]api.Binding
	// Credentials is set only if the person has asked for them.
	Credentials *shownCredentials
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
	c.Go(func() error {
		successors, err := parts.SuccessorsOf(v, []api.Binding{b.Binding})
		p.Successor = successors[b.Binding.ID]
		return err
	})
	if id := b.Binding.PredecessorID; id != "" {
		p.Predecessor = page.ByID(c, client.Bindings, id)
	}
	if v.IsPost() {
		c.Go(func() (err error) {
			p.Credentials, err = readCredentials(v, b)
			return err
		})
	}
	return templates.Show("binding", p), c.Wait()
}

// DeleteBinding has a binding's delete confirmed.
func DeleteBinding(v *page.Visit) (page.Reply, error) {
	b, err := readBinding(v, v.ID())
	if err != nil {
		return parts.WhatBecameOf(v, err)
	}
	p := formpage.New(v, b.frame("Delete "+b.Binding.Name), "Delete binding")
	p.Goes = []string{"The binding. The instance " + page.Quoted(b.Instance.Name) + " and its data stay."}
	return p.ConfirmDelete(formpage.Doomed{
		Entity:       b.Binding.Common,
		Name:         b.Binding.Name,
		Path:         client.Bindings.At(b.Binding.ID),
		AtBroker:     "its credentials",
		MustBeForced: b.Binding.IsAPlatforms(),
		Then:         linkTo(b.Instance).URL,
	})
}
