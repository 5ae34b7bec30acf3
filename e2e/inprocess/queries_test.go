package inprocess_test

import (
	"cmp"
	"fmt"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	tb "servicemanager/e2e/testbroker"
)

// sizeFrom returns the number in an environment variable, which sets the larger size of a test.
func sizeFrom(t *testing.T, variable, fallback string) int {
	size, err := strconv.Atoi(cmp.Or(os.Getenv(variable), fallback))
	if err != nil {
		t.Fatal(variable, err)
	}
	return size
}

// list is a query whose cost is counted.
type list struct {
	name, caller, path string
	// items is how many the first page must hold, and maxUnits what it may cost.
	items, maxUnits int
}

func where(collection, format string, args ...any) string {
	return collection + "?fieldQuery=" + url.QueryEscape(fmt.Sprintf(format, args...))
}

func labelled(format string) string { return "labelQuery=" + url.QueryEscape(format) }

// read returns what a list's first page uses once the caches are warm.
func (r *rig) read(l list) usage {
	r.Helper()
	r.send(l.caller, "GET /v1/"+l.path, "")
	return r.measure(func() {
		page := r.send(l.caller, "GET /v1/"+l.path, "")
		if got := int(page.Get("items.#").Int()); got != l.items {
			r.Errorf("%s gives %d items, want %d", l.name, got, l.items)
		}
	})
}

