package admin

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/formpage"
	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// addBrokerFields adds the fields of a broker, which start with its values, and returns what they hold.
func addBrokerFields(p *formpage.Form, b api.Broker) (body api.BrokerFields) {
	keep := ""
	if b.ID != "" {
		keep = "Leave the credentials empty to keep them. A new URL needs them again."
	}
	text := func(f *form.Field) model.Optional[string] { return model.Some(f.Value) }
	isOn := func(f *form.Field) model.Optional[bool] { return model.Some(f.Value != "") }
	body.Name = text(p.Add(form.Field{Name: "name", Label: "Name", Required: true, Value: b.Name}))
	body.URL = text(p.Add(form.Field{
		Name:     "url",
		Label:    "URL",
		Hint:     "Where the broker is, without /v2/catalog.",
		Required: true,
		Value:    b.URL,
	}))
	username := p.Add(form.Field{Name: "username", Label: "Username", Hint: keep})
	password := p.Add(form.Field{Name: "password", Label: "Password", Secret: true})
	body.PublicPlans = isOn(p.Add(formpage.Checkbox("public", "Open all its plans to everyone",
		"Otherwise only admins can use a plan until you give it a visibility.", b.PublicPlans)))

	p.MoreLabel = "More settings"
	description := form.Field{Name: "description", Label: "Description", Value: b.Description}
	description.Multiline = strings.Contains(b.Description, "\n")
	body.Description = text(p.AddMore(description))
	token := p.AddMore(form.Field{
		Name:   "token",
		Label:  "Bearer token",
		Hint:   "In place of a username and a password.",
		Secret: true,
	})
	body.CACertificate = text(p.AddMore(form.Field{
		Name:      "ca",
		Label:     "CA certificate",
		Hint:      "In PEM, if the broker's certificate comes from an authority of your own.",
		Multiline: true,
		Value:     b.CACertificate,
	}))
	body.MaxConcurrentCalls = model.Some(addCallLimit(p, b))
	checks := isOn(p.AddMore(formpage.Checkbox("check", "Check parameters against its schemas",
		"Turn this off if the broker accepts what its schemas forbid.", b.CheckParameters)))
	body.CheckParameters = model.Some(&checks.Value)
	body.Slow = isOn(p.AddMore(formpage.Checkbox("slow", "It is slow",
		"Turn this on if it takes longer than 25 seconds to answer a platform.", b.Slow)))
	body.GoneOn404 = isOn(p.AddMore(formpage.Checkbox("gone", "It answers 404 for what is gone",
		"Leave this off if a router answers 404 while the broker is stopped.", b.GoneOn404)))
	body.AllowHTTP = isOn(p.AddMore(formpage.Checkbox("http", "Allow a URL with plain http",
		"Its credentials, and those of its bindings, then cross the network in clear.", b.AllowHTTP)))

	body.Credentials = credentialsOf(username.Value, password.Value, token.Value)
	if b.ID == "" && !body.Credentials.Set && p.Visit.Pressed(formpage.SendButton) {
		username.Faults = []string{"Give a username and a password, or a bearer token under More settings."}
	}
	return body
}

// addCallLimit returns nil for the default. The API says which numbers it takes.
func addCallLimit(p *formpage.Form, b api.Broker) *int {
	field := p.AddMore(form.Field{
		Control: form.Number,
		Name:    "max_concurrent_calls",
		Label:   "Most calls at once",
		Hint:    "Further calls wait for their turn. Those of platforms do not count.",
		Value:   strconv.Itoa(cmp.Or(b.MaxConcurrentCalls, model.DefaultConcurrentCalls)),
	})
	limit, err := strconv.Atoi(field.Value)
	if err == nil {
		return &limit
	}
	if field.Value != "" {
		field.Faults = []string{"Write a whole number, without separators."}
	}
	return nil
}

// credentialsOf returns the field as not set if nothing was typed.
func credentialsOf(username, password, token string) model.Optional[osb.Credentials] {
	given := osb.Credentials{Token: token}
	if username != "" || password != "" {
		given.Basic = &osb.BasicCredentials{Username: username, Password: password}
	}
	return model.Optional[osb.Credentials]{Set: given != osb.Credentials{}, Value: given}
}

// withoutSecrets returns the body for the command that is shown, which people may paste anywhere.
func withoutSecrets(body api.BrokerFields) api.BrokerFields {
	shown := &body.Credentials.Value
	if shown.Basic != nil && shown.Basic.Password != "" {
		shown.Basic = &osb.BasicCredentials{Username: shown.Basic.Username, Password: form.InVariable("PASSWORD")}
	}
	if shown.Token != "" {
		shown.Token = form.InVariable("BROKER_TOKEN")
	}
	return body
}

// RegisterBroker is the form for a new broker, with a preview of its catalog.
func RegisterBroker(v *page.Visit) (page.Reply, error) {
	p := formpage.New(v, page.Framed(page.BrokersSection, "Register a broker"), "Register broker")
	p.Intro = []string{"You see what the broker offers before anything is stored."}
	body := addBrokerFields(p, api.Broker{CheckParameters: true})
	p.Curl = v.Curl(client.AtOnce(client.Change(http.MethodPost, client.Brokers.Path, withoutSecrets(body))))
	notice := "registered"
	if body.PublicPlans.Value {
		notice = "saved"
	}
	return submitAfterPreview(p, api.Broker{}, client.Change(http.MethodPost, client.Brokers.Path, body), notice)
}

// EditBroker is the form that changes a broker, with a preview of the refresh that goes with that.
func EditBroker(v *page.Visit) (page.Reply, error) {
	broker, err := client.Brokers.Get(v.Ctx, v.Client, v.ID())
	if err != nil {
		return page.Reply{}, err
	}
	p := formpage.New(v, brokerFrame(broker, "Edit "+broker.Name), "Apply changes")
	p.Intro = []string{
		"A change also refreshes the catalog, unless it is only to the most calls at once. " +
			"You see what that does before it is applied.",
	}
	body := addBrokerFields(p, broker)
	patch := func(body api.BrokerFields) client.Request {
		request := formpage.Edit(p, client.Brokers.At(broker.ID), broker.Common, body)
		opened := p.AsOpened(broker.Common)
		// Credentials cannot be read, so only the ETag tells that nobody else has set them.
		if body.Credentials.Set {
			request.IfMatch = opened
		}
		return request
	}
	p.Curl = v.Curl(client.AtOnce(patch(withoutSecrets(body))))
	return submitAfterPreview(p, broker, patch(body), "saved")
}

// RefreshBroker previews and applies a refresh of a broker's catalog.
func RefreshBroker(v *page.Visit) (page.Reply, error) {
	broker, err := client.Brokers.Get(v.Ctx, v.Client, v.ID())
	if err != nil {
		return page.Reply{}, err
	}
	p := formpage.New(v, brokerFrame(broker, "Refresh the catalog of "+broker.Name), "Apply changes")
	p.Intro = []string{"A refresh also wakes every operation that is waiting for this broker."}
	request := client.Change(http.MethodPatch, client.Brokers.At(broker.ID), struct{}{})
	prune := p.Add(formpage.Checkbox("prune", "Remove the plans that have left the catalog, with their visibilities",
		"Otherwise they are retired, and come back as they were. Plans that have instances always stay.", false))
	if prune.Value != "" {
		request = client.WithFlag(request, "prune")
	}
	return submitAfterPreview(p, broker, request, "saved")
}
