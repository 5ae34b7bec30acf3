package admin

import (
	"net/http"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/formpage"
	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/functions/console/internal/snippet"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// ListPlatforms shows a page of the platforms.
func ListPlatforms(v *page.Visit) (page.Reply, error) {
	p, err := readList(v, page.PlatformsSection, client.Platforms)
	return templates.Show("platforms", p), err
}

// platformFrame returns the frame of a page below a platform's.
func platformFrame(platform api.Platform, title string) page.Frame {
	own := page.Link{Label: platform.Name, URL: page.PathTo(page.PlatformsSection, platform.ID)}
	return page.Framed(page.PlatformsSection, title, own)
}

type platformPage struct {
	page.Frame
	Platform api.Platform
	History  parts.History
}

// ShowPlatform shows a platform with its history.
func ShowPlatform(v *page.Visit) (page.Reply, error) {
	platform, err := client.Platforms.Get(v.Ctx, v.Client, v.ID())
	if err != nil {
		return parts.WhatBecameOf(v, err)
	}
	p := &platformPage{Frame: page.Framed(page.PlatformsSection, platform.Name), Platform: platform}
	p.Live = platform.IsBusy()
	c := v.Calls()
	parts.ReadHistory(c, &p.History, &p.Platform.Common, platform.Name)
	return templates.Show("platform", p), c.Wait()
}

// RegisterPlatform is the form for a new platform. Its answer shows the credentials, once.
func RegisterPlatform(v *page.Visit) (page.Reply, error) {
	p := formpage.New(v, page.Framed(page.PlatformsSection, "Register a platform"), "Register platform")
	p.Intro = []string{"A platform gets credentials of its own, with which it reaches the brokers through the proxy."}
	body := addPlatformFields(p, api.Platform{})
	return p.SubmitTo(client.Change(http.MethodPost, client.Platforms.Path, body), showPlatformCredentials)
}

// addPlatformFields adds the fields of a platform, which start with its values, and returns what they hold.
func addPlatformFields(p *formpage.Form, platform api.Platform) api.PlatformFields {
	name := p.Add(form.Field{Name: "name", Label: "Name", Required: true, Value: platform.Name})
	kind := p.Add(form.Field{
		Name:        "type",
		Label:       "Type",
		Hint:        "cloudfoundry, kubernetes, or a word of your own. A plan may be only for some types or names.",
		Required:    true,
		Value:       platform.Type,
		Suggestions: []string{model.CloudFoundry, snippet.Kubernetes},
	})
	// A type that is stored stays as it is, because a catalog may name it.
	if kind.Value != platform.Type {
		kind.Value = snippet.UsualType(kind.Value)
	}
	description := form.Field{Name: "description", Label: "Description", Value: platform.Description}
	description.Multiline = strings.Contains(platform.Description, "\n")
	return api.PlatformFields{
		Name:        model.Some(name.Value),
		Type:        model.Some(kind.Value),
		Description: model.Some(p.Add(description).Value),
	}
}

// EditPlatform is the form for a platform's name, type and description.
func EditPlatform(v *page.Visit) (page.Reply, error) {
	platform, err := client.Platforms.Get(v.Ctx, v.Client, v.ID())
	if err != nil {
		return page.Reply{}, err
	}
	p := formpage.New(v, platformFrame(platform, "Edit "+platform.Name), "Save changes")
	p.Intro = []string{"Its credentials, visibilities and instances stay as they are."}
	request := formpage.Edit(p, client.Platforms.At(platform.ID), platform.Common, addPlatformFields(p, platform))
	return p.Submit(request, formpage.GoTo(page.PathTo(page.PlatformsSection, platform.ID), "saved"))
}

// SuspendPlatform keeps a platform from provisioning, updating and binding.
func SuspendPlatform(v *page.Visit) (page.Reply, error) {
	return setSuspended(v, true, "Suspend",
		"The platform will not be able to provision, update or bind. It can still read and delete what it has.")
}

// ResumePlatform ends a suspension.
func ResumePlatform(v *page.Visit) (page.Reply, error) {
	return setSuspended(v, false, "Resume", "The platform will be able to provision, update and bind again.")
}

func setSuspended(v *page.Visit, suspended bool, verb, effect string) (page.Reply, error) {
	platform, err := client.Platforms.Get(v.Ctx, v.Client, v.ID())
	if err != nil {
		return page.Reply{}, err
	}
	p := formpage.New(v, platformFrame(platform, verb+" "+platform.Name), verb+" platform")
	p.Intro = []string{effect}
	body := api.PlatformFields{Suspended: model.Some(suspended)}
	request := client.Change(http.MethodPatch, client.Platforms.At(platform.ID), body)
	request.IfMatch = p.AsOpened(platform.Common)
	return p.Submit(request, func(id string) string { return page.PathTo(page.PlatformsSection, id) })
}

// DeletePlatform has a platform's delete confirmed, and says what goes with it.
func DeletePlatform(v *page.Visit) (page.Reply, error) {
	platform, err := client.Platforms.Get(v.Ctx, v.Client, v.ID())
	if err != nil {
		return parts.WhatBecameOf(v, err)
	}
	p := formpage.New(v, platformFrame(platform, "Delete "+platform.Name), "Delete platform")
	p.Goes = []string{"The registration, whose credentials stop working"}
	d := formpage.Doomed{
		Entity: platform.Common,
		Name:   platform.Name,
		Path:   client.Platforms.At(platform.ID),
		Then:   page.PathTo(page.PlatformsSection),
	}
	return p.ConfirmDeleteOfParent(d, "platform_id", platform.ID)
}
