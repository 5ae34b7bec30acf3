package admin

import (
	"slices"
	"time"

	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

const (
	// longRunning is the age from which an operation needs a look, although nothing has failed.
	longRunning = 15 * time.Minute
	// failureLife is how long a failure is listed if nothing has followed it.
	failureLife = 7 * 24 * time.Hour
	// recent is how long a failed create is listed although it has left nothing behind.
	recent = 24 * time.Hour
	// candidates is how many instances, bindings, brokers and platforms are looked at for each group.
	candidates = 50
	// operationsRead is how many operations are read to find those. One of them may have failed many times.
	operationsRead = 250
)

type attentionPage struct {
	page.Frame
	Groups []concerns
	Due    []dueBinding
	// HasMoreDue means that Due is not all of them.
	HasMoreDue bool
	// Recent holds the creates that failed and need nothing more. An alarm on failures may be about them.
	Recent concerns
	// These say how far the installation is set up.
	HasBroker, HasVisibility bool
}

// concerns is one kind of trouble.
type concerns struct {
	Title, About string
	Events       []parts.Event
	// All leads to a longer list, if this one may not be whole.
	All string
}

type dueBinding struct {
	api.Binding
	Instance string
	// Successor is the binding that has replaced this one, if there is one.
	Successor *api.Binding
}

// Count is the number of things that need attention.
func (p *attentionPage) Count() int {
	n := len(p.Due)
	for _, group := range p.Groups {
		n += len(group.Events)
	}
	return n
}

// IsAllClear reports whether nothing needs attention, also in what the page has not looked at.
func (p *attentionPage) IsAllClear() bool {
	return p.Count() == 0 && !slices.ContainsFunc(p.Groups, func(c concerns) bool { return c.All != "" })
}

// Home shows what needs attention. Anyone who does not read everything goes to the marketplace.
func Home(v *page.Visit) (page.Reply, error) {
	if !v.Who.ReadsAll() {
		return page.Redirect(page.PathTo(page.MarketplaceSection)), nil
	}
	p := &attentionPage{Frame: page.Framed(page.AttentionSection, "Attention"), Groups: make([]concerns, 3)}
	c := v.Calls()
	for target, read := range map[*concerns]func(*page.Visit) (concerns, error){
		&p.Groups[0]: failures,
		&p.Groups[1]: takingLong,
		&p.Groups[2]: orphans,
		&p.Recent:    failedCreates,
	} {
		c.Go(func() (err error) {
			*target, err = read(v)
			return err
		})
	}
	c.Go(func() error { return p.readDue(v) })
	brokers := page.List(c, client.Brokers, client.Selection{Limit: 1})
	visibilities := page.List(c, client.Visibilities, client.Selection{Limit: 1})
	err := c.Wait()
	p.HasBroker = len(brokers.Items) > 0
	p.HasVisibility = len(visibilities.Items) > 0
	return templates.Show("attention", p), err
}

func ago(d time.Duration) string { return time.Now().Add(-d).UTC().Format(time.RFC3339) }

// gather fills a group with the first of the selected operations that keep accepts, one for each subject.
func gather(v *page.Visit, group concerns, s client.Selection, keep func(parts.Event) bool) (concerns, error) {
	s.Limit = operationsRead
	listed, err := client.Operations.List(v.Ctx, v.Client, s)
	if err != nil {
		return group, err
	}
	seen := map[string]bool{}
	firsts := slices.DeleteFunc(listed.Items, func(op api.Operation) bool {
		isRepeat := seen[op.ResourceID]
		seen[op.ResourceID] = true
		return isRepeat
	})
	events, err := parts.EventsOf(v, firsts[:min(len(firsts), candidates)])
	group.Events = slices.DeleteFunc(events, func(e parts.Event) bool { return !keep(e) })
	return group.cut(listed.Token != "" || len(firsts) > candidates), err
}

func (c concerns) cut(hasMore bool) concerns {
	if !hasMore && len(c.Events) <= parts.RowsInASection {
		c.All = ""
	}
	c.Events = c.Events[:min(len(c.Events), parts.RowsInASection)]
	return c
}

func operationsIn(state model.State) string {
	return page.With(page.PathTo(page.OperationsSection), "state", string(state))
}

func failures(v *page.Visit) (concerns, error) {
	group := concerns{
		Title: "Failed",
		About: "Updates and deletes that failed in the last 7 days, and that nothing has followed.",
		All:   operationsIn(model.Failed),
	}
	terms := []string{"state eq 'failed'", "type ne 'create'", client.Term("updated_at", "gt", ago(failureLife))}
	return gather(v, group, client.Selection{Fields: terms, NewestFirst: true}, parts.Event.IsLatest)
}

func takingLong(v *page.Visit) (concerns, error) {
	group := concerns{
		Title: "Taking long",
		About: "Operations that have run for over 15 minutes, or whose steps keep failing.",
		All:   operationsIn(model.InProgress),
	}
	return gather(v, group, client.Selection{Fields: []string{"state eq 'in progress'"}}, func(e parts.Event) bool {
		return time.Since(e.CreatedAt.Time()) > longRunning || e.StuckSince != ""
	})
}

func failedCreates(v *page.Visit) (concerns, error) {
	group := concerns{
		Title: "Creates that failed in the last 24 hours",
		About: "These left nothing behind, so there is nothing to repair.",
		All:   operationsIn(model.Failed),
	}
	terms := []string{"state eq 'failed'", "type eq 'create'", client.Term("created_at", "gt", ago(recent))}
	return gather(v, group, client.Selection{Fields: terms, NewestFirst: true}, func(e parts.Event) bool {
		return e.Subject.ID == ""
	})
}

func orphans(v *page.Visit) (concerns, error) {
	group := concerns{
		Title: "Orphans",
		About: "A create failed, and the broker may still hold what it made. " +
			"It is asked to delete that until it confirms.",
	}
	selection := client.Selection{Fields: []string{"orphan eq true"}, Limit: parts.RowsInASection}
	c := v.Calls()
	instances := page.List(c, client.Instances, selection)
	bindings := page.List(c, client.Bindings, selection)
	err := c.Wait()
	add := func(section string, orphan api.Resource) {
		if orphan.LastOperation != nil {
			about := parts.Subject{Common: orphan.Common, Name: orphan.Name, URL: page.PathTo(section, orphan.ID)}
			event := parts.Event{Operation: orphan.LastOperation, Subject: about, Viewer: v.Who}
			group.Events = append(group.Events, event)
		}
	}
	for _, instance := range instances.Items {
		add(page.InstancesSection, instance.Resource)
	}
	for _, binding := range bindings.Items {
		add(page.BindingsSection, binding.Resource)
	}
	switch {
	case instances.Token != "":
		group.All = page.With(page.PathTo(page.InstancesSection), "state", "orphan")
	case bindings.Token != "":
		group.All = page.With(page.PathTo(page.BindingsSection), "state", "orphan")
	}
	return group, err
}

// readDue finds the bindings that are past either of their two times.
func (p *attentionPage) readDue(v *page.Visit) error {
	c := v.Calls()
	var pages []*api.Page[api.Binding]
	for _, field := range []string{"expires_at", "renew_before"} {
		selection := client.Selection{Fields: []string{client.Term(field, "lt", ago(0))}, Limit: parts.RowsInASection}
		pages = append(pages, page.List(c, client.Bindings, selection))
	}
	if err := c.Wait(); err != nil {
		return err
	}
	var due []api.Binding
	for _, found := range pages {
		p.HasMoreDue = p.HasMoreDue || found.Token != ""
		for _, binding := range found.Items {
			if !slices.ContainsFunc(due, func(other api.Binding) bool { return other.ID == binding.ID }) {
				due = append(due, binding)
			}
		}
	}
	if due == nil {
		return nil
	}
	c = v.Calls()
	instances := page.ByID(c, client.Instances, page.Pluck(due, parts.InstanceOf)...)
	successors := page.List(c, client.Bindings, client.Selection{Limit: candidates, Fields: []string{
		client.In("service_instance_id", page.Pluck(due, parts.InstanceOf)),
		client.In("predecessor_binding_id", page.Pluck(due, api.Binding.Identifier)),
		"ready eq true",
	}})
	err := c.Wait()
	p.Due = page.Pluck(due, func(b api.Binding) dueBinding {
		row := dueBinding{Binding: b, Instance: instances[b.InstanceID].Name}
		replacesIt := func(other api.Binding) bool { return other.PredecessorID == b.ID }
		if i := slices.IndexFunc(successors.Items, replacesIt); i >= 0 {
			row.Successor = &successors.Items[i]
		}
		return row
	})
	return err
}
