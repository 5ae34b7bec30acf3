package formpage

import (
	"fmt"
	"net/http"
	"strings"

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

// Note takes account of a child's age. The caller counts the children.
func (c *Children) Note(child api.Common) {
	c.newest = max(c.newest, child.CreatedAt.Time().UnixMicro())
}

func (c *Children) exist() bool { return c.newest != 0 }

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

// GoesWith adds a line for a total, unless that is zero. It returns the total, or zero if that is not known.
func (p *Form) GoesWith(total *int, noun, remark string) int {
	if total == nil {
		p.Goes = append(p.Goes, "Every "+noun+" of it, of which there are too many to count"+remark)
		return 0
	}
	if *total > 0 {
		p.Goes = append(p.Goes, page.Count(*total, noun)+remark)
	}
	return *total
}

// CredentialsStop ends the line about something that has credentials.
const CredentialsStop = ", whose credentials stop working"

// listChildren adds to what goes all that belongs to a broker or a platform.
func (p *Form) listChildren(parentField, id string) (all Children, err error) {
	c := p.Visit.Calls()
	instances := page.List(c, client.Instances, page.NewestWith(parentField, id, 0))
	bindings := page.List(c, client.Bindings, page.NewestWith(parentField, id, 0))
	visibilities := page.List(c, client.Visibilities, page.NewestWith(parentField, id, 0))
	newestInstances := page.List(c, client.Instances, page.NewestWith(parentField, id, parts.RowsInASection))
	newestBindings := page.List(c, client.Bindings, page.NewestWith(parentField, id, 1))
	if err := c.Wait(); err != nil {
		return all, err
	}
	names := page.Pluck(newestInstances.Items, func(i api.Instance) string { return page.Quoted(i.Name) })
	if newestInstances.Token != "" {
		names = append(names, "and older ones")
	}
	withTheirData := ", with all the data at the broker: " + strings.Join(names, ", ")
	all.Count = p.GoesWith(instances.Total, "instance", withTheirData)
	all.Count += p.GoesWith(bindings.Total, "binding", CredentialsStop)
	p.GoesWith(visibilities.Total, "visibility", "")
	for _, instance := range newestInstances.Items {
		all.Note(instance.Common)
	}
	for _, binding := range newestBindings.Items {
		all.Note(binding.Common)
	}
	return all, nil
}
