package inprocess_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/trail"
	"servicemanager/shared/table"
	"servicemanager/shared/table/bolt"
)

// sample is what a release answered about the data file beside it. Neither changes once its format is released.
type sample struct {
	// Platform is an Authorization header, and Running the path of an operation that was polling.
	Platform, Running string
	Answers           map[string]json.RawMessage
}

func sampleDir(format int) string { return fmt.Sprint("testdata/format-", format) }

// A sample that lacks some sort of item would not show that later releases still open that.
func TestTheNewestSampleHasAllThatThisReleaseWrites(t *testing.T) {
	dir := sampleDir(layout.Format)
	var written map[string]bool
	withRig(t, func(r *rig) {
		s := r.populate()
		written = r.shapes()
		if os.Getenv("SM_WRITE_SAMPLE") != "" {
			r.writeSample(dir, s)
		}
		r.broker.Hold(false)
	})
	withRig(t, func(r *rig) {
		r.openSample(dir)
		inSample := r.shapes()
		for shape := range written {
			if !inSample[shape] {
				r.Errorf("%s lacks %s. If its format is released, raise layout.Format. Then set SM_WRITE_SAMPLE=1.", dir, shape)
			}
		}
	})
}

// shapeOfPartition matches as much of a partition as is the same for all items of one sort.
var shapeOfPartition = regexp.MustCompile(`^((index/\w+/(field|dated|time))/\w+|tally/brokers_in_use|tally/\w+/\w+|(index|view)/\w+/\w+|(entity|index|name|count)/\w+|\w+)`)

// shapes returns each sort of item in the table, and each field of its records.
func (r *rig) shapes() map[string]bool {
	shapes := map[string]bool{}
	items, err := r.table.Items()
	r.must(err)
	for _, item := range items {
		shape := shapeOfPartition.FindString(item.Partition)
		shapes[shape] = true
		if strings.HasPrefix(shape, "entity/") {
			for field := range gjson.ParseBytes(item.Data).Map() {
				shapes[shape+"."+field] = true
			}
		}
	}
	return shapes
}

func (r *rig) writeSample(dir string, s sample) {
	path := filepath.Join(r.TempDir(), "data.db")
	file, err := bolt.Open(path)
	r.must(err)
	items, _ := r.table.Items()
	for _, item := range items {
		r.must(file.Write(r.Context(), table.Action{Item: item}))
	}
	r.must(file.Close())
	data, err := os.ReadFile(path)
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, writeErr := w.Write(data)
	answers, _ := json.Marshal(s)
	r.must(errors.Join(err, writeErr, w.Close(), os.MkdirAll(dir, 0o755),
		os.WriteFile(dir+"/data.db.gz", packed.Bytes(), 0o644), os.WriteFile(dir+"/answers.json", answers, 0o644)))
}

