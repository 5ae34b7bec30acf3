package e2e_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/PuerkitoBio/goquery"

	tb "servicemanager/e2e/testbroker"
)

// cell returns what the grid shows for a plan and an audience. A box is [ ] or [x].
func (p page) cell(plan, audience string) string {
	p.t.Helper()
	found := p.find("tbody tr:not(.service)", plan+" ").Children().Eq(p.find("thead th", audience).Index())
	box := found.Find("[type=checkbox]").Map(func(_ int, box *goquery.Selection) string {
		return map[bool]string{true: "[x] ", false: "[ ] "}[box.Is("[checked]")]
	})
	return strings.TrimSpace(strings.Join(box, "") + words(found))
}

func TestACellShowsWhatItsCallerGetsAndWhy(t *testing.T) {
	s := private(t, "needs to know the columns", noChange)
	only := func(id, limit string) string { return tb.Plan(id, `"metadata":{`+limit+`}`) }
	listed := []string{
		tb.Plan("open"), tb.Plan("listed"), only("for-cf", `"supportedPlatforms":["cloudfoundry"]`), only("for-btp", `"supportedPlatforms":["sapbtp"]`),
		only("not-one", `"excludedPlatformNames":["one"]`),
	}
	f := s.register(t, tb.WithPlans(append(listed, tb.Plan("old"))...), `"public_plans":false`)
	one, cf := f.platform("kubernetes", `"name":"one"`), f.platform("cloudfoundry", `"name":"cf"`)
	for _, plan := range []string{"open", "for-btp", "not-one"} {
		f.show(plan, "")
	}
	f.show("for-cf", one.id)
	f.show("old", one.id)
	f.show("for-cf", cf.id, `"labels":{"organization_guid":["a","b"]}`)
	f.show("listed", "service-manager", `"labels":{"tenant":["team-a"]}`)
	f.refresh(tb.WithPlans(listed...)).succeeded()

	grid := s.adminsBrowser(t).get("visibilities?tenant=team-a&platform=o")
	for _, c := range [][3]string{
		{"open", "Everyone", "[x]"}, {"open", "one", "[ ] Through Everyone"}, {"open", "team-a", "[ ] Through Everyone"},
		{"for-cf", "one", "[x] Not supported"}, {"for-cf", "cf", "Some: 2 organizations"}, {"for-cf", "team-a", "Not supported"},
		{"for-btp", "Everyone", "[x] Where supported"}, {"for-btp", "All tenants", "[ ] Through Everyone"}, {"for-btp", "cf", "Not supported"},
		{"not-one", "one", "Not supported"}, {"not-one", "cf", "[ ] Through Everyone"}, {"old", "one", "[x] Retired"}, {"old", "cf", "Retired"},
		{"listed", "All tenants", "Some: 1 tenant"}, {"listed", "team-a", "[ ] Through a list of tenants"}, {"listed", "one", "[ ]"},
	} {
		equal(t, c[0]+" for "+c[1], grid.cell(c[0], c[1]), c[2])
	}
	sameSet(t, "what one gets", one.all(plans, "name"), "open")
	sameSet(t, "what team-a gets", s.tenant(t, "team-a").all(plans, "name"), "open", "listed", "for-btp", "not-one")
}

func TestTheGridGivesAServiceAndTakesItAway(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.WithPlans(tb.Plan("small"), tb.Plan("large")), `"public_plans":false`)
	name := unique("cluster")
	p := f.platform("kubernetes", fmt.Sprintf(`"name":%q`, name))
	plansOfBroker := func() []string {
		return p.all(where(plans, "id in ('%s','%s')", f.plan["small"], f.plan["large"]), "name")
	}

	grid := shared.adminsBrowser(t).get("visibilities?broker=" + f.brokerID + "&platform=" + name)
	given := grid.press("All").press("Save changes").shows("The change is saved")
	equal(t, "the cell", given.cell("small", name), "[x]")
	sameSet(t, "the plans that were given", plansOfBroker(), "small", "large")
	given.press("None").press("Save changes").shows("The change is saved")
	sameSet(t, "the plans that are left", plansOfBroker())
}

func TestTheGridWorksAtFiveHundredPlansAndAHundredPlatforms(t *testing.T) {
	s := private(t, "needs to know the columns", noChange)
	services := []string{tb.Service("pg", `"bindable":true,"metadata":{"displayName":"Managed PostgreSQL"}`, repeated(40, tb.Plan("pg-%[1]d")))}
	for i := range 230 {
		services = append(services, tb.Service(fmt.Sprint("a", i), `"bindable":true`, tb.Plan(fmt.Sprint("small-", i)), tb.Plan(fmt.Sprint("large-", i))))
	}
	f := s.register(t, tb.CatalogOf(services...), `"public_plans":false`)
	var all []platform
	for i := range 100 {
		all = append(all, f.platform("kubernetes", fmt.Sprintf(`"name":"cluster-%02d"`, i)))
	}
	grid := s.adminsBrowser(t).get("visibilities").shows("Plans 1 to 16 of 500", "Platforms 1 to 6 of 100", "small-0 a0 at "+f.brokerName)

	// Ticks outlast every way to another part of the grid.
	moved := grid.press("More platforms", "+cell", f.plan["small-0"]+" "+all[0].id).press("Next page", "+cell", f.plan["small-0"]+" "+all[6].id)
	found := moved.press("Filter", "q", "postgresql", "platform", "cluster-77").shows("Not saved yet: 2 to give", "Plans 1 to 16 of 40")
	equal(t, "the visibilities so far", len(f.all(visibilities, "id")), 0)
	saved := found.press("All").shows("42 to give").press("Save changes", "-cell", f.plan["pg-3"]+" "+all[77].id).shows("The change is saved", "Plans 1 to 16 of 40")
	for i, want := range map[int]int{0: 1, 6: 1, 77: 39, 78: 0} {
		equal(t, fmt.Sprint("the plans of cluster ", i), len(all[i].all(plans, "id")), want)
	}
	saved.press("None").shows("39 to take away").press("Next page").press("Save changes").shows("The change is saved")
	equal(t, "the plans that are left", len(all[77].all(plans, "id")), 0)

	given := saved.press("Filter", "platform", "", "tenant", "team a").press("All").press("Save changes")
	equal(t, "the tenant's plans", len(s.tenant(t, "team a").all(plans, "id")), 40)
	equal(t, "another tenant's plans", len(s.tenant(t, "team").all(plans, "id")), 0)
	given.press("None").press("Save changes")
	equal(t, "the visibilities at last", len(f.all(visibilities, "id")), 2)

	reader := s.signIn(t, `{"scope":"sm/read"}`).get("visibilities?q=a1").press("Next page").shows("Plans 17 to 32")
	reader.holds("q", "a1").lacks("Save changes")
}
