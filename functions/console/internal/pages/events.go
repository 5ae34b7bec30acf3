package pages

import (
	"cmp"
	"strings"
	"time"

	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// event is an operation as a page tells it.
type event struct {
	*api.Operation
	// Subject is what the operation is about. It is zero if that is gone, or was not looked up.
	Subject subject
	viewer  api.Identity
}

// Title names the operation, as in "Create instance".
func (e event) Title() string { return capitalised(string(e.Type)) + " " + e.noun() }

// fullTitle adds the name of its subject, if that is known.
func (e event) fullTitle() string { return strings.TrimSpace(e.Title() + " " + e.Subject.Name) }

func (e event) kind() model.Kind { return model.Kind(strings.TrimPrefix(e.ResourceType, "/v1/")) }

func (e event) noun() string { return strings.TrimPrefix(e.kind().Noun(), "service ") }

// isLatest reports whether the subject is still there, and no other operation has followed this one.
func (e event) isLatest() bool {
	return e.Subject.LastOperation != nil && e.Subject.LastOperation.ID == e.ID
}

// By says who asked for the operation.
func (e event) By() string {
	switch e.RequestedBy {
	case e.viewer.Subject:
		return "you"
	case model.SelfPlatform, "":
		return "the Service Manager"
	}
	return e.RequestedBy
}

// Words returns the broker's text about its progress, or the reason of a failure. It is "" if the
// description only repeats the title.
func (e event) Words() string {
	if e.Description == string(e.Type)+" "+e.kind().Noun() {
		return ""
	}
	return e.Description
}

// LatestWords returns what the broker said last, unless Words has that.
func (e event) LatestWords() string {
	if strings.Contains(e.Description, e.BrokerMessage) {
		return ""
	}
	return e.BrokerMessage
}

// Step says what the operation is doing, if it is at work.
func (e event) Step() string {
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
func (e event) IsWaiting() bool { return time.Until(e.NextAttemptAt.Time()) > 5*time.Second }

// action is a button. One that IsPost acts at once, and any other leads to a form.
type action struct {
	link
	IsPost bool
}

// Remedies returns what the viewer can do about an operation that is at work or has failed.
func (e event) Remedies() (actions []action) {
	if !e.viewer.Owns(e.Common) || e.State == model.Succeeded {
		return nil
	}
	if e.Active && (e.IsWaiting() || e.State == model.Failed) {
		actions = append(actions, action{link{"Retry now", pathTo(operationsSection, e.ID, "retry")}, true})
	}
	if e.State == model.InProgress {
		return append(actions, action{link: link{"Cancel", pathTo(operationsSection, e.ID, "cancel")}})
	}
	if !e.isLatest() {
		return actions
	}
	page := e.Subject.URL
	isOurs := cmp.Or(e.PlatformID, model.SelfPlatform) == model.SelfPlatform || e.ResourceType == client.Platforms.Path
	switch {
	case e.Active || !isOurs:
	case e.Type == model.Delete:
		actions = append(actions, action{link: link{"Delete again", page + "/delete"}})
	case e.ResourceType == client.Brokers.Path:
		actions = append(actions, action{link{"Refresh again", page + "/refresh"}, true})
	case e.ResourceType == client.Instances.Path:
		actions = append(actions, action{link: link{"Open to try again", page}})
	}
	if e.viewer.IsAdmin() && e.Type != model.Update {
		actions = append(actions, action{link: link{"Force delete", forcedDelete(page)}})
	}
	return actions
}

// subject is an entity that has a page.
type subject struct {
	api.Common
	Name, URL string
}

// events returns the operations with their subjects. That takes at most one call for each of four kinds.
func (v *visit) events(operations []api.Operation) ([]event, error) {
	ids := map[string][]string{}
	for _, op := range operations {
		ids[op.ResourceType] = append(ids[op.ResourceType], op.ResourceID)
	}
	c := v.calls()
	instances := byID(c, client.Instances.WithOrphans(), ids[client.Instances.Path]...)
	bindings := byID(c, client.Bindings.WithOrphans(), ids[client.Bindings.Path]...)
	brokers := byID(c, client.Brokers, ids[client.Brokers.Path]...)
	platforms := byID(c, client.Platforms, ids[client.Platforms.Path]...)
	if err := c.Wait(); err != nil {
		return nil, err
	}
	return pluck(operations, func(op api.Operation) event {
		e := event{Operation: &op, viewer: v.who}
		id := op.ResourceID
		found := map[string]subject{
			client.Instances.Path: {instances[id].Common, instances[id].Name, pathTo(instancesSection, id)},
			client.Bindings.Path:  {bindings[id].Common, bindings[id].Name, pathTo(bindingsSection, id)},
			client.Brokers.Path:   {brokers[id].Common, brokers[id].Name, pathTo(brokersSection, id)},
			client.Platforms.Path: {platforms[id].Common, platforms[id].Name, pathTo(platformsSection, id)},
		}[op.ResourceType]
		if found.ID != "" {
			e.Subject = found
		}
		return e
	}), nil
}
