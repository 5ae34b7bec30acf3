package simulation_test

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"servicemanager/shared/model"
	"servicemanager/shared/store/list"
)

func TestMain(m *testing.M) {
	debug.SetGCPercent(1000) // a history keeps little, and this nearly halves its time
	m.Run()
}

// live runs one history: set-up, callers and faults together, then quiet, then the checks.
func live(t *testing.T, seed uint64) (w *world) {
	synctest.Test(t, func(*testing.T) {
		end, stop := context.WithCancel(context.Background())
		w = newWorld(end, seed)
		cast := func(n uint64) actor { return actor{world: w, dice: rand.New(rand.NewPCG(seed, n))} }
		var callers sync.WaitGroup
		if w.isUpgrade() {
			old := cast(0).setUpInFormat1()
			callers.Go(func() { cast(10).lingerAs(old) })
			callers.Go(cast(11).migrateOften)
			callers.Go(cast(12).migrateOften)
		} else {
			cast(0).setUp()
		}
		w.setFaultRate([]uint64{5, 15, 30}[seed%3])
		w.background.Go(w.sweepForEver)
		platforms := []*modelPlatform{{actor: cast(1), id: platformIDs[0]}, {actor: cast(2), id: platformIDs[1]}}
		cast(7).openWithARace(platforms[0])
		for _, act := range []func(){platforms[0].live, platforms[1].live, cast(3).useTheAPI, cast(4).useTheAPI, cast(5).useTheAPI, cast(6).administer, cast(8).askForTheCatalog, cast(9).askForTheCatalog, cast(13).grantToATenant} {
			callers.Go(act)
		}
		callers.Go(func() { cast(14).manageAQuota("a") })
		callers.Go(func() { cast(15).manageAQuota("only-this") })
		callers.Go(cast(16).suspendForAWhile)
		callers.Go(cast(17).decideThenMeetAGap)
		callers.Go(cast(18).patchOneVersionTwice)
		callers.Go(cast(19).attendToFailures)
		callers.Go(cast(22).crowdTheBroker)
		followers := []*follower{
			{actor: cast(20), listing: list.Listing{Kind: model.Events}},
			{actor: cast(21), listing: list.Listing{Kind: model.Events, Scope: list.Scope{Owner: model.Owner{Tenant: "a"}}}},
		}
		callers.Go(followers[0].follow)
		callers.Go(followers[1].follow)
		callers.Wait()

		w.setFaultRate(0)
		w.settle()
		w.checkNothingLeaked()
		for _, p := range platforms {
			p.comeBack()
		}
		w.settle()
		w.checkNothingLeaked()
		w.checkRecords()
		w.checkPromises()
		w.checkCascades()
		w.checkQueue()
		w.checkTable()
		w.checkDecisions()
		w.checkMigrated()
		w.checkFailures()
		w.checkTrail(followers[0], followers[1])
		stop()
		w.background.Wait()
	})
	return w
}

func number(t *testing.T, variable, fallback string) uint64 {
	n, err := strconv.ParseUint(cmp.Or(os.Getenv(variable), fallback), 10, 64)
	if err != nil {
		t.Fatal(variable, err)
	}
	return n
}

// TestHistories runs SM_HISTORIES seeds from SM_SEED. With SM_SEED alone it runs that one and prints its events.
func TestHistories(t *testing.T) {
	first, replay := number(t, "SM_SEED", "0"), os.Getenv("SM_SEED") != "" && os.Getenv("SM_HISTORIES") == ""
	if replay {
		w := live(t, first)
		if t.Log("\n" + strings.Join(w.trace, "\n")); w.violations != nil {
			t.Fail()
		}
		return
	}
	count, lanes := number(t, "SM_HISTORIES", "300"), uint64(runtime.GOMAXPROCS(0))
	var mu sync.Mutex
	met, failures, enough := map[string]int{}, 0, 10
	if flag.Lookup("test.failfast").Value.String() == "true" {
		enough = 1
	}
	t.Run("seeds", func(t *testing.T) {
		for lane := range lanes {
			t.Run(fmt.Sprint("lane ", lane), func(t *testing.T) {
				t.Parallel()
				for seed, goOn := first+lane, true; seed < first+count && goOn; seed += lanes {
					w := live(t, seed)
					mu.Lock()
					for event, n := range w.met {
						met[event] += n
					}
					if w.violations != nil {
						t.Errorf("SM_SEED=%d: %.300s", seed, w.violations[0])
						failures++
					}
					if goOn = failures < enough; seed%10_000 == 9999 {
						fmt.Println("reached seed", seed)
					}
					mu.Unlock()
				}
			})
		}
	})
	t.Logf("%d histories, %d broker calls", count, met["call"])
	for _, event := range []string{
		"provision", "bind", "rotate", "update", "share", "transfer", "refresh", "dry run", "cancel", "retry", "proxied PUT", "proxied PATCH", "proxied DELETE",
		"delete service broker {Cascade:true Force:false}", "crash after write", "crash after call", "write's answer lost", "start lost", "start doubled", "late create",
		"conflict", "late item", "commit's answer lost", "throttling", "race", "outcome seen", "visibility", "agent login", "delete after unbind",
		"put off", "cascade waited", "leftover", "automatic refresh", "tenant's visibility", "request while suspended",
		"work after a 502", "work after a 503", "work after a lost connection", "repeat while suspended",
		"prune", "gap", "decision outlasted a gap", "pinned patch", "pinned patch refused",
		"tenant", "quota", "quota exceeded", "tenant's cancel", "delete tenant {Cascade:false Force:false}", "delete tenant {Cascade:false Force:false} refused",
		"dismiss", "sent again create", "sent again update", "sent again delete", "failure repaired", "failure replaced", "failure gone", "failure dismissed",
		"follow", "follow refused", "event clean_up", "event read_credentials", "event retry", "event cancel", "event dismiss",
		"every place taken", "queued", "turn", "left the queue", "request queued", "pace changed", "lanes slowed", "cancel in a burst", "delete in a burst", "fetch parameters", "change of the limit",
		"migration waiting", "migration running", "migration done", "migrate refused", "old release", "old relabel",
	} {
		if met[event] == 0 && count >= 300 && !t.Failed() {
			t.Errorf("no history had %q", event)
		}
	}
}

func TestASeedReplaysAlike(t *testing.T) {
	events := func(seed uint64) (events []string) {
		for _, line := range live(t, seed).trace {
			event, _, _ := strings.Cut(line, "\t") // the details hold random IDs
			events = append(events, event)
		}
		slices.Sort(events) // by time, and within one instant by name
		return events
	}
	for seed := range uint64(5) {
		if !slices.Equal(events(seed), events(seed)) {
			t.Errorf("seed %d went two ways", seed)
		}
	}
}
