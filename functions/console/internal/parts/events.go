package parts

import (
	"cmp"
	"strings"
	"time"

	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// Event is an operation as a page tells it.
type Event struct {
	*api.Operation
	// Subject is what the operation is about. It is zero if that is gone, or was not looked up.
	Subject Subject
	Viewer  api.Identity
}

// Title names the operation, as in "Create instance".
func (e Event) Title() string { return page.Capitalised(string(e.Type)) + " " + e.Noun() }

// FullTitle adds the name of its subject, if that is known.
func (e Event) FullTitle() string { return strings.TrimSpace(e.Title() + " " + e.Subject.Name) }

func (e Event) kind() model.Kind { return model.Kind(strings.TrimPrefix(e.ResourceType, "/v1/")) }

// Noun names the kind of the operation's subject in one word.
func (e Event) Noun() string { return strings.TrimPrefix(e.kind().Noun(), "service ") }

// IsLatest reports whether the subject is still there, and no other operation has followed this one.
func (e Event) IsLatest() bool {
	return e.Subject.LastOperation != nil && e.Subject.LastOperation.ID == e.ID
}

// By says who asked for the operation.
func (e Event) By() string {
	switch e.RequestedBy {
	case e.Viewer.Subject:
		return "you"
	case model.SelfPlatform, "":
		return "the Service Manager"
	}
	return e.RequestedBy
}

// Words returns the broker's text about its progress, or the reason of a failure. It is "" if the
// description only repeats the title.
func (e Event) Words() string {
	if e.Description == string(e.Type)+" "+e.kind().Noun() {
		return ""
	}
	return e.Description
}

// LatestWords returns what the broker said last, unless Words has that.
func (e Event) LatestWords() string {
	if strings.Contains(e.Description, e.BrokerMessage) {
		return ""
	}
	return e.BrokerMessage
}

// Step says what the operation is doing, if it is at work.
func (e Event) Step() string {
	return map[model.Phase]string{
		model.CallBroker:     "Calling the broker",
		model.PollOperation:  "The broker is at work",
		model.FetchResult:    "Fetching the result from the broker",
		model.MitigateOrphan: "Asking the broker to delete it, until the broker confirms",
		model.ApplyCatalog:   "Storing the catalog",
		model.DeleteChildren: "Deleting what belongs to it",
		model.MoveBindings:   "Moving its bindings",
	}[e.Phase]
}

// IsWaiting reports whether the operation's next step is far enough off to be worth saying.
func (e Event) IsWaiting() bool { return time.Until(e.NextAttemptAt.Time()) > 5*time.Second }

// Action is a button. One that IsPost acts at once, and any other leads to a form.
type Action struct {
	page.Link
	IsPost bool
}

func postTo(label, address string) Action {
	return Action{Link: page.Link{Label: label, URL: address}, IsPost: true}
}

func leadTo(label, address string) Action { return Action{Link: page.Link{Label: label, URL: address}} }

// Remedies returns what the viewer can do about an operation that is at work or has failed.
func (e Event) Remedies() (actions []Action) {
	if !e.Viewer.Owns(e.Common) || e.State == model.Succeeded {
		return nil
	}
	if e.Active && (e.IsWaiting() || e.State == model.Failed) {
		actions = append(actions, postTo("Retry now", page.PathTo(page.OperationsSection, e.ID, "retry")))
	}
	if e.State == model.InProgress {
		return append(actions, leadTo("Cancel", page.PathTo(page.OperationsSection, e.ID, "cancel")))
	}
	if !e.IsLatest() {
		return actions
	}
	own := e.Subject.URL
	isOurs := cmp.Or(e.PlatformID, model.SelfPlatform) == model.SelfPlatform || e.ResourceType == client.Platforms.Path
	switch {
	case e.Active || !isOurs:
	case e.Type == model.Delete:
		actions = append(actions, leadTo("Delete again", own+"/delete"))
	case e.ResourceType == client.Brokers.Path:
		actions = append(actions, postTo("Refresh again", own+"/refresh"))
	case e.ResourceType == client.Instances.Path:
		actions = append(actions, leadTo("Open to try again", own))
	}
	if e.Viewer.IsAdmin() && e.Type != model.Update {
		actions = append(actions, leadTo("Force delete", forcedDelete(own)))
	}
	return actions
}

// Subject is an entity that has a page.
type Subject struct {
	api.Common
	Name, URL string
}

// EventsOf returns the operations with their subjects. That takes at most one call for each of four kinds.
func EventsOf(v *page.Visit, operations []api.Operation) ([]Event, error) {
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
	return page.Pluck(operations, func(op api.Operation) Event {
		e := Event{Operation: &op, Viewer: v.Who}
		id := op.ResourceID
		found := map[string]Subject{
			client.Instances.Path: {instances[id].Common, instances[id].Name, page.PathTo(page.InstancesSection, id)},
			client.Bindings.Path:  {bindings[id].Common, bindings[id].Name, page.PathTo(page.BindingsSection, id)},
			client.Brokers.Path:   {brokers[id].Common, brokers[id].Name, page.PathTo(page.BrokersSection, id)},
			client.Platforms.Path: {platforms[id].Common, platforms[id].Name, page.PathTo(page.PlatformsSection, id)},
		}[op.ResourceType]
		if found.ID != "" {
			e.Subject = found
		}
		return e
	}), nil
}

// forcedDelete returns the page that removes the records of something, given its own page.
func forcedDelete(own string) string { return page.With(own+"/delete", "force", "true") }
