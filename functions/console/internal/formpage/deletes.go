package formpage

import (
	"net/http"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

// These are the ways of a delete. The last two are forced, and so for admins.
const (
	throughBroker = "broker"
	brokerFirst   = "both"
	recordsOnly   = "records"
)

// Doomed is an instance, a binding, a broker or a platform that is to be deleted.
type Doomed struct {
	Entity   api.Common
	Name     string
	Path     string
	Children Children
	// AtBroker says what a delete through the broker destroys there, if anything.
	AtBroker string
	// MustBeForced is set for what a platform owns.
	MustBeForced bool
	// Then is the page to go to afterwards.
	Then string
}

// ConfirmDelete asks for the name and, of an admin, for the way. It then sends the delete.
func (p *Form) ConfirmDelete(d Doomed) (page.Reply, error) {
	way := throughBroker
	if p.Visit.Who.IsAdmin() {
		way = p.addWays(d).Value
	}
	switch {
	case d.AtBroker == "":
	case !p.Visit.Who.IsAdmin():
		p.Goes = append(p.Goes, "At the broker: "+d.AtBroker)
	case way == recordsOnly:
		p.Intro = append(p.Intro, "If you only remove the records, the broker keeps "+d.AtBroker+
			". If it is asked too, it deletes that.")
	default:
		p.Intro = append(p.Intro, "The broker is asked to delete "+d.AtBroker+
			". If you only remove the records, the broker keeps that.")
	}
	p.AskForName(d.Name)
	request := client.AtOnce(client.Request{Method: http.MethodDelete, Path: d.Path, IfMatch: p.AsOpened(d.Entity)})
	p.insistOnWhatWasSeen(d.Children)
	// Without a cascade, the API refuses if children have come at the last moment.
	if way == brokerFirst || (way == throughBroker && d.Children.exist()) {
		request.Query.Set("cascade", "true")
	}
	if way == brokerFirst || way == recordsOnly {
		request.Query.Set("force", "true")
	}
	return p.Submit(request, GoTo(d.Then, "deleted"))
}

func (p *Form) addWays(d Doomed) *form.Field {
	ways := form.Field{
		Control:  form.Choice,
		Name:     "way",
		Label:    "How to delete it",
		Help:     "After a forced delete you get the list of what the broker has kept, for you to remove there.",
		Required: true,
		Value:    throughBroker,
		Options: []form.Option{
			{Value: throughBroker, Label: "Through the broker"},
			{Value: brokerFirst, Label: "Force: try the broker, then remove the records"},
			{Value: recordsOnly, Label: "Force: only remove the records, and leave all at the broker"},
		},
	}
	if d.MustBeForced {
		ways.Options = ways.Options[1:]
		ways.Value = brokerFirst
	}
	if p.Visit.Param("force") != "" {
		ways.Value = recordsOnly
	}
	return p.Add(ways)
}

// ConfirmDeleteOfParent is ConfirmDelete for a broker or a platform, whose children have its ID in the field.
func (p *Form) ConfirmDeleteOfParent(d Doomed, field, id string) (page.Reply, error) {
	visibilities, err := client.Visibilities.List(p.Visit.Ctx, p.Visit.Client, page.NewestWith(field, id, 0))
	if err != nil {
		return page.Reply{}, err
	}
	p.GoesWith(visibilities.Total, "visibility", "")
	d.Children, err = p.ListChildren(field, id)
	if err != nil {
		return page.Reply{}, err
	}
	if d.Children.exist() {
		d.AtBroker = "all the data of the instances, and the credentials of their bindings"
	}
	return p.ConfirmDelete(d)
}
