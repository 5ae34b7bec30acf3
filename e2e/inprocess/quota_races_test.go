package inprocess_test

import (
	"fmt"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

// These stories are about a quota whose count is changing, or only partly visible.

const usePartition = "count/service_instances//t"

func (s *story) tenantCreates(name string) *response {
	body := fmt.Sprintf(`{"name":%q,"service_plan_id":%q}`, name, planID("small"))
	return s.start(s.Context(), s.bearer("sm/tenant", "t"), "POST /v1/service_instances", body)
}

func (s *story) addTenant(quota string) {
	s.send(s.admin, "POST /v1/tenants", `{"id":"t","name":"t","quota":%s}`, quota)
}

func TestTwoCreatesSeeTheLastPlace(t *testing.T) {
	tellInEachOrder(t, func(s *story, race race) {
		s.addTenant(`{"instances":1}`)
		race(func() *response { return s.tenantCreates("one") }, func() *response { return s.tenantCreates("other") })
		s.executions.Wait()
		s.adminSends("GET /v1/service_instances", "").andSays("items.#", "1")
	})
}

func TestACreateThatHasSeenNoQuotaCommitsAfterOneIsSet(t *testing.T) {
	tellInEachOrder(t, func(s *story, race race) {
		s.addTenant("null")
		create, patch := race(
			func() *response { return s.tenantCreates("db") },
			func() *response { return s.adminSends("PATCH /v1/tenants/t", `{"quota":{"instances":0}}`) })
		<-create.done
		// The patch reads the use after its commit. Nothing may be added after that.
		patch.andSays("usage.instances", fmt.Sprint(len(s.broker.Calls(tb.Provision))))
	})
}

func TestATenantIsDeletedWhileItsFirstCreateIsHalfVisible(t *testing.T) {
	tellInTwoPhases(t, func(s *story) {
		s.addTenant("null")
		s.areLate(usePartition, "index/service_instances")
		create := s.tenantCreates("db").midway()
		s.adminSends("DELETE /v1/tenants/t", "").andGets(409)
		create.andGets(201)
	})
}

func TestACreateFollowsARefusedOneThatIsStillCounted(t *testing.T) {
	tellInTwoPhases(t, func(s *story) {
		s.addTenant(`{"instances":1}`)
		s.areLate(usePartition)
		s.broker.Next(tb.Provision, tb.Answer{Status: 400, Body: "{}"})
		s.tenantCreates("refused").andGets(400)
		s.tenantCreates("db").andGets(201)
	})
}

func TestARepeatSeesThatItsFirstAttemptFilledTheQuotaBeforeTheReceipt(t *testing.T) {
	tellInTwoPhases(t, func(s *story) {
		s.addTenant(`{"instances":1}`)
		s.areLate("receipt/")
		s.header.Set("Idempotency-Key", "k")
		first := s.tenantCreates("db").midway()
		s.tenantCreates("db").andGets(201)
		first.andGets(201)
	})
}
