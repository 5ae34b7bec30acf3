package inprocess_test

import (
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
)

// replacing returns the label changes that take away all the old labels, and set the new.
func replacing(old, next []byte) string {
	var changes []string
	for key := range gjson.ParseBytes(old).Map() {
		changes = append(changes, fmt.Sprintf(`{"op":"remove","key":%q}`, key))
	}
	for key, values := range gjson.ParseBytes(next).Map() {
		changes = append(changes, fmt.Sprintf(`{"op":"set","key":%q,"values":%s}`, key, values.Raw))
	}
	return "[" + strings.Join(changes, ",") + "]"
}

// The table refuses a transaction of over 100 items, as DynamoDB does. Each of these changes writes as many
// index items as it can: it replaces every label's, and takes its record to another weight.
func TestTheLargestChangesFitOneTransaction(t *testing.T) {
	withRig(t, func(r *rig) {
		admin, tenant := r.register(), r.bearer("sm/tenant", "t")
		old, next := manyLabels("old", 32, 1), manyLabels("new", 32, 1)
		large := `{"k":"` + strings.Repeat("x", 32_000) + `"}`
		mostActions := 0
		change := func(caller, route, body string, args ...any) gjson.Result {
			r.Helper()
			var answer gjson.Result
			mostActions = max(mostActions, r.measure(func() { answer = r.send(caller, route, body, args...) }).mostActions)
			return answer
		}
		r.header.Set("Idempotency-Key", "k")
		id := change(tenant, "POST /v1/service_instances", `{"name":"a","service_plan_id":%q,"labels":%s}`, planID("small"), old).Get("id").Str
		r.header.Del("Idempotency-Key")
		binding := change(tenant, "POST /v1/service_bindings", `{"name":"a","service_instance_id":%q,"labels":%s,"parameters":%s}`, id, old, large).Get("id").Str
		change(tenant, "PATCH /v1/service_bindings/"+binding, `{"name":"b","labels":%s}`, replacing(old, next))
		change(tenant, "PATCH /v1/service_instances/"+id+"?async=false", `{"name":"b","service_plan_id":%q,"parameters":%s,"labels":%s}`, planID("async"), large, replacing(old, next))
		r.addPlatform(admin, fmt.Sprintf(`{"id":"p","name":"p","type":"k","labels":%s}`, old))
		change(admin, "PATCH /v1/platforms/p?regenerateCredentials=true", `{"name":"q","labels":%s}`, replacing(old, next))
		change(admin, "PATCH /v1/service_instances/"+id, `{"platform_id":"p"}`)

		tenants := func(count int, labels []byte) []byte {
			return fmt.Appendf(nil, `{"tenant":%s,%s`, gjson.GetBytes(manyLabels("k", 1, count), "k0").Raw, labels[1:])
		}
		few, otherFew := tenants(200, manyLabels("old", 19, 1)), tenants(200, manyLabels("new", 19, 1))
		change(admin, "POST /v1/visibilities", `{"id":"v","platform_id":"service-manager","service_plan_id":%q,"labels":%s}`, planID("small"), few)
		change(admin, "PATCH /v1/visibilities/v", `{"service_plan_id":%q,"labels":%s}`, planID("async"), replacing(few, otherFew))
		change(admin, "PATCH /v1/visibilities/v?force=true", `{"platform_id":"p","service_plan_id":%q,"labels":%s}`, planID("small"), replacing(otherFew, manyLabels("old", 32, 1)))
		// This one moves to another broker, and has an entry for each group of tenants both before and after.
		r.send(admin, "POST /v1/service_brokers", `{"id":"other","name":"other","broker_url":"https://other.example.com","credentials":{"token":"t"}}`)
		heavy := tenants(9000, manyLabels("old", 19, 1))
		light := fmt.Appendf(nil, `{"tenant":%s}`, gjson.GetBytes(manyLabels("k", 1, 20), "k0").Raw)
		change(admin, "POST /v1/visibilities", `{"id":"w","platform_id":"service-manager","service_plan_id":%q,"labels":%s}`, planID("small"), heavy)
		change(admin, "PATCH /v1/visibilities/w", `{"service_plan_id":%q,"labels":%s}`, layout.DerivedID(model.Plans, "other", "small"), replacing(heavy, light))

		clients := func(prefix string) string {
			return gjson.GetBytes(manyLabels(prefix, model.MaxTenantClients, 1), "@keys").Raw
		}
		change(admin, "POST /v1/tenants", `{"id":"u","name":"u","quota":{"instances":1},"client_ids":%s,"labels":%s}`, clients("old"), old)
		status, refusal := r.try(admin, "PATCH /v1/tenants/u", `{"client_ids":%s,"labels":%s}`, clients("new"), replacing(old, next))
		if status != 400 || !strings.Contains(refusal.Raw, "patch of their own") {
			r.Errorf("a patch that is too large gets %d %s", status, refusal)
		}
		change(admin, "PATCH /v1/tenants/u", `{"client_ids":%s,"quota":null}`, clients("new"))
		change(admin, "PATCH /v1/tenants/u", `{"labels":%s}`, replacing(old, next))
		change(admin, "DELETE /v1/tenants/u", "")

		change(admin, "PATCH /v1/service_plans/"+planID("small"), `{"labels":%s}`, replacing(nil, old))
		change(admin, "PATCH /v1/service_brokers/b", `{"labels":%s}`, replacing(nil, old))
		r.broker.SetCatalog(tb.WithPlans(tb.Plan("async")))
		change(admin, "PATCH /v1/service_brokers/b?prune=true", `{"name":"c","metadata":%s,"labels":%s}`, large, replacing(old, next))
		change(admin, "DELETE /v1/service_brokers/b?cascade=true&force=true", "")
		change(admin, "DELETE /v1/platforms/p", "")
		r.read(list{"failed operations", admin, where("operations", "state ne 'succeeded'"), 0, 0})
		r.audit()
		if r.Logf("the largest transaction has %d items", mostActions); mostActions < 80 {
			r.Error("that is far from the limit, so these are no longer the largest changes")
		}
	})
}

// A full chunk takes 760 write units, and a partition allows 1,000 a second.
func TestNoTwoChunksOfACatalogShareAPartition(t *testing.T) {
	withRig(t, func(r *rig) {
		noise := rand.NewChaCha8([32]byte{})
		var plans []string
		for n := range 8 {
			image := make([]byte, 150_000)
			_, _ = noise.Read(image) // it never fails
			plans = append(plans, tb.Plan(fmt.Sprint("p", n), `"metadata":{"image":"`+base64.StdEncoding.EncodeToString(image)+`"}`))
		}
		r.broker.SetCatalog(tb.WithPlans(plans...))
		r.register()
		items, _ := r.table.Items()
		chunks, partitions := 0, map[string]bool{}
		for _, item := range items {
			if strings.HasPrefix(item.Partition, "catalog/") {
				chunks++
				partitions[item.Partition] = true
			}
		}
		if chunks < 3 || len(partitions) != chunks {
			r.Errorf("%d chunks are in %d partitions", chunks, len(partitions))
		}
	})
}
