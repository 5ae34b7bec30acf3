package services

import (
	"net/http"

	"servicemanager/functions/console/internal/formpage"
	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

// This file has the updates of an instance that are only confirmed.

// patchInstance applies only to the version that the form has shown.
func patchInstance(p *formpage.Form, instance api.Instance, body api.InstanceFields) (page.Reply, error) {
	request := client.AtOnce(client.Change(http.MethodPatch, client.Instances.At(instance.ID), body))
	request.IfMatch = p.AsOpened(instance.Common)
	return p.Submit(request, formpage.GoTo(linkTo(instance).URL, "saved"))
}

// UpgradeInstance takes an instance to the version that its plan names.
func UpgradeInstance(v *page.Visit) (page.Reply, error) {
	instance, err := client.Instances.Get(v.Ctx, v.Client, v.ID())
	if err != nil {
		return page.Reply{}, err
	}
	e, err := readEditing(v, instance, "")
	if version := e.plan.Maintenance.Version; err != nil || version == "" || version == instance.Maintenance.Version {
		return page.Redirect(linkTo(instance).URL), err
	}
	p := formpage.New(v, instanceFrame(instance, "Upgrade "+instance.Name), "Upgrade")
	body := api.InstanceFields{Maintenance: e.announceVersion(p)}
	p.Intro = append(p.Intro, "Its parameters stay as they are.")
	if update := e.newUpdate(v); update.RequiresKeys() {
		p.Intro = append(p.Intro, "Those that the plan requires in every update are sent along.")
		p.HasNoCurl = true
		body.Parameters = update.WithRequired(nil, e.present.JSON)
		if lacking := update.Lacking(e.present.JSON); lacking != nil && v.IsPost() {
			p.Fail(http.StatusConflict, "The plan requires "+listOf(lacking)+" in every update, and no value is "+
				"known. Edit the instance to give one, and then upgrade it. "+e.present.Remark())
		}
	}
	return patchInstance(p, instance, body)
}

// ShareInstance returns the form that begins or ends the sharing of an instance.
func ShareInstance(shared bool) page.Handler {
	return func(v *page.Visit) (page.Reply, error) {
		instance, err := client.Instances.Get(v.Ctx, v.Client, v.ID())
		if err != nil {
			return page.Reply{}, err
		}
		verb := "Share"
		intro := "A shared instance can be used under other names, through references that have the same owner."
		if !shared {
			verb = "Stop sharing"
			intro = "Any references to the instance must be deleted first."
		}
		p := formpage.New(v, instanceFrame(instance, verb+" "+instance.Name), verb)
		p.Intro = []string{intro}
		return patchInstance(p, instance, api.InstanceFields{Shared: &shared})
	}
}
