package importer

// namer keeps names unique within their scopes. The reference does not, when two creates run at once.
type namer struct {
	// wanted holds every name that some row has, and given those that a record has been given.
	wanted, given map[scopedName]bool
}

type scopedName struct{ scope, name string }

func newNamer() namer { return namer{wanted: map[scopedName]bool{}, given: map[scopedName]bool{}} }

// reserve must be called for every row before give is called for any, so that no new name is another row's own.
func (m namer) reserve(scope, name string) { m.wanted[scopedName{scope, name}] = true }

// give returns the name itself to the first that asks for it. The others get it with the start of their ID.
func (m namer) give(scope, name, id string, n *notes) string {
	const startLength = 8
	own := scopedName{scope, name}
	if m.given[own] {
		start := []rune(id)[:min(len([]rune(id)), startLength)]
		for m.wanted[own] || m.given[own] {
			own.name += "-" + string(start)
		}
		n.add("It is renamed from %q to %q, because an older one has that name.", name, own.name)
	}
	m.given[own] = true
	return own.name
}
