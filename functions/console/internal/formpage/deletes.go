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
		Help:     "After a forced delete, whatever the broker still holds is yours to remove there.",
		Required: true,
		Value:    throughBroker,
		Options: []form.Option{
			{Value: throughBroker, Label: "Through the broker"},
			{Value: brokerFirst, Label: "Force: try the broker, then remove the records"},
			{Value: recordsOnly, Label: "Force: only remove the records"},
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
	var err error
	d.Children, err = p.listChildren(field, id)
	if err != nil {
		return page.Reply{}, err
	}
	return p.ConfirmDelete(d)
}
