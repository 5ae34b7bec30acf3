package pages

import (
	"maps"
	"net/http"
	"regexp"
	"slices"
	"time"

	"servicemanager/functions/console/internal/form"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
	"servicemanager/shared/schema"
)

type bindingsPage struct {
	frame
	Filters   filters
	Bindings  []api.Binding
	Instances map[string]api.Instance
	Paging    paging
}

func listBindings(v *visit) (reply, error) {
	p := &bindingsPage{frame: framed(bindingsSection, "Bindings")}
	page, f, err := filtered(v, client.Bindings, &p.frame, "service_instance_id")
	if err != nil {
		return reply{}, err
	}
	p.Filters = f
	p.Bindings = page.Items
	p.Paging = v.paging("token", page.Token)
	p.Live = slices.ContainsFunc(p.Bindings, api.Binding.IsBusy)
	p.Instances, err = client.Instances.ByID(v.ctx, v.apiClient, pluck(p.Bindings, instanceOf))
	return show("bindings", p), err
}

func instanceOf(b api.Binding) string { return b.InstanceID }

// bound is a binding with its instance.
type bound struct {
	Binding  api.Binding
	Instance api.Instance
}

// readBinding reads the binding in the request's path.
func (v *visit) readBinding() (b bound, err error) {
	b.Binding, err = client.Bindings.Get(v.ctx, v.apiClient, v.id())
	if err == nil {
		b.Instance, err = client.Instances.Get(v.ctx, v.apiClient, b.Binding.InstanceID)
	}
	return b, err
}

// frame returns the frame of a page below the binding's.
func (b bound) frame(title string) frame {
	own := link{b.Binding.Name, pathTo(bindingsSection, b.Binding.ID)}
	return framed(instancesSection, title, linkTo(b.Instance), own)
}

type bindingPage struct {
	frame
	bound
	History history
	// Credentials is set only if the person has asked for them.
	Credentials *credentials
}

func showBinding(v *visit) (reply, error) {
	b, err := v.readBinding()
	if err != nil {
		return v.whatBecameOf(err)
	}
	p := &bindingPage{frame: framed(instancesSection, b.Binding.Name, linkTo(b.Instance)), bound: b}
	p.Live = b.Binding.IsBusy()
	c := v.calls()
	c.readHistory(&p.History, b.Binding.Common, b.Binding.Name)
	if v.isPost() {
		c.Go(func() (err error) {
			p.Credentials, err = v.readCredentials(b)
			return err
		})
	}
	return show("binding", p), c.Wait()
}

func bind(v *visit) (reply, error) {
	instance, err := client.Instances.Get(v.ctx, v.apiClient, v.id())
	if err != nil {
		return reply{}, err
	}
	// A reference is bound with the parameters of the instance that it points to.
	target := instance
	if instance.ReferencedID != "" {
		target, err = client.Instances.Get(v.ctx, v.apiClient, instance.ReferencedID)
		if err != nil {
			return reply{}, err
		}
	}
	plan, err := v.wholePlan(target.PlanID)
	if err != nil {
		return reply{}, err
	}
	p := v.newForm(framed(instancesSection, "Create a binding", linkTo(instance)), "Create binding")
	p.Intro = []string{"A binding holds the credentials that one application uses to reach " + instance.Name + "."}
	name := p.addNewName("Name it after what will use it.")
	body := api.NewBinding{Name: name.Value}
	body.InstanceID = instance.ID
	body.Labels = p.addLabels()
	p.MoreLabel = "Labels and application"
	body.AppGUID = p.addMore(form.Field{
		Name:  "app",
		Label: "Application ID",
		Help:  "Some brokers want to know which application a binding is for.",
	}).Value
	p.addParameters(schema.Bind.In(plan.Schemas), nil)
	body.Parameters = p.parameters()
	return p.createBinding(body, "bound")
}

func rotateBinding(v *visit) (reply, error) {
	b, err := v.readBinding()
	if err != nil {
		return reply{}, err
	}
	p := v.newForm(b.frame("Rotate "+b.Binding.Name), "Create the new binding")
	p.Intro = []string{"This makes a new binding with the same parameters. " +
		"The old one goes on working until you delete it or it expires."}
	suggestion := dated.ReplaceAllString(b.Binding.Name, "") + time.Now().UTC().Format("-20060102-1504")
	name := p.add(form.Field{Name: "name", Label: "Name of the new binding", Required: true, Value: suggestion})
	body := api.NewBinding{Name: name.Value}
	body.InstanceID = b.Instance.ID
	body.PredecessorID = b.Binding.ID
	body.Labels = model.LabelInput(maps.Clone(b.Binding.Labels))
	delete(body.Labels, model.TenantLabel)
	return p.createBinding(body, "rotated")
}

// dated matches the end of a name that an earlier rotation has suggested.
var dated = regexp.MustCompile(`-\d{8}-\d{4}$`)

func (p *formPage) createBinding(body api.NewBinding, notice string) (reply, error) {
	request := client.AtOnce(client.Change(http.MethodPost, client.Bindings.Path, body))
	request.Key = p.idempotencyKey()
	return p.submit(request, func(id string) string { return noting(pathTo(bindingsSection, id), notice) })
}
