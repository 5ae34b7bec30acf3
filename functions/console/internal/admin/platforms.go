package admin

import (
	"encoding/json"
	"net/http"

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
	name := p.Add(form.Field{Name: "name", Label: "Name", Required: true})
	kind := p.Add(form.Field{
		Name:        "type",
		Label:       "Type",
		Hint:        "cloudfoundry, kubernetes, or a word of your own.",
		Required:    true,
		Suggestions: []string{model.CloudFoundry, "kubernetes"},
	})
	description := p.Add(form.Field{Name: "description", Label: "Description"})
	body := api.PlatformFields{
		Name:        model.Some(name.Value),
		Type:        model.Some(kind.Value),
		Description: model.Given(description.Value),
	}
	return p.SubmitTo(client.Change(http.MethodPost, client.Platforms.Path, body), showPlatformCredentials)
}

// RenewPlatformCredentials makes new credentials for a platform, and shows them once.
func RenewPlatformCredentials(v *page.Visit) (page.Reply, error) {
	platform, err := client.Platforms.Get(v.Ctx, v.Client, v.ID())
	if err != nil {
		return page.Reply{}, err
	}
	p := formpage.New(v, platformFrame(platform, "New credentials for "+platform.Name), "Make new credentials")
	p.Goes = []string{"The present credentials"}
	const now, later = "now", "later"
	end := p.Add(form.Field{
		Control:  form.Choice,
		Name:     "end",
		Label:    "When the present credentials stop working",
		Help:     "If they stop at once, the platform is shut out until you give it the new ones.",
		Required: true,
		Value:    later,
		Options: []form.Option{
			{Value: later, Label: "When the new ones are first used, or after 24 hours"},
			{Value: now, Label: "At once: they may have leaked"},
		},
	})
	p.AskForName(platform.Name)
	request := client.Change(http.MethodPatch, client.Platforms.At(platform.ID), struct{}{})
	request = client.WithFlag(request, "regenerateCredentials")
	request.IfMatch = p.AsOpened(platform.Common)
	if end.Value == now {
		request = client.WithFlag(request, "revoke_old")
	}
	return p.SubmitTo(request, showPlatformCredentials)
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

type platformCredentialsPage struct {
	page.Frame
	Platform api.Platform
	Entries  []snippet.Entry
	Commands string
	// Remark says which brokers the commands leave out, if any.
	Remark string
}

// showPlatformCredentials answers the post itself. The API tells them once, and the console keeps nothing.
func showPlatformCredentials(v *page.Visit, answer client.Answer) (page.Reply, error) {
	var platform api.Platform
	if err := json.Unmarshal(answer.Body, &platform); err != nil {
		return page.Reply{}, err
	}
	login := platform.Credentials.Basic
	p := &platformCredentialsPage{
		Frame:    platformFrame(platform, "Credentials of "+platform.Name),
		Platform: platform,
		Entries:  []snippet.Entry{{Key: "Username", Value: login.Username}, {Key: "Password", Value: login.Password}},
	}
	// A failure here must not hide the credentials, so the commands then name no broker.
	brokers, err := client.Brokers.List(v.Ctx, v.Client, client.Selection{Limit: parts.RowsInASection})
	switch {
	case err != nil || len(brokers.Items) == 0:
		brokers.Items = []api.Broker{{Common: api.Common{ID: "BROKER_ID"}, Name: "broker"}}
		p.Remark = "Put a broker's ID in place of BROKER_ID."
	case brokers.Token != "":
		p.Remark = "These are the first brokers. Repeat the command for each other one that the platform needs."
	}
	p.Commands = snippet.Attach(v.PublicAPIURL, platform, brokers.Items)
	return templates.Show("platform-credentials", p), nil
}

// DeletePlatform has a platform's delete confirmed, and says what goes with it.
func DeletePlatform(v *page.Visit) (page.Reply, error) {
	platform, err := client.Platforms.Get(v.Ctx, v.Client, v.ID())
	if err != nil {
		return parts.WhatBecameOf(v, err)
	}
	p := formpage.New(v, platformFrame(platform, "Delete "+platform.Name), "Delete platform")
	p.Goes = []string{"The registration" + formpage.CredentialsStop}
	d := formpage.Doomed{
		Entity: platform.Common,
		Name:   platform.Name,
		Path:   client.Platforms.At(platform.ID),
		Then:   page.PathTo(page.PlatformsSection),
	}
	return p.ConfirmDeleteOfParent(d, "platform_id", platform.ID)
}
