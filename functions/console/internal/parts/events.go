package parts

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// Event is an entry of the audit trail as a page tells it.
type Event struct {
	api.Event
	Viewer api.Identity
}

// EventsOf takes events that come newest first. It leaves out that a change began if they also say how it ended.
func EventsOf(v *page.Visit, events []api.Event) (told []Event) {
	type change struct {
		operationID, resourceID string
		action                  model.Action
	}
	hasEnded := map[change]bool{}
	for _, e := range events {
		own := change{e.OperationID, e.ResourceID, e.Action}
		if e.Outcome != model.InProgress || !hasEnded[own] {
			told = append(told, Event{Event: e, Viewer: v.Who})
		}
		hasEnded[own] = e.Outcome != model.InProgress
	}
	return told
}

// ActionLabel returns an action in words, as in "Read credentials".
func ActionLabel(action model.Action) string {
	return page.Capitalised(strings.ReplaceAll(string(action), "_", " "))
}

// Title says what was done to what kind of thing, as in "Create instance".
func (e Event) Title() string {
	switch e.Action {
	case model.ReadCredentials:
		return ActionLabel(e.Action)
	case model.Retry, model.Cancel, model.Dismiss:
		return ActionLabel(e.Action) + " an operation"
	}
	if title := platformTitle(e.ResourceType, e.ChangedFields, e.Suspends); title != "" && e.OperationID != "" {
		return title
	}
	return ActionLabel(e.Action) + " " + nounOf(e.ResourceType)
}

// Name returns what the resource was called. A visibility goes by its plan.
func (e Event) Name() string { return cmp.Or(e.ResourceName, e.PlanName, e.ResourceID) }

// By says who caused the event.
func (e Event) By() string { return nameOf(e.Requester, e.Viewer) }

// Status returns the outcome. A change that had only begun may have ended since.
func (e Event) Status() page.Status {
	return map[model.State]page.Status{
		model.InProgress: {Label: "Begun", Tone: "plain"},
		model.Succeeded:  {Label: "Succeeded", Tone: "good"},
		model.Failed:     {Label: "Failed", Tone: "bad"},
	}[e.Outcome]
}

// URL returns the page of the event's operation, or "" if there is none that the viewer is sure to find.
func (e Event) URL() string {
	isOwned := e.ResourceType == client.Instances.Path || e.ResourceType == client.Bindings.Path
	isVisible := e.Viewer.ReadsAll() || (isOwned && e.GainedCount+e.LostCount == 0)
	if e.OperationID == "" || !isVisible || time.Since(e.CreatedAt.Time()) > model.OperationLife {
		return ""
	}
	return page.PathTo(page.OperationsSection, e.OperationID)
}

// Details returns what else the event says, in sentences.
func (e Event) Details() string {
	var sentences []string
	say := func(start, rest string) {
		if rest != "" {
			sentences = append(sentences, start+" "+rest+".")
		}
	}
	say("Fields:", strings.Join(e.ChangedFields, ", "))
	say("New name:", e.NewName)
	say("New plan:", e.NewPlanName)
	say("Access gained by", partiesOf(e.Gained, e.GainedCount))
	say("Access lost by", partiesOf(e.Lost, e.LostCount))
	if e.BrokerStatus != 0 {
		say("The broker answered", strconv.Itoa(e.BrokerStatus))
	} else {
		say("Error:", string(e.Error))
	}
	return strings.Join(sentences, " ")
}

func partiesOf(parties []model.Party, count int) string {
	const most = 5
	names := page.Pluck(parties[:min(len(parties), most)], func(p model.Party) string {
		sort := strings.ReplaceAll(string(p.Type), "_", " ")
		if name := cmp.Or(p.Name, p.PlatformID); name != "" {
			return "the " + sort + " " + page.Quoted(name)
		}
		return sort
	})
	if count > len(names) {
		names = append(names, fmt.Sprint("and ", count-len(names), " more"))
	}
	return strings.Join(names, ", ")
}
