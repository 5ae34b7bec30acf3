package inprocess_test

import (
	"fmt"
	"net/http"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	tb "servicemanager/e2e/testbroker"
	"servicemanager/functions/worker"
)

type call struct {
	name string
	// maxTrips is zero for a call that waits, and maxDollars for one without a target.
	maxTrips   int
	maxDollars float64
	make       func()
}

// calls returns the measured calls, and a function that adds instances until there are that many.
func (r *rig) calls() (calls []call, fill func(int)) {
	admin, tenant, made := r.register(), r.bearer("sm/tenant", "t"), 0
	platform := r.addPlatform(admin, `{"name":"cf","type":"cloudfoundry"}`)
	provision := func(caller, query, plan string) string {
		made++
		return r.send(caller, "POST /v1/service_instances"+query, `{"name":"db-%d","service_plan_id":%q,"parameters":{"size":1},"labels":{"own":["%d"],"env":["prod"]}}`,
			made, planID(plan), made).Get("id").Str
	}
	r.broker.SetCatalog(tb.WithPlans(tb.Plan("small"), tb.Plan("async"), tb.Plan("private")))
	r.send(admin, "PATCH /v1/service_brokers/b", "{}")
	r.send(admin, "DELETE /v1/visibilities?fieldQuery=service_plan_id+eq+'"+planID("private")+"'", "")
	r.send(admin, "POST /v1/visibilities", `{"platform_id":"service-manager","service_plan_id":%q,"labels":{"tenant":["t"]}}`, planID("private"))
	r.send(admin, "POST /v1/tenants", `{"name":"q","quota":{"instances":100}}`)
	limited := r.bearer("sm/tenant", "q")
	first := provision(tenant, "", "small")
	get := func(caller, path string) func() { return func() { r.send(caller, "GET /v1/"+path, "") } }
	fill = func(size int) {
		for made < size {
			provision(tenant, "?async=true", "small")
			// Otherwise the events pile up, and the measured sweep is not idle.
			if made%1000 == 0 {
				r.sweep()
			}
		}
	}
	return []call{
		{"Fetch", 1, 0, get(tenant, "service_instances/"+first)},
		{"List of 50", 2, 0, get(tenant, "service_instances")},
		{"Lookup by name", 2, 0, get(tenant, "service_instances?fieldQuery=name+eq+'db-7'")},
		{"Rare label", 2, 0, get(tenant, "service_instances?labelQuery=own+eq+'7'")},
		{"Common label", 2, 0, get(tenant, "service_instances?labelQuery=env+eq+'prod'")},
		{"OSB catalog", 3, 0, get(platform, "osb/b/v2/catalog")},
		{"OSB provision", 5, 0.0003, func() {
			made++
			r.send(platform, fmt.Sprint("PUT /v1/osb/b/v2/service_instances/i-", made), `{"service_id":"db","plan_id":"small","organization_guid":"o","space_guid":"s"}`)
		}},
		{"API provision, `async=true`", 3, 0.0003, func() { provision(tenant, "?async=true", "small") }},
		{"The same on a plan that is not public", 3, 0.0003, func() { provision(tenant, "?async=true", "private") }},
		{"The same for a tenant with a quota", 3, 0.0003, func() { provision(limited, "?async=true", "small") }},
		{"API provision, waiting", 0, 0.0003, func() { provision(tenant, "", "small") }},
		{"API provision of 10 minutes", 0, 0.003, func() {
			r.broker.Hold(true)
			provision(tenant, "", "async")
			time.Sleep(10 * time.Minute)
			r.broker.Hold(false)
		}},
		{"A kept token", 1, 0, func() { r.askForToken("smlocal-t") }},
		{"Idle sweep", 0, 0, r.sweep},
	}, fill
}

// TestWhatEachCallUses logs a table, of which docs/performance.md has a part. SM_INSTANCES sets the larger of its two sizes.
func TestWhatEachCallUses(t *testing.T) {
	large := sizeFrom(t, "SM_INSTANCES", "600")
	withRig(t, func(r *rig) {
		calls, fill := r.calls()
		readsWhenSmall := map[string]int{}
		for _, size := range []int{min(large/6, 1000), large} {
			fill(size)
			report := fmt.Sprintf("at %d instances:\n| Call | Sequential round trips | Table reads | Read units | Write units | Invocations | Transitions | Per million |\n", size)
			for _, c := range calls {
				// A process renews the mark of an import and the issuer's keys within an hour. That then falls to the call that warms it.
				time.Sleep(time.Hour)
				r.measure(c.make)
				u := r.measure(c.make)
				trips := "–"
				if c.maxTrips > 0 {
					trips = strconv.Itoa(u.roundTrips)
				}
				report += fmt.Sprintf("| %s | %s | %d | %d | %d | %d | %d | $%.2f |\n", c.name, trips, u.tableReads, u.readUnits, u.writeUnits, u.invocations, u.transitions, u.dollars()*1e6)
				if (c.maxTrips > 0 && u.roundTrips > c.maxTrips) || (c.maxDollars > 0 && u.dollars() >= c.maxDollars) || u.kmsAndIssuer > 0 {
					r.Errorf("%s misses its target: %+v, $%f", c.name, u, u.dollars())
				}
				if c.maxTrips > 0 && u.writeUnits > 72 {
					r.Errorf("%s takes %d write units", c.name, u.writeUnits)
				}
				if before, ok := readsWhenSmall[c.name]; ok && c.maxTrips > 0 && u.tableReads != before {
					r.Errorf("%s reads the table %d times at %d instances, and %d times with fewer", c.name, u.tableReads, size, before)
				}
				readsWhenSmall[c.name] = u.tableReads
			}
			r.Log(report)
		}
	})
}

