package twophase

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"servicemanager/shared/table"
)

// Odds says how often each fault meets a write, per mille.
type Odds struct {
	// LateItem makes one item of a transaction late, by up to LatestItem. Small delays alone find few faults.
	LateItem   uint64
	LatestItem time.Duration
	LostAnswer uint64
	// Burst begins one to ten seconds of throttling.
	Burst uint64
}

// SetOdds changes how often faults happen by chance.
func (t *Table) SetOdds(odds Odds) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.odds = odds
}

// Delay makes each item that is written from now on late by what the function returns. Nil ends that.
func (t *Table) Delay(delay func(context.Context, table.Action) time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.delay = delay
}

// Throttle begins a burst of throttling.
func (t *Table) Throttle(d time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.throttledUntil = time.Now().Add(d)
}

// Overheat throttles only the transactions that write to partitions with a prefix, as a hot partition does.
func (t *Table) Overheat(prefix string, d time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.hotPrefix = prefix
	t.hotUntil = time.Now().Add(d)
}

func (t *Table) isThrottled(ctx context.Context, actions []table.Action) bool {
	isHot := func(a table.Action) bool { return strings.HasPrefix(a.Item.Partition, t.hotPrefix) }
	if time.Now().Before(t.hotUntil) && slices.ContainsFunc(actions, isHot) {
		return true
	}
	if !time.Now().Before(t.throttledUntil) && t.happens(ctx, "burst", t.odds.Burst) {
		length := time.Second + t.below(ctx, "burst's length", 9*time.Second)
		t.note("throttling", length.String())
		t.throttledUntil = time.Now().Add(length)
	}
	return time.Now().Before(t.throttledUntil)
}

// delays returns how long each item of a transaction stays taken.
func (t *Table) delays(ctx context.Context, actions []table.Action) []time.Duration {
	delays := make([]time.Duration, len(actions))
	dice := t.roll(ctx, "order")
	seen := make(map[uint64]uint64, len(actions))
	var last int
	var highest uint64
	for i, a := range actions {
		role := roleOf(a)
		seen[role]++
		lot := mix(mix(dice, role), seen[role])
		delays[i] = scale(lot, t.Latency/2)
		if t.delay != nil {
			delays[i] += t.delay(ctx, a)
		}
		if lot > highest {
			highest = lot
			last = i
		}
	}
	if t.happens(ctx, "late item", t.odds.LateItem) {
		delays[last] += t.below(ctx, "lateness", t.odds.LatestItem)
		t.note("late item", fmt.Sprint(actions[last].Item.Partition, " by ", delays[last]))
	}
	return delays
}

// roleOf hashes what an action is for, such as "put an entry in the index of bindings by name".
// Neither its key nor its position would do, because those differ between two runs of one seed.
func roleOf(a table.Action) uint64 {
	if a.Loose {
		// Which of several writes it is in differs too.
		return uint64(a.Verb)
	}
	role := mix(uint64(a.Verb), uint64(len(a.Item.Partition)))
	namesNoID := 2
	switch family, _, _ := strings.Cut(a.Item.Partition, "/"); family {
	case "index":
		namesNoID = 4
	case "count":
		namesNoID = 5
	case "tally":
		namesNoID = 3
	case "login", "receipt", "segment":
		namesNoID = 1
	}
	for _, c := range []byte(a.Item.Partition) {
		if c == '/' {
			namesNoID--
		}
		if namesNoID == 0 {
			break
		}
		role = role*131 + uint64(c)
	}
	return role
}

func (t *Table) roll(ctx context.Context, purpose string) uint64 {
	if t.Dice == nil {
		return 0
	}
	return t.Dice(ctx, purpose)
}

func (t *Table) happens(ctx context.Context, what string, perMille uint64) bool {
	return t.Dice != nil && t.Dice(ctx, what)%1000 < perMille
}

func (t *Table) below(ctx context.Context, purpose string, limit time.Duration) time.Duration {
	return scale(t.roll(ctx, purpose), limit)
}

// scale turns a random number into a duration from zero up to a limit.
func scale(random uint64, limit time.Duration) time.Duration {
	return time.Duration(random % uint64(limit+1))
}

// mix is a step of the generator SplitMix64.
func mix(a, b uint64) uint64 {
	x := (a ^ b) * 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	return x ^ x>>27
}
