package inprocess_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	tb "servicemanager/e2e/testbroker"
)

// withEvents makes about that many events, by three people of two tenants, with a few in the middle that someone
// looks for. It returns the queries that must find them at the cost of their pages.
func (r *rig) withEvents(size int) []list {
	r.broker.SetCatalog(tb.WithPlans(tb.Plan("small"), tb.Plan("rare")))
	r.register()
	var wanted, since, until string
	now := func() string { return time.Now().UTC().Format(time.RFC3339Nano) }
	for n := range size / 2 {
		caller := r.person(fmt.Sprint("t", n%2), n%3)
		if n%100 == 0 {
			r.sweep()
		}
		if n == size/4 {
			since = now()
			rare := r.person("quiet", 99)
			wanted = r.send(rare, "POST /v1/service_instances", `{"name":"a-db","service_plan_id":%q}`, planID("rare")).Get("id").Str
			r.send(rare, "DELETE /v1/service_instances/"+wanted, "")
			r.send(caller, "DELETE /v1/service_instances/"+r.send(caller, "POST /v1/service_instances", `{"name":"brief","service_plan_id":%q}`, planID("small")).Get("id").Str, "")
			r.broker.Next(tb.Provision, tb.Answer{Status: 400, Body: "{}"})
			r.try(rare, "POST /v1/service_instances", `{"name":"refused","service_plan_id":%q}`, planID("rare"))
			until = now()
		}
		r.send(caller, "POST /v1/service_instances", `{"name":"db-%d","service_plan_id":%q}`, n, planID("small"))
	}
	admin, busy, quiet := r.bearer("sm/admin", ""), r.person(fmt.Sprint("t", size/4%2), 0), r.person("quiet", 99)
	id := r.send(admin, "GET /v1/"+where("events", "resource_id eq '%s'", wanted), "").Get("items.0.id").Str
	cursor := r.send(admin, "GET /v1/"+where("events", "resource_id eq '%s'", wanted)+"&after=", "").Get("cursor").Str
	return []list{
		{"Events, newest first", admin, "events?order=desc", 50, 11},
		{"Events, oldest first", admin, "events", 50, 11},
		{"Events by resource", admin, where("events", "resource_id eq '%s'", wanted), 4, 7},
		{"Events by name", admin, where("events", "resource_name eq 'a-db'"), 4, 7},
		{"Events by name and action", admin, where("events", "resource_name eq 'a-db' and action eq 'delete'"), 2, 7},
		{"Events by a person's name", admin, where("events", "requested_by_name eq 'person-99@example.com'"), 6, 7},
		{"Events by a person's subject", admin, where("events", "requested_by eq '00000099-0000-4000-8000-000000000000'"), 6, 7},
		{"Events by a busy person, newest first", admin, where("events", "requested_by_name eq 'person-1@example.com'") + "&order=desc", 50, 11},
		{"Events by a rare action", admin, where("events", "action eq 'delete'"), 4, 7},
		{"Events by tenant", admin, where("events", "tenant eq 'quiet'"), 6, 7},
		{"Events between two times", admin, where("events", "created_at ge %s and created_at lt %s", since, until), 10, 9},
		{"Events before a time, newest first", admin, where("events", "created_at lt %s", since) + "&order=desc", 50, 10},
		{"An event by its ID", admin, where("events", "id eq '%s'", id), 1, 7},
		{"A quiet tenant's events", quiet, "events?order=desc", 6, 7},
		{"A busy tenant's events", busy, "events?order=desc", 50, 10},
		{"A busy tenant's events by a rare action", busy, where("events", "action eq 'delete'"), 2, 10},
		{"A follower with nothing new", admin, "events?after=" + url.QueryEscape(cursor), 0, 5},
		{"Operations by `resource_name`", admin, where("operations", "resource_name eq 'a-db'"), 2, 7},
		{"Operations by `plan_name`", admin, where("operations", "plan_name eq 'rare'"), 3, 8},
		{"Operations by `requested_by_name`", admin, where("operations", "requested_by_name eq 'person-99@example.com'"), 3, 8},
		{"Unresolved failures", admin, where("operations", "unresolved eq true"), 1, 4},
		{"A tenant's unresolved failures", quiet, where("operations", "unresolved eq true"), 1, 5},
	}
}

// TestWhatTheTrailsQueriesRead logs a table of what it has counted. SM_EVENTS sets the larger of its two sizes.
func TestWhatTheTrailsQueriesRead(t *testing.T) {
	large := sizeFrom(t, "SM_EVENTS", "4000")
	var small []usage
	var report strings.Builder
	for _, size := range []int{large / 10, large} {
		withRig(t, func(r *rig) {
			for i, l := range r.withEvents(size) {
				u := r.read(l)
				if u.readUnits > l.maxUnits {
					r.Errorf("%s takes %d read units at %d events; the limit is %d", l.name, u.readUnits, size, l.maxUnits)
				}
				if size < large {
					small = append(small, u)
					continue
				}
				// A page may lie across one more segment, and a range of entries across one more unit.
				if u.readUnits > small[i].readUnits+2 || u.roundTrips > small[i].roundTrips+1 {
					r.Errorf("%s grows from %+v to %+v", l.name, small[i], u)
				}
				fmt.Fprintf(&report, "| %s | %d | %d | %d | %d |\n", l.name, l.items, u.roundTrips, small[i].readUnits, u.readUnits)
			}
			if total := r.send(r.bearer("sm/admin", ""), "GET /v1/events", "").Get("num_items").Int(); total < int64(size) {
				r.Errorf("there are only %d events", total)
			}
		})
	}
	t.Logf("\n| Query | Items | Round trips | Read units at %d | At %d |\n%s", large/10, large, &report)
}

// The sweeper files a provision's events later, and that counts too. It logs what it has counted.
func TestWhatAProvisionWritesWithItsFiling(t *testing.T) {
	withRig(t, func(r *rig) {
		r.register()
		admin, made := r.bearer("sm/admin", ""), 0
		each := func(count int, then func()) float64 {
			r.send(admin, "GET /v1/events", "")
			used := r.measure(func() {
				for range count {
					made++
					r.send(r.person("t", 1), "POST /v1/service_instances", `{"name":"db-%d","service_plan_id":%q,"parameters":{"size":1},"labels":{"own":["%[1]d"],"env":["prod"]}}`, made, planID("small"))
				}
				then()
			})
			return float64(used.writeUnits) / float64(count)
		}
		r.sweepEveryMinute(2)
		swept, read := each(320, r.sweep), each(1, func() { r.send(admin, "GET /v1/events", "") })
		if r.Logf("%.1f write units if the sweeper files it, and %.0f if a reader files it alone", swept, read); swept > 84 || swept < 74 {
			r.Error("the limit is 84, and filing cannot take less than 2")
		}
	})
}
