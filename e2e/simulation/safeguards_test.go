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
var safeguards = []safeguard{
	{"the lease", "lifecycle/internal/operation/lease.go", "s.ClaimedAt.Add(s.runner.leaseDuration())", "s.ClaimedAt", 1},
	{"a step records only on the operation that it claimed", "lifecycle/internal/operation/step.go", "s.Op.Stored.Rev != claimed", "claimed == \"\"", 16},
	{"the sweeper's restart", "lifecycle/internal/operation/sweep.go", "!op.Exists() || !op.Active()", "true", 0},
	{"a refusal after a lost call is cleaned up", "lifecycle/internal/send/decide.go", "chosen == fail && op.Work.Doubt", "false", 8},
	{"a clean-up waits for a late create", "lifecycle/internal/send/decide.go", "sentAt.Before(a.op.Work.SettledAt)", "sentAt.IsZero()", 26},
	{"a gateway's error leaves doubt", "osb/answer.go", "a.Status >= http.StatusBadGateway", "a.Status > 599", 59},
	{"a repeated bind is sent as the first", "lifecycle/internal/send/request.go", `work.BindPlan == ""`, "true", 267},
	{"a bind makes a delete start over", "lifecycle/internal/provision/bind.go", "tx.Save(instance)", "", 868},
	{"a new child checks its parent's fence", "store/tx.go", "tx.check(fenceKey(parent, tx.shard), table.Condition{Absent: true, Rev: parent.Base().Fence})", "", 3695},
	{"an idempotency key's receipt", "lifecycle/internal/provision/idempotency.go", "tx.PutReceipt(receiptKey(kind, order), ", "_ = (", 0},
	{"a platform's create that timed out keeps its record", "lifecycle/internal/tracking/late_create.go", "expectUntil(record, t.lateCreateLimit())", "", 59},
	{"so does one whose answer died with us", "lifecycle/internal/tracking/late_create.go", "limit := r.Op.Work.SettledAt", "var limit time.Time", 233},
	{"so does one that was sent twice", "lifecycle/internal/tracking/late_create.go", "case record.Common().SentTwice:", "case false:", 59},
	{"so does one that the worker is still sending", "lifecycle/internal/tracking/late_create.go", "r.Op.Work.LeaseUntil.Add(r.tracker.Settings.BrokerTimeout)", "r.Op.Work.LeaseUntil", 53639},
	{"a broker's forced delete is not cancelled", "lifecycle/retry_cancel.go", "entity.Kind() == model.Brokers && op.Work.Force", "false", 28393},
	{"our delete outlasts a platform's that may have come too soon", "lifecycle/internal/proxy/answer.go", "tracking.LockedByUs(r) && tracking.LateCreateAt(r, time.Now()) != tracking.NoneExpected", "time.Now().IsZero()", 7073},
}

// Some safeguards are needed by fewer than one history in a thousand, so their seeds always run.
func TestTheHistoriesThatNeedASafeguard(t *testing.T) {
	for _, s := range safeguards {
		if w := live(t, s.seed); w.violations != nil {
			t.Errorf("SM_SEED=%d: %s", s.seed, w.violations[0])
		}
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
