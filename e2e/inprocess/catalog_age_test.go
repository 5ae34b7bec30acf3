package inprocess_test

import (
	"context"
	"testing"
	"time"

	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/osb"
)

func (s *story) platformAsksForTheCatalog() *response {
	return s.start(s.Context(), s.platform, "GET /v1/osb/b/v2/catalog", "")
}

func (r *response) andLists(plans string) {
	r.story.Helper()
	r.andSays("services.0.plans.#.id", plans)
}

func (s *story) catalogWasFetched(times int) {
	s.Helper()
	if calls := len(s.broker.Calls(tb.Catalog)); calls != times {
		s.Errorf("the catalog was fetched %d times, not %d", calls, times)
	}
}

func TestEveryRequestForAnOldCatalogWaitsForOneRefresh(t *testing.T) {
	tellInTwoPhases(t, func(s *story) {
		s.broker.SetCatalog(tb.WithPlans(tb.Plan("new")))
		time.Sleep(50 * time.Second)
		s.platformAsksForTheCatalog().andLists(`["small","async"]`)
		s.catalogWasFetched(1)

		time.Sleep(11 * time.Second)
		var requests []*response
		for i := range 40 {
			requests = append(requests, s.platformAsksForTheCatalog())
			time.Sleep(time.Duration(i/10) * tableLatency)
		}
		for _, r := range requests {
			r.andLists(`["new"]`)
		}
		s.catalogWasFetched(2)
	})
}

func TestABrokerThatIsDownIsAskedOnceInEachPeriod(t *testing.T) {
	tell(t, func(s *story) {
		s.broker.Always(tb.Catalog, tb.Answer{Status: 429, Header: impatient.Header})
		for range 19 {
			time.Sleep(10 * time.Second)
			began := time.Now()
			if s.platformAsksForTheCatalog().andLists(`["small","async"]`); time.Since(began) > time.Second {
				s.Errorf("the request took %s", time.Since(began))
			}
		}
		s.catalogWasFetched(1 + 3)
	})
}

func TestASlowBrokersCatalogIsRefreshedInTheBackground(t *testing.T) {
	tell(t, func(s *story) {
		s.broker.SetCatalog(tb.WithPlans(tb.Plan("new")))
		s.network = func(ctx context.Context, deliver func() osb.Answer) osb.Answer {
			select {
			case <-time.After(30 * time.Second):
				return deliver()
			case <-ctx.Done():
				return osb.Answer{Failure: osb.TimedOut}
			}
		}
		time.Sleep(2 * time.Minute)
		for _, limit := range []time.Duration{2500 * time.Millisecond, 100 * time.Millisecond} {
			began := time.Now()
			if s.platformAsksForTheCatalog().andLists(`["small","async"]`); time.Since(began) > limit {
				s.Errorf("the request took %s", time.Since(began))
			}
		}
		time.Sleep(40 * time.Second)
		s.platformAsksForTheCatalog().andLists(`["new"]`)
	})
}

func TestACheckWhoseFunctionDiedHoldsNobodyUpForLong(t *testing.T) {
	tell(t, func(s *story) {
		s.broker.SetCatalog(tb.WithPlans(tb.Plan("new")))
		time.Sleep(2 * time.Minute)
		ctx, kill := context.WithCancel(s.Context())
		call := s.catchNextCall()
		dying := s.start(ctx, s.platform, "GET /v1/osb/b/v2/catalog", "")
		<-call.caught
		kill()
		<-dying.done
		began := time.Now()
		if s.platformAsksForTheCatalog().andGets(200); time.Since(began) > 4*time.Second {
			s.Errorf("the request took %s", time.Since(began))
		}
		time.Sleep(time.Minute)
		s.platformAsksForTheCatalog().andLists(`["new"]`)
	})
}

func TestACatalogFromBeforeAnAdminsPatchIsNotApplied(t *testing.T) {
	tell(t, func(s *story) {
		s.broker.SetCatalog(tb.WithPlans(tb.Plan("old")))
		time.Sleep(2 * time.Minute)
		call := s.catchNextCall()
		call.response = s.platformAsksForTheCatalog()
		<-call.caught
		call.reachesBroker()
		s.broker.SetCatalog(tb.WithPlans(tb.Plan("new")))
		s.adminSends("PATCH /v1/service_brokers/b", "{}").andGets(200)
		call.answerArrives().andLists(`["new"]`)
		time.Sleep(10 * time.Second)
		s.platformAsksForTheCatalog().andLists(`["new"]`)
	})
}

func TestAnAutomaticRefreshOfNullPlansFailsAndChangesNothing(t *testing.T) {
	tell(t, func(s *story) {
		s.broker.SetCatalog(`{"services":[{"id":"db","name":"db","plans":null}]}`)
		time.Sleep(2 * time.Minute)
		s.platformAsksForTheCatalog().andLists(`["small","async"]`)
		s.adminSends("GET /v1/service_brokers/b", "").andSays("last_operation.state", "failed")
	})
}
