package pages

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/http"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// addBrokerFields adds the fields of a broker, which start with its values, and returns what they hold.
func (p *formPage) addBrokerFields(b api.Broker) (body api.BrokerFields) {
	keep := ""
	if b.ID != "" {
		keep = "Leave the credentials empty to keep them. A new URL needs them again."
	}
	text := func(f *form.Field) model.Optional[string] { return model.Some(f.Value) }
	isOn := func(f *form.Field) model.Optional[bool] { return model.Some(f.Value != "") }
	body.Name = text(p.add(form.Field{Name: "name", Label: "Name", Required: true, Value: b.Name}))
	body.URL = text(p.add(form.Field{
		Name:     "url",
		Label:    "URL",
		Hint:     "Where the broker is, without /v2/catalog.",
		Required: true,
		Value:    b.URL,
	}))
	username := p.add(form.Field{Name: "username", Label: "Username", Hint: keep})
	password := p.add(form.Field{Name: "password", Label: "Password", Secret: true})
	body.PublicPlans = isOn(p.add(checkbox("public", "Open all its plans to everyone",
		"Otherwise only admins can use a plan until you give it a visibility.", b.PublicPlans)))

	p.MoreLabel = "More settings"
	description := form.Field{Name: "description", Label: "Description", Value: b.Description}
	description.Multiline = strings.Contains(b.Description, "\n")
	body.Description = text(p.addMore(description))
	token := p.addMore(form.Field{
		Name:   "token",
		Label:  "Bearer token",
		Hint:   "In place of a username and a password.",
		Secret: true,
	})
	body.CACertificate = text(p.addMore(form.Field{
		Name:      "ca",
		Label:     "CA certificate",
		Hint:      "In PEM, if the broker's certificate comes from an authority of your own.",
		Multiline: true,
		Value:     b.CACertificate,
	}))
	checks := isOn(p.addMore(checkbox("check", "Check parameters against its schemas",
		"Turn this off if the broker accepts what its schemas forbid.", b.CheckParameters)))
	body.CheckParameters = model.Some(&checks.Value)
	body.Slow = isOn(p.addMore(checkbox("slow", "It is slow",
		"Turn this on if it takes longer than 25 seconds to answer a platform.", b.Slow)))
	body.GoneOn404 = isOn(p.addMore(checkbox("gone", "It answers 404 for what is gone",
		"Leave this off if a router answers 404 while the broker is stopped.", b.GoneOn404)))
	body.AllowHTTP = isOn(p.addMore(checkbox("http", "Allow a URL with plain http",
		"Its credentials, and those of its bindings, then cross the network in clear.", b.AllowHTTP)))

	body.Credentials = credentialsOf(username.Value, password.Value, token.Value)
	if b.ID == "" && !body.Credentials.Set && p.v.pressed(sendButton) {
		username.Faults = []string{"Give a username and a password, or a bearer token under More settings."}
	}
	return body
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
		shown.Basic = &osb.BasicCredentials{Username: shown.Basic.Username, Password: "PASSWORD"}
	}
	if shown.Token != "" {
		shown.Token = "BROKER_TOKEN"
	}
	return body
}

func registerBroker(v *visit) (reply, error) {
	p := v.newForm(framed(brokersSection, "Register a broker"), "Register broker")
	p.Intro = []string{"You see what the broker offers before anything is stored."}
	body := p.addBrokerFields(api.Broker{CheckParameters: true})
	p.Curl = v.curl(client.AtOnce(client.Change(http.MethodPost, client.Brokers.Path, withoutSecrets(body))))
	notice := "registered"
	if body.PublicPlans.Value {
		notice = "saved"
	}
	return p.submitAfterPreview(client.Change(http.MethodPost, client.Brokers.Path, body), notice)
}

func editBroker(v *visit) (reply, error) {
	broker, err := client.Brokers.Get(v.ctx, v.apiClient, v.id())
	if err != nil {
		return reply{}, err
	}
	p := v.newForm(brokerFrame(broker, "Edit "+broker.Name), "Apply changes")
	p.Intro = []string{"Every change also refreshes the catalog. You see what that does before it is applied."}
	body := p.addBrokerFields(broker)
	patch := func(body api.BrokerFields) client.Request {
		request := edit(p, client.Brokers.At(broker.ID), broker.Common, body)
		opened := p.asOpened(broker.Common)
		// Credentials cannot be read, so only the ETag tells that nobody else has set them.
		if body.Credentials.Set {
			request.IfMatch = opened
		}
		return request
	}
	p.Curl = v.curl(client.AtOnce(patch(withoutSecrets(body))))
	return p.submitAfterPreview(patch(body), "saved")
}

