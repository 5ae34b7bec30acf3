package store

import (
	"servicemanager/shared/memo"
	"servicemanager/shared/model"
)

// decodedCache keeps entities that nobody changes, by their revisions. A record is still read each time,
// and every write gives it a new revision, so the cache is never out of date. It saves only the decoding.
type decodedCache struct {
	byRev memo.Memo[string, model.Entity]
}

// get returns nil if the cache lacks the revision. A nil cache keeps nothing.
func (c *decodedCache) get(rev string) model.Entity {
	if c == nil {
		return nil
	}
	e, _ := c.byRev.Get(rev)
	return e
}

func (c *decodedCache) put(e model.Entity) {
	// The capacity counts stored bytes. A decoded label takes far more than its text, so it counts extra.
	const capacity, largest, perLabel = 2 << 20, 16 << 10, 40
	meta := e.Base()
	size := len(meta.Stored.Body) + perLabel*len(meta.Labels)
	if c != nil && meta.Exists() && size <= largest {
		c.byRev.Put(meta.Stored.Rev, e, float64(size)/capacity)
	}
}

// Census is what the count of a view has found.
type Census struct {
	Size int
	// Brokers holds the IDs in a view of brokers. It may be shared, and is never changed.
	Brokers map[string]bool
	// IsTooLarge means that the view could not be counted, so that the other fields say nothing.
	IsTooLarge bool
}
