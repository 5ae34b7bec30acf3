//go:build browser

package browser_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	tb "servicemanager/e2e/testbroker"
)

func anAdminClearsAnOutage(t *testing.T) {
	i := install(t)
	second := tb.New(tb.WithPlans(tb.Plan("small")))
	i.register("data-platform", i.brokerURL)
	i.register("legacy", i.serve(second))
	var ids []string
	for n := range 160 {
		ids = append(ids, i.provision(fmt.Sprint("cache-", n), "cache", "shared"))
	}
	// The clean-ups of the creates are put far off, so that only the admin's retry can end them in time.
	down := tb.Answer{Status: 503, Body: `{"description":"The cluster is out of capacity."}`, Header: map[string][]string{"Retry-After": {"3000"}}, Effect: true}
	i.broker.Always(tb.Provision, down)
	i.broker.Always(tb.Bind, down)
	i.broker.Always(tb.Update, tb.Answer{Status: 400, Body: `{"description":"The cluster is read-only."}`})
	second.Always(tb.Provision, tb.Answer{Status: 400, Body: `{"description":"This service has been withdrawn."}`})
	for n := range 25 {
		i.call("POST", "service_instances?async=true", `{"name":"new-%d","service_offering_name":"cache","service_plan_name":"shared"}`, n)
	}
	for n := range 10 {
		i.call("POST", "service_instances?async=true", `{"name":"legacy-%d","service_offering_name":"db","service_plan_name":"small"}`, n)
	}
	for _, id := range ids[:5] {
		i.call("POST", "service_bindings?async=true", `{"name":"app","service_instance_id":%q}`, id)
	}
	i.awaitFailures(40)
	for n, id := range ids[5:60] {
		i.call("PATCH", "service_instances/"+id+"?async=true", `{"parameters":{"size":%d}}`, n)
	}
	for _, id := range ids[60:] {
		i.broker.Next(tb.Deprovision, tb.Answer{Status: 400, Body: fmt.Sprintf(`{"description":"The volume of %s is locked."}`, id)})
		i.call("DELETE", "service_instances/"+id+"?async=true", "")
	}
	for _, id := range ids[60:65] {
		i.awaitRest(id)
		i.call("PATCH", "service_instances/"+id+"?async=true", `{"parameters":{"size":0}}`)
	}
	i.awaitFailures(200)
	for _, kind := range []tb.Kind{tb.Provision, tb.Bind, tb.Update} {
		i.broker.Always(kind, tb.Answer{})
	}

	b := newTab(t)
	b.open(i.SignInURL).follow("Sign in as an admin")
	b.shows("200 things to look at", "190 failures at data-platform", "100 like this", "60 like this", "30 like this", "10 failures at legacy").audit("attention-outage")
	b.follow("Retry all 190").shows("Delete instance: 100", "Their data goes for good").audit("retry-group").follow("Retry 190 failures")
	// A slow machine may need more than one request's time.
	for strings.Contains(b.text(), "Still to do") {
		b.follow("Retry")
	}
	// After a 503, a clean-up ends one broker timeout after its create. The page must get there by itself.
	i.await("the last delete of every clean-up", func() bool {
		return i.call("GET", "service_instances?max_items=0&fieldQuery=orphan+eq+true", "").Get("num_items").Int() == 0
	})
	b.shows("10 things to look at").follow("Dismiss these 10").follow("Dismiss 10 failures").shows("Nothing needs attention")
	if t.Logf("%d clicks, with the sign-in", *b.clicks); *b.clicks >= 20 {
		t.Error("that is too many")
	}
	i.awaitFailures(0)
	i.await("the broker to hold only what was asked for", func() bool { return len(i.broker.Holdings()) == 60+25+5 })
	if stored := i.call("GET", "service_instances/"+ids[59]+"/parameters?source=stored", ""); stored.Get("size").Int() != 54 {
		t.Errorf("an update has left %s", stored)
	}
}

func (i *installation) await(what string, isSo func() bool) {
	i.t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !isSo(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			i.t.Fatal("waited in vain for", what)
		}
	}
}

func (i *installation) awaitFailures(count int64) {
	i.t.Helper()
	i.await(fmt.Sprint(count, " failures"), func() bool {
		return i.call("GET", "operations?max_items=0&fieldQuery=unresolved+eq+true", "").Get("num_items").Int() == count
	})
}

func (i *installation) awaitRest(id string) {
	i.t.Helper()
	i.await("the end of an operation", func() bool {
		return !i.call("GET", "service_instances/"+id, "").Get("last_operation.reschedule").Bool()
	})
}
