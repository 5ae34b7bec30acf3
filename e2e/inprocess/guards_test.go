package inprocess_test

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"servicemanager/e2e/internal/mutant"
)

// guard is the code that a story needs, and the edit that takes it out. The file is below shared/.
type guard struct{ file, with, without string }

var guards = map[string]guard{
	"TestADeleteOvertakesACreateThatTimedOut":                       {"lifecycle/internal/tracking/transitions.go", "r.tracker.ExpectLateCreate(r.record)", ""},
	"TestADeleteFindsWhatATimedOutCreateMade":                       {"lifecycle/internal/tracking/late_create.go", "OneExpected && foundNothing", "OneExpected"},
	"TestADeleteFindsNothingLongAfterACreateTimedOut":               {"lifecycle/internal/tracking/late_create.go", "!moment.Before(record.Common().LandsBy)", "record.Common().LandsBy.IsZero()"},
	"TestADeleteOvertakesACreateWhoseProxyDied":                     {"lifecycle/internal/tracking/transitions.go", "r.Op.Work.SettledAt = r.tracker.lateCreateLimit()", ""},
	"TestADeleteOvertakesACreateThatTheWorkerIsSending":             {"lifecycle/internal/tracking/late_create.go", "r.Op.Work.Delegated && r.Op.Work.Answer == nil", "false"},
	"TestADelegatedCreateLandsAfterItsWorkersLeaseAndTwoDeletes":    {"lifecycle/internal/tracking/late_create.go", "LeaseUntil.Add(r.tracker.Settings.BrokerTimeout)", "LeaseUntil"},
	"TestADeleteIsAnsweredAfterTheCreateThatItOvertook":             {"lifecycle/internal/tracking/state.go", "earlier.isUnansweredCreate() &&", "false &&"},
	"TestAnAdminsDeleteOutlastsAPlatformsDeleteAndALateCreate":      {"lifecycle/proxy/answer.go", "return tracking.LockedByUs(r) && ", "return false && "},
	"TestAnAdminsDeleteFailsAfterItHasOutlastedAPlatformsDelete":    {"lifecycle/proxy/answer.go", "r.Base().Ready = false", ""},
	"TestATimedOutCreateFollowsItsRepeatAndADelete":                 {"lifecycle/internal/tracking/late_create.go", "Exists() {\n\t\tnoteRepeat(r.record)", "Exists() {"},
	"TestAnUnansweredCreateFollowsItsRepeatAndADelete":              {"lifecycle/internal/tracking/answers.go", "r.expectUnansweredCreates()\n\tr.Op.Work.Delegated", "r.Op.Work.Delegated"},
	"TestADelegatedCreateFollowsADifferentRepeatAndADelete":         {"lifecycle/proxy/change.go", "}\n\tc.expectRepeat(tx)", "}"},
	"TestATimedOutRepeatFollowsItsCreateAndADelete":                 {"lifecycle/internal/tracking/late_create.go", "case record.Common().SentTwice:", "case false:"},
	"TestACreateTimesOutWhileItsRepeatIsOnTheWay":                   {"lifecycle/internal/tracking/late_create.go", "noteRepeat(record)\n\ttx.Save", "tx.Save"},
	"TestARepeatTimesOutAfterItsCreateHasSucceeded":                 {"lifecycle/internal/tracking/late_create.go", "expectUntil(record, t.lateCreateLimit())", ""},
	"TestARepeatWhoseProxyDiedFollowsItsCreateAndADelete":           {"lifecycle/internal/tracking/late_create.go", "t.ExpectLateCreate(record)", ""},
	"TestARepeatIsRefusedWhileItsCreateIsUnansweredAndDeleted":      {"lifecycle/internal/tracking/late_create.go", "LandsBy.Add(time.Nanosecond)", "LandsBy"},
	"TestARepeatIsRefusedWhileAnEarlierCreateMayStillLand":          {"lifecycle/internal/tracking/late_create.go", "if !isOnlyOne {", "if !isOnlyOne && false {"},
	"TestARepeatTimesOutWhileAnOrphanIsBeingDeleted":                {"lifecycle/internal/tracking/late_create.go", "expectUntil(record, t.lateCreateLimit())", ""},
	"TestARepeatIsAnsweredAfterItsCreate":                           {"lifecycle/internal/tracking/late_create.go", "return LateCreateEndsAt(record)", "return time.Time{}"},
	"TestACreateIsAnsweredAfterItsRepeat":                           {"lifecycle/proxy/answer.go", "c.endsLateCreate(answer, verdict) &&", "false &&"},
	"TestACreateIsRefusedBecauseItsRepeatCameFirst":                 {"lifecycle/proxy/change.go", "}\n\tc.expectRepeat(tx)", "}"},
	"TestADelegatedCreateIsRefusedBecauseADifferentRepeatCameFirst": {"lifecycle/internal/tracking/late_create.go", "r.record.Common().SentTwice || ", ""},
	"TestARepeatIsRefusedBecauseAFailedCreateLeftSomething":         {"lifecycle/internal/tracking/late_create.go", "Exists() {\n\t\tnoteRepeat(r.record)", "Exists() {"},
	"TestARepeatJoinsTheCreateThatTheWorkerIsSending":               {"lifecycle/proxy/change.go", "if same {", "if same && false {"},
	"TestACreateIsAnsweredAfterItsRecordWasDeleted":                 {"lifecycle/proxy/answer.go", "!r.Base().Exists() && !tracking.HadNoEffect(verdict)", "false"},
	"TestACreateReusesTheIDOfADeleteThatWasNeverPolled":             {"lifecycle/proxy/answer.go", "madeAnew && c.sameDeleteIsUnconfirmed()", "madeAnew && false"},
	"TestAnUpdateIsAnsweredWhileADeleteIsUnderWay":                  {"lifecycle/proxy/answer.go", " || running.Type == model.Delete", ""},
	"TestADeleteIsAnsweredWhileAnAdminRemovesTheRecords":            {"lifecycle/proxy/answer.go", "removal.CallsNoBroker(running) ||", "removal.CallsNoBroker(running) &&"},
	"TestAnUpdateIsAcceptedWithALongTokenWhileItsRecordGoes":        {"lifecycle/proxy/answer.go", "c.op = op\n", "_ = op\n"},
	"TestASecondUpdateFinishesBeforeTheFirst":                       {"lifecycle/proxy/answer.go", "running.Type != model.Update", "true"},
	"TestABindIsRecordedWhileItsInstancesDeleteIsAnswered":          {"lifecycle/proxy/records.go", "tx.Save(c.instance)", ""},
	"TestAnAnswerIsLostAndThePlatformNeverRepeats":                  {"lifecycle/internal/tracking/transitions.go", "r.record.Common().Orphan = !r.record.Base().Ready", ""},
	"TestAPollComesAfterWeGaveUp":                                   {"lifecycle/internal/tracking/answers.go", "unknown && BrokerCanTell(r.Op)", "false"},
	"TestAPollSpeaksOfTheCreateAfterAnUpdateWasLost":                {"lifecycle/internal/tracking/answers.go", "unknown && BrokerCanTell(r.Op)", "unknown"},
	"TestAPollNamesTheOperationBeforeTheLatest":                     {"lifecycle/internal/tracking/answers.go", "token == op.Work.BrokerToken", "true"},
	"TestAPollIsAnsweredAfterADeleteTookItsOperationsPlace":         {"lifecycle/proxy/poll.go", " || tracking.LatestOf(r).OperationID != op.ID", ""},
	"TestAPollComesAfterWeSawItsDeleteFinish":                       {"lifecycle/proxy/poll.go", "c.goneIfDeleted(ctx, err)", "err"},

	"TestTheSecondRepeatOfAFinishedCreateFollowsADelete":                  {"lifecycle/proxy/answer.go", "tx.Unchanged(r)", ""},
	"TestARepeatOfAFinishedCreateLosesItsProxyAndFollowsADelete":          {"lifecycle/proxy/change.go", "!delegatesRepeat:\n\t\tc.expectRepeat(tx)", "!delegatesRepeat:"},
	"TestARepeatOfAFinishedCreateTimesOutAndFollowsALaterDelete":          {"lifecycle/proxy/answer.go", "c.isOnRecord() && answer.CutOff()", "false"},
	"TestADelegatedRepeatOfAFinishedCreateTimesOutAndFollowsADelete":      {"lifecycle/internal/tracking/transitions.go", "creates && answer.CutOff()", "creates && !r.record.Base().Ready && answer.CutOff()"},
	"TestARepeatOfAFinishedCreateIsAnsweredBeforeTheDeleteThatOvertookIt": {"lifecycle/proxy/answer.go", "return !r.Base().Locked() ||", "return true ||"},
	"TestARepeatFindsItsResourceJustBeforeADelete":                        {"lifecycle/proxy/answer.go", "case answer.Status == http.StatusOK ||", "case"},
	"TestADeleteOvertakesARepeatWhileAnUpdateHoldsTheRecord":              {"lifecycle/internal/tracking/state.go", "earlier.LateCreate == RepeatExpected &&", "false &&"},
	"TestARepeatLosesItsProxyWhileAnOrphanIsBeingDeleted":                 {"lifecycle/proxy/change.go", "}\n\tc.expectRepeat(tx)", "}"},
	"TestARepeatComesWhileAnAdminsDeleteIsAtTheBroker":                    {"lifecycle/send/decide.go", "tracking.LateCreateEndsAt(a.subject.Resource)", "tracking.LateCreateEndsAt(&model.Instance{})"},
	"TestAWorkersRepeatTimesOutLongAfterItsFirstSendWorked":               {"lifecycle/internal/tracking/late_create.go", "if r.Op.Work.Doubt {", "if false {"},
	"TestAPollSucceedsWhileTheRepeatOfACancelledCreateIsUnanswered":       {"lifecycle/internal/tracking/answers.go", "verdict == osb.PollSucceeded && r.repeatsOrphansCreate()", "false"},
	"TestARepeatFollowsAPollThatSucceededAndADelete":                      {"lifecycle/internal/tracking/answers.go", "r.repeatsOrphansCreate():\n\t\tr.endSending()", "r.repeatsOrphansCreate():"},
	"TestOurOwnFirstSendLandsAfterItsRepeatAndADelete":                    {"lifecycle/send/act.go", "tracking.ExpectEarlierSend(r, a.op)", "_ = tracking.ExpectEarlierSend"},
	"TestADeleteOvertakesACreateThatAGatewayFailed":                       {"lifecycle/internal/tracking/transitions.go", "creates && answer.CutOff()", "creates && answer.Status == 504"},
	"TestAnOldDeleteIsPolledWhileACreateIsRepeated":                       {"lifecycle/internal/tracking/answers.go", "return !record.Common().OutlivedDelete", "return true"},
	"TestAnIDIsReusedAndThenDeletedAtOnce":                                {"lifecycle/proxy/answer.go", "case c.reusesID(answer, verdict):\n\t\treturn true", ""},

	"TestACancelledDeleteLeavesAllOrNothing":    {"lifecycle/cancel.go", "!isResource && !hasChildren", "!isResource && !hasChildren && false"},
	"TestABrokersForcedDeleteCannotBeCancelled": {"lifecycle/cancel.go", "entity.Kind() == model.Brokers && op.Work.Force", "false"},

	"TestTwoCreatesSeeTheLastPlace":                                    {"store/quotas.go", "table.Condition{Absent: !u.gate.Exists(), Rev: u.gate.Rev}", "table.Condition{NotRev: closedShard}"},
	"TestACreateThatHasSeenNoQuotaCommitsAfterOneIsSet":                {"store/quotas.go", "action.If = table.Condition{NotRev: closedShard}", ""},
	"TestATenantIsDeletedWhileItsFirstCreateIsHalfVisible":             {"lifecycle/tenant/tenant.go", "tx.DeleteUse(use)", "tx.SetQuota(use, model.Quota{})"},
	"TestACreateFollowsARefusedOneThatIsStillCounted":                  {"lifecycle/provision/quota.go", "tx.RequireUse(use)", ""},
	"TestARepeatSeesThatItsFirstAttemptFilledTheQuotaBeforeTheReceipt": {"lifecycle/provision/create.go", "requireNoFirstAttempt(tx, kind, order, spentRev)", ""},

	"TestABindSucceedsBeforeItsCredentialsAreVisible":                   {"lifecycle/operation/await.go", "r.Store.Shown(ctx, op)", "op, nil"},
	"TestAnOperationIsPolledBeforeItsInstanceShowsTheOutcome":           {"rest/resource.go", "res.Engine.Store.Shown(ctx, op)", "op, error(nil)"},
	"TestADeleteMeetsABindThatIsNotInTheIndexYet":                       {"lifecycle/removal/delete.go", "tx.RequireNone(children)", ""},
	"TestARepeatSeesTheNameOfItsFirstAttemptBeforeTheReceipt":           {"table/retrying/retrying.go", "!cancelled.Contended", "cancelled.Failed != nil"},
	"TestARepeatSeesTheReceiptBeforeItsOperation":                       {"lifecycle/provision/idempotency.go", "store.ErrTorn", "store.MustExist(op)"},
	"TestARepeatSeesThatItsCreateSucceededBeforeTheInstanceShowsIt":     {"lifecycle/provision/idempotency.go", "p.Store.Shown(ctx, op)", "op, nil"},
	"TestTheTableIsThrottledWhenTheProxyHasItsAnswer":                   {"table/retrying/pace.go", "ctx.Value(insistKey{}) != nil", "false"},
	"TestTheTableIsThrottledWhenTheWorkerHasItsAnswer":                  {"table/retrying/pace.go", "ctx.Value(insistKey{}) != nil", "false"},
	"TestAnInstancesPartitionIsThrottledForLongerThanTheWorkersLease":   {"lifecycle/operation/record.go", "!retrying.Insists(ctx)", "retrying.Insists(ctx) || true"},
	"TestAPlatformIsDeletedWhileItsIndexStillShowsATransferredInstance": {"store/layout/tallies.go", "!slices.Contains(IndexOn(c.Kind, c.Field).Values(e), c.Value)", "slices.Contains([]string{}, c.Value)"},
	"TestAPlatformIsDeletedWhileItsIndexStillShowsAMovedVisibility":     {"store/layout/tallies.go", "!slices.Contains(IndexOn(c.Kind, c.Field).Values(e), c.Value)", "slices.Contains([]string{}, c.Value)"},
	"TestACreateIsRepeatedWhileItsRefusalIsHalfRecorded":                {"lifecycle/proxy/change.go", "return c.joinRunning(ctx, tx)", "return nil"},
	"TestACascadeIsRepeatedBeforeItsOperationIsVisible":                 {"lifecycle/operation/tx.go", "op, RequireAgreement(e, op)", "op, nil"},
	"TestADeleteIsPolledWhenItsRecordHasGoneAndItsOperationIsLate":      {"lifecycle/proxy/poll.go", "op.State != model.Failed", "op.State == model.Succeeded"},
	"TestADelegatedBindIsPolledBeforeItsCredentialsAreVisible":          {"lifecycle/proxy/poll.go", "op.ShownBy(c.record())", "op"},
	"TestAVisibilityMovesBeforeItsOldGrantHasGone":                      {"store/grants.go", "grant.Is(v)", "v.Exists()"},
	"TestAForcedCascadeEndsBeforeItsChildsOperationIsVisible":           {"store/tallies.go", "tx.requireTally(layout.TallyKey(c, 0), tallied)", ""},
	"TestACatalogHasGoneBeforeItsBrokerNamesTheNext":                    {"lifecycle/catalog/stored.go", "return store.ErrTorn", "return err"},
	"TestAViewIsCountedWhileAVisibilityIsHalfWritten":                   {"store/view/count.go", "err == nil && !isTorn", "err == nil"},
}

