package inprocess_test

import (
	"strings"
	"testing"
	"time"

	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/osb"
)

// Each test here is the story of one race that the proxy guards against. story_test.go has the words
// that they are told in, and guards_test.go shows that each fails without its guard.

// The first stories are about a create that takes effect late.

func TestADeleteOvertakesACreateThatTimedOut(t *testing.T) {
	tell(t, func(s *story) {
		create := s.platformBegins(provision)
		create.timesOut()
		s.platformSends(deprovision).andGets(410)
		create.reachesBroker()

		s.brokerHolds("i")
		s.recordIs(orphan)
		s.platformSends(deprovision).andGets(200)
		s.recordIs(gone)
	})
}

func TestADeleteFindsWhatATimedOutCreateMade(t *testing.T) {
	tell(t, func(s *story) {
		create := s.platformBegins(provision)
		create.timesOut()
		create.reachesBroker()
		s.platformSends(deprovision).andGets(200)

		s.recordIs(gone)
	})
}

func TestADeleteFindsNothingLongAfterACreateTimedOut(t *testing.T) {
	tell(t, func(s *story) {
		s.platformBegins(provision).timesOut()
		s.timePasses(2 * time.Minute)
		s.platformSends(deprovision).andGets(410)

		s.recordIs(gone)
	})
}

