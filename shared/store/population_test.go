package store_test

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"slices"
	"strings"
	"time"

	"pgregory.net/rapid"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/list"
	"servicemanager/shared/store/migrate"
	"servicemanager/shared/store/storetest"
	"servicemanager/shared/table"
	"servicemanager/shared/table/memory"
	"servicemanager/shared/table/tabletest"
)

func init() {
	// The same cases run every time, unless -rapid.seed asks for others.
	_ = flag.Set("rapid.seed", "1")
	_ = flag.Set("rapid.checks", "200")
}

var (
	ctx   = context.Background()
	words = []string{"a", "b", "a/b", "c"}
	// dates are few, so that a query often names one exactly. The last is too late to stand in a key as it is.
	dates = []time.Time{{}, time.Unix(-5, 0), time.Unix(2e9, 0), time.Unix(2e9, 1000), time.Unix(3e9, 0), time.Unix(2e11, 0)}
)

// population is a store beside a plain list of the same entities, in the order of their creation.
type population struct {
	*rapid.T
	table *memory.Table
	store *store.Store
	plain []model.Entity
	made  int
	// isOld is set while the release of format 1 is the one that writes.
	isOld bool
	// met counts the stages of the migration in which pages were compared.
	met map[store.Stage]int
}

func newPopulation(t *rapid.T, met map[store.Stage]int) *population {
	p := &population{T: t, table: &memory.Table{}, isOld: rapid.Bool().Draw(t, "begins in format 1"), met: met}
	p.store = store.New(p.table)
	if p.isOld {
		p.store = store.New(storetest.FormatOne{Table: p.table})
		// Every installation has one, and a table's age is told by it.
		p.write(func(tx *store.Tx) { tx.Save(&model.Platform{Meta: p.newMeta(), Name: "first"}) })
	}
	return p
}

// newMeta gives IDs that are not in the order of their creation. Neighbours often share their creation time.
func (p *population) newMeta() model.Meta {
	p.made++
	created := time.Unix(1e9, 0).Add(time.Duration(p.made/2) * time.Microsecond)
	return model.Meta{ID: fmt.Sprint([]string{"id", "ié"}[p.made%2], p.made), CreatedAt: created, Ready: true}
}

func one[T any](p *population, what string, options ...T) T {
	return rapid.SampledFrom(options).Draw(p.T, what)
}

func (p *population) word(what string) string { return one(p, what, words...) }

func (p *population) must(err error) {
	if err != nil {
		p.Fatal(err)
	}
}

func (p *population) write(build func(*store.Tx)) {
	p.must(p.store.Transact(ctx, func(tx *store.Tx) error { build(tx); return nil }))
}

// edit reads the entity again first, because the migration may have written it.
func (p *population) edit(e model.Entity, change func(*store.Tx)) {
	if e.Base().Exists() {
		p.must(p.store.Load(ctx, e))
	}
	p.write(change)
}

// upgrade ends the older release, and takes the migration some steps on. It then dies at one of its writes.
func (p *population) upgrade() {
	if p.isOld {
		p.isOld = false
		p.store = store.New(p.table)
	}
	writesLeft := one(p, "writes of the migration", 0, 1, 2, 3, 5, 8, 1000)
	died := errors.New("died")
	dying := tabletest.Spy{Table: p.table, Around: func(_ context.Context, call tabletest.Call, do func() ([]table.Item, error)) ([]table.Item, error) {
		if call.Actions != nil {
			if writesLeft--; writesLeft < 0 {
				return nil, died
			}
		}
		return do()
	}}
	if _, _, err := migrate.Run(ctx, store.New(dying), 0, time.Now().Add(time.Hour)); !errors.Is(err, died) {
		p.must(err)
	}
	progress, err := p.store.Migration(ctx)
	p.must(err)
	p.met[progress.Stage]++
}

// audit checks the index items against the records. These records have no parents and no operations.
func (p *population) audit() {
	items, _ := p.table.Items()
	_, err := storetest.Audit(ctx, p.store, items)
	for fault := range strings.Lines(fmt.Sprint(err)) {
		if err != nil && !strings.Contains(fault, "outlives its") && !strings.Contains(fault, "latest") && !strings.Contains(fault, "belongs to no instance") {
			p.Fatal(fault)
		}
	}
}

// labels draws labels of every width: narrow, wide with an entry for each value or for a key, and crowded.
func (p *population) labels() model.Labels {
	labels := model.Labels{}
	for _, key := range rapid.SliceOfN(rapid.SampledFrom(words), 0, 2).Draw(p.T, "keys") {
		labels[key] = rapid.SliceOfNDistinct(rapid.SampledFrom(words), 1, 2, rapid.ID).Draw(p.T, "values")
	}
	first := one(p, "first value", 0, 0, 8, 100)
	for n := range one(p, "many values", 0, 0, 0, 19, 28, 40) {
		labels["many"] = append(labels["many"], fmt.Sprint(first+n))
	}
	for n := range one(p, "many keys", 0, 0, 0, 0, 17, 29, 40) {
		labels[fmt.Sprint("key", first+n)] = []string{"7"}
	}
	return labels
}

