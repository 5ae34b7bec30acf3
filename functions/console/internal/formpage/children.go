package formpage

import (
	"cmp"
	"fmt"
	"net/http"

	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

// Children sums up the instances and bindings that a cascade would delete.
type Children struct {
	Count int
	// newest is when the last of them was made, in microseconds. It tells of one that has taken another's place.
	newest int64
}

func (c *Children) exist() bool { return c.newest != 0 || c.Count > 0 }

// insistOnWhatWasSeen holds a delete back if children have come since the person read what goes with it.
func (p *Form) insistOnWhatWasSeen(now Children) {
	const name = "seen"
	written := fmt.Sprint(now.Count, now.newest)
	var seen Children
	// A post that does not say what was seen has seen nothing.
	_, _ = fmt.Sscan(p.Remember(name, written), &seen.Count, &seen.newest)
	hasGrown := now.Count > seen.Count || now.newest > seen.newest
	if hasGrown && p.Visit.Pressed(SendButton) {
		p.Fail(http.StatusConflict, "More goes with it than when this page was opened, "+
			"so nothing was deleted. Read the list again.")
	}
	p.Hidden.Set(name, written)
}

// GoesWith adds a line for a total, unless that is zero.
func (p *Form) GoesWith(total *int, noun, remark string) {
	if total == nil || *total > 0 {
		p.Goes = append(p.Goes, amount(total, noun)+remark)
	}
}

func amount(total *int, noun string) string {
	if total == nil {
		return "Every " + noun + " of it, of which there are too many to count"
	}
	return page.Count(*total, noun)
}

// List is some records that go, and the newest of them.
type List struct {
	Title string
	Rows  []parts.Owned
	// All leads to the whole list, if this is only its beginning.
	All string
}

// sortOfChildren is the instances or the bindings of a parent, either its orphans or the others.
type sortOfChildren[T api.Entity] struct {
	total   *int
	newest  []T
	hasMore bool
	// state is the filter by which a list shows this sort.
	state string
}

// readChildren returns the others and the orphans, which are filled in once Wait has returned.
func readChildren[T api.Entity](c *page.Calls, from client.Collection[T], field, id string) []*sortOfChildren[T] {
	sorts := []*sortOfChildren[T]{{}, {state: "orphan"}}
	for _, s := range sorts {
		selection := page.NewestWith(field, id, page.PageSize)
		if s.state != "" {
			selection.Fields = append(selection.Fields, "orphan eq true")
		}
		c.Go(func() error {
			listed, err := from.List(c.Ctx, c.Client, selection)
			s.newest = listed.Items
			s.hasMore = listed.Token != ""
			s.total = new(len(listed.Items))
			if err == nil && s.hasMore {
				selection.Limit = 0
				listed, err = from.List(c.Ctx, c.Client, selection)
				s.total = listed.Total
			}
			return err
		})
	}
	return sorts
}

// ListChildren adds to what goes the instances and bindings that have an ID in a field, with their orphans.
func (p *Form) ListChildren(field, id string) (all Children, err error) {
	c := p.Visit.Calls()
	bindings := readChildren(c, client.Bindings, field, id)
	var instances []*sortOfChildren[api.Instance]
	if field != "service_instance_id" {
		instances = readChildren(c, client.Instances, field, id)
	}
	if err := c.Wait(); err != nil {
		return all, err
	}
	var shown []api.Resource
	var boundIDs []string
	for i, s := range instances {
		shown = append(shown, page.Pluck(s.newest, api.Instance.Provisioned)...)
		boundIDs = append(boundIDs, page.Pluck(bindings[i].newest, parts.InstanceOf)...)
	}
	for _, s := range bindings {
		shown = append(shown, page.Pluck(s.newest, api.Binding.Provisioned)...)
	}
	c = p.Visit.Calls()
	bound := page.ByID(c, client.Instances, boundIDs...)
	owners, err := parts.OwnersOf(p.Visit, shown)
	err = cmp.Or(c.Wait(), err)
	for _, s := range instances {
		s.addTo(p, &all, "instance", []string{field, id}, func(i api.Instance) parts.Owned {
			return owners.Owned(page.InstancesSection, i.Resource)
		})
	}
	for _, s := range bindings {
		s.addTo(p, &all, "binding", []string{field, id}, func(b api.Binding) parts.Owned {
			row := owners.Owned(page.BindingsSection, b.Resource)
			row.Instance = bound[b.InstanceID].Name
			return row
		})
	}
	for _, child := range shown {
		all.newest = max(all.newest, child.CreatedAt.Time().UnixMicro())
	}
	return all, err
}

// addTo lists and counts the children, if there are any. The filter is the pair by which a list shows them all.
func (s *sortOfChildren[T]) addTo(p *Form, all *Children, noun string, filter []string, row func(T) parts.Owned) {
	if len(s.newest) == 0 && !s.hasMore {
		return
	}
	list := List{Title: amount(s.total, noun) + ":", Rows: page.Pluck(s.newest, row)}
	if s.state != "" {
		list.Title = amount(s.total, "orphaned "+noun) + ":"
	}
	if s.hasMore {
		list.All = page.With(page.PathTo(noun+"s"), append(filter, "state", s.state)...)
	}
	p.Lists = append(p.Lists, list)
	all.Count += *cmp.Or(s.total, new(len(s.newest)))
}
