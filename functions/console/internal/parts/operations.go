package parts

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// Operation is an operation as a page tells it.
type Operation struct {
	*api.Operation
	// Subject is what the operation is about. It is zero if that is gone, or was not looked up.
	Subject Subject
	Viewer  api.Identity
	// Mentions leads to the records that its description names, if Explain has been called.
	Mentions []page.Link
}

// Title names the operation, as in "Create instance".
func (o Operation) Title() string {
	usual := page.Capitalised(string(o.Type)) + " " + o.Noun()
	return cmp.Or(platformTitle(o.ResourceType, o.ChangedFields, o.Suspends), usual)
}

// platformTitle names the updates of a platform that have a button of their own. It returns "" for anything else.
func platformTitle(resourceType string, fields []string, suspends bool) string {
	switch {
	case resourceType != client.Platforms.Path:
		return ""
	case slices.Contains(fields, "credentials"):
		return "Make new credentials for platform"
	case suspends:
		return "Suspend platform"
	case slices.Contains(fields, "suspended"):
		return "Resume platform"
	}
	return ""
}

// Name returns what its subject is called, or was called then. An operation of an older release may have no name.
func (o Operation) Name() string { return cmp.Or(o.Subject.Name, o.ResourceName) }

// FullTitle adds that name to the title.
func (o Operation) FullTitle() string { return strings.TrimSpace(o.Title() + " " + o.Name()) }

// URL returns the address of the operation's page.
func (o Operation) URL() string { return page.PathTo(page.OperationsSection, o.ID) }

// Noun names the kind of the operation's subject in one word.
func (o Operation) Noun() string { return nounOf(o.ResourceType) }

func kindOf(resourceType string) model.Kind {
	return model.Kind(strings.TrimPrefix(resourceType, "/v1/"))
}

func nounOf(resourceType string) string {
	return strings.TrimPrefix(kindOf(resourceType).Noun(), "service ")
}

// By says who asked for the operation.
func (o Operation) By() string { return nameOf(o.Requester, o.Viewer) }

func nameOf(r api.Requester, viewer api.Identity) string {
	name := cmp.Or(r.RequestedByName, r.RequestedBy)
	switch {
	case r.RequestedBy == viewer.Subject:
		return "you"
	case r.RequestedBy == model.SelfPlatform || name == "":
		return "the Service Manager"
	case r.OnBehalfOf != "":
		return r.OnBehalfOf + " through " + name
	}
	return name
}

// Words returns the broker's text about its progress, or the reason of a failure. It is "" if the
// description only repeats the title.
func (o Operation) Words() string {
	if title, _, _ := strings.Cut(o.Description, "; "); title == string(o.Type)+" "+kindOf(o.ResourceType).Noun() {
		return ""
	}
	return o.Description
}

// Explain puts names in place of the IDs in the reason of a failure.
func (o *Operation) Explain(v *page.Visit) {
	if o.State == model.Failed {
		told := *o.Operation
		told.Description, o.Mentions = v.InPlainWords(told.Description)
		o.Operation = &told
	}
}

// LatestWords returns what the broker said last, unless Words has that.
func (o Operation) LatestWords() string {
	if strings.Contains(o.Description, o.BrokerMessage) {
		return ""
	}
	return o.BrokerMessage
}

// Step says what the operation is doing, if it is at work.
func (o Operation) Step() string {
	return map[model.Phase]string{
		model.CallBroker:     "Calling the broker",
		model.PollOperation:  "The broker is at work",
		model.FetchResult:    "Fetching the result from the broker",
		model.MitigateOrphan: "Asking the broker to delete it, until the broker confirms",
		model.ApplyCatalog:   "Storing the catalog",
		model.DeleteChildren: "Deleting what belongs to it",
		model.MoveBindings:   "Moving its bindings",
	}[o.Phase]
}

// IsWaiting reports whether the operation's next step is far enough off to be worth saying.
func (o Operation) IsWaiting() bool { return time.Until(o.NextAttemptAt.Time()) > 5*time.Second }

// Subject is an entity that has a page.
type Subject struct {
	api.Common
	Name, URL string
}

// WithSubjects returns the operations with their subjects. That takes at most one call for each of four kinds.
func WithSubjects(v *page.Visit, operations []api.Operation) ([]Operation, error) {
	ids := map[string][]string{}
	for _, op := range operations {
		ids[op.ResourceType] = append(ids[op.ResourceType], op.ResourceID)
	}
	c := v.Calls()
	instances := page.ByID(c, client.Instances.WithOrphans(), ids[client.Instances.Path]...)
	bindings := page.ByID(c, client.Bindings.WithOrphans(), ids[client.Bindings.Path]...)
	brokers := page.ByID(c, client.Brokers, ids[client.Brokers.Path]...)
	platforms := page.ByID(c, client.Platforms, ids[client.Platforms.Path]...)
	if err := c.Wait(); err != nil {
		return nil, err
	}
	return page.Pluck(operations, func(op api.Operation) Operation {
		o := Operation{Operation: &op, Viewer: v.Who}
		id := op.ResourceID
		found := map[string]Subject{
			client.Instances.Path: {instances[id].Common, instances[id].Name, page.PathTo(page.InstancesSection, id)},
			client.Bindings.Path:  {bindings[id].Common, bindings[id].Name, page.PathTo(page.BindingsSection, id)},
			client.Brokers.Path:   {brokers[id].Common, brokers[id].Name, page.PathTo(page.BrokersSection, id)},
			client.Platforms.Path: {platforms[id].Common, platforms[id].Name, page.PathTo(page.PlatformsSection, id)},
		}[op.ResourceType]
		if found.ID != "" {
			o.Subject = found
		}
		return o
	}), nil
}
