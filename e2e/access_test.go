package e2e_test

import (
	"slices"
	"strings"
	"testing"

	"servicemanager/cmd/smlocal/server"
	tb "servicemanager/e2e/testbroker"
)

// world has something of everyone's. The plan small is visible to the tenant and to the platform, and to no other.
type world struct {
	*fixture
	// callers are in the order of the columns below.
	callers []client
	// aliases are further callers, each of which must fare as the one in a column does.
	aliases []alias
	// ids fills the paths. Names ending in _of_platform are the platform's, the others the tenant's.
	ids *strings.Replacer
}

type alias struct {
	name   string
	column int
	client
}

var callerNames = []string{"admin", "reader", "tenant", "other tenant", "no scope", "platform", "other platform", "anonymous"}

func newWorld(t *testing.T) world {
	parallel(t)
	f := shared.register(t, usualCatalog, `"public_plans":false`)
	name, p, other := unique("tenant"), f.platform("kubernetes"), f.platform("kubernetes")
	tenant := f.as(shared.tenant(t, name))
	f.show("small", "service-manager", `"labels":{"tenant":["`+name+`"]}`)
	visibility := f.show("small", p.id)
	instance, theirs, theirBinding := tenant.instance("small"), unique("i"), unique("b")
	binding := tenant.binding(instance)
	p.create(p.at(theirs), "small").is(201)
	p.create(p.at(theirs, theirBinding), "small").is(201)
	offering := offerings + "/" + f.all(f.own(offerings), "id")[0]
	record := tenants + "/" + f.post(tenants, `{"name":%q,"client_ids":["%[1]s-client"]}`, name).is(201).id()
	f.broker.Next(tb.Provision, tb.Answer{Status: 400, Body: "{}"})
	firstEventOf := func(id string) string { return f.all(where(events, "resource_id eq '%s'", id), "id")[0] }
	pairs := []string{
		"{instance_of_platform}", theirs, "{binding_of_platform}", theirBinding, "{failure}", tenant.provision("small", "?async=true").ends("failed").id(),
		"{instance_event}", firstEventOf(idIn(instance)), "{broker_event}", firstEventOf(f.brokerID),
	}
	for key, path := range map[string]string{
		"platform": p.path, "broker": f.brokerPath, "offering": offering, "plan": plans + "/" + f.plan["small"], "visibility": visibility, "instance": instance, "binding": binding,
		"tenant": record,
	} {
		pairs = append(pairs, "{"+key+"}", idIn(path), "{"+key+"_op}", f.patch(path, `{}`).is(200).str("last_operation.id"))
	}
	return world{f, []client{
		f.client, shared.bearer(t, `{"scp":["other","sm/read"]}`), tenant.client, shared.tenant(t, unique("tenant")),
		shared.bearer(t, `{"scope":"openid"}`), p.client, other.client, shared.anonymous(t),
	}, aliasesOf(t, name), strings.NewReplacer(pairs...)}
}

func aliasesOf(t *testing.T, tenant string) []alias {
	const admin, reader, owner, otherTenant, noRole, nobody = 0, 1, 2, 3, 4, 7
	person := func(groups string) client {
		return shared.bearer(t, `{"scope":"openid","realm_access":{"roles":[%s]}}`, strings.ReplaceAll(groups, "OWN", tenant))
	}
	listed := func(claims string) client { return shared.bearer(t, `{"client_id":"%s-client",%s}`, tenant, claims) }
	both := person(`"sm/tenant/OWN","sm/tenant/OWN-too"`)
	return []alias{
		{"a person who is an admin", admin, person(`"sm/admin","sm/tenant/OWN"`)},
		{"a person who is a reader", reader, person(`"sm/read"`)},
		{"a person in the tenant", owner, person(`"sm/tenant/OWN"`)},
		{"a person in two tenants who chooses this one", owner, both.with(tenantHeader, tenant)},
		{"a person in two tenants who chooses the other", otherTenant, both.with(tenantHeader, tenant+"-too")},
		{"a person in two tenants who chooses none", noRole, both},
		{"an admin who chooses the tenant", owner, person(`"sm/admin","sm/tenant/OWN"`).with(tenantHeader, tenant)},
		{"a listed client with every scope", owner, listed(`"aud":null,"scope":"sm/admin sm/read sm/tenant sm/tenant/x","tenant":"x"`)},
		{"a listed client in our audience, with only the admin's scope", noRole, listed(`"scope":"sm/admin"`)},
		{"a listed client outside it, with only the admin's scope", nobody, listed(`"aud":null,"scope":"sm/admin"`)},
		{"a client that is not listed", nobody, shared.bearer(t, `{"aud":null,"client_id":"unlisted","scope":"sm/tenant","tenant":%q}`, tenant)},
	}
}

