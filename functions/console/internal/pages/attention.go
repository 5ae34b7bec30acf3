package pages

import (
	"slices"
	"time"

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
	frame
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
	Events       []event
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

func home(v *visit) (reply, error) {
	if !v.who.ReadsAll() {
		return redirect(pathTo(marketplaceSection)), nil
	}
	p := &attentionPage{frame: framed(attentionSection, "Attention"), Groups: make([]concerns, 3)}
	c := v.calls()
	for target, read := range map[*concerns]func() (concerns, error){
		&p.Groups[0]: v.failures,
		&p.Groups[1]: v.longRunning,
		&p.Groups[2]: v.orphans,
		&p.Recent:    v.failedCreates,
	} {
		c.Go(func() (err error) {
			*target, err = read()
			return err
		})
	}
	c.Go(func() error { return p.readDue(v) })
	brokers := list(c, client.Brokers, client.Selection{Limit: 1})
	visibilities := list(c, client.Visibilities, client.Selection{Limit: 1})
	err := c.Wait()
	p.HasBroker = len(brokers.Items) > 0
	p.HasVisibility = len(visibilities.Items) > 0
	return show("attention", p), err
}

func ago(d time.Duration) string { return time.Now().Add(-d).UTC().Format(time.RFC3339) }

// gather fills a group with the first of the selected operations that keep accepts, one for each subject.
func (v *visit) gather(group concerns, s client.Selection, keep func(event) bool) (concerns, error) {
	s.Limit = operationsRead
	page, err := client.Operations.List(v.ctx, v.apiClient, s)
	if err != nil {
		return group, err
	}
	seen := map[string]bool{}
	firsts := slices.DeleteFunc(page.Items, func(op api.Operation) bool {
		isRepeat := seen[op.ResourceID]
		seen[op.ResourceID] = true
		return isRepeat
	})
	events, err := v.events(firsts[:min(len(firsts), candidates)])
	group.Events = slices.DeleteFunc(events, func(e event) bool { return !keep(e) })
	return group.cut(page.Token != "" || len(firsts) > candidates), err
}

func (c concerns) cut(hasMore bool) concerns {
	if !hasMore && len(c.Events) <= rowsInASection {
		c.All = ""
	}
	c.Events = c.Events[:min(len(c.Events), rowsInASection)]
	return c
}

func operationsIn(state model.State) string {
	return with(pathTo(operationsSection), "state", string(state))
}

func (v *visit) failures() (concerns, error) {
	group := concerns{
		Title: "Failed",
		About: "Updates and deletes that failed in the last 7 days, and that nothing has followed.",
		All:   operationsIn(model.Failed),
	}
	terms := []string{"state eq 'failed'", "type ne 'create'", client.Term("updated_at", "gt", ago(failureLife))}
	return v.gather(group, client.Selection{Fields: terms, NewestFirst: true}, event.isLatest)
}

func (v *visit) longRunning() (concerns, error) {
	group := concerns{
		Title: "Taking long",
		About: "Operations that have run for over 15 minutes, or whose steps keep failing.",
		All:   operationsIn(model.InProgress),
	}
	return v.gather(group, client.Selection{Fields: []string{"state eq 'in progress'"}}, func(e event) bool {
		return time.Since(e.CreatedAt.Time()) > longRunning || e.StuckSince != ""
	})
}

func (v *visit) failedCreates() (concerns, error) {
	group := concerns{
		Title: "Creates that failed in the last 24 hours",
		About: "These left nothing behind, so there is nothing to repair.",
		All:   operationsIn(model.Failed),
	}
	terms := []string{"state eq 'failed'", "type eq 'create'", client.Term("created_at", "gt", ago(recent))}
	return v.gather(group, client.Selection{Fields: terms, NewestFirst: true}, func(e event) bool {
		return e.Subject.ID == ""
	})
}

func (v *visit) orphans() (concerns, error) {
	group := concerns{
		Title: "Orphans",
		About: "A create failed, and the broker may still hold what it made. " +
			"It is asked to delete that until it confirms.",
	}
	selection := client.Selection{Fields: []string{"orphan eq true"}, Limit: rowsInASection}
	c := v.calls()
	instances := list(c, client.Instances, selection)
	bindings := list(c, client.Bindings, selection)
	err := c.Wait()
	add := func(section string, orphan api.Resource) {
		if orphan.LastOperation != nil {
			about := subject{orphan.Common, orphan.Name, pathTo(section, orphan.ID)}
			group.Events = append(group.Events, event{Operation: orphan.LastOperation, Subject: about, viewer: v.who})
		}
	}
	for _, instance := range instances.Items {
		add(instancesSection, instance.Resource)
	}
	for _, binding := range bindings.Items {
		add(bindingsSection, binding.Resource)
	}
	switch {
	case instances.Token != "":
		group.All = with(pathTo(instancesSection), "state", "orphan")
	case bindings.Token != "":
		group.All = with(pathTo(bindingsSection), "state", "orphan")
	}
	return group, err
}

// readDue finds the bindings that are past either of their two times.
func (p *attentionPage) readDue(v *visit) error {
	c := v.calls()
	var pages []*api.Page[api.Binding]
	for _, field := range []string{"expires_at", "renew_before"} {
		selection := client.Selection{Fields: []string{client.Term(field, "lt", ago(0))}, Limit: rowsInASection}
		pages = append(pages, list(c, client.Bindings, selection))
	}
	if err := c.Wait(); err != nil {
		return err
	}
	var due []api.Binding
	for _, page := range pages {
		p.HasMoreDue = p.HasMoreDue || page.Token != ""
		for _, binding := range page.Items {
			if !slices.ContainsFunc(due, func(other api.Binding) bool { return other.ID == binding.ID }) {
				due = append(due, binding)
			}
		}
	}
	if due == nil {
		return nil
	}
	c = v.calls()
	instances := byID(c, client.Instances, pluck(due, instanceOf)...)
	successors := list(c, client.Bindings, client.Selection{Limit: candidates, Fields: []string{
		client.In("service_instance_id", pluck(due, instanceOf)),
		client.In("predecessor_binding_id", pluck(due, api.Binding.Identifier)),
		"ready eq true",
	}})
	err := c.Wait()
	p.Due = pluck(due, func(b api.Binding) dueBinding {
		row := dueBinding{Binding: b, Instance: instances[b.InstanceID].Name}
		replacesIt := func(other api.Binding) bool { return other.PredecessorID == b.ID }
		if i := slices.IndexFunc(successors.Items, replacesIt); i >= 0 {
			row.Successor = &successors.Items[i]
		}
		return row
	})
	return err
}
