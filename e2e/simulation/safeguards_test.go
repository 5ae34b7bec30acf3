package simulation_test

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"testing"

	"servicemanager/e2e/internal/mutant"
)

// safeguard is a piece of the engine, the edit that takes it out, and a history that needs it.
type safeguard struct {
	name, file, with, without string
	seed                      uint64
}

// When a change to the simulation spoils a seed, TestEachSafeguardIsNeeded looks for a new one.
// A safeguard that too few histories need has a story in e2e/inprocess instead.
var safeguards = []safeguard{
	{"the lease", "lifecycle/operation/step.go", "Later(op.Work.NextAt, op.Work.LeaseUntil)", "op.Work.NextAt", 5},
	{"a step records only on the operation that it claimed", "lifecycle/operation/record.go", "s.Op.Stored.Rev == claimed ||", "true ||", 104},
	{"the sweeper's restart", "lifecycle/operation/restart.go", "!op.Exists() || !op.Active()", "true", 86},
	{"a refusal after a lost call is cleaned up", "lifecycle/send/decide.go", "chosen == fail && op.Work.Doubt", "false", 25},
	{"a clean-up waits for a late create", "lifecycle/send/decide.go", "sentAt.Before(a.createsEndAt())", "sentAt.IsZero()", 1},
	{"a gateway's error leaves doubt", "osb/answer.go", "a.Status >= http.StatusBadGateway", "a.Status > 599", 1},
	{"a repeated bind is sent as the first", "lifecycle/send/request.go", `work.BindPlan == ""`, "true", 847},
	{"a bind makes a delete start over", "lifecycle/provision/bind.go", "tx.Save(instance)", "", 33},
	{"a new child checks its parent's fence", "store/fences.go", "tx.parents[parent] = parent.Base().Fence", "", 68},
	{"an idempotency key's receipt", "lifecycle/provision/idempotency.go", "tx.PutReceipt(receiptKey(kind, order), ", "_ = (", 0},
	{"a platform's create that timed out keeps its record", "lifecycle/internal/tracking/late_create.go", "expectUntil(record, t.lateCreateLimit())", "", 3},
	{"so does one whose answer died with us", "lifecycle/internal/tracking/late_create.go", "limit := r.Op.Work.SettledAt", "var limit time.Time", 284},
	{"so does one that was sent twice", "lifecycle/internal/tracking/late_create.go", "case record.Common().SentTwice:", "case false:", 41},
	{"a cascade waits for a busy broker", "lifecycle/send/busy.go", "a.op.Work.Cascade && age", "false && age", 15},
	{"an automatic refresh removes nothing", "lifecycle/catalog/apply.go", "if step.Op.Work.Automatic {", "if false {", 61},
	{"a platform's create that a gateway failed keeps its record too", "lifecycle/internal/tracking/transitions.go", "creates && answer.CutOff()", "creates && (answer.Failure == osb.TimedOut || answer.Status == 504)", 58},
	{"a dropped plan keeps an admin's visibility", "lifecycle/catalog/dropped.go", "broker.Pending, step.Op.Work.Prune)", "broker.Pending, true)", 3},
	{"a dropped plan that was closed stays", "lifecycle/catalog/dropped.go", "verdict{stays: p.isPublic}", "verdict{}", 97},
	{"a refresh publishes only new plans", "lifecycle/catalog/publish.go", "|| plan.AddedBy", "|| !step.Op.Work.Automatic || plan.AddedBy", 19},
	{"an ETag is a condition of the write", "lifecycle/operation/transact.go", `pinned != "" &&`, `pinned == "none" &&`, 14},
	{"a migration ends only after a pass that finds nothing", "store/migrate/migrate.go", "mayBeLast && !found", "mayBeLast || found", 27},
	{"and only once the older release has been quiet for the grace", "store/migrate/chunks.go", "noteOldRelease(m, newest) || neededIt", "neededIt || newest.IsZero() && false", 63},
	{"also if the run that met its records has died", "store/migrate/chunks.go", "noteOldRelease(m, newest) ||", "(neededIt && noteOldRelease(m, newest)) ||", 116995},
	{"a create goes through its quota's gate", "store/quotas.go", "table.Condition{Absent: !u.gate.Exists(), Rev: u.gate.Rev}", "table.Condition{NotRev: closedShard}", 20},
	{"one that has not seen the quota finds the shards closed", "store/quotas.go", "action.If = table.Condition{NotRev: closedShard}", "", 5},
	{"a tenant goes only if its use is still zero", "lifecycle/tenant/tenant.go", "tx.DeleteUse(use)", "tx.SetQuota(use, model.Quota{})", 40},
	{"a refusal is confirmed", "lifecycle/provision/quota.go", "tx.RequireUse(use)", "", 80},
	{"a failure has one retry", "lifecycle/operation/requests.go", `found[0].RetriedBy != "" || found[0].Resolution != ""`, "false", 41},
	{"a subject takes its failures along", "lifecycle/operation/failures.go", "range tx.notes.gone {", "range tx.notes.gone[:0] {", 1},
	{"a segment is added only to the head that was read", "store/trail/head.go", "Absent: old.Count == 0, Rev: strconv.Itoa(old.Count)", `NotRev: "none" + strconv.Itoa(old.Count)`, 41},
	{"a late event is filed behind the latest", "store/trail/trail.go", "if !e.CreatedAt.After(end) {", "if e.CreatedAt.Equal(end) {", 1},
	{"a filer finishes what a dead one has left", "store/trail/trail.go", "err != nil || !slices.ContainsFunc(items, f.head.hasFiled)", "err != nil || len(items) >= 0", 1},
	{"a place is taken only if it is free", "store/places.go", "tx.Do(table.Action{Item: held, If: table.Condition{Absent: true, Rev: place.Lease}})", "tx.Do(table.Action{Item: held})", 197},
	{"a place is held for as long as its call may be open", "lifecycle/operation/turn.go", "tx.HoldPlace(s.broker.ID, place, s.Op.Work.LeaseUntil)", "tx.HoldPlace(s.broker.ID, place, s.ClaimedAt)", 22},
	{"lanes take turns", "lifecycle/operation/handout.go", "lastLane = call.Lane", "", 10},
	{"a sweep hands out the places of the dead", "lifecycle/operation/handout.go", "\t\tr.HandOutPlaces(ctx, brokerID)\n", "", 141},
	{"a 429 fails no request that nobody waits for", "lifecycle/operation/put_off.go", "time.Since(since) < longest", "false", 1},
	{"a cancel drops only a create that is unsent", "model/pace.go", "isAsking && !o.Work.Doubt && o.Work.LeaseUntil.IsZero()", "isAsking", 11},

	// These are needed only because the table commits in two phases, loses answers and is throttled.
	{"an outcome is shown only once its entity has it", "model/operation.go", "isLatest && latest.State == InProgress", `isLatest && latest.State == ""`, 23},
	{"an instance's delete begins only if its tallies are zero", "lifecycle/removal/delete.go", "tx.RequireNone(children)", "", 28},
	{"an instance's record goes only if its tallies are zero", "store/tallies.go", "requireAfterwards(key, 0, table.Delete)", "actions[key] = table.Action{Verb: table.Delete, Item: table.Item{Key: key}}", 15},
	{"a cascade confirms that no child is left", "lifecycle/removal/cascade.go", "lookup.ConfirmNone(ctx, r.Store, children)", "lookup.ConfirmNone(ctx, r.Store)", 13},
	{"and that no dependent record is", "lifecycle/removal/cascade.go", "lookup.ConfirmNone(ctx, r.Store, dependents)", "lookup.ConfirmNone(ctx, r.Store)", 188},
	{"a dropped plan goes only if its tally of instances is zero", "lifecycle/catalog/dropped.go", "lookup.ConfirmNone(ctx, r.Store, instancesOf(plan))", "lookup.ConfirmNone(ctx, r.Store)", 1964},
	{"and its tally of visibilities too", "lifecycle/catalog/dropped.go", "tx.RequireNone(visibilitiesOf(plan))", "", 21},
	{"an unshare needs a tally of no references", "lifecycle/internal/lookup/children.go", "\ttx.RequireNone(children)\n\treturn RefuseChild", "\treturn RefuseChild", 21},
	{"a transfer has seen every binding", "store/tallies.go", "tx.requireTally(layout.TallyKey(c, 0), tallied)", "", 290},
	{"an index entry without its record refuses no delete", "lifecycle/internal/lookup/children.go", "return nil, store.ErrTorn", "return children.Kind.New(ids[0]), nil", 1131},
	{"a cascade spares a child that has another parent by now", "store/layout/tallies.go", "!slices.Contains(IndexOn(c.Kind, c.Field).Values(e), c.Value)", "slices.Contains([]string{}, c.Value)", 434},
	{"a cancellation with a conflict decides nothing", "table/retrying/retrying.go", "isCancelled && !cancelled.Contended", "isCancelled && cancelled.Failed != nil", 26},
	{"a write whose answer was lost is repeated under its token", "table/retrying/retrying.go", "\t\tif !pace.Pause(ctx) {", "\t\ttx = newTransaction(actions)\n\t\tif !pace.Pause(ctx) {", 22},
	{"a receipt waits for its operation", "lifecycle/provision/idempotency.go", "return nil, store.ErrTorn", "return nil, store.MustExist(op)", 0},
	{"a poll waits for its record's operation", "lifecycle/proxy/poll.go", "return store.ErrTorn", "return store.MustExist(op)", 21},
	{"a cancel waits until the operation and its entity agree", "lifecycle/cancel.go", "if err := operation.RequireAgreement(entity, op); err != nil {\n\t\t\treturn err", "if !entity.Base().Locked() {\n\t\t\ttx.Save(op)\n\t\t\treturn nil", 3},
	{"no call outlasts its lease", "lifecycle/operation/lease.go", "min(s.runner.Settings.BrokerTimeout, time.Until(until))", "max(s.runner.Settings.BrokerTimeout, time.Until(until)*0)", 62},
	{"the worker's answer outlasts throttling", "lifecycle/send/step.go", "retrying.Insist(ctx)", "func() context.Context { retrying.Insist(ctx); return ctx }()", 5},
	{"so does the proxy's", "lifecycle/proxy/change.go", "retrying.Insist(ctx)", "func() context.Context { retrying.Insist(ctx); return ctx }()", 1},
	{"so does that to a platform's poll", "lifecycle/proxy/poll.go", "insisting := retrying.Insist(ctx)", "insisting, _ := ctx, retrying.Insist", 5},
	{"so does that to a delegated request", "lifecycle/proxy/worker.go", "\t}\n\tctx = retrying.Insist(ctx)\n", "\t}\n", 19},
	{"so does a catalog", "lifecycle/catalog/fetch.go", "ctx = retrying.Insist(ctx)", "_ = retrying.Insist", 17},
	{"an answer also outlasts a write that fails outright", "store/tx.go", "!mustOutlast || !pace.Pause(ctx)", "mustOutlast || true || pace.Pause(ctx)", 3},
}

