package inprocess_test

import (
	"maps"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"

	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
)

// town is an installation in which each kind of audience sees a plan of its own. Every town is alike.
type town struct {
	*rig
	admin, cf, k8s string
	// ids puts those that we chose in place of the words that stand for them.
	ids *strings.Replacer
}

var (
	townsPlans = []string{"small", "of-tenants", "of-an-organization", "of-a-platform", "closed"}
	townsIDs   = map[string][]string{
		"platforms": {"cf", "k8s"}, "service_brokers": {"b"}, "visibilities": {"of-tenants", "of-an-organization", "of-a-platform"},
		"service_instances": {"INSTANCE"}, "service_bindings": {"BINDING"}, "tenants": {"red"},
		"service_plans": {planID("closed")}, "service_offerings": {layout.DerivedID(model.Offerings, "b", "db")},
	}
)

func inTown(t *testing.T, act func(*town)) {
	withRig(t, func(r *rig) {
		var plans []string
		for _, id := range townsPlans {
			plans = append(plans, tb.Plan(id))
		}
		r.broker.SetCatalog(tb.WithPlans(plans...))
		w := &town{rig: r, admin: r.register()}
		w.cf = r.addPlatform(w.admin, `{"id":"cf","name":"cf","type":"cloudfoundry"}`)
		w.k8s = r.addPlatform(w.admin, `{"id":"k8s","name":"k8s","type":"kubernetes","labels":{"team":["a"]}}`)
		r.send(w.admin, "DELETE /v1/"+where("visibilities", "service_plan_id ne '%s'", planID("small")), "")
		for id, audience := range map[string]string{
			"of-tenants":         `"service-manager","labels":{"tenant":["red","blue"]}`,
			"of-an-organization": `"cf","labels":{"organization_guid":["org-1"]}`,
			"of-a-platform":      `"k8s"`,
		} {
			r.send(w.admin, "POST /v1/visibilities", `{"id":%q,"service_plan_id":%q,"platform_id":%s}`, id, planID(id), audience)
		}
		r.send(w.admin, "POST /v1/tenants", `{"id":"red","name":"red"}`)
		instance := r.send(w.admin, "POST /v1/service_instances", `{"name":"db","service_plan_id":%q}`, planID("small")).Get("id").Str
		binding := r.send(w.admin, "POST /v1/service_bindings", `{"name":"app","service_instance_id":%q}`, instance).Get("id").Str
		w.ids = strings.NewReplacer("INSTANCE", instance, "BINDING", binding)
		r.executions.Wait()
		act(w)
	})
}

// ask sends a request as an admin, and waits until all its work is done.
func (w *town) ask(s sending) (status, writeUnits int) {
	used := w.measure(func() { status, _ = w.try(w.admin, w.ids.Replace(s.route), "%s", w.ids.Replace(s.body)) })
	return status, used.writeUnits
}

// sights returns who can use which plan. It finds out for an organization by provisioning, and so uses the town up.
func (w *town) sights() map[string]bool {
	sights := map[string]bool{}
	for name, caller := range map[string]string{"red": w.bearer("sm/tenant", "red"), "blue": w.bearer("sm/tenant", "blue"), "green": w.bearer("sm/tenant", "green"), "k8s": w.k8s} {
		_, plans := w.try(caller, "GET /v1/service_plans", "")
		for _, plan := range plans.Get("items").Array() {
			sights[name+" sees "+plan.Get("name").Str+" of "+map[bool]string{true: "b", false: "a new broker"}[plan.Get("broker_id").Str == "b"]] = true
		}
	}
	for _, organization := range []string{"org-1", "org-3"} {
		for _, plan := range townsPlans {
			route := "PUT /v1/osb/b/v2/service_instances/" + organization + plan
			if status, _ := w.try(w.cf, route, `{"service_id":"db","plan_id":%q,"organization_guid":%q}`, plan, organization); status < 300 {
				sights[organization+" sees "+plan] = true
			}
		}
	}
	return sights
}

// A slip is refused and writes nothing, or it shows no caller a plan that they neither saw before nor were meant to see.
// SM_SLIP_REQUESTS is the number of valid requests for each route. Those of visibilities get eight times as many.
func TestNoSlipShowsAPlanToMoreCallers(t *testing.T) {
	var before map[string]bool
	inTown(t, func(w *town) { before = w.sights() })
	for route, invent := range describedChanges(t) {
		t.Run(route, func(t *testing.T) {
			t.Parallel()
			wanted := sizeFrom(t, "SM_SLIP_REQUESTS", "2")
			if strings.Contains(route, "visibilities") {
				wanted *= 8
			}
			dice, refused, made := rand.New(rand.NewPCG(1, uint64(len(route)))), 0, 0
			for valid, tried := 0, 0; valid < wanted; tried++ {
				if tried > 100*wanted {
					t.Fatalf("only %d of the requests were valid", valid)
				}
				request := invent(dice)
				if allowed := sightsAfter(t, &request); allowed != nil {
					valid++
					maps.Copy(allowed, before)
					r, m := trySlips(t, request, dice, allowed)
					refused, made = refused+r, made+m
				}
			}
			t.Logf("of the slips in %d requests, %d were refused and %d made", wanted, refused, made)
		})
	}
}

// sightsAfter returns nil if the request is not valid. It adds force to a patch that needs it.
func sightsAfter(t *testing.T, request *describedRequest) (sights map[string]bool) {
	inTown(t, func(w *town) {
		status, _ := w.ask(request.sending())
		if status == http.StatusConflict && request.method == http.MethodPatch {
			request.query = append(request.query, &part{name: "force", value: "true"})
			status, _ = w.ask(request.sending())
		}
		if status < 300 {
			sights = w.sights()
		}
	})
	return sights
}

func trySlips(t *testing.T, request describedRequest, dice *rand.Rand, allowed map[string]bool) (refused, made int) {
	valid, slips := request.sending(), request.slips(dice)
	// One town serves until a slip has changed it.
	for len(slips) > 0 {
		inTown(t, func(w *town) {
			for len(slips) > 0 {
				s := slips[0]
				slips = slips[1:]
				status, writeUnits := w.ask(s)
				if status >= 500 || (status >= 300 && writeUnits > 0) {
					w.Errorf("%v gets %d, and takes %d write units", s, status, writeUnits)
				}
				if status >= 300 {
					refused++
					continue
				}
				made++
				for sight := range w.sights() {
					if !allowed[sight] {
						w.Errorf("%s after %v, and not after %v", sight, s, valid)
					}
				}
				return
			}
		})
	}
	return refused, made
}
