package pages

import (
	"fmt"
	"net/http"
	"strings"

	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// children sums up the instances and bindings that a cascade would delete.
type children struct {
	count int
	// newest is when the last of them was made, in microseconds. It tells of one that has taken another's place.
	newest int64
}

func (c *children) note(child api.Common) {
	c.newest = max(c.newest, child.CreatedAt.Time().UnixMicro())
}

func (c *children) exist() bool { return c.newest != 0 }

// insistOnWhatWasSeen holds a delete back if children have come since the person read what goes with it.
func (p *formPage) insistOnWhatWasSeen(now children) {
	const name = "seen"
	written := fmt.Sprint(now.count, now.newest)
	var seen children
	// A post that does not say what was seen has seen nothing.
	_, _ = fmt.Sscan(p.remember(name, written), &seen.count, &seen.newest)
	hasGrown := now.count > seen.count || now.newest > seen.newest
	if hasGrown && p.v.pressed(sendButton) {
		p.fail(http.StatusConflict, "More goes with it than when this page was opened, "+
			"so nothing was deleted. Read the list again.")
	}
	p.Hidden.Set(name, written)
}

// goesWith adds a line for a total, unless that is zero. It returns the total, or zero if that is not known.
func (p *formPage) goesWith(total *int, noun, remark string) int {
	if total == nil {
		p.Goes = append(p.Goes, "Every "+noun+" of it, of which there are too many to count"+remark)
		return 0
	}
	if *total > 0 {
		p.Goes = append(p.Goes, count(*total, noun)+remark)
	}
	return *total
}

const credentialsStop = ", whose credentials stop working"

// listChildren adds to what goes all that belongs to a broker or a platform.
func (p *formPage) listChildren(parentField, id string) (all children, err error) {
	c := p.v.calls()
	instances := list(c, client.Instances, newestWith(parentField, id, 0))
	bindings := list(c, client.Bindings, newestWith(parentField, id, 0))
	visibilities := list(c, client.Visibilities, newestWith(parentField, id, 0))
	newestInstances := list(c, client.Instances, newestWith(parentField, id, rowsInASection))
	newestBindings := list(c, client.Bindings, newestWith(parentField, id, 1))
	if err := c.Wait(); err != nil {
		return all, err
	}
	names := pluck(newestInstances.Items, func(i api.Instance) string { return quoted(i.Name) })
	if newestInstances.Token != "" {
		names = append(names, "and older ones")
	}
	withTheirData := ", with all the data at the broker: " + strings.Join(names, ", ")
	all.count = p.goesWith(instances.Total, "instance", withTheirData)
	all.count += p.goesWith(bindings.Total, "binding", credentialsStop)
	p.goesWith(visibilities.Total, "visibility", "")
	for _, instance := range newestInstances.Items {
		all.note(instance.Common)
	}
	for _, binding := range newestBindings.Items {
		all.note(binding.Common)
	}
	return all, nil
}

func quoted(name string) string { return "“" + model.Clip(name, model.MaxName) + "”" }
