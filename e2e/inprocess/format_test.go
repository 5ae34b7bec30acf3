package inprocess_test

import (
	"encoding/json"
	"fmt"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"servicemanager/e2e/internal/answers"
	"servicemanager/e2e/internal/twophase"
	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

func TestEveryFormatOpensWhole(t *testing.T) {
	for format := 1; format <= layout.Format; format++ {
		withRig(t, func(r *rig) {
			s := r.openSample(sampleDir(format))
			time.Sleep(time.Hour) // the sample was written on the same fake clock
			admin := r.bearer("sm/admin", "")
			for path, want := range s.Answers {
				if got := r.send(admin, "GET "+path, ""); !answers.Holds(got, gjson.ParseBytes(want)) {
					r.Errorf("%s = %s, want %s", path, got, want)
				}
			}
			r.broker.Always(tb.Catalog, tb.Answer{Status: 503}) // so that the stored copy is served
			if plans := r.send(s.Platform, "GET /v1/osb/b/v2/catalog", "").Get("services.0.plans.#").Int(); plans != 3 {
				r.Errorf("the platform sees %d plans", plans)
			}
			r.broker.Always(tb.Poll, tb.Answer{Status: 200, Body: `{"state":"succeeded"}`})
			_, err := r.worker.Operations.Sweep(r.Context())
			if r.executions.Wait(); err != nil || r.send(admin, "GET "+s.Running, "").Get("state").Str != "succeeded" {
				r.Errorf("the running operation did not finish: %v", err)
			}
			if left := r.send(r.bearer("sm/admin", ""), "GET /v1/operations?fieldQuery=reschedule+eq+true", "").Get("items"); len(left.Array()) > 0 {
				r.Errorf("these did not finish either: %s", left)
			}
			r.audit()
		})
	}
}

// Format 1 has no tallies. A missing one must not be taken for "no children", and a child that
// comes later must count at once, without any migration before it.
func TestFormat1IsSafeFromTheFirstRequest(t *testing.T) {
	const conflict = "Conflict"
	for name, lines := range map[string]func(s *story, instance, binding string){
		"its children are in the way": func(s *story, instance, _ string) {
			for _, parent := range []string{"service_instances/" + instance, "service_brokers/b", "platforms/cf"} {
				s.adminSends("DELETE /v1/"+parent, "").andSays("error", conflict)
			}
		},
		"an old child is still in the way when a new one has come and gone": func(s *story, instance, _ string) {
			added := s.send(s.admin, "POST /v1/service_bindings", `{"name":"new","service_instance_id":%q}`, instance).Get("id").Str
			s.send(s.admin, "DELETE /v1/service_bindings/"+added, "")
			s.adminSends("DELETE /v1/service_instances/"+instance, "").andSays("error", conflict)
		},
		"a bind races a delete": func(s *story, instance, binding string) {
			s.send(s.admin, "DELETE /v1/service_bindings/"+binding+"?force=true", "")
			s.areLate("index/service_bindings")
			bind := s.adminSends("POST /v1/service_bindings", `{"name":"new","service_instance_id":%q}`, instance).midway()
			s.adminSends("DELETE /v1/service_instances/"+instance, "").andSays("error", conflict)
			bind.andGets(201)
		},
		"the first request, a bind, races the delete of an instance without bindings": func(s *story, _, _ string) {
			s.areLate("index/service_bindings")
			const theirs = "/v1/osb/b/v2/service_instances/theirs"
			bind := s.start(s.Context(), s.platform, "PUT "+theirs+"/service_bindings/new", provision.body).midway()
			s.adminSends("DELETE /v1/service_instances/theirs?force=true", "")
			<-bind.done
			time.Sleep(time.Minute)
			s.adminSends("GET /v1/service_bindings?fieldQuery=service_instance_id+eq+'theirs'", "").andSays("items.#", "0")
		},
		"a reference that a race left on an instance that is not shared is in the way": func(s *story, instance, binding string) {
			s.send(s.admin, "DELETE /v1/service_bindings/"+binding, "")
			s.send(s.admin, "PATCH /v1/service_instances/"+instance, `{"shared":false}`)
			reference := &model.Instance{Meta: model.Meta{ID: "theirs"}}
			s.must(s.api.Store.Fetch(s.Context(), reference))
			reference.TargetID = instance
			s.must(s.api.Store.Once(s.Context(), func(tx *store.Tx) error { tx.Save(reference); return nil }))
			s.adminSends("DELETE /v1/service_instances/"+instance, "").andSays("error", conflict)
		},
		"its instances count towards a quota, and keep their tenant": func(s *story, _, _ string) {
			s.adminSends("POST /v1/tenants", `{"id":"t","name":"t","quota":{"instances":3}}`).andSays("usage.instances", "2")
			s.tenantCreates("third").andGets(201)
			s.tenantCreates("fourth").andGets(403)
			s.adminSends("DELETE /v1/tenants/t", "").andSays("error", conflict)
		},
		"its operations say who asked for them": func(s *story, instance, _ string) {
			s.adminSends("GET /v1/operations?fieldQuery=requested_by+eq+'t'", "").andSays("items.0.resource_id", instance)
		},
		"a dropped plan stays for its old instances": func(s *story, _, _ string) {
			s.broker.SetCatalog(tb.WithPlans(tb.Plan("async")))
			s.send(s.admin, "PATCH /v1/service_brokers/b", "{}")
			s.adminSends("GET /v1/service_plans/"+planID("small"), "").andSays("ready", "false")
		},
		"a platform keeps seeing the broker of its old instance, before the migration and after it": func(s *story, _, _ string) {
			other := s.addPlatform(s.admin, `{"name":"new","type":"kubernetes"}`)
			before := s.send(s.platform, "GET /v1/revision", "").Raw
			s.send(s.admin, "DELETE /v1/visibilities?fieldQuery=ready+eq+true", "")
			if s.send(s.platform, "GET /v1/revision", "").Raw == before {
				s.Error("the revision has not changed")
			}
			for _, stage := range []string{"waiting", "done"} {
				s.adminSends("GET /v1/monitor/health", "").andSays("details.migration.status", stage)
				s.start(s.Context(), s.platform, "GET /v1/service_brokers", "").andSays("items.0.id", "b")
				s.start(s.Context(), s.platform, "GET /v1/service_brokers/b", "").andGets(200)
				s.start(s.Context(), other, "GET /v1/service_brokers", "").andSays("num_items", "0")
				s.start(s.Context(), other, "GET /v1/service_brokers/b", "").andGets(404)
				s.broker.Always(tb.Poll, tb.Answer{Status: 200, Body: `{"state":"succeeded"}`})
				s.sweepEveryMinute(30)
			}
		},
		"everything can be changed and deleted": func(s *story, instance, binding string) {
			s.send(s.admin, "PATCH /v1/service_bindings/"+binding, `{"name":"renamed"}`)
			s.send(s.admin, "DELETE /v1/service_bindings/"+binding, "")
			s.send(s.admin, "DELETE /v1/service_instances/"+instance, "")
			s.adminSends("DELETE /v1/service_brokers/b?force=true", "").andGets(200)
			s.adminSends("DELETE /v1/platforms/cf", "").andGets(200)
		},
	} {
		t.Run(name, func(t *testing.T) {
			withTable(t, &twophase.Table{Latency: tableLatency}, func(r *rig) {
				sample := r.openSample(sampleDir(1))
				time.Sleep(time.Hour)
				// This broker has not seen the sample being made.
				r.broker.Always(tb.Bind, tb.Answer{Status: 201, Body: `{"credentials":{}}`})
				binding := gjson.GetBytes(sample.Answers["/v1/service_bindings"], "items.0")
				lines(&story{rig: r, admin: r.bearer("sm/admin", ""), platform: sample.Platform}, binding.Get("service_instance_id").Str, binding.Get("id").Str)
				r.audit()
			})
		})
	}
}

func TestANewerFormatIsRefused(t *testing.T) {
	withRig(t, func(r *rig) {
		r.openSample(sampleDir(layout.Format))
		items, _ := r.table.Items()
		for _, item := range items {
			item.Format++
			r.must(r.table.Write(r.Context(), table.Action{Item: item}))
		}
		for _, path := range []string{"/v1/monitor/health", "/v1/platforms", "/v1/platforms/cf"} {
			w, request := httptest.NewRecorder(), httptest.NewRequest("GET", path, nil)
			request.Header.Set("Authorization", r.bearer("sm/admin", ""))
			if r.handler.ServeHTTP(w, request); w.Code != 503 || !strings.Contains(w.Body.String(), fmt.Sprint("format ", layout.Format+1)) {
				r.Errorf("%s: %d %s", path, w.Code, w.Body)
			}
		}
	})
}

// manyLabels returns labels as JSON, whose keys are the prefix and a number, and whose values are numbers.
func manyLabels(prefix string, keys, values int) []byte {
	labels := model.Labels{}
	for key := range keys {
		for value := range values {
			labels[fmt.Sprint(prefix, key)] = append(labels[fmt.Sprint(prefix, key)], fmt.Sprint(value))
		}
	}
	text, _ := json.Marshal(labels)
	return text
}