func TestALargeCatalogCostsInProportion(t *testing.T) {
	took := map[int][2]time.Duration{}
	for _, size := range []int{100, 1000} {
		withRig(t, func(r *rig) {
			plans := make([]string, size)
			for i := range plans {
				plans[i] = tb.Plan(fmt.Sprint("plan-", i), `"metadata":{"bullets":[]}`)
			}
			r.broker.SetCatalog(tb.CatalogOf(tb.Service("db", `"requires":[]`, plans...)))
			var admin string
			registration := r.measure(func() { admin = r.register() })
			refresh := r.measure(func() { r.send(admin, "PATCH /v1/service_brokers/b", "{}") })
			if took[size] = [2]time.Duration{registration.running, refresh.running}; registration.planWrites != size || refresh.planWrites != 0 {
				r.Errorf("%d plans were written at registration and %d in an unchanged refresh", registration.planWrites, refresh.planWrites)
			}
		})
	}
	if took[1000][0] > 12*took[100][0] || took[1000][1] > 12*took[100][1] {
		t.Errorf("waiting for the table grows faster than the catalog: %v", took)
	}
}

// impatient is a broker that is at work, and asks to be polled every second.
var impatient = tb.Answer{Status: 200, Body: `{"state":"in progress"}`, Header: http.Header{"Retry-After": {"1"}}}

func TestASevenDayPollStaysUnderTheHistoryLimit(t *testing.T) {
	withRig(t, func(r *rig) {
		admin := r.register()
		r.broker.Always(tb.Poll, impatient)
		r.broker.Always(tb.Deprovision, tb.Answer{Status: 410})
		u := r.measure(func() {
			r.send(admin, "POST /v1/service_instances", `{"name":"db","service_plan_id":%q}`, planID("async"))
		})
		polls := r.broker.Calls(tb.Poll)
		if polled := polls[len(polls)-1].At.Sub(polls[0].At).Round(time.Hour); polled != 7*24*time.Hour || len(r.broker.Calls(tb.Deprovision)) != 1 {
			r.Errorf("it polled for %s, and then had to mitigate once", polled)
		}
		const eventsPerStep = 9 + 4*3 // with every retry
		if u.executions < 2 || u.longestExecution > worker.MaxSteps+1 || u.longestExecution*eventsPerStep >= 25_000 {
			r.Errorf("%d polls took %d executions, the longest of %d steps", len(polls), u.executions, u.longestExecution)
		}
		r.Logf("%d polls, %d executions, $%.2f", len(polls), u.executions, u.dollars())
	})
}

func TestAnOperationOfOneStepTakesFourTransitions(t *testing.T) {
	withRig(t, func(r *rig) {
		admin := r.register()
		u := r.measure(func() {
			r.send(admin, "POST /v1/service_instances", `{"name":"db","service_plan_id":%q}`, planID("small"))
		})
		if u.transitions != 4 {
			r.Errorf("it takes %d", u.transitions)
		}
	})
}

func TestALabelPatchAllocatesInProportion(t *testing.T) {
	for name, format := range map[string]string{
		"values of one key": `{"op":"add","key":"k","values":["%d"]}`,
		"keys":              `{"op":"add","key":"%d","values":["v"]}`,
		"removals":          `{"op":"add","key":"k","values":["%d","x"]},{"op":"remove","key":"k","values":["x"]}`,
	} {
		withRig(t, func(r *rig) {
			admin := r.bearer("sm/admin", "")
			allocated := func(count int) uint64 {
				changes := make([]string, count)
				for n := range changes {
					changes[n] = fmt.Sprintf(format, n)
				}
				id := r.send(admin, "POST /v1/platforms", `{"name":"p%d","type":"k"}`, count).Get("id").Str
				var before, after runtime.MemStats
				runtime.ReadMemStats(&before)
				r.send(admin, "PATCH /v1/platforms/"+id, `{"labels":[%s]}`, strings.Join(changes, ","))
				runtime.ReadMemStats(&after)
				return after.TotalAlloc - before.TotalAlloc
			}
			if few, many := allocated(500), allocated(5000); many > 25*few {
				r.Errorf("500 changes of %s allocate %d bytes, and 5,000 allocate %d", name, few, many)
			}
		})
	}
}
