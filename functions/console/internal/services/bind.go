package services

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"time"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/formpage"
	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
	"servicemanager/shared/schema"
)

// This file has the forms that create a binding.

// boundPlan returns the plan that an instance's bindings are made on. For a reference, that is the shared instance's.
func boundPlan(v *page.Visit, instance api.Instance) (_ api.Plan, err error) {
	if instance.ReferencedID != "" {
		instance, err = client.Instances.Get(v.Ctx, v.Client, instance.ReferencedID)
		if err != nil {
			return api.Plan{}, err
		}
	}
	return client.WholePlans.Get(v.Ctx, v.Client, instance.PlanID)
}

// Bind is the form for a new binding of an instance.
func Bind(v *page.Visit) (page.Reply, error) {
	return bindForm(v, draft{Request: api.Request{InstanceID: v.ID()}})
}

func bindForm(v *page.Visit, d draft) (page.Reply, error) {
	instance, err := client.Instances.Get(v.Ctx, v.Client, d.InstanceID)
	if err != nil {
		return page.Reply{}, err
	}
	plan, err := boundPlan(v, instance)
	if err != nil {
		return page.Reply{}, err
	}
	if !plan.Bindable && !v.IsPost() {
		return page.Message(http.StatusBadRequest, "This instance takes no bindings",
			"Its plan "+page.Quoted(plan.Name)+" is not bindable."), nil
	}
	p := d.newForm(v, instanceFrame(instance, "Create a binding"), "Create binding",
		"A binding holds the credentials that one application uses to reach "+instance.Name+".")
	name := addNewName(p, d, "Name it after what will use it.")
	body := api.NewBinding{Name: name.Value}
	body.InstanceID = instance.ID
	body.Labels = addLabels(p, d)
	p.MoreLabel = "Labels and application"
	body.AppGUID = p.AddMore(form.Field{
		Name:  "app",
		Label: "Application ID",
		Help:  "Some brokers want to know which application a binding is for.",
		Value: d.AppGUID,
	}).Value
	p.AddParameters(schema.Bind, plan, d.Parameters)
	body.Parameters = p.ReadParameters()
	return createBinding(p, d, body, "bound")
}

// RotateBinding is the form for a binding's successor.
func RotateBinding(v *page.Visit) (page.Reply, error) {
	return rotateForm(v, draft{Request: api.Request{PredecessorID: v.ID()}})
}

func rotateForm(v *page.Visit, d draft) (page.Reply, error) {
	b, err := readBinding(v, d.PredecessorID)
	if err != nil {
		return page.Reply{}, err
	}
	suggestion, err := freeName(v, b.Binding)
	if err != nil {
		return page.Reply{}, err
	}
	p := d.newForm(v, b.frame("Rotate "+b.Binding.Name), "Create the new binding",
		"This makes a new binding with the same parameters and labels. "+
			"The old one goes on working until you delete it or it expires.")
	name := p.Add(form.Field{
		Name:     "name",
		Label:    "Name of the new binding",
		Required: true,
		Value:    cmp.Or(d.Name.Value, suggestion),
	})
	body := api.NewBinding{Name: name.Value}
	body.InstanceID = b.Instance.ID
	body.PredecessorID = b.Binding.ID
	body.Labels = model.LabelInput(maps.Clone(b.Binding.Labels))
	if d.failure != nil {
		body.Labels = model.LabelInput(d.Labels.Set())
	}
	delete(body.Labels, model.TenantLabel)
	if b.Binding.HasUnknownParameters {
		plan, err := boundPlan(v, b.Instance)
		if err != nil {
			return page.Reply{}, err
		}
		body.Parameters = addUnknownParameters(p, plan, d.Parameters)
	}
	return createBinding(p, d, body, "rotated")
}

// addUnknownParameters lets the person give the parameters that were never seen here. It returns nil if they are
// left to the broker.
func addUnknownParameters(p *formpage.Form, plan api.Plan, failed json.RawMessage) json.RawMessage {
	const brokers, given = "broker", "given"
	p.Intro = append(p.Intro, "The old binding was imported, or a platform has made it, so its parameters are "+
		"unknown here. If its broker does not tell them, nothing is made until you give them yourself.")
	source := form.Field{
		Control:  form.Choice,
		Name:     "source",
		Label:    "Parameters of the new binding",
		Required: true,
		Value:    brokers,
		Options: []form.Option{
			{Value: brokers, Label: "Those that the broker has for the old one"},
			{Value: given, Label: "Only those that I give below"},
		},
	}
	if failed != nil {
		source.Value = given
	}
	chosen := p.Add(source)
	p.AddParameters(schema.Bind, plan, failed)
	typed := p.ReadParameters()
	untouched, _ := form.New(schema.Bind.In(plan.Schemas), p.Visit).Parameters()
	switch {
	case chosen.Value == given && typed == nil:
		return json.RawMessage("{}")
	case chosen.Value == given:
		return typed
	case typed != nil && !bytes.Equal(typed, untouched):
		chosen.Faults = []string{"You have given parameters below. Choose those, or take them out."}
	}
	return nil
}

// dated matches the end of a name that an earlier rotation has suggested.
var dated = regexp.MustCompile(`-\d{8}-\d{4}(-\d+)?$`)

// freeName returns a name for a binding's successor that no binding of its instance has.
func freeName(v *page.Visit, old api.Binding) (string, error) {
	now := time.Now().UTC().Format("-20060102-1504")
	const roomForSuffix = 24
	stem := model.Clip(dated.ReplaceAllString(old.Name, ""), model.MaxName-roomForSuffix) + now
	taken, err := client.Bindings.All(v.Ctx, v.Client,
		client.Term("service_instance_id", "eq", old.InstanceID), client.Term("name", "contains", now))
	name := stem
	for n := 2; slices.ContainsFunc(taken, func(b api.Binding) bool { return b.Name == name }); n++ {
		name = stem + "-" + strconv.Itoa(n)
	}
	return name, err
}

func createBinding(p *formpage.Form, d draft, body api.NewBinding, notice string) (page.Reply, error) {
	body.Context = d.Context
	body.BindResource = d.BindResource
	request := change(d, http.MethodPost, client.Bindings.Path, body)
	request.Key = p.IdempotencyKey()
	return p.Submit(request, func(id string) string {
		return page.Noting(page.PathTo(page.BindingsSection, id), notice)
	})
}
