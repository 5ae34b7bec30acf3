package pages

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/shared/model"
)

// These are the values of a form's buttons. Any other only has the form drawn again.
const (
	sendButton = "send"
	// openButton draws a form that holds secrets, which a GET must not show.
	openButton = "open"
)

// formPage is every form that makes one call to the API.
type formPage struct {
	frame
	Intro []string
	// Goes lists what a destructive action takes with it.
	Goes       []string
	Fields     []*form.Field
	Parameters *form.Form
	// More holds the fields that few people need, under the heading MoreLabel.
	More      []*form.Field
	MoreLabel string
	Hidden    url.Values
	// Plan, Preview and Visibilities are shown with the form if they are set.
	Plan         *planCard
	Preview      *preview
	Visibilities *visibilityList

	Submit string
	Danger bool
	// Back is where "Go back" leads.
	Back string
	Curl string

	v *visit
	// isUnreadable is set if the parameters have a fault that keeps them from being sent.
	isUnreadable bool
	// again is the address of a create's form with the name in it, for when the broker fails later.
	again string
	// storedValues holds what each field would start with if the form were opened now.
	storedValues map[string]string
	// presentETag is set for a form that applies only to the version which it has shown.
	presentETag string
}

func (v *visit) newForm(f frame, submit string) *formPage {
	return &formPage{
		frame:        f,
		Submit:       submit,
		Back:         f.Trail[len(f.Trail)-1].URL,
		Hidden:       url.Values{},
		v:            v,
		storedValues: map[string]string{},
	}
}

// isFilledIn reports whether the request carries the form, and does not just ask for it.
func (v *visit) isFilledIn() bool { return v.isPost() && !v.pressed(openButton) }

// field returns the field with what was posted for it. In a new form it keeps the value that it has.
func (p *formPage) field(f form.Field) *form.Field {
	tidied := func(text string) string {
		if !f.Secret && !f.Multiline {
			text = strings.TrimSpace(text)
		}
		return strings.ReplaceAll(text, "\r\n", "\n")
	}
	f.Control = cmp.Or(f.Control, form.Text)
	f.Value = tidied(f.Value)
	p.storedValues[f.Name] = f.Value
	// No field of the API is larger than this, unless it was imported so.
	limit := max(model.MaxValueBytes, 2*len(f.Value))
	if posted := p.v.r.PostForm.Get(f.Name); len(posted) > limit {
		f.Faults = []string{fmt.Sprintf("That had %d bytes, and was not taken. The limit is %d KiB.",
			len(posted), limit>>10)}
		return &f
	}
	if p.v.isFilledIn() {
		f.Value = tidied(p.v.r.PostForm.Get(f.Name))
	}
	for i := range f.Options {
		f.Options[i].Selected = f.Options[i].Value == f.Value
	}
	if p.v.pressed(sendButton) && f.Required && f.Value == "" {
		f.Faults = []string{"This is required."}
	}
	return &f
}

func (p *formPage) add(f form.Field) *form.Field {
	p.Fields = append(p.Fields, p.field(f))
	return p.Fields[len(p.Fields)-1]
}

func (p *formPage) addMore(f form.Field) *form.Field {
	p.More = append(p.More, p.field(f))
	return p.More[len(p.More)-1]
}

// addNewName adds the field for the name of an instance or a binding that is to be created.
func (p *formPage) addNewName(hint string) *form.Field {
	name := p.add(form.Field{Name: "name", Label: "Name", Required: true, Hint: hint, Value: p.v.param("name")})
	p.again = ownPage(p.v.here("name", name.Value))
	return name
}

// checkbox returns a field that is on if its value is not empty.
func checkbox(name, label, help string, isOn bool) form.Field {
	f := form.Field{Control: form.Switch, Name: name, Label: label, Help: help}
	if isOn {
		f.Value = "on"
	}
	return f
}

// remember returns the value that the form was first drawn with.
func (p *formPage) remember(name, value string) string {
	if p.v.isFilledIn() {
		value = p.v.r.PostForm.Get(name)
	}
	p.Hidden.Set(name, value)
	return value
}

// idempotencyKey is made when the form is drawn, so that sending it twice creates once.
func (p *formPage) idempotencyKey() string { return p.remember("key", rand.Text()) }

// askForName has a destructive action confirmed.
func (p *formPage) askForName(name string) {
	p.Danger = true
	typed := p.add(form.Field{Name: "confirm", Label: "Type “" + name + "” to confirm", Required: true})
	// A name may have white space that cannot be seen or typed.
	isSame := slices.Equal(strings.Fields(typed.Value), strings.Fields(name))
	if p.v.pressed(sendButton) && !isSame {
		typed.Faults = []string{"That is not its name, so nothing was changed."}
	}
}

// addParameters adds the form of a schema. Its fields start with the stored parameters, if there are any.
func (p *formPage) addParameters(schema, stored json.RawMessage) {
	p.Parameters = form.New(schema)
	p.Hidden.Set("schema", p.Parameters.Version)
	switch {
	case p.v.isFilledIn():
		p.Parameters.Read(p.v.r.PostForm)
	case stored != nil:
		p.Parameters.Fill(stored)
	}
}

// parameters returns those of a create.
func (p *formPage) parameters() json.RawMessage {
	parameters, ok := p.Parameters.Parameters()
	p.isUnreadable = !ok
	return parameters
}

// HasMoreSet reports whether the fields under MoreLabel must be in view.
func (p *formPage) HasMoreSet() bool {
	return slices.ContainsFunc(p.More, func(f *form.Field) bool { return f.Control != form.Switch && f.IsSet() })
}

// draw spares a person the filling in of a form that the API would refuse for their role.
func (p *formPage) draw() reply {
	who := p.v.who
	isTenants := func(s section) bool { return s.Path == p.Section && s.ForAll }
	maySend := who.IsAdmin() || (who.Provisions() && slices.ContainsFunc(sections, isTenants))
	if p.Submit != "" && !maySend && !p.v.isPost() {
		return message(http.StatusForbidden, "You may not do that", "Your role does not allow this change.")
	}
	return show("form", p)
}