// withHistory makes that many instances, each with a binding and their operations, and then the few
// things that someone looks for. It returns the queries of the docs and of the clients.
func (r *rig) withHistory(size int) []list {
	r.broker.SetCatalog(tb.WithPlans(tb.Plan("small"), tb.Plan("async"), tb.Plan("rare")))
	admin, tenant := r.register(), r.bearer("sm/tenant", "t")
	platform := r.addPlatform(admin, `{"id":"k8s","name":"k8s","type":"kubernetes"}`)
	provision := func(name, plan, labels string) string {
		return r.send(tenant, "POST /v1/service_instances", `{"name":%q,"service_plan_id":%q,"labels":%s}`, name, planID(plan), labels).Get("id").Str
	}
	bind := func(instance, k8sName string, expiry time.Duration) {
		end := time.Now().Add(expiry).UTC()
		r.broker.Next(tb.Bind, tb.Answer{Status: 201, Body: fmt.Sprintf(`{"credentials":{},"metadata":{"expires_at":%q,"renew_before":%q}}`,
			end.Format(time.RFC3339), end.Add(-time.Hour).Format(time.RFC3339))})
		r.send(tenant, "POST /v1/service_bindings", `{"name":"app","service_instance_id":%q,"labels":{"_k8sname":[%q],"_clusterid":["c"],"_namespace":["n"]}}`, instance, k8sName)
	}
	const year = 365 * 24 * time.Hour
	for n := range size {
		name := fmt.Sprint("db-", n)
		// Every tenth has more labels than get an index item each. They are many values of a few keys.
		labels := fmt.Sprintf(`{"_k8sname":[%q]}`, name)
		if n%10 == 0 {
			labels = string(manyLabels("other", 3, 14))
		}
		bind(provision(name, "small", labels), name, year)
		admin, tenant = r.bearer("sm/admin", ""), r.bearer("sm/tenant", "t") // a token lasts an hour
	}
	since := time.Now().UTC().Format(time.RFC3339Nano)
	instance := provision("wanted", "rare", `{"_k8sname":["wanted"],"_clusterid":["c"],"_namespace":["n"]}`)
	bind(instance, "wanted", time.Minute)
	r.broker.Next(tb.Provision, tb.Answer{Status: 400, Body: "{}"}, tb.Answer{Status: 500, Body: "{}"})
	r.try(tenant, "POST /v1/service_instances", `{"name":"refused","service_plan_id":%q}`, planID("small"))
	r.try(platform, "PUT /v1/osb/b/v2/service_instances/orphan", `{"service_id":"db","plan_id":"small"}`)
	r.send(platform, "PUT /v1/osb/b/v2/service_instances/running?accepts_incomplete=true", `{"service_id":"db","plan_id":"async"}`)
	r.send(admin, "POST /v1/tenants", `{"name":"t"}`)
	now, soon := time.Now().UTC().Format(time.RFC3339), time.Now().Add(24*time.Hour).UTC().Format(time.RFC3339)
	offering := r.send(admin, "GET /v1/service_offerings", "").Get("items.0.id").Str
	const recovery = " and context/clusterid eq 'c' and context/namespace eq 'n'"
	return []list{
		{"Failed operations since a time", admin, where("operations", "state eq 'failed' and created_at gt %s", since), 2, 4},
		{"Failed operations", admin, where("operations", "state eq 'failed'"), 2, 4},
		{"A tenant's failed operations", tenant, where("operations", "state eq 'failed'"), 1, 7},
		{"Operations in progress", admin, where("operations", "state eq 'in progress'"), 1, 3},
		{"Operations that did not succeed, newest first", admin, where("operations", "state ne 'succeeded'") + "&order=desc", 3, 6},
		{"Operations that succeeded, newest first", admin, where("operations", "state eq 'succeeded'") + "&order=desc", 50, 75},
		{"Operations by `reschedule`", admin, where("operations", "reschedule eq true"), 1, 3},
		{"Operations by resource", tenant, where("operations", "resource_id eq '%s'", instance), 1, 6},
		{"Operations by `requested_by`", admin, where("operations", "requested_by eq 'k8s'"), 2, 4},
		{"Operations by `leftovers_for`", admin, where("operations", "leftovers_for eq 'x'"), 0, 1},
		{"Operations since a time", admin, where("operations", "created_at ge %s", since), 6, 8},
		{"Operations before a time, newest first", admin, where("operations", "created_at lt %s", since) + "&order=desc", 50, 55},
		{"Orphaned instances", admin, where("service_instances", "orphan eq true") + "&attach_last_operations=true", 1, 3},
		{"Orphaned bindings", admin, where("service_bindings", "orphan eq true"), 0, 1},
		{"Bindings by `renew_before`", admin, where("service_bindings", "renew_before lt %s", now), 1, 6},
		{"A tenant's bindings by `expires_at`", tenant, where("service_bindings", "expires_at lt %s", soon), 1, 9},
		{"A tenant's bindings by instance and `expires_at`", tenant, where("service_bindings", "service_instance_id eq '%s' and expires_at gt %s", instance, since), 1, 11},
		{"Bindings by `expires_at`, where most match", admin, where("service_bindings", "expires_at gt %s", soon), 50, 60},
		{"Instances, newest first", tenant, "service_instances?order=desc", 50, 62},
		{"Instances by `plan_name`", admin, where("service_instances", "plan_name in ('rare', 'slow') and ready eq true") + "&" + labelled("team notexists"), 1, 6},
		{"Instances by a rare label, beside many with 42 label values", admin, "service_instances?" + labelled("_k8sname eq 'wanted'"), 1, 5},
		{"A tenant by name, with its use", admin, where("tenants", "name eq 't'"), 1, 4},
		{"smctl: an instance by name and platform", admin, where("service_instances", "name eq 'wanted' and platform_id eq 'service-manager'"), 1, 6},
		{"smctl: a binding by name and instance", admin, where("service_bindings", "name eq 'app' and service_instance_id eq '%s'", instance), 1, 6},
		{"smctl: bindings by name", admin, where("service_bindings", "name eq 'app'"), 50, 55},
		{"smctl: a platform by name", admin, where("platforms", "name eq 'k8s'"), 1, 2},
		{"smctl: a broker by name", admin, where("service_brokers", "name eq 'b'"), 1, 2},
		{"smctl: the plans of an offering", admin, where("service_plans", "service_offering_id eq '%s'", offering), 3, 4},
		{"Plans by broker and name", admin, where("service_plans", "broker_id eq 'b' and name eq 'small'"), 1, 3},
		{"Agent: brokers", platform, where("service_brokers", "ready eq true"), 1, 7},
		{"Agent: offerings", platform, where("service_offerings", "ready eq true"), 1, 7},
		{"Agent: plans", platform, where("service_plans", "ready eq true"), 3, 8},
		{"Agent: visibilities", platform, where("visibilities", "ready eq true and service_plan_id in ('%s')", planID("small")), 1, 7},
		{"Operator: an offering", tenant, where("service_offerings", "catalog_name eq 'db' and data_center eq ''"), 1, 4},
		{"Operator: a plan", tenant, where("service_plans", "catalog_name eq 'small' and service_offering_id in ('%s')", offering), 1, 4},
		{"Operator: a plan by ID", tenant, where("service_plans", "id eq '%s'", planID("small")), 1, 2},
		{"Operator: a lost instance", tenant, where("service_instances", "name eq 'wanted'"+recovery) + "&attach_last_operations=true&" + labelled("_k8sname eq 'wanted'"), 1, 9},
		{"Operator: a lost binding", tenant, where("service_bindings", "name eq 'app'"+recovery) + "&attach_last_operations=true&" + labelled("_k8sname eq 'wanted'"), 1, 11},
	}
}

