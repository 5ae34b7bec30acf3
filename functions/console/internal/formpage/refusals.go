package formpage

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// Refused draws the form again with the API's words, at their fields where it can.
func (p *Form) Refused(err error) (page.Reply, error) {
	refusal, ok := errors.AsType[*client.Error](err)
	if !ok || page.IsSignedOut(err) {
		return page.Reply{}, err
	}
	p.FailWithWords(p.Visit.Explain(err))
	p.offerWaysOut(refusal.Description)
	switch field := p.fieldNamedBy(refusal); {
	case refusal.Faults != nil && p.Parameters != nil:
		p.Problem = faultsBelow
		p.Mentions = nil
		for _, fault := range refusal.Faults {
			p.Parameters.Blame(fault.Pointer, page.Capitalised(fault.Description))
		}
	case refusal.Code == model.PreconditionFailed:
		p.showPresentVersion()
	case field != nil:
		field.Faults = []string{p.Problem}
		p.Problem = faultsBelow
	case refusal.Code == model.Unprocessable && strings.Contains(refusal.Description, client.KeyHeader):
		p.Problem = "This form was sent before with other values, and that request stands. " +
			"Send it again only if you want a second one."
		p.renewKey()
	}
	return p.Draw(), nil
}

// FailWithWords is Fail for a description from the API.
func (p *Form) FailWithWords(status int, description string) {
	description, p.Mentions = p.Visit.InPlainWords(description)
	p.Fail(status, description)
}

// wayOut is a query parameter that overrules a refusal.
type wayOut struct{ name, value, label, help string }

var waysOut = []wayOut{
	{"validate", "false", page.SkipCheckLabel, "A broker may accept more than its schema says."},
	{"force", "true", page.ForceLabel, ""},
}

// offerWaysOut gives the form a checkbox for each parameter that a refusal advises.
func (p *Form) offerWaysOut(description string) {
	for _, w := range waysOut {
		if strings.Contains(description, "add "+w.name+"="+w.value) && !p.Hidden.Has("offers-"+w.name) {
			p.offer(w)
		}
	}
}

func (p *Form) offer(w wayOut) (isTicked bool) {
	p.Hidden.Set("offers-"+w.name, "true")
	field := p.field(Checkbox("overrule-"+w.name, w.label, w.help, false))
	p.WaysOut = append(p.WaysOut, field)
	return field.Value != ""
}

// withWaysOut keeps the checkboxes that an earlier refusal has brought, and adds those that are ticked to a request.
func (p *Form) withWaysOut(request client.Request) client.Request {
	for _, w := range waysOut {
		if p.Visit.Request.PostForm.Has("offers-"+w.name) && p.offer(w) {
			request = client.WithFlag(request, w.name)
			request.Query.Set(w.name, w.value)
		}
	}
	return request
}

// subjectOfRefusal finds the word by which the API's description begins to name a field.
var subjectOfRefusal = regexp.MustCompile(`^(?:The|A) (?:field |value of the )?(\w+)`)

// fieldsBySubject holds those of the words that are not the name of their field in a form.
var fieldsBySubject = map[string]string{
	"label":          "labels",
	"broker_url":     "url",
	"basic":          "username",
	"ca_certificate": "ca",
	"app_guid":       "app",
	"client":         "clients",
	"client_ids":     "clients",
}

// fieldNamedBy returns the field that a refusal is about, or nil.
func (p *Form) fieldNamedBy(refusal *client.Error) *form.Field {
	subject := subjectOfRefusal.FindStringSubmatch(refusal.Description)
	if subject == nil || (refusal.Code != model.BadRequest && refusal.Code != model.Conflict) {
		return nil
	}
	for _, field := range slices.Concat(p.Fields, p.More) {
		if field.Name == subject[1] || field.Name == fieldsBySubject[subject[1]] {
			return field
		}
	}
	return nil
}
