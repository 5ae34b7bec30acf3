package inprocess_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
)

func tenantLabel(count int) string {
	names := []string{"t"}
	for n := 1; n < count; n++ {
		names = append(names, fmt.Sprintf("00000000-0000-0000-0000-%012d", n))
	}
	return `"platform_id":"service-manager","labels":{"tenant":["` + strings.Join(names, `","`) + `"]}`
}

// withCatalog registers that many plans, in offerings of a size, and returns an admin's authorization.
func (r *rig) withCatalog(plans, perOffering, schemaBytes int) string {
	var services []string
	for first := 0; first < plans; first += perOffering {
		var listed []string
		for n := first; n < first+perOffering; n++ {
			listed = append(listed, tb.Plan(fmt.Sprint("plan-", n), `"schemas":{"service_instance":{"create":{"parameters":{"title":"`+strings.Repeat("x", schemaBytes)+`"}}}}`))
		}
		services = append(services, tb.Service(fmt.Sprint("db-", first), `"bindable":true`, listed...))
	}
	r.broker.SetCatalog(tb.CatalogOf(services...))
	admin := r.bearer("sm/admin", "")
	r.send(admin, "POST /v1/service_brokers", `{"id":"b","name":"b","broker_url":"https://b.example.com","credentials":{"token":"t"}}`)
	r.executions.Wait()
	return admin
}

// TestWhatAViewOfTheCatalogReads logs a table of what it has counted. SM_PLANS sets the larger of its two sizes.
func TestWhatAViewOfTheCatalogReads(t *testing.T) {
	large := sizeFrom(t, "SM_PLANS", "600")
	// The schemas shrink beyond 1,000 plans, so that the catalog stays within its limit.
	schemaBytes := min(3000, 3_000_000/large)
	var report strings.Builder
	for _, c := range []struct {
		name, visibility string
		perOffering      int
	}{
		{"A tenant, public plans", `"platform_id":null`, 10},
		{"A platform, its own visibilities", `"platform_id":"k8s"`, 10},
		{"A tenant, among 16 in a label", tenantLabel(16), 10},
		{"A tenant, among 1,000 in a label", tenantLabel(1000), 10},
		{"A tenant, its own visibilities", `"tenant":"t"`, 10},
		{"A tenant, public plans of one offering", `"platform_id":null`, 0},
	} {
		var whenSmall []int
		for _, size := range []int{large / 10, large} {
			withRig(t, func(r *rig) {
				perOffering := c.perOffering
				if perOffering == 0 {
					perOffering = size
				}
				admin, caller := r.withCatalog(size, perOffering, schemaBytes), r.bearer("sm/tenant", "t")
				if platform := r.addPlatform(admin, `{"id":"k8s","name":"k8s","type":"kubernetes"}`); strings.HasPrefix(c.name, "A platform") {
					caller = platform
				}
				for n := range size {
					r.send(admin, "POST /v1/visibilities", `{"service_plan_id":%q,%s}`, planID(fmt.Sprint("plan-", n)), c.visibility)
				}
				// A platform's credentials are read with each request, which is no cost of the view.
				signIn := 0
				if strings.HasPrefix(caller, "Basic") {
					r.send(caller, "GET /v1/platforms", "")
					signIn = r.measure(func() { r.try(caller, "GET /v1/operations", "") }).readUnits
				}
				var total gjson.Result
				first := r.measure(func() { total = r.send(caller, "GET /v1/service_plans?max_items=10", "").Get("num_items") })
				isTooCostly := size > 2000 && c.visibility == tenantLabel(1000)
				if int(total.Int()) != size && !isTooCostly {
					r.Errorf("%s: num_items is %q at %d plans", c.name, total, size)
				}
				row := ""
				for i, l := range []struct {
					path  string
					items int
				}{
					{"service_plans", 50},
					{"service_plans?max_items=10", 10},
					{where("service_plans", "ready eq true") + "&max_items=10", 10},
					{where("service_plans", "name eq 'plan-7'"), 1},
					{"service_plans/" + planID("plan-7"), 0},
					{where("service_offerings", "ready eq true") + "&max_items=5", min(5, size/perOffering)},
					{"service_offerings?max_items=5", min(5, size/perOffering)},
					{"service_offerings/" + layout.DerivedID(model.Offerings, "b", "db-0"), 0},
				} {
					admins := r.read(list{c.name, admin, l.path, l.items, 0}).readUnits
					theirs := r.read(list{c.name, caller, l.path, l.items, 0}).readUnits - signIn
					row += fmt.Sprintf(" %d / %d |", theirs, admins)
					// Looking in three indexes takes three units, however little the admin's request takes.
					if theirs > max(3*admins, admins+4) {
						r.Errorf("%s: %s takes %d read units at %d plans, and an admin's %d", c.name, l.path, theirs, size, admins)
					}
					if size < large {
						whenSmall = append(whenSmall, theirs-admins)
					} else if theirs-admins > whenSmall[i]+2 {
						r.Errorf("%s: what %s reads beyond an admin grows from %d units to %d", c.name, l.path, whenSmall[i], theirs-admins)
					}
				}
				if size == large {
					fmt.Fprintf(&report, "| %s |%s %d |\n", c.name, row, first.readUnits-signIn)
				}
			})
		}
	}
	t.Logf("at %d plans:\n| Caller | 50 plans | 10 plans | 10 plans with a query | A plan by name | One plan | 5 offerings with a query | 5 offerings | One offering | 10 plans, first count |\n%s", large, &report)
}

