package admin

import (
	"encoding/json"
	"net/http"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/formpage"
	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/snippet"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/credentials"
)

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
	if request.IfMatch != platform.ETag && v.Pressed(formpage.SendButton) {
		p.Intro = []string{"If you have reloaded the page with its new credentials, those are still the right ones."}
	}
	if end.Value == now {
		request = client.WithFlag(request, "revoke_old")
	}
	return p.SubmitTo(request, showPlatformCredentials)
}

type platformCredentialsPage struct {
	page.Frame
	Platform api.Platform
	Entries  []credentials.Entry
	Commands string
	// Remark says which brokers the commands leave out, if any.
	Remark string
	// Kind is the platform's type in its usual spelling.
	Kind string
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
		Kind:     snippet.UsualType(platform.Type),
	}
	p.Entries = []credentials.Entry{{Key: "Username", Value: login.Username}, {Key: "Password", Value: login.Password}}
	p.Address = page.PathTo(page.PlatformsSection, platform.ID)
	const mostBrokers = 60
	// A failure here must not hide the credentials, so the commands then name no broker.
	brokers, err := client.Brokers.List(v.Ctx, v.Client, client.Selection{Limit: mostBrokers})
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
