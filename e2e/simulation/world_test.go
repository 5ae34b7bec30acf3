// Package simulation_test runs seeded histories of requests and faults against
// the engine, on a fake clock, and then checks what must hold once faults stop.
package simulation_test

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"log/slog"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tidwall/gjson"

	"servicemanager/e2e/internal/twophase"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/settings"
	"servicemanager/shared/store"
	"servicemanager/shared/table"
	"servicemanager/shared/table/memory"
	"servicemanager/shared/table/retrying"
	"servicemanager/shared/table/tabletest"
	"servicemanager/shared/telemetry"
	"servicemanager/shared/vault"
)

// world is one history. All chance in it is a hash of the seed, the process and
// the time, and every call takes its own time, so a seed always replays alike.
type world struct {
	seed uint64
	// faultRate is per mille; zero once faults have stopped.
	faultRate atomic.Uint64
	engine    *lifecycle.Engine
	table     *memory.Table
	// dynamo is how the engine meets the table.
	dynamo *twophase.Table
	// view reads what is visible, and committed what is decided. Both do so at once and without faults.
	view, committed *store.Store
	broker          *modelBroker
	ledger          ledger
	quotas          *quotaWatch
	trail           *trailWatch
	pace            *paceWatch

	end        context.Context
	background sync.WaitGroup

	mu         sync.Mutex
	trace      []string
	violations []string
	met        map[string]int
}

func newWorld(end context.Context, seed uint64) *world {
	w := &world{seed: seed, table: &memory.Table{}, end: end, met: map[string]int{}}
	w.committed, w.broker = store.New(w.table), &modelBroker{world: w, things: map[string]*thing{}, busy: map[string]int{}}
	w.quotas = watchQuotas(w)
	w.pace = watchPace(w, w.quotas)
	w.trail = &trailWatch{Table: w.pace, world: w, records: map[string]gjson.Result{}}
	w.dynamo = &twophase.Table{Committed: w.trail, Latency: 24 * time.Millisecond, Note: w.note}
	w.dynamo.Dice = func(ctx context.Context, purpose string) uint64 { return w.chance(processOf(ctx).salt, purpose) }
	w.dynamo.Delay(lateFamily)
	w.view = store.New(twophase.Glance{Of: w.dynamo})
	w.engine = w.newEngine(w.faultyTable())
	return w
}

func (w *world) jitter(limit time.Duration) time.Duration {
	return time.Duration(w.chance(0, "jitter") % uint64(limit))
}

func (w *world) faultyTable() table.Table {
	return tabletest.Spy{Table: retrying.Table{Service: w.dynamo, Jitter: w.jitter}, Around: w.disturb}
}

func (w *world) newEngine(t table.Table) *lifecycle.Engine {
	st := store.New(t)
	st.Jitter = w.jitter
	config := lifecycle.Config{
		Store: st, Vault: vault.New(make(vault.LocalKey, 32), st), Brokers: w.broker, Workflow: w, Log: slog.New(slog.DiscardHandler),
	}
	if err := settings.Read(config.Settings.Variables("public"), func(string) string { return "" }); err != nil {
		panic(err)
	}
	return lifecycle.New(config)
}

func (w *world) setFaultRate(perMille uint64) {
	w.faultRate.Store(perMille)
	w.dynamo.SetOdds(oddsAt(perMille))
}

func oddsAt(perMille uint64) twophase.Odds {
	return twophase.Odds{LateItem: 4 * perMille, LatestItem: 3 * time.Second, LostAnswer: perMille, Burst: perMille / 4}
}

// The families of items that a reader may want to find together.
const (
	indexEntries     = "index/"
	operationRecords = "entity/operations/"
	otherRecords     = "entity/service_"
	newEvents        = "inbox"
)

// lateFamily now and then makes one family of a transaction's items late. The table's own chance
// picks one item among dozens, and so seldom the one that a reader is about to look for.
func lateFamily(ctx context.Context, a table.Action) time.Duration {
	p := processOf(ctx)
	family, isMarked := ctx.Value(lateKey{}).(string)
	if !isMarked && p.below(1000, "late family") < 6*p.faultRate.Load() {
		family = []string{indexEntries, operationRecords, otherRecords, newEvents}[p.below(4, "which family")]
	}
	if family == "" || !strings.HasPrefix(a.Item.Partition, family) {
		return 0
	}
	return time.Duration(p.below(2e9, "family's lateness"))
}

func (w *world) chance(salt uint64, purpose string) uint64 {
	h := fnv.New64a()
	h.Write([]byte(purpose))
	x := h.Sum64()
	for _, part := range [...]uint64{w.seed, salt, uint64(time.Now().UnixNano())} {
		x = (x ^ part) * 0x9e3779b97f4a7c15 // as in SplitMix64
		x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
		x ^= x >> 27
	}
	return x
}

// process is one Lambda invocation. Once it has crashed, nothing that it does has any effect.
type process struct {
	*world
	salt  uint64
	crash context.CancelFunc
	// answered is set once the process has a broker's answer, and misread once a read was made to fail outright.
	answered, misread *atomic.Bool
	// wroteAt is when its latest write began, in nanoseconds.
	wroteAt *atomic.Int64
}

// The functions' timeouts, as in the template.
const (
	requestTimeout = 29 * time.Second
	workerTimeout  = 15 * time.Minute
)

type (
	processKey  struct{}
	readOnlyKey struct{}
	// lateKey marks a request whose writes all have one family of items late.
	lateKey struct{}
)

