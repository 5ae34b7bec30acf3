package pages

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// refused draws the form again with the API's words, at their fields where it can.
func (p *formPage) refused(err error) (reply, error) {
	refusal, ok := errors.AsType[*client.Error](err)
	if !ok || isSignedOut(err) {
		return reply{}, err
	}
	p.fail(p.v.explain(err))
	switch field := p.fieldNamedBy(refusal); {
	case refusal.Faults != nil && p.Parameters != nil:
		p.Problem = faultsBelow
		for _, fault := range refusal.Faults {
			p.Parameters.Blame(fault.Pointer, capitalised(fault.Description))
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
	return p.draw(), nil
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
func (p *formPage) fieldNamedBy(refusal *client.Error) *form.Field {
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