type accessRow struct {
	route  string
	status [8]int
}

// Writes send a malformed body or parameter, so 400 means allowed and nothing changes.
var (
	allowed     = func(status int) [8]int { return [8]int{status, 403, 403, 403, 403, 403, 403, 401} }
	catalogRead = [8]int{200, 200, 200, 404, 403, 200, 404, 401}
	adminRead   = [8]int{200, 200, 403, 403, 403, 200, 404, 401}
	anyList     = [8]int{200, 200, 200, 200, 403, 200, 200, 401}
	adminList   = [8]int{200, 200, 403, 403, 403, 200, 200, 401}
	adminOp     = [8]int{200, 200, 404, 404, 403, 403, 403, 401}
	tenantOp    = [8]int{200, 200, 200, 404, 403, 403, 403, 401}
	tenantRead  = [8]int{200, 200, 200, 404, 403, 404, 404, 401}
	tenantWrite = [8]int{400, 403, 400, 404, 403, 403, 403, 401}
	tenantSteer = [8]int{409, 403, 409, 404, 403, 403, 403, 401}
	adminSteer  = [8]int{409, 403, 404, 404, 403, 403, 403, 401}
	ownerOnOSB  = func(own, other int) [8]int { return [8]int{403, 403, 403, 403, 403, own, other, 401} }
	public      = [8]int{200, 200, 200, 200, 200, 200, 200, 200}
)

