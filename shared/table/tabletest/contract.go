// Package tabletest holds the contract that every table meets, and wrappers
// that watch or disturb a table in tests.
package tabletest

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"servicemanager/shared/table"
)

// partition is one case's own part of the table.
type partition struct {
	*testing.T
	table table.Table
	name  string
}

// Contract runs the contract suite. It uses partitions of its own, so the table need not be empty.
func Contract(t *testing.T, tbl table.Table) {
	for name, run := range map[string]func(partition){
		"items come back as written": roundTrip,
		"many keys":                  manyKeys,
		"ranges":                     ranges,
		"conditions":                 conditions,
		"all or nothing":             allOrNothing,
		"loose writes":               looseWrites,
		"counters":                   counters,
		"conditions on a count":      countConditions,
		"revisions of counters":      revisionsOfCounters,
		"expiry":                     expiry,
		"limits":                     limits,
		"one winner":                 oneWinner,
	} {
		t.Run(name, func(t *testing.T) { run(partition{t, tbl, "contract/" + rand.Text()}) })
	}
}

func (p partition) key(sort string) table.Key { return table.Key{Partition: p.name, Sort: sort} }

func (p partition) put(sort, rev string, condition table.Condition) table.Action {
	return table.Action{Item: table.Item{Key: p.key(sort), Format: 1, Rev: rev}, If: condition}
}

func (p partition) write(actions ...table.Action) {
	p.Helper()
	if err := p.table.Write(p.Context(), actions...); err != nil {
		p.Fatal(err)
	}
}

func (p partition) get(keys ...table.Key) []table.Item {
	p.Helper()
	items, err := p.table.Get(p.Context(), keys...)
	if err != nil || len(items) != len(keys) {
		p.Fatalf("got %d items for %d keys: %v", len(items), len(keys), err)
	}
	return items
}

func (p partition) wantRange(r table.Range, want ...string) {
	p.Helper()
	r.Partition = p.name
	items, err := p.table.Query(p.Context(), r)
	var got []string
	for _, item := range items {
		got = append(got, item.Sort)
	}
	if err != nil || !slices.Equal(got, want) {
		p.Errorf("range %+v = %q, %v; want %q", r, got, err, want)
	}
}

func (p partition) wantFailed(want []int, actions ...table.Action) {
	p.Helper()
	err := p.table.Write(p.Context(), actions...)
	if failure, ok := errors.AsType[*table.ConditionError](err); !ok || !slices.Equal(failure.Failed, want) {
		p.Errorf("error = %v, want failed conditions %v", err, want)
	}
}

func roundTrip(p partition) {
	item := table.Item{
		Key:     p.key("é/\n#"),
		Format:  3,
		Rev:     "r",
		Data:    []byte{0, 0xff, 1},
		Count:   -7,
		Expires: time.Now().Add(time.Hour).Unix(),
	}
	p.write(table.Action{Item: item})
	got := p.get(p.key("missing"), item.Key, item.Key)
	want := []table.Item{{}, item, item}
	if !reflect.DeepEqual(got, want) {
		p.Errorf("got %+v, want %+v", got, want)
	}
	p.write(table.Action{Verb: table.Delete, Item: item})
	p.wantRange(table.Range{})
}

func manyKeys(p partition) {
	var actions []table.Action
	var keys []table.Key
	for i := range 230 {
		actions = append(actions, p.put(fmt.Sprint(i), fmt.Sprint(i), table.Condition{}))
		keys = append(keys, actions[i].Item.Key)
	}
	for batch := range slices.Chunk(actions, table.MaxActions) {
		p.write(batch...)
	}
	for i, item := range p.get(keys...) {
		if item.Rev != fmt.Sprint(i) {
			p.Fatalf("item %d is %+v", i, item)
		}
	}
}

func ranges(p partition) {
	for _, sort := range []string{"b", "é", "a", "B", "ab", "c"} {
		p.write(p.put(sort, "", table.Condition{}))
	}
	p.write(table.Action{Item: table.Item{Key: table.Key{Partition: p.name + "a", Sort: "neighbour"}}})
	p.wantRange(table.Range{}, "B", "a", "ab", "b", "c", "é")
	p.wantRange(table.Range{From: "ab"}, "ab", "b", "c", "é")
	p.wantRange(table.Range{To: "ab"}, "B", "a", "ab")
	p.wantRange(table.Range{From: "aa", To: "c", Limit: 2}, "ab", "b")
	p.wantRange(table.Range{From: "x", To: "y"})
	p.wantRange(table.Range{Descending: true}, "é", "c", "b", "ab", "a", "B")
	p.wantRange(table.Range{Descending: true, To: "b", Limit: 2}, "b", "ab")
	p.wantRange(table.Range{Descending: true, From: "a", To: "bb"}, "b", "ab", "a")
	p.wantRange(table.Range{Descending: true, To: "A"})
	p.wantRange(table.Range{MaxBytes: 1}, "B")
	p.wantRange(table.Range{Descending: true, MaxBytes: table.Item{Key: p.key("é")}.Size() + 1}, "é", "c")
}

func conditions(p partition) {
	absent := table.Condition{Absent: true}
	atOne := table.Condition{Rev: "1"}
	either := table.Condition{Absent: true, Rev: "1"}
	p.wantFailed([]int{0}, p.put("a", "1", atOne))
	p.write(p.put("a", "1", absent), p.put("b", "1", either))
	p.wantFailed([]int{0}, p.put("a", "2", absent))
	p.write(p.put("a", "2", atOne), p.put("b", "2", either))
	for _, verb := range []table.Verb{table.Put, table.Delete, table.Check, table.Add} {
		p.wantFailed([]int{0}, table.Action{Verb: verb, Item: table.Item{Key: p.key("a")}, If: either})
	}
	p.write(table.Action{Verb: table.Check, Item: table.Item{Key: p.key("a")}, If: table.Condition{Rev: "2"}})
	if got := p.get(p.key("a"))[0].Rev; got != "2" {
		p.Errorf("a check left revision %q", got)
	}
}

