package inprocess_test

import (
	"testing"
	"time"

	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/osb"
)

// These stories are about the repeat of a create that the broker has already taken.
// Such a repeat is harmless until a delete overtakes it. The broker then makes the resource anew.

func TestTheSecondRepeatOfAFinishedCreateFollowsADelete(t *testing.T) {
	tell(t, func(s *story) {
		s.platformSends(provision).andGets(201)
		s.platformBegins(provision).proxyDies()
		repeat := s.platformBegins(provision)
		s.platformSends(deprovision).andGets(200)
		repeat.reachesBroker()
		repeat.answerArrives().andGets(201)

		s.brokerHolds("i")
		s.recordIs(ready)
	})
}

func TestARepeatOfAFinishedCreateLosesItsProxyAndFollowsADelete(t *testing.T) {
	tell(t, func(s *story) {
		s.platformSends(provision).andGets(201)
		repeat := s.platformBegins(provision)
		repeat.proxyDies()
		s.platformSends(deprovision).andGets(200)
		repeat.reachesBroker()

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestARepeatOfAFinishedCreateTimesOutAndFollowsALaterDelete(t *testing.T) {
	tell(t, func(s *story) {
		s.platformSends(provision).andGets(201)
		repeat := s.platformBegins(provision)
		s.timePasses(20 * time.Second)
		repeat.timesOut()
		s.timePasses(70 * time.Second)
		s.platformSends(deprovision).andGets(200)
		repeat.reachesBroker()

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestADelegatedRepeatOfAFinishedCreateTimesOutAndFollowsADelete(t *testing.T) {
	tell(t, func(s *story) {
		s.platformSends(provision).andGets(201)
		s.brokerIsSlow()
		repeat := s.platformBegins(provision)
		repeat.isAnswered(504).andGets(504)
		s.platformSends(deprovision).andGets(200)
		repeat.reachesBroker()

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestARepeatOfAFinishedCreateIsAnsweredBeforeTheDeleteThatOvertookIt(t *testing.T) {
	tell(t, func(s *story) {
		s.platformSends(provision).andGets(201)
		repeat := s.platformBegins(provision)
		remove := s.platformBegins(deprovision)
		remove.reachesBroker()
		repeat.reachesBroker()
		repeat.answerArrives().andGets(201)
		remove.answerArrives().andGets(200)

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestARepeatFindsItsResourceJustBeforeADelete(t *testing.T) {
	tell(t, func(s *story) {
		s.platformSends(provision).andGets(201)
		repeat := s.platformBegins(provision)
		remove := s.platformBegins(deprovision)
		repeat.reachesBroker()
		repeat.answerArrives().andGets(200)
		remove.reachesBroker()
		remove.answerArrives().andGets(200)

		s.brokerHolds()
		s.recordIs(gone)
	})
}

func TestADeleteOvertakesARepeatWhileAnUpdateHoldsTheRecord(t *testing.T) {
	tell(t, func(s *story) {
		s.platformSends(provision).andGets(201)
		s.platformBegins(renameTo("new")).isAnswered(202).andGets(202)
		repeat := s.platformBegins(provision)
		remove := s.platformBegins(deprovision)
		remove.reachesBroker()
		repeat.reachesBroker()
		repeat.answerArrives().andGets(201)
		remove.answerArrives().andGets(200)

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestARepeatLosesItsProxyWhileAnOrphanIsBeingDeleted(t *testing.T) {
	tell(t, func(s *story) {
		s.platformBegins(provision).isAnswered(500).andGets(500)
		remove := s.platformBegins(deprovision)
		repeat := s.platformBegins(provision)
		repeat.proxyDies()
		remove.reachesBroker()
		remove.answerArrives().andGets(410)
		repeat.reachesBroker()

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestARepeatComesWhileAnAdminsDeleteIsAtTheBroker(t *testing.T) {
	tell(t, func(s *story) {
		s.platformSends(provision).andGets(201)
		ours := s.catchNextCall()
		s.adminDeletes("cascade=true&force=true").andGets(202)
		<-ours.caught
		repeat := s.platformBegins(provision)
		repeat.proxyDies()
		ours.reachesBroker()
		ours.arrive <- ours.answer
		s.timePasses(time.Second)
		repeat.reachesBroker()
		s.timePasses(2 * time.Minute)

		s.brokerHolds()
		s.recordIs(gone)
	})
}

func TestAWorkersRepeatTimesOutLongAfterItsFirstSendWorked(t *testing.T) {
	tell(t, func(s *story) {
		s.brokerIsSlow()
		s.workerDiesInItsNextCall(func(deliver func() osb.Answer) { deliver() })
		s.platformSends(provision).andGets(202)
		time.Sleep(5 * time.Minute)
		repeat := s.catchNextCall()
		s.timePasses(0)
		<-repeat.caught
		s.timePasses(time.Minute)
		s.platformSends(deprovision).andGets(200)
		repeat.reachesBroker()

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestOurOwnFirstSendLandsAfterItsRepeatAndADelete(t *testing.T) {
	tell(t, func(s *story) {
		var firstSend func() osb.Answer
		s.workerDiesInItsNextCall(func(deliver func() osb.Answer) { firstSend = deliver })
		s.adminSends("POST /v1/service_instances?async=true", `{"name":"db","service_plan_id":%q}`, planID("small")).andGets(202)
		s.timePasses(75 * time.Second)
		create := s.send(s.admin, "GET /v1/operations?fieldQuery=reschedule+eq+true", "").Get("items.0")
		s.send(s.admin, "POST /v1/operations/"+create.Get("id").Str+"/retry", "")
		s.timePasses(time.Second)
		instance := "/v1/service_instances/" + create.Get("resource_id").Str
		s.adminSends("DELETE "+instance+"?async=true", "").andGets(202)
		s.timePasses(time.Second)
		s.brokerHolds()
		firstSend()
		s.timePasses(2 * time.Minute)

		s.brokerHolds()
		s.adminSends("GET "+instance, "").andGets(404)
	})
}

// createIsCancelled leaves an orphan, while the broker is still at work and the platform will poll it.
func (s *story) createIsCancelled() {
	create := s.platformBegins(provision)
	create.reachesBroker()
	create.isAnswered(202).andGets(202)
	_, instance := s.record()
	s.send(s.admin, "POST /v1/operations/"+instance.Get("last_operation.id").Str+"/cancel", "")
	s.recordIs(orphan)
}

func TestAPollSucceedsWhileTheRepeatOfACancelledCreateIsUnanswered(t *testing.T) {
	tell(t, func(s *story) {
		s.createIsCancelled()
		s.platformBegins(provision).proxyDies()
		s.platformSends(pollOf("")).andSays("state", "succeeded")
		s.timePasses(20 * time.Minute)

		s.recordIs(ready)
	})
}

func TestARepeatFollowsAPollThatSucceededAndADelete(t *testing.T) {
	tell(t, func(s *story) {
		s.createIsCancelled()
		repeat := s.platformBegins(provision)
		repeat.proxyDies()
		s.platformSends(pollOf("")).andSays("state", "succeeded")
		s.platformSends(deprovision).andGets(200)
		repeat.reachesBroker()

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestAnIDIsReusedAndThenDeletedAtOnce(t *testing.T) {
	tell(t, func(s *story) {
		s.platformSends(provision).andGets(201)
		remove := s.platformBegins(deprovision)
		remove.reachesBroker()
		remove.isAnswered(202).andGets(202)
		s.platformSends(provision).andGets(201)
		s.platformSends(deprovision).andGets(200)

		s.brokerHolds()
		s.recordIs(gone)
	})
}

func TestADeleteOvertakesACreateThatAGatewayFailed(t *testing.T) {
	tell(t, func(s *story) {
		create := s.platformBegins(provision)
		create.isAnswered(502).andGets(502)
		s.platformSends(deprovision).andGets(410)
		create.reachesBroker()

		s.brokerHolds("i")
		s.recordIs(orphan)
	})
}

func TestAnOldDeleteIsPolledWhileACreateIsRepeated(t *testing.T) {
	for _, token := range []string{"delete", ""} {
		tell(t, func(s *story) {
			deleted := tb.Answer{Status: 200, Body: `{"state":"succeeded"}`}
			s.platformBegins(provision).timesOut()
			s.platformBegins(provision).timesOut()
			s.broker.Next(tb.Deprovision, tb.Answer{Status: 202, Body: `{"operation":"` + token + `"}`})
			s.broker.Next(tb.Poll, deleted, deleted)
			s.platformSends(deprovision).andGets(202)
			s.platformSends(pollOf(token)).andSays("state", "succeeded")
			repeat := s.platformBegins(provision)
			s.platformSends(pollOf(token)).andGets(200)
			repeat.isAnswered(400).andGets(400)

			s.brokerHolds()
			s.recordIs(orphan)
		})
	}
}
