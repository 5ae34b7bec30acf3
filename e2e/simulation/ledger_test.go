package simulation_test

import (
	"slices"
	"sync"
)

// mark is something that a caller asked for, which weakens what must hold of a resource.
type mark string

const (
	// deleted: it may be gone. overridden: an admin's force or cancel may have left us and the broker apart.
	deleted    mark = "deleted"
	overridden mark = "overridden"
	// pruned: the broker's dropped plans may have lost their visibilities. closed: a plan may have lost its public one.
	pruned mark = "pruned"
	closed mark = "closed"
	// admitted: a platform has sent this request while it was not suspended.
	admitted mark = "admitted"
)

const everything = "*"

// ledger is what the callers did and were told.
type ledger struct {
	mu sync.Mutex
	// accepted holds operations, and promised the resources that a platform was told exist.
	accepted, promised []string
	parent             map[string]string
	// heirs holds the platforms that an instance may have been transferred to.
	heirs map[string][]string
	marks map[string][]mark
	// granted holds the visibilities that an admin was told exist, and shut the plans that one was told are closed.
	granted, shut []string
	// retried holds the names in the failures that an admin has tried to send again.
	retried []string
	// outlastedGrace means that the older release wrote after a longer silence than the migration allows for.
	outlastedGrace bool
}

func (l *ledger) locked(f func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.marks == nil {
		l.marks, l.parent, l.heirs = map[string][]mark{}, map[string]string{}, map[string][]string{}
	}
	f()
}

func (l *ledger) mark(id string, m mark) { l.locked(func() { l.marks[id] = append(l.marks[id], m) }) }

// has looks at the ID, its parents, and what covers everything.
func (l *ledger) has(id string, m mark) (found bool) {
	l.locked(func() {
		marked := func(id string) bool { return slices.Contains(l.marks[id], m) }
		for found = marked(everything); id != "" && !found; id = l.parent[id] {
			found = marked(id) || slices.ContainsFunc(l.heirs[id], marked)
		}
	})
	return found
}

func (l *ledger) doomed(id string) bool  { return l.has(id, deleted) }
func (l *ledger) steered(id string) bool { return l.has(id, overridden) }
