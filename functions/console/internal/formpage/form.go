// Package formpage is every form that makes one call to the API, and the confirmation of a delete.
package formpage

import (
	"cmp"
	"crypto/rand"
	"embed"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/model"
	"servicemanager/shared/schema"
)

//go:embed templates
var files embed.FS

var templates = parts.Templates.With(files)

// SendButton is the value of the button that sends a form. Any other only has it drawn.
const SendButton = "send"

// Form is every form that makes one call to the API.
type Form struct {
	page.Frame
	Intro []string
	// Goes lists what a destructive action takes with it.
	Goes []string
	// Lists has what goes too, where that is records with pages of their own.
	Lists      []List
	Fields     []*form.Field
	Parameters *form.Form
	// More holds the fields that few people need, under the heading MoreLabel.
	More      []*form.Field
	MoreLabel string
	// WaysOut holds the checkboxes that overrule a refusal.
	WaysOut []*form.Field
	Hidden  url.Values
	// Above is shown before the fields, and Aside beside them, if they are set.
	Above, Aside page.Piece

	// Button is the label of the button that sends the form. Without one, the form is only shown.
	Button string
	Danger bool
	// Back is where "Go back" leads.
	Back string
	// Failure is the operation that the form is to correct: its own latest, or the one that it was opened for. A
	// button sends that again unchanged. What the form sends takes its place, unless KeepsFailure is set.
	Failure      string
	KeepsFailure bool
	Curl         string
	// HasNoCurl is set if the command would show what a GET must not.
	HasNoCurl bool

	Visit *page.Visit
	// IsUnreadable is set if the parameters have a fault that keeps them from being sent.
	IsUnreadable bool
	// storedValues holds what each field would start with if the form were opened now.
	storedValues map[string]string
	// presentETag is set for a form that applies only to the version which it has shown.
	presentETag string
}

// New returns a form without fields. Its frame must have a trail, whose last link is the way back.
func New(v *page.Visit, f page.Frame, button string) *Form {
	p := &Form{
		Frame:        f,
		Button:       button,
		Back:         f.Trail[len(f.Trail)-1].URL,
		Hidden:       url.Values{},
		Visit:        v,
		storedValues: map[string]string{},
	}
	if id := v.Request.PostForm.Get(failureName); id != "" {
		p.SetFailure(id)
	}
	return p
}

// isFilledIn reports whether the request carries the form, and does not just ask for it.
func isFilledIn(v *page.Visit) bool { return v.IsPost() && !v.Pressed(page.OpenButton) }

// field returns the field with what was posted for it. In a new form it keeps the value that it has.
func (p *Form) field(f form.Field) *form.Field {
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
	if posted := p.Visit.Request.PostForm.Get(f.Name); len(posted) > limit {
		f.Faults = []string{fmt.Sprintf("That had %d bytes, and was not taken. The limit is %d KiB.",
			len(posted), limit>>10)}
		return &f
	}
	if isFilledIn(p.Visit) {
		f.Value = tidied(p.Visit.Request.PostForm.Get(f.Name))
	}
	for i := range f.Options {
		f.Options[i].Selected = f.Options[i].Value == f.Value
	}
	if p.Visit.Pressed(SendButton) && f.Required && f.Value == "" {
		f.Faults = []string{"This is required."}
	}
	return &f
}

// Add adds a field, and returns it with what was posted for it.
func (p *Form) Add(f form.Field) *form.Field {
	p.Fields = append(p.Fields, p.field(f))
	return p.Fields[len(p.Fields)-1]
}

// AddMore is Add for a field that few people need.
func (p *Form) AddMore(f form.Field) *form.Field {
	p.More = append(p.More, p.field(f))
	return p.More[len(p.More)-1]
}

// Checkbox returns a field that is on if its value is not empty.
func Checkbox(name, label, help string, isOn bool) form.Field {
	f := form.Field{Control: form.Switch, Name: name, Label: label, Help: help}
	if isOn {
		f.Value = "on"
	}
	return f
}

// LooksLikeList reports whether what was typed for one name seems to be several.
func LooksLikeList(text string) bool { return strings.ContainsAny(text, ",;") }

// RefuseList marks a field if what the person has typed there seems to be a list of names on one line.
func (p *Form) RefuseList(field *form.Field, advice string) {
	if field.Value != p.storedValues[field.Name] && LooksLikeList(field.Value) {
		field.Faults = []string{"That looks like several names. " + advice}
	}
}

// Remember returns the value that the form was first drawn with.
func (p *Form) Remember(name, value string) string {
	if isFilledIn(p.Visit) {
		value = p.Visit.Request.PostForm.Get(name)
	}
	p.Hidden.Set(name, value)
	return value
}

// SetFailure also has the form's posts carry it.
func (p *Form) SetFailure(operationID string) {
	p.Failure = operationID
	p.Hidden.Set(failureName, operationID)
}

const failureName = "failure"

// IdempotencyKey is made when the form is drawn, so that sending it twice creates once.
func (p *Form) IdempotencyKey() string { return p.Remember("key", rand.Text()) }

// AskForName has a destructive action confirmed.
func (p *Form) AskForName(name string) {
	p.Danger = true
	typed := p.Add(form.Field{Name: "confirm", Label: "Type “" + name + "” to confirm", Required: true})
	// A name may have white space that cannot be seen or typed.
	isSame := slices.Equal(strings.Fields(typed.Value), strings.Fields(name))
	if p.Visit.Pressed(SendButton) && !isSame {
		typed.Faults = []string{"That is not its name, so nothing was changed."}
	}
}

// InsistOn holds the form back if something that it has shown is no longer so. It can then be sent again.
func (p *Form) InsistOn(name, value, problem string) {
	if p.Remember(name, value) != value {
		p.Fail(http.StatusConflict, problem)
		p.Hidden.Set(name, value)
	}
}

// AddParameters adds the form of a plan's schema for a create. Its fields start with the given parameters, if any.
func (p *Form) AddParameters(use schema.Use, plan api.Plan, given json.RawMessage) {
	parameters := form.New(use.In(plan.Schemas), p.Visit)
	if given != nil {
		parameters.Fill(given)
	}
	p.SetParameters(parameters, use.WhyNotApplied(plan.Warnings))
}

// SetParameters adds a form of parameters, in which a post takes the place of what it holds.
func (p *Form) SetParameters(parameters *form.Form, whyUnchecked string) {
	p.Parameters = parameters
	p.Parameters.Unchecked = whyUnchecked
	p.Hidden.Set("schema", p.Parameters.Version)
	if isFilledIn(p.Visit) {
		p.Parameters.Read(p.Visit.Request.PostForm)
	}
}

// ReadParameters returns those of a create.
func (p *Form) ReadParameters() json.RawMessage {
	parameters, ok := p.Parameters.Parameters()
	p.IsUnreadable = !ok
	return parameters
}

// HasMoreSet reports whether the fields under MoreLabel must be in view.
func (p *Form) HasMoreSet() bool {
	return slices.ContainsFunc(p.More, func(f *form.Field) bool { return f.Control != form.Switch && f.IsSet() })
}

// Draw spares a person the filling in of a form that the API would refuse for their role.
func (p *Form) Draw() page.Reply {
	who := p.Visit.Who
	isTenants := func(s page.Section) bool { return s.Path == p.Section && s.ForAll }
	maySend := who.IsAdmin() || (who.Provisions() && slices.ContainsFunc(page.Sections, isTenants))
	if p.Button != "" && !maySend && !p.Visit.IsPost() {
		return page.Message(http.StatusForbidden, "You may not do that", "Your role does not allow this change.")
	}
	return templates.Show("form", p)
}
