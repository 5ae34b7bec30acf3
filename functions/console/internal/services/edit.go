package services

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/formpage"
	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
	"servicemanager/shared/schema"
)

// EditInstance changes the name and the parameters, and the plan if the query names one. It sends what differs from
// when the form was opened, and what the schema requires. A group of parameters is sent whole, as one field.
func EditInstance(v *page.Visit) (page.Reply, error) {
	return editForm(v, v.ID(), draft{Request: api.Request{PlanID: v.Param("plan")}})
}

// instancePatch is the body of a patch that may also have a failure's changes of labels.
type instancePatch struct {
	api.InstanceFields
	Labels api.AskedLabels `json:"labels,omitzero"`
}

// editing is an instance with all that its form needs.
type editing struct {
	instance api.Instance
	// plan is the one that the instance is to have.
	plan     api.Plan
	offering api.Offering
	present  parameters
}

func readEditing(v *page.Visit, instance api.Instance, planID string) (e editing, err error) {
	e.instance = instance
	c := v.Calls()
	c.Go(func() (err error) {
		e.plan, err = client.WholePlans.Get(v.Ctx, v.Client, cmp.Or(planID, instance.PlanID))
		if err == nil {
			e.offering, err = client.Offerings.Get(v.Ctx, v.Client, e.plan.OfferingID)
		}
		return err
	})
	// The script asks only for the command, and does so as the person types.
	if v.IsPost() && !v.IsOfScript() {
		c.Go(func() (err error) {
			e.present, err = readParameters(v, instance)
			return err
		})
	}
	err = c.Wait()
	return e, err
}

// newUpdate returns the form of the plan's schema, which is still empty.
func (e editing) newUpdate(v *page.Visit) *form.Update {
	update := form.NewUpdate(schema.Update.In(e.plan.Schemas), schema.Provision.In(e.plan.Schemas), v)
	update.IsPartial = e.present.WhyPartial != "" || (e.present.JSON == nil && e.instance.HasUnknownParameters)
	return update
}

func editForm(v *page.Visit, id string, d draft) (page.Reply, error) {
	instance, err := client.Instances.Get(v.Ctx, v.Client, id)
	if err != nil || !v.IsPost() {
		return page.Redirect(linkTo(instance).URL), err
	}
	e, err := readEditing(v, instance, d.PlanID)
	if err != nil {
		return page.Reply{}, err
	}
	p := d.newForm(v, instanceFrame(instance, "Edit "+instance.Name), "Save changes",
		"The broker gets what you change, and whatever else the plan requires in an update.")
	p.Aside = parts.PlanPanel(e.plan)
	body := instancePatch{Labels: d.Labels}
	body.PlanID = model.Given(d.PlanID)
	body.Context = d.Context
	body.Maintenance = d.Maintenance
	if body.PlanID.Set {
		p.Title = "Change the plan of " + instance.Name
		p.Button = "Change plan"
	}
	if e.plan.ID != instance.PlanID && e.plan.Maintenance.Version != "" && d.Maintenance == nil {
		body.Maintenance = e.announceVersion(p)
	}
	name := p.Add(form.Field{Name: "name", Label: "Name", Required: true, Value: instance.Name})
	if v.Pressed(page.OpenButton) {
		// The field began with the stored name, against which it is checked for another's change.
		name.Value = cmp.Or(d.Name.Value, name.Value)
	}
	if name.Value != p.Remember("earlier-name", strings.TrimSpace(instance.Name)) {
		body.Name = model.Given(name.Value)
	}
	p.RefuseOvertakenFields()
	update := e.newUpdate(v)
	body.Parameters = e.addParameters(p, update, d.Parameters)
	changesContext := body.Name.Set || d.Context != nil
	changesService := body.PlanID.Set || body.Parameters != nil || body.Maintenance != nil
	switch {
	case !changesService && !instance.Usable:
		p.Intro = append(p.Intro, "The broker has called the instance unusable, which it stays until an update "+
			"succeeds. If you change no parameter, all are sent as they are here.")
		body.Parameters = update.Whole(e.present.JSON)
	case changesService || (changesContext && e.offering.AllowContextUpdates):
		body.Parameters = update.WithRequired(body.Parameters, e.present.JSON)
	case !changesContext && !d.hasLabelSteps():
		p.SendNothing()
	}
	request := change(d, http.MethodPatch, client.Instances.At(instance.ID), body)
	request.IfMatch = instance.ETag
	if body.PlanID.Set {
		request.IfMatch = p.AsOpened(instance.Common)
	}
	return p.Submit(request, formpage.GoTo(linkTo(instance).URL, "saved"))
}

// announceVersion says that the instance goes to its plan's version, and returns that for the request.
func (e editing) announceVersion(p *formpage.Form) *model.Maintenance {
	const maxBytes = 60
	next := e.plan.Maintenance
	p.InsistOn("version", next.Version, "The plan has another version by now, so nothing was changed. "+
		"Send the form again if you want that one.")
	if now := e.instance.Maintenance.Version; now != next.Version {
		p.Intro = append(p.Intro, "The broker takes the instance to version "+model.Clip(next.Version, maxBytes)+
			". It has "+cmp.Or(model.Clip(now, maxBytes), "no version")+" now.", next.Description)
	}
	return &model.Maintenance{Version: next.Version}
}

// addParameters adds the fields, which begin with a failure's changes if there are any. It returns what differs.
func (e editing) addParameters(p *formpage.Form, update *form.Update, failed json.RawMessage) json.RawMessage {
	changeable, fixed := update.Changeable(e.present.JSON)
	update.Open(changeable, failed)
	p.SetParameters(update.Form, schema.Update.WhyNotApplied(e.plan.Warnings))
	p.Intro = append(p.Intro, e.present.Remark())
	if fixed != nil {
		p.Intro = append(p.Intro, "The plan lets no update change these, so they stay: "+listOf(fixed)+".")
	}
	earlier := p.Remember("earlier", form.Snapshot(changeable))
	changes, ok := update.Changes(earlier)
	p.IsUnreadable = !ok
	p.RefuseOvertaken(form.Overtaken(earlier, changeable, changes))
	if unseen := update.Unseen(earlier, changes); unseen != nil {
		// The tick holds only for these very keys.
		name := fmt.Sprintf("replace-%.4x", sha256.Sum256(fmt.Appendf(nil, "%q", unseen)))
		replace := p.Add(formpage.Checkbox(name, "Replace "+listOf(unseen)+" as a whole",
			"Whatever else the broker holds in there is lost.", false))
		if replace.Value == "" && p.Visit.Pressed(formpage.SendButton) {
			replace.Faults = []string{"The present value is not known, and would be overwritten unseen."}
		}
	}
	return changes
}

func listOf(keys []string) string {
	const maxBytes = 500
	return model.Clip(strings.Join(page.Pluck(keys, page.Quoted), ", "), maxBytes)
}