func (w *world) spawn(salt uint64, timeout time.Duration) context.Context {
	ctx, crash := context.WithTimeout(telemetry.WithOrigin(w.end, telemetry.Origin{Received: time.Now()}), timeout)
	return context.WithValue(ctx, processKey{}, process{w, salt, crash, new(atomic.Bool), new(atomic.Bool), new(atomic.Int64)})
}

// checkAnswerSurvived is for the error that an invocation ends with.
func checkAnswerSurvived(ctx context.Context, err error) {
	if p := processOf(ctx); errors.Is(err, table.ErrUnavailable) && p.answered.Load() && !p.misread.Load() && ctx.Err() == nil {
		p.violate("a broker's answer was thrown away with time left: %v", err)
	}
}

func processOf(ctx context.Context) process { return ctx.Value(processKey{}).(process) }

func (p process) below(n uint64, purpose string) uint64 { return p.chance(p.salt, purpose) % n }

// fault picks one of the kinds, weight times as often as the rate says, or else "".
func (p process) fault(weight uint64, kinds ...string) string {
	if p.below(1000, "fault "+kinds[0]) >= weight*p.faultRate.Load() {
		return ""
	}
	kind := kinds[p.below(uint64(len(kinds)), "kind")]
	p.note(kind, "")
	return kind
}

func (p process) travel() { time.Sleep(time.Millisecond + time.Duration(p.below(20e6, "latency"))) }

func (w *world) note(event, detail string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.met[event]++
	w.trace = append(w.trace, time.Now().UTC().Format("15:04:05.000000 ")+event+"\t"+detail)
}

func (w *world) violate(format string, args ...any) {
	w.note("VIOLATION", fmt.Sprintf(format, args...))
	w.mu.Lock()
	defer w.mu.Unlock()
	w.violations = append(w.violations, fmt.Sprintf(format, args...))
}

// disturb adds the faults that outlast the table's own retries. Those that a retry can mend happen below, in w.dynamo.
func (w *world) disturb(ctx context.Context, call tabletest.Call, do func() ([]table.Item, error)) ([]table.Item, error) {
	p := processOf(ctx)
	if call.Actions == nil {
		if call.Keys != nil && p.fault(1, "read fails") != "" {
			p.misread.Store(true)
			return nil, table.ErrUnavailable
		}
		return do()
	}
	if ctx.Value(readOnlyKey{}) != nil && !isPacing(call.Actions) {
		w.violate("a dry run wrote to the table")
	}
	p.wroteAt.Store(time.Now().UnixNano())
	fault := p.fault(3, "crash before write", "crash after write", "write fails", "write's answer lost", "write stalls")
	if fault == "write stalls" { // long enough for others to overtake
		time.Sleep(time.Duration(p.below(12e9, "stall")))
		fault = ""
	}
	if fault == "" || fault == "crash after write" || fault == "write's answer lost" {
		if _, err := do(); errors.Is(err, table.ErrLimit) {
			w.violate("a transaction that DynamoDB would refuse: %v", err)
		} else if fault == "" {
			return nil, err
		}
	}
	if fault == "crash before write" || fault == "crash after write" {
		p.crash()
	}
	return nil, table.ErrUnavailable
}

// Start implements operation.Workflow as Step Functions on a bad day.
func (w *world) Start(ctx context.Context, run operation.Run) error {
	p := processOf(ctx)
	if p.travel(); ctx.Err() != nil {
		return ctx.Err()
	}
	switch p.fault(10, "start lost", "start doubled", "start doubled") {
	case "start lost":
		return errors.New("not started")
	case "start doubled":
		w.background.Go(func() { w.execute(p.below(1<<63, "twin"), run) })
	}
	salt := p.below(1<<63, "execution")
	w.background.Go(func() { w.execute(salt, run) })
	return nil
}

func (w *world) execute(salt uint64, run operation.Run) {
	defer w.catch()
	for failures := 0; failures <= 4; {
		ctx := w.spawn(salt, workerTimeout)
		next, err := w.worker().Operations.Step(ctx, run)
		checkAnswerSurvived(ctx, err)
		p := processOf(ctx)
		if p.crash(); err != nil {
			next.Wait = time.Second << failures
			failures++
		} else if failures = 0; next.Phase == model.Done {
			return
		}
		switch p.fault(2, "execution dies", "execution moves") {
		case "execution dies":
			return
		case "execution moves":
			w.invoke(salt, func(ctx context.Context) { _, _ = w.worker().Operations.Move(ctx, run) })
		}
		if !w.sleep(next.Wait) {
			return
		}
	}
}

// worker is the engine that takes the next step. A deploy may replace it in the middle of an execution.
func (w *world) worker() *lifecycle.Engine {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.engine
}

func (w *world) invoke(salt uint64, f func(context.Context)) {
	ctx := w.spawn(salt, requestTimeout)
	defer processOf(ctx).crash()
	defer w.catch()
	f(ctx)
}

// catch reports a panic with its seed.
func (w *world) catch() {
	if cause := recover(); cause != nil {
		w.violate("panic: %v\n%s", cause, debug.Stack())
	}
}

func (w *world) sleep(d time.Duration) (goOn bool) {
	select {
	case <-time.After(d):
		return w.end.Err() == nil
	case <-w.end.Done():
		return false
	}
}

func (w *world) sweepForEver() {
	for w.sleep(w.engine.Settings.SweepInterval) {
		w.invoke(1, func(ctx context.Context) { _, _ = w.engine.Operations.Sweep(ctx) })
	}
}