// populate makes something of every kind, sealed under two data keys.
func (r *rig) populate() sample {
	r.broker.SetCatalog(tb.WithPlans(tb.Plan("small", `"metadata":{"supportsInstanceSharing":true}`, `"maintenance_info":{"version":"1.0.0"}`), tb.Plan("async", `"metadata":{"excludedPlatformNames":["other"]}`)))
	admin, tenant := r.register(), r.bearer("sm/tenant", "t")
	r.send(admin, "PATCH /v1/service_brokers/b", `{"max_concurrent_calls":10}`)
	platform := r.addPlatform(admin, `{"id":"cf","name":"cf","type":"cloudfoundry","labels":{"a":["1"]}}`)
	s := sample{Platform: platform, Answers: map[string]json.RawMessage{}}
	r.send(admin, "POST /v1/visibilities", `{"platform_id":"cf","service_plan_id":%q,"labels":{"organization_guid":["%s"]}}`,
		planID("small"), strings.Join(strings.Split("abcdefghijklmnopqrstuvwxyz", ""), `","`))
	r.send(admin, "POST /v1/visibilities", `{"tenant":"t","service_plan_id":%q}`, planID("small"))
	r.send(admin, "POST /v1/visibilities", `{"platform_id":"service-manager","service_plan_id":%q,"labels":{"tenant":["t","u"]}}`, planID("small"))
	r.send(admin, "POST /v1/platforms", `{"id":"crowded","name":"crowded","type":"other","labels":%s}`, manyLabels("key", 40, 1))
	r.send(admin, "PATCH /v1/platforms/crowded?regenerateCredentials=true", "{}")
	r.send(admin, "POST /v1/tenants", `{"id":"t","name":"t","client_ids":["c","removed"],"quota":{"instances":5},"labels":{"a":["1"]}}`)
	r.send(admin, "PATCH /v1/tenants/t", `{"client_ids":["c"]}`)
	r.broker.Next(tb.Provision, tb.Answer{Status: 400, Body: `{"description":"refused"}`})
	r.try(tenant, "POST /v1/service_instances", `{"name":"refused","service_plan_id":%q}`, planID("small"))
	r.sweep()
	r.send(admin, "GET /v1/events", "")
	r.must(trail.SetForwarded(r.Context(), r.api.Store, "0"))
	r.send(s.Platform, "PUT /v1/credentials", `{"broker_id":"b","username":"agent","password_hash":"$2a$04$%s"}`, strings.Repeat("a", 53))
	r.send(s.Platform, "PUT /v1/osb/b/v2/service_instances/theirs", `{"service_id":"db","plan_id":"small","context":{"instance_name":"x"}}`)
	id := r.send(tenant, "POST /v1/service_instances", `{"name":"db","service_plan_id":%q,"parameters":{"n":1.0}}`, planID("small")).Get("id").Str
	r.send(tenant, "PATCH /v1/service_instances/"+id, `{"shared":true}`)
	r.broker.Next(tb.Update, tb.Answer{Status: 400, Body: "{}"}, tb.Answer{Status: 400, Body: "{}"})
	r.try(r.person("t", 1), "PATCH /v1/service_instances/"+id, `{"parameters":{"n":2}}`)
	newestFailure := func() string {
		return "operations/" + r.send(admin, "GET /v1/operations?fieldQuery=unresolved+eq+true&order=desc", "").Get("items.0.id").Str
	}
	r.send(admin, "POST /v1/"+newestFailure()+"/retry", "")
	r.executions.Wait()
	r.send(admin, "POST /v1/data_keys", "")
	r.broker.Next(tb.Bind, tb.Answer{Status: 201, Body: `{"credentials":{"password":"sample"},"metadata":{"expires_at":"2040-01-01T00:00:00.0Z"}}`})
	r.send(tenant, "POST /v1/service_bindings", `{"name":"app","service_instance_id":%q}`, id)
	r.broker.Hold(true)
	r.send(tenant, "POST /v1/service_instances", `{"name":"running","service_plan_id":%q}`, planID("async"))
	s.Running = "/v1/operations/" + r.send(admin, "GET /v1/operations?fieldQuery=reschedule+eq+true", "").Get("items.0.id").Str
	r.leaveAnOrphanAndAQueue(tenant)
	for _, path := range []string{
		"platforms", "service_brokers", "service_offerings", "service_plans", "visibilities?labelQuery=organization_guid+eq+'q'", "service_instances",
		"service_instances?fieldQuery=name+eq+'db'", "service_bindings", "operations", "platforms?labelQuery=key7+eq+'0'", "operations?fieldQuery=state+eq+'failed'",
		"service_bindings?fieldQuery=expires_at+gt+2030-01-01T00:00:00Z", "service_instances/" + id + "/parameters?source=stored",
		"tenants", "operations?fieldQuery=requested_by+eq+'t'", "operations?fieldQuery=unresolved+eq+true", "operations?fieldQuery=resource_name+eq+'db'",
		newestFailure() + "/request", "events?fieldQuery=resource_name+eq+'db'",
	} {
		s.Answers["/v1/"+path] = json.RawMessage(r.send(admin, "GET /v1/"+path, "").Raw)
	}
	// This leaves an event in the inbox.
	r.send(tenant, "GET /v1/service_bindings", "")
	r.send(r.person("t", 2), "GET /v1/service_bindings", "")
	return s
}

// leaveAnOrphanAndAQueue pauses the broker for ten seconds. One create is put off, and another is queued.
func (r *rig) leaveAnOrphanAndAQueue(tenant string) {
	later := http.Header{"Retry-After": {"600"}}
	r.broker.Next(tb.Provision, tb.Answer{Status: 500}, tb.Answer{Status: 429, Header: later})
	r.broker.Next(tb.Deprovision, tb.Answer{Status: 500, Header: later})
	for _, name := range []string{"orphan", "put-off", "queued"} {
		r.send(tenant, "POST /v1/service_instances?async=true", `{"name":%q,"service_plan_id":%q}`, name, planID("small"))
		time.Sleep(1200 * time.Millisecond)
	}
}

func (r *rig) openSample(dir string) (s sample) {
	answers, err := os.ReadFile(dir + "/answers.json")
	r.must(errors.Join(err, json.Unmarshal(answers, &s)))
	packed, err := os.ReadFile(dir + "/data.db.gz")
	r.must(err)
	unpacked, err := gzip.NewReader(bytes.NewReader(packed))
	r.must(err)
	data, err := io.ReadAll(unpacked)
	path := filepath.Join(r.TempDir(), "data.db")
	r.must(errors.Join(err, os.WriteFile(path, data, 0o600)))
	file, err := bolt.Open(path)
	r.must(err)
	items, err := file.Items()
	r.must(errors.Join(err, file.Close()))
	for _, item := range items {
		r.must(r.table.Write(r.Context(), table.Action{Item: item}))
	}
	return s
}