func (p *population) describe(e model.Entity) {
	owner := model.Owner{PlatformID: p.word("platform"), Tenant: one(p, "tenant", "", "a", "a/b")}
	if r, ok := e.(model.Resource); ok {
		r.Base().Labels, r.Common().Name, r.Common().Orphan = p.labels(), p.word("name"), rapid.IntRange(0, 7).Draw(p.T, "orphan") == 7
		// A record that changes its weight has all its entries written again.
		r.Common().Parameters = make([]byte, one(p, "size", 0, 0, 0, 0, 0, 0, 0, 30<<10))
	}
	switch e := e.(type) {
	case *model.Instance:
		e.PlanID, e.DashboardURL = p.word("plan"), one(p, "dashboard", "", "a", "b")
	case *model.Binding:
		e.InstanceID, e.ExpiresAt, e.RenewBefore = p.word("instance"), one(p, "expiry", dates...), one(p, "renewal", dates...)
	case *model.Operation:
		e.ResourceKind, e.Type = model.Instances, model.Delete
		e.ResourceID, e.State, e.Phase = p.word("resource"), one(p, "state", model.Succeeded, model.Failed, model.InProgress), model.Done
		e.Work.User, owner.PlatformID = one(p, "requester", "", "a", "a/b"), one(p, "operation's platform", owner.PlatformID, model.SelfPlatform)
		if e.State == model.InProgress || (e.State == model.Failed && rapid.Bool().Draw(p.T, "cleans up")) {
			e.Phase = one(p, "phase", model.CallBroker, model.PollOperation)
		}
	}
	model.SetOwner(e.(model.Owned), owner)
}

func (p *population) change(kind model.Kind) {
	save := func(e model.Entity) {
		p.edit(e, func(tx *store.Tx) { p.describe(e); tx.Save(e) })
	}
	switch roll := rapid.IntRange(0, 5).Draw(p.T, "change"); {
	case roll < 4 || len(p.plain) == 0:
		e := kind.New("")
		*e.Base() = p.newMeta()
		p.plain = append(p.plain, e)
		save(e)
	case roll == 4:
		save(one(p, "changed", p.plain...))
	default:
		at := rapid.IntRange(0, len(p.plain)-1).Draw(p.T, "deleted")
		p.edit(p.plain[at], func(tx *store.Tx) { tx.Delete(p.plain[at]) })
		p.plain = slices.Delete(p.plain, at, at+1)
	}
}

// comparePages changes the population between pages. A token names the first entity that the page before left out.
func (p *population) comparePages(l list.Listing, matches func(model.Entity) bool, change func()) {
	size := rapid.IntRange(1, 6).Draw(p.T, "page size")
	l.Descending, l.ReadOnly = rapid.Bool().Draw(p.T, "newest first"), rapid.Bool().Draw(p.T, "read only")
	compare := func(a, b model.Entity) int {
		if l.Descending {
			a, b = b, a
		}
		return cmp.Or(a.Base().CreatedAt.Compare(b.Base().CreatedAt), cmp.Compare(a.Base().ID, b.Base().ID))
	}
	var first model.Entity
	for token := ""; ; change() {
		all := slices.DeleteFunc(slices.Clone(p.plain), func(e model.Entity) bool { return e.Kind() != l.Kind || !matches(e) })
		slices.SortFunc(all, compare)
		rest := slices.DeleteFunc(slices.Clone(all), func(e model.Entity) bool { return first != nil && compare(e, first) < 0 })
		page, err := list.ReadPage(ctx, p.store, l, token, size)
		total, totalErr := list.Total(ctx, p.store, l)
		isAsStored := func(got, want model.Entity) bool {
			return got.Base().ID == want.Base().ID && len(got.Base().Labels) == len(want.Base().Labels)
		}
		switch want := rest[:min(size, len(rest))]; {
		case err != nil || totalErr != nil:
			p.Fatal(err, totalErr)
		case !slices.EqualFunc(page.Items, want, isAsStored):
			p.Fatalf("the page has %d items, and differs from the %d wanted", len(page.Items), len(want))
		case (page.Next != "") != (len(rest) > size):
			p.Fatalf("the token is %q with %d matches left for a page of %d", page.Next, len(rest), size)
		case *total != len(all) || (page.Total != nil && *page.Total != len(all)):
			p.Fatalf("the totals are %d and %v, want %d", *total, page.Total, len(all))
		case page.Total == nil && (len(l.Query) == 0 || (token == "" && page.Next == "")):
			p.Fatal("the total is missing")
		case page.Next == "":
			return
		}
		token, first = page.Next, rest[size]
	}
}