func allOrNothing(p partition) {
	stale := table.Condition{Rev: "stale"}
	p.wantFailed([]int{1, 3},
		p.put("a", "", table.Condition{}),
		p.put("b", "", stale),
		p.put("c", "", table.Condition{Absent: true}),
		p.put("d", "", stale),
	)
	p.wantRange(table.Range{})
}

func looseWrites(p partition) {
	loose := func(verb table.Verb, sort string) table.Action {
		action := p.put(sort, "r", table.Condition{})
		action.Verb = verb
		action.Loose = true
		return action
	}
	p.write(loose(table.Put, "a"), loose(table.Put, "b"))
	p.write(loose(table.Delete, "a"), loose(table.Delete, "never there"), loose(table.Put, "b"), loose(table.Put, "c"))
	p.wantRange(table.Range{}, "b", "c")
}

func counters(p partition) {
	var wg sync.WaitGroup
	for _, n := range []int64{5, -2, 1, 1} {
		wg.Go(func() {
			add := table.Action{Verb: table.Add, Item: table.Item{Key: p.key("n"), Format: 1, Count: n}}
			if err := p.table.Write(p.Context(), add); err != nil {
				p.Error(err)
			}
		})
	}
	wg.Wait()
	if got := p.get(p.key("n"))[0]; got.Count != 5 || got.Format != 1 {
		p.Errorf("counter = %+v, want 5 in format 1", got)
	}
}

func revisionsOfCounters(p partition) {
	add := func(rev string, condition table.Condition) table.Action {
		item := table.Item{Key: p.key("n"), Format: 1, Rev: rev, Count: 1}
		return table.Action{Verb: table.Add, Item: item, If: condition}
	}
	unlessClosed := table.Condition{NotRev: "closed"}
	p.write(add("", unlessClosed))
	p.write(add("closed", unlessClosed))
	p.write(add("", table.Condition{}))
	p.wantFailed([]int{0}, add("", unlessClosed))
	p.write(add("open", table.Condition{}))
	p.write(add("", unlessClosed))
	if got := p.get(p.key("n"))[0]; got.Count != 5 || got.Rev != "open" {
		p.Errorf("counter = %+v, want 5 at the revision open", got)
	}
}

func countConditions(p partition) {
	at := func(count int64, verb table.Verb, added int64) table.Action {
		item := table.Item{Key: p.key("n"), Format: 1, Count: added}
		return table.Action{Verb: verb, Item: item, If: table.Condition{Counts: true, Count: count}}
	}
	p.wantFailed([]int{0}, at(1, table.Check, 0))
	p.write(at(0, table.Add, 2))
	p.wantFailed([]int{0}, at(0, table.Delete, 0))
	p.wantFailed([]int{0}, at(1, table.Add, -1))
	p.write(at(2, table.Add, -2))
	p.write(at(0, table.Delete, 0))
	p.write(at(0, table.Check, 0))
	p.wantRange(table.Range{})
}

func expiry(p partition) {
	expired := p.put("a", "old", table.Condition{})
	expired.Item.Expires = time.Now().Unix()
	p.write(expired, p.put("b", "", table.Condition{}))
	if p.get(p.key("a"))[0].Exists() {
		p.Error("an expired item was read")
	}
	p.wantRange(table.Range{Limit: 1}, "b")
	p.wantFailed([]int{0}, p.put("a", "new", table.Condition{Rev: "old"}))
	p.write(p.put("a", "new", table.Condition{Absent: true}))
	p.wantRange(table.Range{}, "a", "b")
}

func limits(p partition) {
	sized := func(count, size int) (actions []table.Action) {
		for i := range count {
			item := table.Item{Key: p.key(fmt.Sprint(i)), Data: bytes.Repeat([]byte{1}, size)}
			actions = append(actions, table.Action{Item: item})
		}
		return actions
	}
	longPartition := table.Key{Partition: strings.Repeat("k", table.MaxPartitionBytes+1), Sort: "k"}
	for name, actions := range map[string][]table.Action{
		"no action":      nil,
		"101 actions":    sized(101, 1),
		"large item":     sized(1, table.MaxItemBytes),
		"over 4 MB":      sized(11, 390<<10),
		"one item twice": append(sized(1, 1), sized(1, 1)...),
		"long sort key":  {p.put(strings.Repeat("k", table.MaxSortBytes+1), "", table.Condition{})},
		"empty sort key": {p.put("", "", table.Condition{})},
		"not UTF-8":      {p.put("\xff", "", table.Condition{})},
		"long partition": {{Item: table.Item{Key: longPartition}}},
	} {
		if err := p.table.Write(p.Context(), actions...); !errors.Is(err, table.ErrLimit) {
			p.Errorf("%s: error = %v, want ErrLimit", name, err)
		}
	}
	p.wantRange(table.Range{})
	p.write(sized(4, 399<<10)...)
	p.wantRange(table.Range{}, "0", "1", "2", "3")
}

func oneWinner(p partition) {
	var wins atomic.Int32
	var wg sync.WaitGroup
	for i := range 16 {
		wg.Go(func() {
			err := p.table.Write(p.Context(), p.put("name", fmt.Sprint(i), table.Condition{Absent: true}))
			if err == nil {
				wins.Add(1)
			} else if _, lost := errors.AsType[*table.ConditionError](err); !lost {
				p.Error(err)
			}
		})
	}
	wg.Wait()
	if wins.Load() != 1 {
		p.Errorf("%d winners", wins.Load())
	}
}