// TestEachGuardIsWhereItIsListed lets the quick tests notice an edit that would spoil make safeguards.
func TestEachGuardIsWhereItIsListed(t *testing.T) {
	for _, g := range guards {
		mutant.Locate(t, g.file, g.with)
	}
}

// TestEachStorysGuardIsNeeded shows that every story fails without the code that it is about.
func TestEachStorysGuardIsNeeded(t *testing.T) {
	mutant.SkipUnlessAsked(t)
	files := []string{"proxy_races_test.go", "proxy_repeats_test.go", "two_phase_test.go", "cancel_test.go", "quota_races_test.go"}
	var stories []byte
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		stories = append(stories, text...)
	}
	for _, match := range regexp.MustCompile(`func (Test\w+)`).FindAllStringSubmatch(string(stories), -1) {
		story := match[1]
		t.Run(story, func(t *testing.T) {
			g, listed := guards[story]
			if !listed {
				t.Fatal("no guard is listed for the story")
			}
			binary := mutant.Build(t, g.file, g.with, g.without)
			// The run is meant to fail, and to do so at one of the story's own checks. Without its
			// guard an operation may never end, so failures are printed at once, and the run is cut off.
			output, _ := exec.Command(binary, "-test.run", "^"+story+"$", "-test.v", "-test.timeout", "10s").CombinedOutput()
			if failure := regexp.MustCompile("(" + strings.Join(files, "|") + `):\d+: [^:]*`).Find(output); failure != nil {
				t.Logf("%s", failure)
			} else {
				t.Errorf("the story does not fail at a check without its guard:\n%s", output)
			}
		})
	}
}
