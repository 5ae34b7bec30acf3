package admin

import (
	"cmp"
	"slices"
	"time"

	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

const (
	// longRunning is the age from which an operation needs a look, although nothing has failed.
	longRunning    = 15 * time.Minute
	causesOnAPage  = 12
	rowsOfOneCause = 3
)

// attentionPage has the first few of every sort of trouble. With the parameter only, it pages through one sort.
type attentionPage struct {
	page.Frame
	// Count is the number of things that need attention. If IsMore is set, there are more than were read.
	Count  int
	IsMore bool
	// Ungrouped counts the failures that Count has and Brokers does not.
	Ungrouped int
	Brokers   []*brokerFailures
	Lists     []*concerns
	Due       dueBindings
	Paging    page.Paging
	IsOneSort bool
	// These say how far the installation is set up.
	HasBroker, HasVisibility bool
}

// brokerFailures holds one broker's causes, as far as they are on the page.
type brokerFailures struct {
	group
	ID, Name string
	Causes   []*concerns
}

// group is some failures that can be retried or dismissed together, at these addresses.
type group struct {
	Count int
	// Sendable counts those that a retry of the group takes.
	Sendable       int
	Retry, Dismiss string
}

func groupAt(brokerID, key string, failures []api.Operation) group {
	isLeftOut := func(op api.Operation) bool { return parts.Operation{Operation: &op}.Reservation() != "" }
	return group{
		Count:    len(failures),
		Sendable: len(slices.DeleteFunc(slices.Clone(failures), isLeftOut)),
		Retry:    groupQuery(page.PathTo("failures", "retry"), brokerID, key),
		Dismiss:  groupQuery(page.PathTo("failures", "dismiss"), brokerID, key),
	}
}

// concerns is one sort of trouble.
type concerns struct {
	group
	Title, About string
	Operations   []parts.Operation
	// All leads to the whole list, if this is only its beginning.
	All string
}

// Home shows what needs attention. Anyone who does not read everything goes to the marketplace.
func Home(v *page.Visit) (page.Reply, error) {
	if !v.Who.ReadsAll() {
		return page.Redirect(page.PathTo(page.MarketplaceSection)), nil
	}
	p := &attentionPage{Frame: page.Framed(page.AttentionSection, "Attention"), IsOneSort: v.Param("only") != ""}
	c := v.Calls()
	found := readTroubles(c)
	brokers := page.List(c, client.Brokers, client.Selection{Limit: 1})
	visibilities := page.List(c, client.Visibilities, client.Selection{Limit: 1})
	if err := c.Wait(); err != nil {
		return page.Reply{}, err
	}
	p.HasBroker = len(brokers.Items) > 0
	p.HasVisibility = len(visibilities.Items) > 0
	p.IsMore = found.areCut()
	p.Live = found.areAboutToChange()
	p.addFailures(v, found.failures)
	p.addList(v, "long", found.takingLong(), "Taking long",
		"Operations that have run for over 15 minutes, or whose steps keep failing.")
	p.addList(v, "orphans", found.otherOrphans(), "Orphans",
		"The broker may still hold what a failed create has made. It is asked to delete that until it confirms, "+
			"and once more if the create could still have been at work.")
	due := found.due.Items
	p.Count += len(due)
	p.Due = dueBindings{Count: len(due)}
	due, p.Due.All = rowsOf(v, p, "due", due, parts.RowsInASection)

	c = v.Calls()
	c.Go(func() error { return p.readSubjects(v) })
	c.Go(func() error { return p.Due.read(v, due) })
	names := page.ByID(c, client.Brokers, page.Pluck(p.Brokers, func(b *brokerFailures) string { return b.ID })...)
	err := c.Wait()
	for _, broker := range p.Brokers {
		broker.Name = names[broker.ID].Name
	}
	return templates.Show("attention", p), err
}

// rowsOf returns the part of one sort of trouble that the page shows, and the address of all if that is not all.
func rowsOf[T any](v *page.Visit, p *attentionPage, sort string, all []T, first int) (rows []T, rest string) {
	switch {
	case v.Param("only") == sort:
		rows, p.Paging = page.Slice(v, all, page.PageSize)
		return rows, ""
	case p.IsOneSort:
		return nil, ""
	case len(all) > first:
		return all[:first], page.With(page.Root, "only", sort)
	}
	return all, ""
}

func (p *attentionPage) concernsOf(v *page.Visit, sort string, all []api.Operation, first int) *concerns {
	rows, rest := rowsOf(v, p, sort, all, first)
	told := page.Pluck(rows, func(op api.Operation) parts.Operation { return parts.Operation{Operation: &op} })
	return &concerns{group: group{Count: len(all)}, Operations: told, All: rest}
}

func (p *attentionPage) addList(v *page.Visit, sort string, all []api.Operation, title, about string) {
	p.Count += len(all)
	if list := p.concernsOf(v, sort, all, parts.RowsInASection); len(list.Operations) > 0 {
		list.Title = title
		list.About = about
		p.Lists = append(p.Lists, list)
	}
}

func (p *attentionPage) addFailures(v *page.Visit, failures api.Page[api.Operation]) {
	total := len(failures.Items)
	if failures.Token != "" {
		total = max(total, *cmp.Or(failures.Total, &total))
	}
	p.Count += total
	p.Ungrouped = total - len(failures.Items)
	atBroker := map[string][]api.Operation{}
	for _, op := range failures.Items {
		atBroker[op.BrokerID] = append(atBroker[op.BrokerID], op)
	}
	causes := causesOf(failures.Items)
	if !p.IsOneSort {
		causes, p.Paging = page.Slice(v, causes, causesOnAPage)
	}
	for _, cause := range causes {
		list := p.concernsOf(v, cause.key, cause.failures, rowsOfOneCause)
		if len(list.Operations) == 0 {
			continue
		}
		list.group = groupAt(cause.brokerID, cause.key, cause.failures)
		list.Title = cause.failures[0].Description
		if len(p.Brokers) == 0 || p.Brokers[len(p.Brokers)-1].ID != cause.brokerID {
			whole := groupAt(cause.brokerID, "", atBroker[cause.brokerID])
			p.Brokers = append(p.Brokers, &brokerFailures{group: whole, ID: cause.brokerID})
		}
		broker := p.Brokers[len(p.Brokers)-1]
		broker.Causes = append(broker.Causes, list)
	}
}

// readSubjects looks up what the operations on the page are about, all together.
func (p *attentionPage) readSubjects(v *page.Visit) error {
	lists := slices.Clone(p.Lists)
	for _, broker := range p.Brokers {
		lists = append(lists, broker.Causes...)
	}
	var all []api.Operation
	for _, list := range lists {
		all = append(all, page.Pluck(list.Operations, func(o parts.Operation) api.Operation { return *o.Operation })...)
	}
	told, err := parts.WithSubjects(v, all)
	for _, list := range lists {
		told = told[copy(list.Operations, told):]
	}
	return err
}
