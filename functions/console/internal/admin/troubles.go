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

// troubles is all that Attention counts, oldest first.
type troubles struct {
	failures, running api.Page[api.Operation]
	orphanInstances   api.Page[api.Instance]
	orphanBindings    api.Page[api.Binding]
	due               api.Page[api.Binding]
}

// readTroubles returns what is filled in once Wait has returned.
func readTroubles(c *page.Calls) *troubles {
	t := &troubles{}
	now := time.Now().UTC().Format(time.RFC3339)
	c.Go(func() (err error) {
		t.failures, err = readFailures(c.Visit)
		return err
	})
	readInto(c, &t.running, client.Operations, "state eq 'in progress'")
	readInto(c, &t.orphanInstances, client.Instances, "orphan eq true")
	readInto(c, &t.orphanBindings, client.Bindings, "orphan eq true")
	readInto(c, &t.due, client.Bindings, client.Term("due_at", "lt", now))
	return t
}

func readInto[T api.Entity](c *page.Calls, found *api.Page[T], from client.Collection[T], term string) {
	c.Go(func() (err error) {
		*found, err = from.First(c.Ctx, c.Client, mostRead, term)
		return err
	})
}

// areCut reports whether something may have been left uncounted. The running operations that were not read are
// the newest, so they count only if some that were read do.
func (t *troubles) areCut() bool {
	hasMoreLong := t.running.Token != "" && len(t.takingLong()) > 0
	anyToken := cmp.Or(t.orphanInstances.Token, t.orphanBindings.Token, t.due.Token)
	return hasMoreLong || anyToken != ""
}

// areAboutToChange reports whether a retry is under way, or a clean-up takes its next step soon.
func (t *troubles) areAboutToChange() bool {
	// This covers the broker timeout for which a clean-up waits before its last delete.
	const soon = 2 * time.Minute
	return slices.ContainsFunc(slices.Concat(t.failures.Items, t.otherOrphans()), func(op api.Operation) bool {
		isBeingRetried := op.Unresolved && op.RetriedBy != ""
		return isBeingRetried || (op.Active && time.Until(op.NextAttemptAt.Time()) < soon)
	})
}

func (t *troubles) takingLong() []api.Operation {
	return slices.DeleteFunc(slices.Clone(t.running.Items), func(op api.Operation) bool {
		return time.Since(op.CreatedAt.Time()) <= longRunning && op.StuckSince == ""
	})
}

// otherOrphans returns the operations of the orphans that are not counted as failures.
func (t *troubles) otherOrphans() (operations []api.Operation) {
	for _, orphan := range slices.Concat(
		page.Pluck(t.orphanInstances.Items, func(i api.Instance) api.Common { return i.Common }),
		page.Pluck(t.orphanBindings.Items, func(b api.Binding) api.Common { return b.Common }),
	) {
		if last := orphan.LastOperation; last != nil && !last.Unresolved {
			operations = append(operations, *last)
		}
	}
	return operations
}

// dueBindings is the part of those that a page shows.
type dueBindings struct {
	Count int
	Rows  []dueBinding
	All   string
}

type dueBinding struct {
	api.Binding
	Instance string
	Owner    page.Link
	// Successor is the binding that has replaced this one, if there is one.
	Successor *api.Binding
}

func (d *dueBindings) read(v *page.Visit, due []api.Binding) error {
	if len(due) == 0 {
		return nil
	}
	c := v.Calls()
	instances := page.ByID(c, client.Instances, page.Pluck(due, parts.InstanceOf)...)
	var owners parts.Owners
	c.Go(func() (err error) {
		owners, err = parts.OwnersOf(v, page.Pluck(due, api.Binding.Provisioned))
		return err
	})
	successors, err := parts.SuccessorsOf(v, due)
	err = cmp.Or(c.Wait(), err)
	d.Rows = page.Pluck(due, func(b api.Binding) dueBinding {
		return dueBinding{b, instances[b.InstanceID].Name, owners.Of(b.Resource), successors[b.ID]}
	})
	return err
}
