package auth

import (
	"context"
	"time"

	"servicemanager/shared/memo"
	"servicemanager/shared/store"
)

// listingLife is how long a process goes by what it has read about a client. So for
// this long, a client that was removed from a tenant may still act for it.
const listingLife = 45 * time.Second

// clients finds the tenants that list OAuth clients.
type clients struct {
	store    *store.Store
	listings memo.Memo[string, listing]
}

// listing says which tenant lists a client. The tenant's name and ID are empty if none does.
type listing struct {
	tenant, tenantID string
	// wasRemoved says that none does any more.
	wasRemoved bool
	until      time.Time
}

// settles is false if the token would be refused for the lack of a listing. An admin is then likely
// to add one, which must count at once. So that lack is neither remembered nor taken from memory.
func (l listing) settles(r rights) bool {
	isRefused := l.wasRemoved || r.needsListing()
	return l.tenant != "" || !isRefused
}

// apply returns the rights that a token has, given the tenants' records.
func (c *clients) apply(ctx context.Context, r rights) (rights, error) {
	// Without the tenant scope, a listing can only take rights away.
	if r.clientID == "" || (!r.isForUs && !r.hasTenantScope()) {
		return r, nil
	}
	known, _ := c.listings.Get(r.clientID)
	if !time.Now().Before(known.until) || !known.settles(r) {
		var err error
		known, err = c.read(ctx, r.clientID, known.tenantID)
		if err != nil {
			return rights{}, err
		}
		if known.settles(r) {
			c.listings.Put(r.clientID, known, memo.Small)
		}
	}
	switch {
	case known.wasRemoved:
		return r.asRemoved(), nil
	case known.tenant == "":
		return r, nil
	}
	return r.asClientOf(known.tenant), nil
}

func (c *clients) read(ctx context.Context, clientID, likelyID string) (listing, error) {
	// The life begins before the read, because a change may come at any moment of a slow one.
	found := listing{until: time.Now().Add(listingLife)}
	tenant, wasListed, err := c.store.TenantOfClient(ctx, clientID, likelyID)
	if err != nil {
		return listing{}, err
	}
	found.wasRemoved = wasListed && tenant == nil
	if tenant != nil {
		found.tenant = tenant.Name
		found.tenantID = tenant.ID
	}
	return found, nil
}
