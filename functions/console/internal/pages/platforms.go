package pages

import (
	"encoding/json"
	"net/http"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/snippet"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// platformFrame returns the frame of a page below a platform's.
func platformFrame(platform api.Platform, title string) frame {
	return framed(platformsSection, title, link{platform.Name, pathTo(platformsSection, platform.ID)})
}

type platformPage struct {
	frame
	Platform api.Platform
	History  history
}

func showPlatform(v *visit) (reply, error) {
	platform, err := client.Platforms.Get(v.ctx, v.apiClient, v.id())
	if err != nil {
		return v.whatBecameOf(err)
	}
	p := &platformPage{frame: framed(platformsSection, platform.Name), Platform: platform}
	p.Live = platform.IsBusy()
	c := v.calls()
	c.readHistory(&p.History, platform.Common, platform.Name)
	return show("platform", p), c.Wait()
}

func registerPlatform(v *visit) (reply, error) {
	p := v.newForm(framed(platformsSection, "Register a platform"), "Register platform")
	p.Intro = []string{"A platform gets credentials of its own, with which it reaches the brokers through the proxy."}
	name := p.add(form.Field{Name: "name", Label: "Name", Required: true})
	kind := p.add(form.Field{
		Name:        "type",
		Label:       "Type",
		Hint:        "cloudfoundry, kubernetes, or a word of your own.",
		Required:    true,
		Suggestions: []string{model.CloudFoundry, "kubernetes"},
	})
	description := p.add(form.Field{Name: "description", Label: "Description"})
	body := api.PlatformFields{
		Name:        model.Some(name.Value),
		Type:        model.Some(kind.Value),
		Description: model.Given(description.Value),
	}
	return p.submitTo(client.Change(http.MethodPost, client.Platforms.Path, body), v.showPlatformCredentials)
}

func renewPlatformCredentials(v *visit) (reply, error) {
	platform, err := client.Platforms.Get(v.ctx, v.apiClient, v.id())
	if err != nil {
		return reply{}, err
	}
	p := v.newForm(platformFrame(platform, "New credentials for "+platform.Name), "Make new credentials")
	p.Goes = []string{"The present credentials"}
	const now, later = "now", "later"
	end := p.add(form.Field{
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
	p.askForName(platform.Name)
	request := client.Change(http.MethodPatch, client.Platforms.At(platform.ID), struct{}{})
	request = client.WithFlag(request, "regenerateCredentials")
	request.IfMatch = p.asOpened(platform.Common)
	if end.Value == now {
		request = client.WithFlag(request, "revoke_old")
	}
	return p.submitTo(request, v.showPlatformCredentials)
}

func suspendPlatform(v *visit) (reply, error) {
	return v.setSuspended(true, "Suspend",
		"The platform will not be able to provision, update or bind. It can still read and delete what it has.")
}

func resumePlatform(v *visit) (reply, error) {
	return v.setSuspended(false, "Resume", "The platform will be able to provision, update and bind again.")
}

func (v *visit) setSuspended(suspended bool, verb, effect string) (reply, error) {
	platform, err := client.Platforms.Get(v.ctx, v.apiClient, v.id())
	if err != nil {
		return reply{}, err
	}
	p := v.newForm(platformFrame(platform, verb+" "+platform.Name), verb+" platform")
	p.Intro = []string{effect}
	body := api.PlatformFields{Suspended: model.Some(suspended)}
	request := client.Change(http.MethodPatch, client.Platforms.At(platform.ID), body)
	request.IfMatch = p.asOpened(platform.Common)
	return p.submit(request, func(id string) string { return pathTo(platformsSection, id) })
}

type platformCredentialsPage struct {
	frame
	Platform api.Platform
	Entries  []snippet.Entry
	Commands string
	// Remark says which brokers the commands leave out, if any.
	Remark string
}

// showPlatformCredentials answers the post itself. The API tells them once, and the console keeps nothing.
func (v *visit) showPlatformCredentials(answer client.Answer) (reply, error) {
	var platform api.Platform
	if err := json.Unmarshal(answer.Body, &platform); err != nil {
		return reply{}, err
	}
	login := platform.Credentials.Basic
	p := &platformCredentialsPage{
		frame:    platformFrame(platform, "Credentials of "+platform.Name),
		Platform: platform,
		Entries:  []snippet.Entry{{Key: "Username", Value: login.Username}, {Key: "Password", Value: login.Password}},
	}
	// A failure here must not hide the credentials, so the commands then name no broker.
	brokers, err := client.Brokers.List(v.ctx, v.apiClient, client.Selection{Limit: rowsInASection})
	switch {
	case err != nil || len(brokers.Items) == 0:
		brokers.Items = []api.Broker{{Common: api.Common{ID: "BROKER_ID"}, Name: "broker"}}
		p.Remark = "Put a broker's ID in place of BROKER_ID."
	case brokers.Token != "":
		p.Remark = "These are the first brokers. Repeat the command for each other one that the platform needs."
	}
	p.Commands = snippet.Attach(v.PublicAPIURL, platform, brokers.Items)
	return show("platform-credentials", p), nil
}