func accessTable() []accessRow {
	const osbInstance, osbBinding = "/v1/osb/{broker}/v2/service_instances/{instance_of_platform}", "/service_bindings/{binding_of_platform}"
	rows := []accessRow{
		{"GET /", public}, {"GET /v1/info", public}, {"GET /v1/monitor/health", public}, {"GET /v1/openapi.yaml", public},
		{"GET /v1/services", anyList}, {"GET /v1/services/{offering}", catalogRead}, {"GET /v1/plans", anyList}, {"GET /v1/plans/{plan}", catalogRead},
		{"GET /v1/operations", [8]int{200, 200, 200, 200, 403, 403, 403, 401}},
		{"GET /v1/operations/{instance_op}", tenantOp}, {"GET /v1/operations/{broker_op}", adminOp},
		{"POST /v1/operations/{instance_op}/retry", tenantSteer}, {"POST /v1/operations/{instance_op}/cancel", tenantSteer},
		{"POST /v1/operations/{broker_op}/retry", adminSteer}, {"POST /v1/operations/{broker_op}/cancel", adminSteer},
		{"POST /v1/operations/{instance_op}/dismiss", tenantSteer}, {"POST /v1/operations/{broker_op}/dismiss", adminSteer},
		{"GET /v1/operations/{failure}/request", [8]int{200, 403, 200, 404, 403, 404, 404, 401}},
		{"GET /v1/events", [8]int{200, 200, 200, 200, 403, 403, 403, 401}}, {"GET /v1/events?after=", [8]int{200, 200, 200, 200, 403, 403, 403, 401}},
		{"GET /v1/events/{instance_event}", tenantOp}, {"GET /v1/events/{broker_event}", adminOp},
		{"GET /v1/whoami", [8]int{200, 200, 200, 200, 200, 200, 200, 401}}, {"POST /oauth/token", [8]int{400, 400, 400, 400, 400, 400, 400, 400}},
		{"GET /v1/tenants", [8]int{200, 200, 200, 200, 403, 403, 403, 401}}, {"GET /v1/tenants/{tenant}", tenantOp},
		{"GET /v1/tenants/{tenant}/operations/{tenant_op}", adminOp}, {"POST /v1/tenants", allowed(400)},
		{"PATCH /v1/tenants/{tenant}", allowed(400)}, {"DELETE /v1/tenants/{tenant}", allowed(409)},
		{"POST /v1/data_keys", allowed(201)}, {"DELETE /v1/removed_clients", allowed(400)},
		{"GET /v1/revision", ownerOnOSB(200, 200)},
		{"PUT /v1/credentials", ownerOnOSB(400, 400)}, {"PUT /v1/credentials/none/activate", ownerOnOSB(404, 404)},
		{"GET /v1/osb/{broker}/v2/catalog", ownerOnOSB(200, 200)},
		{"GET " + osbInstance, ownerOnOSB(200, 404)}, {"GET " + osbInstance + "/last_operation", ownerOnOSB(200, 404)},
		{"GET " + osbInstance + osbBinding, ownerOnOSB(200, 404)}, {"GET " + osbInstance + osbBinding + "/last_operation", ownerOnOSB(200, 404)},
		{"PUT " + osbInstance, ownerOnOSB(400, 400)}, {"PATCH " + osbInstance, ownerOnOSB(400, 400)}, {"PUT " + osbInstance + osbBinding, ownerOnOSB(400, 400)},
		{"DELETE " + osbInstance + osbBinding, ownerOnOSB(422, 410)}, {"DELETE " + osbInstance, ownerOnOSB(422, 410)},
	}
	for key, c := range map[string]string{"{platform}": platforms, "{broker}": brokers, "{visibility}": visibilities} {
		rows = append(rows, accessRow{"GET " + c, adminList}, accessRow{"GET " + c + "/" + key, adminRead},
			accessRow{"GET " + c + "/" + key + "/operations/" + strings.Replace(key, "}", "_op}", 1), adminOp}, accessRow{"POST " + c, allowed(400)},
			accessRow{"DELETE " + c, allowed(400)}, accessRow{"PATCH " + c + "/" + key, allowed(400)}, accessRow{"DELETE " + c + "/" + key + "?cascade=bad", allowed(400)})
	}
	for key, c := range map[string]string{"{offering}": offerings, "{plan}": plans} {
		rows = append(rows, accessRow{"GET " + c, anyList}, accessRow{"GET " + c + "/" + key, catalogRead},
			accessRow{"GET " + c + "/" + key + "/operations/" + strings.Replace(key, "}", "_op}", 1), adminOp}, accessRow{"PATCH " + c + "/" + key, allowed(400)})
	}
	for name, c := range map[string]string{"instance": instances, "binding": bindings} {
		one, theirs := c+"/{"+name+"}", c+"/{"+name+"_of_platform}"
		rows = append(rows, accessRow{"GET " + c, anyList}, accessRow{"GET " + one, tenantRead}, accessRow{"GET " + one + "/state", tenantRead},
			accessRow{"GET " + one + "/operations/{" + name + "_op}", tenantOp}, accessRow{"POST " + c, [8]int{400, 403, 400, 400, 403, 403, 403, 401}},
			accessRow{"GET " + one + "/parameters", [8]int{200, 403, 200, 404, 403, 404, 404, 401}},
			accessRow{"PATCH " + one, tenantWrite}, accessRow{"DELETE " + one + "?cascade=bad", tenantWrite},
			accessRow{"GET " + theirs, [8]int{200, 200, 404, 404, 403, 200, 404, 401}},
			accessRow{"GET " + theirs + "/parameters", [8]int{200, 403, 404, 404, 403, 200, 404, 401}},
			accessRow{"DELETE " + theirs, [8]int{403, 403, 404, 404, 403, 403, 403, 401}})
	}
	return rows
}

func TestEveryRouteAsEveryCaller(t *testing.T) {
	w := newWorld(t)
	busy := tb.Answer{Status: 422, Body: `{"error":"ConcurrencyError"}`}
	w.broker.Always(tb.Unbind, busy)
	w.broker.Always(tb.Deprovision, busy)
	tried := map[string]bool{}
	for _, row := range accessTable() {
		method, path, _ := strings.Cut(w.ids.Replace(row.route), " ")
		tried[method+" "+describedPath(path)] = true
		body := ""
		if row.status[0] == 400 && method != "DELETE" {
			body = "{"
		}
		if method == "GET" && !strings.Contains(row.route, "{") {
			path += map[bool]string{false: "?", true: "&"}[strings.Contains(path, "?")] + "max_items=1"
		}
		for i, c := range w.callers {
			if r := c.do(method, path, body); r.status != row.status[i] {
				t.Errorf("as %s, want %d from %v", callerNames[i], row.status[i], r)
			}
		}
		for _, c := range w.aliases {
			if r := c.do(method, path, body); r.status != row.status[c.column] {
				t.Errorf("as %s, want %d from %v", c.name, row.status[c.column], r)
			}
		}
	}
	for _, route := range server.Routes(nil) {
		if !tried[route.Method+" "+route.Path] {
			t.Errorf("%s %s is not in the table", route.Method, route.Path)
		}
	}
}

