package pages

import (
	"net/http"

	"servicemanager/functions/console/internal/form"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

// These are the ways of a delete. The last two are forced, and so for admins.
const (
	throughBroker = "broker"
	brokerFirst   = "both"
	recordsOnly   = "records"
)

// doomed is an instance, a binding, a broker or a platform that is to be deleted.
type doomed struct {
	entity   api.Common
	name     string
	path     string
	children children
	// mustBeForced is set for what a platform owns.
	mustBeForced bool
	// then is the page to go to afterwards.
	then string
}

func (p *formPage) confirmDelete(d doomed) (reply, error) {
	way := throughBroker
	if p.v.who.IsAdmin() {
		way = p.addWays(d).Value
	}
	p.askForName(d.name)
	request := client.AtOnce(client.Request{Method: http.MethodDelete, Path: d.path, IfMatch: p.asOpened(d.entity)})
	p.insistOnWhatWasSeen(d.children)
	// Without a cascade, the API refuses if children have come at the last moment.
	if way == brokerFirst || (way == throughBroker && d.children.exist()) {
		request.Query.Set("cascade", "true")
	}
	if way == brokerFirst || way == recordsOnly {
		request.Query.Set("force", "true")
	}
	return p.submit(request, goTo(d.then, "deleted"))
}

func (p *formPage) addWays(d doomed) *form.Field {
	ways := form.Field{
		Control:  form.Choice,
		Name:     "way",
		Label:    "How to delete it",
		Help:     "After a forced delete, whatever the broker still holds is yours to remove there.",
		Required: true,
		Value:    throughBroker,
		Options: []form.Option{
			{Value: throughBroker, Label: "Through the broker"},
			{Value: brokerFirst, Label: "Force: try the broker, then remove the records"},
			{Value: recordsOnly, Label: "Force: only remove the records"},
		},
	}
	if d.mustBeForced {
		ways.Options = ways.Options[1:]
		ways.Value = brokerFirst
	}
	if p.v.param("force") != "" {
		ways.Value = recordsOnly
	}
	return p.add(ways)
}

// forcedDelete returns the page that removes the records of something, given its own page.
func forcedDelete(page string) string { return with(page+"/delete", "force", "true") }

func deleteInstance(v *visit) (reply, error) {
	instance, err := client.Instances.Get(v.ctx, v.apiClient, v.id())
	if err != nil {
		return v.whatBecameOf(err)
	}
	c := v.calls()
	bindings := list(c, client.Bindings, newestWith("service_instance_id", instance.ID, pageSize))
	references := &api.Page[api.Instance]{}
	if instance.Shared {
		references = list(c, client.Instances, newestWith("referenced_instance_id", instance.ID, 0))
	}
	if err := c.Wait(); err != nil {
		return reply{}, err
	}
	p := v.newForm(framed(instancesSection, "Delete "+instance.Name, linkTo(instance)), "Delete instance")
	if total := references.Total; total != nil && *total > 0 {
		p.Intro = []string{"It is shared and has " + count(*total, "reference") + ", which must be deleted first."}
	}
	p.Goes = []string{"The instance, with all the data that the broker keeps for it"}
	if instance.ReferencedID != "" {
		p.Goes = []string{"The reference. The shared instance and its data stay."}
	}
	all := children{count: len(bindings.Items)}
	for _, binding := range bindings.Items {
		all.note(binding.Common)
		p.Goes = append(p.Goes, "The binding "+quoted(binding.Name)+credentialsStop)
	}
	if bindings.Token != "" {
		p.Goes = append(p.Goes, "All its other bindings")
	}
	return p.confirmDelete(doomed{
		entity:       instance.Common,
		name:         instance.Name,
		path:         client.Instances.At(instance.ID),
		children:     all,
		mustBeForced: instance.IsAPlatforms(),
		then:         pathTo(instancesSection),
	})
}

func deleteBinding(v *visit) (reply, error) {
	b, err := v.readBinding()
	if err != nil {
		return v.whatBecameOf(err)
	}
	p := v.newForm(b.frame("Delete "+b.Binding.Name), "Delete binding")
	p.Goes = []string{"The binding" + credentialsStop + ". The instance “" + b.Instance.Name + "” and its data stay."}
	return p.confirmDelete(doomed{
		entity:       b.Binding.Common,
		name:         b.Binding.Name,
		path:         client.Bindings.At(b.Binding.ID),
		mustBeForced: b.Binding.IsAPlatforms(),
		then:         linkTo(b.Instance).URL,
	})
}

func deleteBroker(v *visit) (reply, error) {
	broker, err := client.Brokers.Get(v.ctx, v.apiClient, v.id())
	if err != nil {
		return v.whatBecameOf(err)
	}
	p := v.newForm(brokerFrame(broker, "Delete "+broker.Name), "Delete broker")
	p.Goes = []string{"The registration, with its offerings and plans"}
	d := doomed{
		entity: broker.Common,
		name:   broker.Name,
		path:   client.Brokers.At(broker.ID),
		then:   pathTo(brokersSection),
	}
	return p.confirmDeleteOfParent(d, "broker_id", broker.ID)
}

func deletePlatform(v *visit) (reply, error) {
	platform, err := client.Platforms.Get(v.ctx, v.apiClient, v.id())
	if err != nil {
		return v.whatBecameOf(err)
	}
	p := v.newForm(platformFrame(platform, "Delete "+platform.Name), "Delete platform")
	p.Goes = []string{"The registration" + credentialsStop}
	d := doomed{
		entity: platform.Common,
		name:   platform.Name,
		path:   client.Platforms.At(platform.ID),
		then:   pathTo(platformsSection),
	}
	return p.confirmDeleteOfParent(d, "platform_id", platform.ID)
}

func (p *formPage) confirmDeleteOfParent(d doomed, field, id string) (reply, error) {
	var err error
	d.children, err = p.listChildren(field, id)
	if err != nil {
		return reply{}, err
	}
	return p.confirmDelete(d)
}