// Some safeguards are needed by fewer than one history in a thousand, so their seeds always run.
func TestTheHistoriesThatNeedASafeguard(t *testing.T) {
	for _, s := range safeguards {
		if w := live(t, s.seed); w.violations != nil {
			t.Errorf("SM_SEED=%d: %s", s.seed, w.violations[0])
		}
	}
}

// TestEachSafeguardIsWhereItIsListed lets the quick tests notice an edit that would spoil make safeguards.
func TestEachSafeguardIsWhereItIsListed(t *testing.T) {
	for _, s := range safeguards {
		mutant.Locate(t, s.file, s.with)
	}
}

// TestEachSafeguardIsNeeded shows that the simulation can fail.
func TestEachSafeguardIsNeeded(t *testing.T) {
	mutant.SkipUnlessAsked(t)
	for _, s := range safeguards {
		t.Run(s.name, func(t *testing.T) {
			binary := mutant.Build(t, s.file, s.with, s.without)
			if violation := firstViolation(binary, s.seed, 1); violation != "" {
				t.Log(violation)
			} else {
				t.Errorf("its seed passes without it. The first of 20,000 that fails: %q", firstViolation(binary, 0, 20_000))
			}
		})
	}
}

func firstViolation(binary string, from uint64, count int) string {
	histories := exec.Command(binary, "-test.run", "^TestHistories$", "-test.failfast")
	histories.Env = append(os.Environ(), fmt.Sprint("SM_SEED=", from), fmt.Sprint("SM_HISTORIES=", count))
	output, _ := histories.Output() // it is meant to fail
	return regexp.MustCompile(`SM_SEED=\d+: .*`).FindString(string(output))
}