func TestListsTotalsAndTokensHoldOnlyWhatTheCallerMayKnow(t *testing.T) {
	w := newWorld(t)
	for query, want := range map[string][8]int{ // -1 where the caller may not list
		where(platforms, "id eq '{platform}'"):           {1, 1, -1, -1, -1, 1, 0, -1},
		where(brokers, "id eq '{broker}'"):               {1, 1, -1, -1, -1, 1, 0, -1},
		w.own(offerings):                                 {1, 1, 1, 0, -1, 1, 0, -1},
		w.own(plans):                                     {3, 3, 1, 0, -1, 1, 0, -1},
		w.own(visibilities):                              {2, 2, -1, -1, -1, 1, 0, -1},
		w.own(instances):                                 {2, 2, 1, 0, -1, 1, 0, -1},
		w.own(bindings):                                  {2, 2, 1, 0, -1, 1, 0, -1},
		where(tenants, "id eq '{tenant}'"):               {1, 1, 1, 0, -1, -1, -1, -1},
		where(operations, "resource_id eq '{instance}'"): {2, 2, 2, 0, -1, -1, -1, -1},
	} {
		query = w.ids.Replace(strings.NewReplacer("%7B", "{", "%7D", "}").Replace(query))
		for i, c := range w.callers {
			if want[i] >= 0 {
				equal(t, callerNames[i]+"'s items in "+query, len(c.all(query, "id")), want[i])
				c.get(query+"&max_items=0").has("num_items", string(rune('0'+want[i])))
			}
		}
	}
	admin, reader, tenant, otherTenant, p, otherPlatform := w.callers[0], w.callers[1], w.callers[2], w.callers[3], w.callers[5], w.callers[6]
	for _, collection := range []string{instances, bindings} {
		for i, c := range []client{tenant, p, otherTenant, otherPlatform} {
			c.get(collection+"?max_items=0").has("num_items", []string{"1", "1", "0", "0"}[i])
		}
	}
	otherTenant.get(operations+"?max_items=0").has("num_items", "0")
	token := tenant.get(operations+"?max_items=1").has("num_items", "5").str("token")
	tenant.get(operations + "?token=" + token).is(200)
	otherTenant.get(operations+"?token="+token).fails(404, "TokenInvalid")
	otherPlatform.get(instances+"?token="+admin.get(instances+"?max_items=1").str("token")).fails(404, "TokenInvalid")

	for i, c := range w.callers {
		equal(t, callerNames[i]+" sees credentials", strings.Contains(c.get(w.own(bindings)).body, tb.Secret), slices.Contains([]string{"admin", "tenant"}, callerNames[i]))
	}
	reader.get(w.ids.Replace(bindings+"/{binding}")).is(200).has("credentials", "")
	w.as(otherTenant).provision("small", "").fails(404, "NotFound")
	w.as(otherTenant).bind(w.ids.Replace("{instance}"), "").fails(404, "NotFound")
	w.as(tenant).provision("large", "").fails(404, "NotFound")
	tenant.patch(w.ids.Replace(instances+"/{instance}"), `{"service_plan_id":%q}`, w.plan["large"]).fails(404, "NotFound")
	tenant.patch(w.ids.Replace(instances+"/{instance}"), `{"labels":[{"op":"remove","key":"tenant"}]}`).fails(400, "BadRequest", "tenant")
}

func TestWhichPlansATenantMayUse(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.WithPlans(tb.Plan("public"), tb.Plan("unlabelled"), tb.Plan("theirs"), tb.Plan("hidden"),
		tb.Plan("elsewhere", `"metadata":{"supportedPlatforms":["kubernetes"]}`)), `"public_plans":false`)
	f.show("public", "")
	f.show("elsewhere", "")
	f.show("unlabelled", "service-manager")
	f.show("theirs", "service-manager", `"labels":{"tenant":["someone-else"]}`)
	tenant := f.as(shared.tenant(t, unique("tenant")))
	sameSet(t, "plans", tenant.all(f.own(plans), "name"), "public", "unlabelled")
	for plan, status := range map[string]int{"public": 201, "unlabelled": 201, "theirs": 404, "hidden": 404, "elsewhere": 404} {
		tenant.provision(plan, "").is(status)
		f.provision(plan, "").is(201)
	}
	tenant.instance("public", `"name":"same"`)
	f.as(shared.tenant(t, unique("tenant"))).instance("public", `"name":"same"`)

	both := shared.bearer(t, `{"scope":"sm/read sm/tenant","tenant":%q}`, unique("tenant"))
	others := f.instance("public")
	both.get(others).is(200)
	both.get(others+"/parameters").fails(403, "Forbidden")
	both.delete(others).fails(403, "Forbidden")
}