// TestWhatEachQueryReads logs a table of what it has counted. SM_INSTANCES sets the larger of its two sizes.
func TestWhatEachQueryReads(t *testing.T) {
	large := sizeFrom(t, "SM_INSTANCES", "1200")
	var small []usage
	var report strings.Builder
	for _, size := range []int{large / 10, large} {
		withRig(t, func(r *rig) {
			for i, l := range r.withHistory(size) {
				u := r.read(l)
				if u.readUnits > l.maxUnits {
					r.Errorf("%s takes %d read units at %d instances; the limit is %d", l.name, u.readUnits, size, l.maxUnits)
				}
				if size < large {
					small = append(small, u)
					continue
				}
				// A longer name can take a range of entries over the edge of a unit.
				if u.readUnits > small[i].readUnits+1 || u.roundTrips > small[i].roundTrips {
					r.Errorf("%s grows from %+v to %+v", l.name, small[i], u)
				}
				fmt.Fprintf(&report, "| %s | %d | %d | %d | %d |\n", l.name, l.items, u.roundTrips, small[i].readUnits, u.readUnits)
			}
		})
	}
	t.Logf("\n| Query | Items | Round trips | Read units at %d | At %d |\n%s", large/10, large, &report)
}

// TestWhatWideEntitiesAddToALabelQuery logs what it has counted.
func TestWhatWideEntitiesAddToALabelQuery(t *testing.T) {
	others := sizeFrom(t, "SM_INSTANCES", "150")
	for _, c := range []struct {
		name         string
		keys, values int
		// perUnit is how many such platforms may add one read unit, or zero if they add none.
		perUnit int
	}{
		{"21 values of another key", 1, 21, 0},
		{"21 other keys", 21, 1, 0},
		{"300 values of 3 other keys", 3, 100, 0},
		{"100 other keys", 100, 1, 20},
	} {
		withRig(t, func(r *rig) {
			admin := r.bearer("sm/admin", "")
			r.send(admin, "POST /v1/platforms", `{"name":"wanted","type":"k","labels":{"team":["rare"]}}`)
			query := list{c.name, admin, "platforms?" + labelled("team eq 'rare'"), 1, 0}
			limit := r.read(query).readUnits
			for n := range others {
				r.send(admin, "POST /v1/platforms", `{"name":"p%d","type":"k","labels":%s}`, n, manyLabels("other", c.keys, c.values))
			}
			if c.perUnit > 0 {
				limit += others / c.perUnit
			}
			u := r.read(query)
			if r.Logf("%d platforms with %s: %d read units", others, c.name, u.readUnits); u.readUnits > limit {
				r.Errorf("the limit is %d", limit)
			}
		})
	}
}

func TestALongListOfValuesReadsEachIndexOnce(t *testing.T) {
	withRig(t, func(r *rig) {
		admin := r.bearer("sm/admin", "")
		var names []string
		for n := range 1200 {
			if names = append(names, strconv.Itoa(n)); n%4 == 0 {
				r.send(admin, "POST /v1/platforms", `{"name":"%d","type":"k"}`, n)
			}
		}
		u := r.read(list{"1,200 names", admin, "platforms?fieldQuery=name+in+(" + strings.Join(names, ",") + ")", 50, 0})
		if u.readUnits > 1200+51 || u.running > time.Second {
			r.Errorf("it takes %d read units, and waits %s for the table", u.readUnits, u.running)
		}
	})
}

func TestALongListOfValuesFindsItsLastMatchInAFewRoundTrips(t *testing.T) {
	const platforms, patches = 120, 45
	for name, platformOf := range map[string]func(patch int) int{
		"each value's entries lie together": func(patch int) int { return patch / patches },
		"they take turns":                   func(patch int) int { return patch % platforms },
	} {
		withRig(t, func(r *rig) {
			admin := r.bearer("sm/admin", "")
			var ids []string
			for patch := range platforms * patches {
				if id := strconv.Itoa(platformOf(patch)); slices.Contains(ids, id) {
					r.send(admin, "PATCH /v1/platforms/"+id, "{}")
				} else {
					ids = append(ids, r.send(admin, "POST /v1/platforms", `{"id":%q,"name":%[1]q,"type":"k"}`, id).Get("id").Str)
				}
			}
			r.send(admin, "DELETE /v1/platforms/119", "")
			among := "resource_id in (" + strings.Join(ids, ",") + ")"
			r.read(list{name, admin, where("operations", "%s and type eq 'delete'", among), 1, 0})
			if u := r.read(list{name, admin, where("operations", "%s", among), 50, 0}); u.roundTrips > 20 {
				r.Errorf("where %s, a page takes %d round trips", name, u.roundTrips)
			}
		})
	}
}
