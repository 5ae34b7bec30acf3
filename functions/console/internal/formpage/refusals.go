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
	p.Fail(p.Visit.Explain(err))
	switch field := p.fieldNamedBy(refusal); {
	case refusal.Faults != nil && p.Parameters != nil:
		p.Problem = faultsBelow
		for _, fault := range refusal.Faults {
			p.Parameters.Blame(fault.Pointer, page.Capitalised(fault.Description))
		}
	case refusal.Code == model.PreconditionFailed:
		p.showPresentVersion()
	case field != nil:
		p.Problem = faultsBelow
		field.Faults = []string{refusal.Description}
	case refusal.Code == model.Unprocessable && strings.Contains(refusal.Description, client.KeyHeader):
		p.Problem = "This form was sent before with other values, and that request stands. " +
			"Send it again only if you want a second one."
		p.renewKey()
	}
	return p.Draw(), nil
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