func refreshBroker(v *visit) (reply, error) {
	broker, err := client.Brokers.Get(v.ctx, v.apiClient, v.id())
	if err != nil {
		return reply{}, err
	}
	p := v.newForm(brokerFrame(broker, "Refresh the catalog of "+broker.Name), "Apply changes")
	p.Intro = []string{"A refresh also wakes every operation that is waiting for this broker."}
	request := client.Change(http.MethodPatch, client.Brokers.At(broker.ID), struct{}{})
	prune := p.add(checkbox("prune", "Remove the plans that have left the catalog, with their visibilities",
		"Otherwise they are retired, and come back as they were. Plans that have instances always stay.", false))
	if prune.Value != "" {
		request = client.WithFlag(request, "prune")
	}
	return p.submitAfterPreview(request, "saved")
}

// submitAfterPreview makes a dry run each time that the form is sent. It applies the request only if
// the person has seen this very outcome of this very request.
func (p *formPage) submitAfterPreview(request client.Request, notice string) (reply, error) {
	apply := p.Submit
	p.Submit = "Preview"
	if p.Curl == "" {
		p.Curl = p.v.curl(client.AtOnce(request))
	}
	if !p.isReady() {
		return p.draw(), nil
	}
	dryRun, err := client.Call[api.DryRun](p.v.ctx, p.v.apiClient, client.WithFlag(request, "dry_run"))
	if err != nil {
		return p.refused(err)
	}
	p.Submit = apply
	p.Preview = previewOf(dryRun)
	sum := sha256.Sum256(fmt.Appendf(nil, "%s %s %q %q %q %q",
		request.Target(), request.Body, dryRun.Offerings, dryRun.Plans, dryRun.Opened, dryRun.Visibilities))
	fingerprint := hex.EncodeToString(sum[:])
	p.Hidden.Set("previewed", fingerprint)
	if seen := p.v.r.PostForm.Get("previewed"); seen != fingerprint {
		p.Preview.HasChanged = seen != ""
		return p.draw(), nil
	}
	return p.submit(client.AtOnce(request), func(id string) string {
		return noting(pathTo(brokersSection, id), notice)
	})
}

// preview is a dry run as a page shows it.
type preview struct {
	Changes  []catalogChange
	Effects  []string
	Warnings []string
	// HasChanged means that the person has seen another preview, and meant to apply that.
	HasChanged bool
}

// catalogChange is the offerings or the plans that have one fate.
type catalogChange struct {
	Status status
	Count  string
	Names  []string
	More   int
}

func previewOf(d api.DryRun) *preview {
	const maxNames, maxWarnings = 30, 10
	p := &preview{Warnings: d.Warnings[:min(len(d.Warnings), maxWarnings)]}
	if more := len(d.Warnings) - maxWarnings; more > 0 {
		p.Warnings = append(p.Warnings, "And "+count(more, "more warning")+".")
	}
	add := func(fate status, offerings, plans []api.CatalogEntry) {
		for i, entries := range [][]api.CatalogEntry{offerings, plans} {
			names := pluck(entries[:min(len(entries), maxNames)], func(e api.CatalogEntry) string {
				return strings.TrimPrefix(e.ServiceName+" / "+e.Name, " / ")
			})
			if len(entries) > 0 {
				total := count(len(entries), []string{"offering", "plan"}[i])
				p.Changes = append(p.Changes, catalogChange{fate, total, names, len(entries) - len(names)})
			}
		}
	}
	add(status{"Opened to everyone", "warn"}, nil, d.Opened)
	add(status{"Removed", "bad"}, d.Offerings.Removed, d.Plans.Removed)
	add(status{"Retired", "warn"}, d.Offerings.Retired, d.Plans.Retired)
	add(status{"Changed", "plain"}, d.Offerings.Changed, d.Plans.Changed)
	add(status{"Added", "good"}, d.Offerings.Added, d.Plans.Added)
	if n := len(d.Instances); n > 0 {
		p.Effects = append(p.Effects, "The changed and retired plans have "+count(n, "instance")+", which will stay.")
	}
	if n := len(d.Visibilities); n > 0 {
		p.Effects = append(p.Effects, count(n, "visibility")+" will be deleted.")
	}
	return p
}
