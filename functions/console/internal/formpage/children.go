package formpage

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"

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

// listing is one sort of children as the API has them.
type listing struct {
	noun, section, state string
	total                *int
	newest               []api.Resource
	hasMore              bool
}

func readListing[T interface {
	api.Entity
	Provisioned() api.Resource
}](c *page.Calls, l *listing, from client.Collection[T], selection client.Selection) {
	if l.state != "" {
		selection.Fields = append(slices.Clone(selection.Fields), "orphan eq true")
	}
	c.Go(func() error {
		listed, err := from.List(c.Ctx, c.Client, selection)
		l.newest = page.Pluck(listed.Items, T.Provisioned)
		l.hasMore = listed.Token != ""
		l.total = new(len(listed.Items))
		if err == nil && l.hasMore {
			selection.Limit = 0
			listed, err = from.List(c.Ctx, c.Client, selection)
			l.total = listed.Total
		}
		return err
	})
}

// ListChildren adds to what goes the instances and bindings that have an ID in a field, with their orphans.
func (p *Form) ListChildren(field, id string) (all Children, err error) {
	listings := []*listing{
		{noun: "instance", section: page.InstancesSection},
		{noun: "orphaned instance", section: page.InstancesSection, state: "orphan"},
		{noun: "binding", section: page.BindingsSection},
		{noun: "orphaned binding", section: page.BindingsSection, state: "orphan"},
	}
	c := p.Visit.Calls()
	for _, l := range listings {
		selection := page.NewestWith(field, id, page.PageSize)
		switch {
		case l.section == page.BindingsSection:
			readListing(c, l, client.Bindings, selection)
		case field == "service_instance_id":
			l.total = new(0)
		default:
			readListing(c, l, client.Instances, selection)
		}
	}
	if err := c.Wait(); err != nil {
		return all, err
	}
	var shown []api.Resource
	for _, l := range listings {
		shown = append(shown, l.newest...)
	}
	owners, err := parts.OwnersOf(p.Visit, shown)
	for _, l := range listings {
		list := List{Title: amount(l.total, l.noun) + ":"}
		for _, child := range l.newest {
			all.newest = max(all.newest, child.CreatedAt.Time().UnixMicro())
			list.Rows = append(list.Rows, owners.Owned(l.section, child))
		}
		if l.hasMore {
			list.All = page.With(page.PathTo(l.section), field, id, "state", l.state)
		}
		if len(l.newest) > 0 || l.hasMore {
			p.Lists = append(p.Lists, list)
		}
		all.Count += *cmp.Or(l.total, new(0))
	}
	return all, err
}