func TestADeleteOvertakesACreateWhoseProxyDied(t *testing.T) {
	tell(t, func(s *story) {
		create := s.platformBegins(provision)
		create.proxyDies()
		s.platformSends(deprovision).andGets(410)
		create.reachesBroker()

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestADeleteOvertakesACreateThatTheWorkerIsSending(t *testing.T) {
	tell(t, func(s *story) {
		s.brokerIsSlow()
		create := s.platformBegins(provision)
		create.andGets(202)
		s.platformSends(deprovision).andGets(410)
		create.reachesBroker()

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestADelegatedCreateLandsAfterItsWorkersLeaseAndTwoDeletes(t *testing.T) {
	tell(t, func(s *story) {
		s.brokerIsSlow()
		create := s.platformBegins(provision)
		create.andGets(202)
		s.platformSends(deprovision).andGets(410)
		s.timePasses(time.Minute)
		s.platformSends(deprovision).andGets(410)
		create.reachesBroker()

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestADeleteIsAnsweredAfterTheCreateThatItOvertook(t *testing.T) {
	tell(t, func(s *story) {
		create := s.platformBegins(provision)
		remove := s.platformBegins(deprovision)
		remove.reachesBroker()
		create.reachesBroker()
		create.answerArrives().andGets(201)
		remove.answerArrives().andGets(410)

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestAnAdminsDeleteOutlastsAPlatformsDeleteAndALateCreate(t *testing.T) {
	tell(t, func(s *story) {
		create := s.platformBegins(provision)
		create.timesOut()
		s.adminDeletes("cascade=true&force=true").andGets(202)
		s.platformSends(deprovision).andGets(410)
		s.timePasses(30 * time.Second)
		create.reachesBroker()
		s.timePasses(2 * time.Minute)

		s.brokerHolds()
		s.recordIs(gone)
	})
}

func TestAnAdminsDeleteFailsAfterItHasOutlastedAPlatformsDelete(t *testing.T) {
	tell(t, func(s *story) {
		s.platformBegins(provision).timesOut()
		s.platformSends(provision).andGets(201)
		ours := s.catchNextCall()
		s.adminSends("DELETE /v1/platforms/p?cascade=true", "").andGets(202)
		<-ours.caught
		s.platformSends(deprovision).andGets(200)
		ours.arrive <- osb.Answer{Failure: osb.NeverConnected}
		s.timePasses(time.Second)

		s.brokerHolds()
		s.recordIs(orphan)
	})
}

// The next stories are about a create that the platform sends twice.

func TestATimedOutCreateFollowsItsRepeatAndADelete(t *testing.T) {
	tell(t, func(s *story) {
		first := s.platformBegins(provision)
		first.timesOut()
		s.platformSends(provision).andGets(201)
		s.platformSends(deprovision).andGets(200)
		first.reachesBroker()

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestAnUnansweredCreateFollowsItsRepeatAndADelete(t *testing.T) {
	tell(t, func(s *story) {
		first := s.platformBegins(provision)
		first.proxyDies()
		s.platformSends(provision).andGets(201)
		s.platformSends(deprovision).andGets(200)
		first.reachesBroker()

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestADelegatedCreateFollowsADifferentRepeatAndADelete(t *testing.T) {
	tell(t, func(s *story) {
		s.brokerIsSlow()
		first := s.platformBegins(provision)
		s.platformSends(osbRequest{provision.method, "", provision.body}).andGets(201)
		s.platformSends(deprovision).andGets(200)
		first.reachesBroker()

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestATimedOutRepeatFollowsItsCreateAndADelete(t *testing.T) {
	tell(t, func(s *story) {
		first := s.platformBegins(provision)
		repeat := s.platformBegins(provision)
		repeat.timesOut()
		first.reachesBroker()
		first.answerArrives().andGets(201)
		s.platformSends(deprovision).andGets(200)
		repeat.reachesBroker()

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestACreateTimesOutWhileItsRepeatIsOnTheWay(t *testing.T) {
	tell(t, func(s *story) {
		first := s.platformBegins(provision)
		repeat := s.platformBegins(provision)
		first.timesOut()
		repeat.reachesBroker()
		repeat.answerArrives().andGets(201)
		s.platformSends(deprovision).andGets(200)
		first.reachesBroker()

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestARepeatTimesOutAfterItsCreateHasSucceeded(t *testing.T) {
	tell(t, func(s *story) {
		first := s.platformBegins(provision)
		repeat := s.platformBegins(provision)
		first.reachesBroker()
		first.answerArrives().andGets(201)
		repeat.timesOut()
		s.platformSends(deprovision).andGets(200)
		repeat.reachesBroker()

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestARepeatWhoseProxyDiedFollowsItsCreateAndADelete(t *testing.T) {
	tell(t, func(s *story) {
		first := s.platformBegins(provision)
		repeat := s.platformBegins(provision)
		repeat.proxyDies()
		first.reachesBroker()
		first.answerArrives().andGets(201)
		s.platformSends(deprovision).andGets(200)
		repeat.reachesBroker()

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestARepeatIsRefusedWhileItsCreateIsUnansweredAndDeleted(t *testing.T) {
	tell(t, func(s *story) {
		first := s.platformBegins(provision)
		s.timePasses(time.Second)
		repeat := s.platformBegins(provision)
		first.proxyDies()
		s.platformSends(deprovision).andGets(410)
		repeat.isAnswered(422).andGets(422)
		s.platformSends(deprovision).andGets(410)
		first.reachesBroker()

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestARepeatIsRefusedWhileAnEarlierCreateMayStillLand(t *testing.T) {
	tell(t, func(s *story) {
		first := s.platformBegins(provision)
		first.timesOut()
		second := s.platformBegins(provision)
		third := s.platformBegins(provision)
		third.isAnswered(422).andGets(422)
		second.isAnswered(422).andGets(422)
		s.platformSends(deprovision).andGets(410)
		first.reachesBroker()

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestARepeatTimesOutWhileAnOrphanIsBeingDeleted(t *testing.T) {
	tell(t, func(s *story) {
		s.platformBegins(provision).isAnswered(500).andGets(500)
		remove := s.platformBegins(deprovision)
		repeat := s.platformBegins(provision)
		repeat.isAnswered(504).andGets(504)
		remove.reachesBroker()
		remove.answerArrives().andGets(410)
		repeat.reachesBroker()

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestARepeatIsAnsweredAfterItsCreate(t *testing.T) {
	tell(t, func(s *story) {
		first := s.platformBegins(provision)
		repeat := s.platformBegins(provision)
		first.reachesBroker()
		first.answerArrives().andGets(201)
		repeat.reachesBroker()
		repeat.answerArrives().andGets(200)
		s.platformSends(deprovision).andGets(200)

		s.recordIs(gone)
	})
}

func TestACreateIsAnsweredAfterItsRepeat(t *testing.T) {
	tell(t, func(s *story) {
		first := s.platformBegins(provision)
		s.platformSends(provision).andGets(201)
		first.reachesBroker()
		first.answerArrives().andGets(200)
		s.platformSends(deprovision).andGets(200)

		s.recordIs(gone)
	})
}

func TestACreateIsRefusedBecauseItsRepeatCameFirst(t *testing.T) {
	tell(t, func(s *story) {
		first := s.platformBegins(provision)
		repeat := s.platformBegins(provision)
		repeat.reachesBroker()
		repeat.proxyDies()
		first.isAnswered(409).andGets(409)

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestADelegatedCreateIsRefusedBecauseADifferentRepeatCameFirst(t *testing.T) {
	tell(t, func(s *story) {
		s.brokerIsSlow()
		first := s.platformBegins(provision)
		repeat := s.platformBegins(osbRequest{provision.method, "", provision.body})
		repeat.reachesBroker()
		repeat.proxyDies()
		first.isAnswered(409).andGets(409)

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestARepeatIsRefusedBecauseAFailedCreateLeftSomething(t *testing.T) {
	tell(t, func(s *story) {
		first := s.platformBegins(provision)
		first.reachesBroker()
		first.isAnswered(500).andGets(500)
		s.platformBegins(provision).isAnswered(409).andGets(409)

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestARepeatJoinsTheCreateThatTheWorkerIsSending(t *testing.T) {
	tell(t, func(s *story) {
		s.brokerIsSlow()
		first := s.platformBegins(provision)
		repeat := s.platformSends(provision)
		s.timePasses(time.Second)
		first.reachesBroker()
		first.answerArrives().andGets(201)
		repeat.andGets(201)

		s.recordIs(ready)
	})
}

// The next stories are about an answer that finds its record changed.

func TestACreateIsAnsweredAfterItsRecordWasDeleted(t *testing.T) {
	tell(t, func(s *story) {
		create := s.platformBegins(provision)
		s.adminDeletes("force=true").andGets(200)
		create.reachesBroker()
		create.answerArrives().andGets(201)

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestACreateReusesTheIDOfADeleteThatWasNeverPolled(t *testing.T) {
	tell(t, func(s *story) {
		s.platformSends(provision).andGets(201)
		remove := s.platformBegins(deprovision)
		remove.reachesBroker()
		remove.isAnswered(202).andGets(202)
		s.recordIs(beingDeleted)
		s.platformSends(provision).andGets(201)

		s.recordIs(ready)
	})
}

func TestAnUpdateIsAnsweredWhileADeleteIsUnderWay(t *testing.T) {
	tell(t, func(s *story) {
		s.platformSends(provision).andGets(201)
		update := s.platformBegins(renameTo("new"))
		update.reachesBroker()
		s.platformBegins(deprovision).isAnswered(202).andGets(202)
		update.answerArrives().andGets(200)

		s.recordIs(beingDeleted)
	})
}

func TestADeleteIsAnsweredWhileAnAdminRemovesTheRecords(t *testing.T) {
	tell(t, func(s *story) {
		s.platformSends(provision).andGets(201)
		s.platformSends(bindAs("b1")).andGets(201)
		s.platformSends(bindAs("b2")).andGets(201)
		remove := s.platformBegins(deprovision)
		force := s.adminDeletes("force=true")
		time.Sleep(5 * tableLatency)
		remove.isAnswered(202).andGets(202)
		force.andGets(200)

		s.recordIs(gone)
	})
}

func TestAnUpdateIsAcceptedWithALongTokenWhileItsRecordGoes(t *testing.T) {
	tellInEachOrder(t, func(s *story, race race) {
		s.platformSends(provision).andGets(201)
		s.platformBegins(renameTo("first")).isAnswered(202).andGets(202)
		second := s.platformBegins(renameTo("second"))
		second.answer = osb.Answer{Status: 202, Body: []byte(`{"operation":"` + strings.Repeat("t", 5000) + `"}`)}
		accepted, removed := race(second.answerArrives, func() *response { return s.adminDeletes("force=true") })
		accepted.andGets(202)
		removed.andGets(200)

		id, isOurs := strings.CutPrefix(accepted.body.Get("operation").Str, "sm:")
		if status, _ := s.try(s.admin, "GET /v1/operations/"+id, ""); isOurs && status != 200 {
			s.Errorf("the short token names an operation that was never recorded")
		}
	})
}

func TestASecondUpdateFinishesBeforeTheFirst(t *testing.T) {
	tell(t, func(s *story) {
		s.platformSends(provision).andGets(201)
		s.platformBegins(renameTo("first")).isAnswered(202).andGets(202)
		s.platformSends(renameTo("second")).andGets(200)

		s.recordIs(ready)
		s.recordHas("name", "second")
	})
}

func TestABindIsRecordedWhileItsInstancesDeleteIsAnswered(t *testing.T) {
	tellInEachOrder(t, func(s *story, race race) {
		s.platformSends(provision).andGets(201)
		remove := s.platformBegins(deprovision)
		remove.reachesBroker()
		bind, removed := race(func() *response { return s.platformSends(bindAs("b1")) }, remove.answerArrives)
		removed.andGets(200)
		<-bind.done
		s.timePasses(time.Minute)

		s.recordIs(gone)
		if bindings := s.send(s.admin, "GET /v1/service_bindings", ""); bindings.Get("num_items").Int() != 0 {
			s.Errorf("a binding has outlived its instance: %s", bindings)
		}
	})
}

// The last stories are about polls, and about a platform that falls silent.

func TestAnAnswerIsLostAndThePlatformNeverRepeats(t *testing.T) {
	tell(t, func(s *story) {
		create := s.platformBegins(provision)
		create.reachesBroker()
		create.proxyDies()
		s.recordIs(beingCreated)
		s.timePasses(20 * time.Minute)

		s.recordIs(orphan)
		s.recordHas("last_operation.errors.0.error", "OutcomeUnknown")
	})
}

func TestAPollComesAfterWeGaveUp(t *testing.T) {
	tell(t, func(s *story) {
		s.platformSends(provision).andGets(201)
		s.platformBegins(renameTo("new")).isAnswered(202).andGets(202)
		s.broker.Next(tb.Poll, tb.Answer{Status: 503})
		s.timePasses(20 * time.Minute)
		s.recordHas("last_operation.errors.0.error", "OutcomeUnknown")
		s.platformSends(pollOf("")).andGets(200)

		s.recordHas("name", "new")
	})
}

func TestAPollSpeaksOfTheCreateAfterAnUpdateWasLost(t *testing.T) {
	tell(t, func(s *story) {
		s.platformSends(provision).andGets(201)
		s.platformBegins(renameTo("never sent")).proxyDies()
		s.timePasses(20 * time.Minute)
		s.platformSends(pollOf("")).andGets(200)

		s.recordHas("name", "i")
	})
}

func TestAPollNamesTheOperationBeforeTheLatest(t *testing.T) {
	tell(t, func(s *story) {
		s.platformSends(provisionAsync).andGets(202)
		s.platformSends(renameTo("new")).andGets(202)
		s.broker.Next(tb.Poll, tb.Answer{Status: 200, Body: `{"state":"succeeded"}`})
		s.platformSends(pollOf("first")).andGets(200)

		s.recordIs(beingUpdated)
	})
}

func TestAPollIsAnsweredAfterADeleteTookItsOperationsPlace(t *testing.T) {
	tell(t, func(s *story) {
		s.platformSends(provisionAsync).andGets(202)
		s.broker.Next(tb.Poll, tb.Answer{Status: 200, Body: `{"state":"succeeded"}`})
		poll := s.platformBegins(pollOf("first"))
		poll.reachesBroker()
		s.platformSends(deprovision).andGets(202)
		poll.answerArrives().andGets(200)

		s.recordIs(beingDeleted)
	})
}

func TestAPollComesAfterWeSawItsDeleteFinish(t *testing.T) {
	tell(t, func(s *story) {
		s.platformSends(provision).andGets(201)
		remove := s.platformBegins(deprovision)
		remove.reachesBroker()
		remove.isAnswered(202).andGets(202)
		s.timePasses(20 * time.Minute)
		s.recordIs(gone)

		s.platformSends(pollOf("")).andGets(410)
	})
}