func TestALargeViewHasItsTotal(t *testing.T) {
	const plans = 2500
	withRig(t, func(r *rig) {
		admin, tenant := r.withCatalog(plans, 10, 0), r.bearer("sm/tenant", "t")
		for n := range plans {
			r.send(admin, "POST /v1/visibilities", `{"service_plan_id":%q}`, planID(fmt.Sprint("plan-", n)))
		}
		for path, want := range map[string]int64{"service_plans": plans, "service_offerings": plans / 10} {
			if total := r.send(tenant, "GET /v1/"+path, "").Get("num_items"); total.Int() != want {
				r.Errorf("num_items of %s is %q, not %d", path, total, want)
			}
		}
		other := r.bearer("sm/tenant", "other")
		r.read(list{"the other tenant signs in", other, "service_instances", 0, 0})
		if units := r.measure(func() { r.send(other, "GET /v1/service_plans?max_items=1", "") }).readUnits; units > 12 {
			r.Errorf("a tenant that sees the same plans counts them again, for %d read units", units)
		}
	})
}

// TestEveryTenantCanBeGivenAPlan takes their number from SM_TENANTS.
func TestEveryTenantCanBeGivenAPlan(t *testing.T) {
	tenants := sizeFrom(t, "SM_TENANTS", "1500")
	withRig(t, func(r *rig) {
		r.broker.SetCatalog(tb.WithPlans(tb.Plan("small"), tb.Plan("other")))
		r.send(r.bearer("sm/admin", ""), "POST /v1/service_brokers", `{"id":"b","name":"b","broker_url":"https://b.example.com","credentials":{"token":"t"}}`)
		var admin string
		var first, last [2]usage
		for n := range tenants {
			if n%1000 == 0 {
				admin = r.bearer("sm/admin", "")
			}
			name := fmt.Sprintf("00000000-0000-0000-0000-%012d", n)
			last[0] = r.measure(func() {
				r.send(admin, "POST /v1/visibilities", `{"tenant":%q,"service_plan_id":%q}`, name, planID("small"))
			})
			if n != 0 && n != tenants-1 {
				continue
			}
			tenant := r.bearer("sm/tenant", name)
			last[1] = r.read(list{"a tenant's plans", tenant, "service_plans", 1, 0})
			r.send(tenant, "POST /v1/service_instances", `{"name":"db","service_plan_id":%q}`, planID("small"))
			if n == 0 {
				first = last
			}
		}
		r.Logf("tenant %d gets the plan for %d write units, and lists it for %d read units", tenants, last[0].writeUnits, last[1].readUnits)
		if last[0].writeUnits != first[0].writeUnits || last[1].readUnits != first[1].readUnits {
			r.Errorf("the first tenant took %+v", first)
		}
		r.read(list{"another tenant's plans", r.bearer("sm/tenant", "stranger"), "service_plans", 0, 0})

		r.broker.SetCatalog(tb.WithPlans(tb.Plan("other")))
		r.send(admin, "PATCH /v1/service_brokers/b?prune=true", "{}")
		r.executions.Wait()
		r.read(list{"the visibilities of the dropped plan", r.bearer("sm/admin", ""), "visibilities", 0, 0})
		r.audit()
	})
}
