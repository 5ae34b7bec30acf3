package e2e_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	tb "servicemanager/e2e/testbroker"
)

func TestBindingsExpireAndRotate(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.WithPlans(tb.Plan("small"), tb.Plan("rotating", `"binding_rotatable":true`)))
	mine := f.as(shared.tenant(t, unique("tenant")))
	expiring := func(instance string, in time.Duration) string {
		at := time.Now().Add(in).UTC()
		f.broker.Next(tb.Bind, tb.Answer{Status: 201, Effect: true, Body: fmt.Sprintf(`{"metadata":{"expires_at":%q,"renew_before":%q}}`,
			at.Format(time.RFC3339Nano), at.Add(-2*time.Hour).Format(time.RFC3339))})
		return mine.binding(instance, `"parameters":{"role":"r"}`)
	}
	plain, rotating := mine.instance("small"), mine.instance("rotating")
	due, fresh, expired := expiring(plain, time.Hour), expiring(rotating, 100*time.Hour), expiring(rotating, -time.Hour)
	now := time.Now().UTC().Format(time.RFC3339)
	sameSet(t, "due", mine.all(where(bindings, "renew_before lt %s", now), "id"), idIn(due), idIn(expired))
	sameSet(t, "expired", mine.all(where(bindings, "expires_at lt %s", now), "id"), idIn(expired))

	replaces := func(binding string) string { return fmt.Sprintf(`"predecessor_binding_id":%q`, idIn(binding)) }
	successor := mine.binding(rotating, replaces(fresh))
	f.lastSent(tb.Bind).has("predecessor_binding_id", idIn(fresh), "parameters", "")
	mine.get(successor).has("predecessor_binding_id", idIn(fresh), "credentials.password", tb.Password(idIn(successor)))
	mine.get(successor+"/parameters?source=stored").has("role", "r")
	for instance, predecessor := range map[string]string{plain: due, rotating: expired} {
		mine.binding(instance, replaces(predecessor))
		f.lastSent(tb.Bind).has("predecessor_binding_id", "", "parameters.role", "r")
	}
	mine.get(due).is(200)
	mine.bind(plain, "", replaces(fresh)).fails(400, "BadRequest", "another service instance")
	mine.bind(plain, "", replaces(due), `"parameters":{}`).fails(400, "BadRequest", "parameters")
	other := f.as(shared.tenant(t, unique("tenant")))
	other.bind(other.instance("small"), "", replaces(due)).fails(404, "NotFound")
	f.agrees()
}

func TestABindingIsDueWhileItStillWorks(t *testing.T) {
	s := private(t, "needs to know the rows", noChange)
	f := s.register(t, usualCatalog)
	instance := f.instance("small")
	const year = 365 * 24 * time.Hour
	bound := func(name string, times map[string]time.Duration) reply {
		var fields []string
		for key, in := range times {
			fields = append(fields, fmt.Sprintf("%q:%q", key, time.Now().Add(in).Format(time.RFC3339Nano)))
		}
		f.broker.Next(tb.Bind, tb.Answer{Status: 201, Effect: true, Body: `{"metadata":{` + strings.Join(fields, ",") + `}}`})
		return f.get(f.binding(instance, fmt.Sprintf(`"name":%q`, name)))
	}
	for _, c := range []struct {
		times map[string]time.Duration
		due   time.Duration
	}{
		{map[string]time.Duration{"expires_at": 5 * year}, 4 * year},
		{map[string]time.Duration{"expires_at": 5 * year, "renew_before": 5 * year}, 4 * year},
		{map[string]time.Duration{"expires_at": 5 * year, "renew_before": 6 * year}, 4 * year},
		{map[string]time.Duration{"expires_at": 5 * year, "renew_before": year}, year},
		{map[string]time.Duration{"renew_before": year}, year},
	} {
		due, _ := time.Parse(time.RFC3339, bound(unique("later"), c.times).str("due_at"))
		equal(t, fmt.Sprint("the time until it is due with ", c.times), time.Until(due).Round(time.Hour), c.due)
	}
	due, err := time.Parse(time.RFC3339, bound("soon", map[string]time.Duration{"expires_at": 2 * time.Second}).str("due_at"))
	noError(t, err)
	sameSet(t, "the due ones", f.all(where(bindings, "due_at le %s and expires_at gt %[1]s", due.Format(time.RFC3339Nano)), "name"), "soon")
	time.Sleep(time.Until(due) + time.Second)
	s.adminsBrowser(t).get("").shows("Bindings that are due: 1", "soon")
}

func TestOutdatedInstancesAreListedByTheirVersion(t *testing.T) {
	f, b := tenantOn(t, tb.Plan("small"))
	f.instance("small", `"name":"none"`)
	for _, version := range []string{"1.0.0", "2.0.0", "10.0.0"} {
		f.as(shared.admin(t)).refresh(tb.WithPlans(tb.Plan("small", atVersion(version)))).succeeded()
		f.instance("small", fmt.Sprintf(`"name":%q`, version))
	}
	for term, want := range map[string]string{
		"eq '1.0.0'": "1.0.0", "ne '10.0.0'": "none 1.0.0 2.0.0", "en '2.0.0'": "none 2.0.0", "lt '10.0.0'": "1.0.0 2.0.0", "le '2.0.0'": "1.0.0 2.0.0",
		"gt '2.0.0'": "10.0.0", "ge '2.0.0-rc.1'": "2.0.0 10.0.0", "in ('1.0.0','3.0.0')": "1.0.0", "notin ('1.0.0')": "none 2.0.0 10.0.0",
		"contains '10'": "10.0.0", "exists": "1.0.0 2.0.0 10.0.0", "notexists": "none",
	} {
		sameSet(t, term, f.all(where(instances, "maintenance_info/version %s", term), "name"), strings.Fields(want)...)
	}
	outdated := b.get("instances").follow("none").follow("db").follow("Outdated instances").shows("of the plan small that are not at version 10.0.0")
	sameSet(t, "the console's list", outdated.all("td:first-child a"), "none", "1.0.0", "2.0.0")
}
