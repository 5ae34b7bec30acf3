package e2e_test

import (
	"strings"
	"sync"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

var refusal = tb.Answer{Status: 400, Body: `{"description":"the region is full"}`}

// failure lets the broker refuse a request, which must not wait, and returns the path of its operation.
func (f *fixture) failure(kind tb.Kind, send func() reply) string {
	f.t.Helper()
	f.broker.Next(kind, refusal)
	return operations + "/" + send().ends("failed").has("unresolved", "true").id()
}

func (f *fixture) failedUpdate(instance, body string) string {
	f.t.Helper()
	return f.failure(tb.Update, func() reply { return f.patch(instance+"?async=true", "%s", body) })
}

func (c client) hasUnresolved(want string) {
	c.t.Helper()
	c.get(where(operations, "unresolved eq true")+"&max_items=1").has("num_items", want)
}

func TestAFailedCreateIsFoundByItsNameAndSentAgainAsItWas(t *testing.T) {
	f := setup(t)
	name, db := unique("tenant"), unique("db")
	tenant := f.as(shared.bearer(t, `{"sub":"1","email":"dev@example.com","groups":["sm/tenant/%s"]}`, name))
	const parameters = `{"size":1.50,"password":"` + tb.Secret + `"}`
	failed := tenant.failure(tb.Provision, func() reply {
		return tenant.provision("small", "?async=true", `"name":"`+db+`"`, `"parameters":`+parameters, `"labels":{"team":["a"]}`, `"context":{"zone":"x","organization_guid":"theirs"}`)
	})
	for _, query := range []string{"resource_name eq '" + db + "'", "plan_name eq 'small'", "requested_by_name eq 'dev@example.com'", "unresolved eq true"} {
		tenant.get(where(operations, "%s", query)).has("num_items", "1", "items.0.id", idIn(failed), "items.0.broker_id", f.brokerID)
	}
	tenant.get(failed+"/request").is(200).has("name", db, "service_plan_id", f.plan["small"], "parameters", parameters, "labels.team.0", "a", "context", `{"zone":"x"}`)

	// The admin's retry is for the tenant, and lets through no key that the tenant may not set.
	attempt := f.post(failed+"/retry", "").ends("succeeded").has("retry_of", idIn(failed), "requested_by", "admin", "labels.tenant.0", name)
	f.lastSent(tb.Provision).has("parameters", parameters, "context.zone", "x", "context.tenant", name, "context.organization_guid", "")
	tenant.get(instances+"/"+attempt.str("resource_id")).has("name", db, "labels.team.0", "a")
	tenant.get(failed).has("unresolved", "false", "resolution", "repaired", "retried_by", attempt.id())
	tenant.get(failed+"/request").fails(404, "NotFound", "not kept", "repaired")
	tenant.get(operations+"/"+attempt.id()+"/request").fails(404, "NotFound", "not kept", "succeeded")
	tenant.hasUnresolved("0")
	equal(t, "a late retry leads to", idIn(tenant.post(failed+"/retry", "").operation()), attempt.id())
	f.called(tb.Provision, 2)
}

func TestEveryKindOfFailureIsRetriedOnceByManyAtOnce(t *testing.T) {
	for kind, fail := range map[tb.Kind]func(f *fixture, instance string) reply{
		tb.Provision: func(f *fixture, _ string) reply { return f.provision("small", "?async=true") },
		tb.Update: func(f *fixture, instance string) reply {
			return f.patch(instance+"?async=true", `{"service_plan_name":"large","parameters":{"a":1},"labels":[{"op":"add","key":"k","values":["v"]}]}`)
		},
		tb.Bind: func(f *fixture, instance string) reply {
			return f.bind(instance, "?async=true", `"parameters":{"role":"reader"}`, `"app_guid":"app"`)
		},
		tb.Unbind:      func(f *fixture, instance string) reply { return f.delete(f.binding(instance) + "?async=true") },
		tb.Deprovision: func(f *fixture, instance string) reply { return f.delete(instance + "?async=true") },
	} {
		t.Run(string(kind), func(t *testing.T) {
			f := setup(t)
			tenant := f.as(shared.tenant(t, unique("tenant")))
			instance := tenant.instance("small")
			failed := tenant.failure(kind, func() reply { return fail(tenant, instance) })
			first, calls := f.lastSent(kind).body, len(f.broker.Calls(kind))
			answers := make([]reply, 5)
			var all sync.WaitGroup
			for i := range answers {
				all.Go(func() { answers[i] = tenant.post(failed+"/retry", "") })
			}
			all.Wait()
			for _, answer := range answers {
				equal(t, "the attempt", answer.operation(), answers[0].operation())
			}
			answers[0].ends("succeeded")
			equal(t, "what was sent again", f.called(kind, calls+1)[calls].Body, first)
			tenant.get(failed).has("resolution", "repaired")
			tenant.hasUnresolved("0")
			f.agrees()
		})
	}
}

func TestARetryThatFailsTakesTheFailuresPlace(t *testing.T) {
	f := setup(t)
	tenant := f.as(shared.tenant(t, unique("tenant")))
	instance := tenant.instance("small")
	failed := tenant.failedUpdate(instance, `{"parameters":{"a":1},"labels":[{"op":"add","key":"asked","values":["v"]}]}`)
	again := tenant.failure(tb.Update, func() reply { return tenant.post(failed+"/retry", "") })
	tenant.get(failed).has("resolution", "replaced")
	tenant.hasUnresolved("1")
	tenant.post(failed+"/retry", "").fails(409, "Conflict", idIn(again))
	tenant.patch(instance, `{"labels":[{"op":"add","key":"meanwhile","values":["v"]}]}`).is(200)
	tenant.post(again+"/retry", "").ends("succeeded")
	tenant.get(instance).has("labels.asked.0", "v", "labels.meanwhile.0", "v")
	tenant.get(instance+"/parameters?source=stored").has("a", "1")
}

func TestARetryPassesTodaysChecks(t *testing.T) {
	parallel(t)
	withSchema := func(sizeType string) string {
		return tb.WithPlans(planWithSchema("small", `{"properties":{"size":{"type":"`+sizeType+`"}}}`))
	}
	f := shared.register(t, withSchema("integer"), `"public_plans":false`)
	record, tenant := f.addTenant(`"quota":{"instances":1}`)
	visibility := f.show("small", "service-manager")
	failed := tenant.failure(tb.Provision, func() reply { return tenant.provision("small", "?async=true", `"parameters":{"size":1}`) })
	unchecked := tenant.failure(tb.Provision, func() reply {
		return tenant.provision("small", "?async=true&validate=false", `"parameters":{"size":true}`)
	})

	other := tenant.instance("small")
	tenant.post(failed+"/retry", "").fails(403, "QuotaExceeded")
	f.post(failed+"/retry", "").fails(403, "QuotaExceeded")
	f.patch(record, `{"quota":{"instances":3}}`).is(200)
	f.refresh(withSchema("string")).succeeded()
	tenant.post(failed+"/retry", "").fails(400, "BadRequest", "size")
	tenant.get(unchecked+"/request").has("validate", "false")
	tenant.post(unchecked+"/retry", "").ends("succeeded")
	f.delete(visibility).is(200)
	tenant.post(failed+"/retry", "").fails(404, "NotFound", "plan")
	tenant.get(failed).has("unresolved", "true", "retried_by", "")

	f.broker.Hold(true)
	f.broker.Next(tb.Deprovision, tb.Answer{Status: 202, Body: "{}", Header: retryAfter("600")})
	forced := operations + "/" + idIn(f.delete(other+"?cascade=true&force=true").operation())
	f.until(forced, "phase", "poll last operation")
	f.get(forced+"/request").has("cascade", "true", "force", "true")
	f.post(forced+"/cancel", "").is(200)
	tenant.post(forced+"/retry", "").fails(403, "Forbidden", "force")
}

func TestWhatResolvesAFailedUpdate(t *testing.T) {
	parallel(t)
	catalog := tb.WithPlans(tb.Plan("small", `"metadata":{"supportsInstanceSharing":true}`), tb.Plan("large"))
	f := shared.register(t, catalog)
	tenant := f.as(shared.tenant(t, unique("tenant")))
	instance := tenant.instance("small")
	ofPlan := tenant.failedUpdate(instance, `{"service_plan_name":"large"}`)
	ofSize := tenant.failedUpdate(instance, `{"parameters":{"size":1}}`)
	ofBackup := tenant.failedUpdate(instance, `{"parameters":{"backup":true}}`)
	tenant.get(instance).has("last_operation.unresolved", "true")
	for _, body := range []string{`{"labels":[{"op":"add","key":"k","values":["v"]}]}`, `{"name":"renamed"}`, `{"shared":true}`, `{"shared":false}`} {
		tenant.patch(instance, "%s", body).succeeded()
		tenant.hasUnresolved("3")
	}
	ofSizeAgain := tenant.failedUpdate(instance, `{"parameters":{"size":2}}`)
	tenant.get(ofSize).has("resolution", "replaced")
	tenant.post(ofSizeAgain+"/dismiss", "").is(200).has("unresolved", "false", "resolution", "dismissed")
	tenant.post(ofSizeAgain+"/dismiss", "").is(200)
	tenant.post(ofSizeAgain+"/retry", "").fails(409, "Conflict", "not kept", "dismissed")
	tenant.get(instance).has("last_operation.unresolved", "false")
	tenant.patch(instance, `{"parameters":{"backup":false}}`).succeeded()
	tenant.get(ofBackup).has("resolution", "repaired")
	tenant.get(ofPlan+"/request").is(200).has("service_plan_id", f.plan["large"], "parameters", "")
	tenant.delete(instance).succeeded()
	tenant.get(ofPlan).has("resolution", "gone")
	tenant.hasUnresolved("0")
}

func TestAFailedCreateIsResolvedByItsNameOrWithItsParent(t *testing.T) {
	f := setup(t)
	tenant := f.as(shared.tenant(t, unique("tenant")))
	instance := tenant.instance("small")
	provision := func(name string) string {
		return tenant.failure(tb.Provision, func() reply { return tenant.provision("small", "?async=true", `"name":"`+name+`"`) })
	}
	bind := func(name string) string {
		return tenant.failure(tb.Bind, func() reply { return tenant.bind(instance, "?async=true", `"name":"`+name+`"`) })
	}
	repeated, repaired, left, repairedBind := provision("a"), provision("a"), provision("b"), bind("a")
	tenant.get(repeated).has("resolution", "replaced")
	f.as(shared.tenant(t, unique("tenant"))).instance("small", `"name":"a"`)
	// They are too many for the transaction that deletes their instance.
	for _, name := range strings.Split("bcdefghijklmnopqrstuvwxyz0123456", "") {
		bind(name)
	}
	tenant.hasUnresolved("35")
	tenant.instance("large", `"name":"a"`)
	tenant.binding(instance, `"name":"a"`)
	tenant.get(repaired).has("resolution", "repaired")
	tenant.get(repairedBind).has("resolution", "repaired")
	tenant.hasUnresolved("33")
	tenant.delete(instance + "?cascade=true").ends("succeeded")
	tenant.hasUnresolved("1")
	f.delete(f.brokerPath + "?cascade=true").ends("succeeded")
	tenant.get(left).has("resolution", "gone")
}

func TestARunningOperationShowsItsRequestAndIsOnlyWoken(t *testing.T) {
	f := setup(t)
	f.broker.Hold(true)
	pending := f.provision("async", "", `"parameters":{"a":1}`)
	op := operations + "/" + idIn(pending.operation())
	f.get(op+"/request").is(200).has("parameters.a", "1")
	f.post(op+"/dismiss", "").fails(409, "Conflict", "in progress")
	f.post(op+"/retry", "").is(200).has("id", idIn(op), "unresolved", "false")
	f.broker.Hold(false)
	pending.ends("succeeded")
	f.called(tb.Provision, 1)
}

func TestAFailedUpdateIsRepairedOnlyOnceAllItsPartsAreSet(t *testing.T) {
	parallel(t)
	f := shared.register(t, strings.Replace(usualCatalog, `"bindable"`, `"allow_context_updates":true,"bindable"`, 1))
	for _, c := range []struct {
		failed string
		later  []string
		// want has the resolution and overtaken after each later update.
		want string
	}{
		{`"parameters":{"a":1}`, []string{`"parameters":{}`, `"parameters":{"b":1}`, `"parameters":{"a":2,"c":1}`}, ", , repaired"},
		{`"context":{"zone":"x"}`, []string{`"name":"NAME"`, `"context":{"rack":1}`, `"context":{"zone":"y"}`}, ", , repaired"},
		{`"name":"NAME-1","parameters":{"a":1}`, []string{`"labels":[]`, `"name":"NAME-2"`, `"parameters":{"a":2}`}, ", true, repairedtrue"},
		{`"service_plan_name":"large","parameters":{"a":1}`, []string{`"parameters":{"a":2}`, `"service_plan_name":"large"`}, "true, repairedtrue"},
		{`"name":"NAME-1"`, []string{`"parameters":{"a":2}`, `"name":"NAME-2"`}, ", repaired"},
	} {
		instance := f.instance("small")
		body := func(fields string) string { return "{" + strings.ReplaceAll(fields, "NAME", idIn(instance)) + "}" }
		failure := f.failedUpdate(instance, body(c.failed))
		var got []string
		for _, later := range c.later {
			f.patch(instance+"?async=false", "%s", body(later)).succeeded()
			got = append(got, f.get(failure).str("resolution")+f.get(failure).str("overtaken"))
		}
		equal(t, c.failed, strings.Join(got, ", "), c.want)
	}

	instance := f.instance("small")
	oldest := f.failedUpdate(instance, `{"parameters":{"a":1,"b":1,"c":1}}`)
	older := f.failedUpdate(instance, `{"parameters":{"a":2,"b":2}}`)
	newer := f.failedUpdate(instance, `{"parameters":{"a":3}}`)
	f.post(older+"/retry", "").ends("succeeded")
	f.get(oldest).has("unresolved", "true", "overtaken", "true")
	f.get(newer).has("unresolved", "true", "overtaken", "")
	f.patch(instance, `{"platform_id":%q}`, f.platform("kubernetes").id).succeeded()
	f.get(newer).has("resolution", "gone")
}

func TestATenantCannotRetryWhatOnlyAnAdminMaySend(t *testing.T) {
	f := setup(t)
	tenant := f.as(shared.tenant(t, unique("tenant")))
	failure := f.failedUpdate(tenant.instance("small"), `{"parameters":{"a":1},"context":{"organization_guid":"o"}}`)
	tenant.post(failure+"/retry", "").fails(403, "Forbidden", "organization")
	f.post(failure+"/retry", "").ends("succeeded")
}

func TestAnAutomaticRefreshRepairsItsOwnFailure(t *testing.T) {
	f := setup(t)
	p := f.platform("kubernetes")
	f.broker.Always(tb.Catalog, tb.Answer{Status: 400, Body: "{}"})
	f.broker.Next(tb.Provision, tb.Answer{Status: 422, Body: `{"error":"MaintenanceInfoConflict"}`})
	f.provision("small", "").is(422)
	failure := operations + "/" + f.until(f.brokerPath, "last_operation.state", "failed").str("last_operation.id")
	f.broker.Always(tb.Catalog, tb.Answer{})
	ageCatalog()
	p.planIDs()
	f.until(failure, "resolution", "repaired")
}

func TestACreateIsSentAgainDuringItsCleanUpOnlyIfAsked(t *testing.T) {
	f := setup(t)
	f.broker.Next(tb.Provision, tb.Answer{Status: 500, Body: "{}", Effect: true})
	f.broker.Always(tb.Deprovision, tb.Answer{Status: 500, Body: "{}", Header: retryAfter("3000")})
	failure := operations + "/" + f.provision("small", "?async=true").ends("failed").id()
	f.post(failure+"/retry", "").is(200).has("reschedule", "true")
	f.post(failure+"/retry?resend=false", "").is(200)
	f.post(failure+"/retry?resend=perhaps", "").fails(400, "BadRequest", "resend")
	f.called(tb.Provision, 1)
	f.broker.Always(tb.Deprovision, tb.Answer{})
	attempt := f.post(failure+"/retry?resend=true", "").ends("succeeded")
	f.until(failure, "reschedule", "false").has("resolution", "repaired", "retried_by", attempt.id())
	f.post(operations+"/"+attempt.id()+"/retry?resend=true", "").fails(409, "Conflict", "Only a failure")
	f.agrees()

	f.broker.Next(tb.Provision, tb.Answer{Status: 400, Body: "{}"})
	f.post(operations+"/"+f.provision("small", "?async=true").ends("failed").id()+"/retry?resend=false", "").fails(409, "Conflict")
	f.called(tb.Provision, 3)
}

func TestABrokersFailedCreateAndPatchAreRetried(t *testing.T) {
	f := setup(t)
	name := unique("broker")
	failed := f.failure(tb.Catalog, func() reply {
		return f.post(brokers+"?async=true", `{"name":%q,"broker_url":%q,%s}`, name, f.server.URL, brokerCredentials)
	})
	f.get(failed+"/request").has("name", name, "broker_url", f.server.URL, "credentials", "{}")
	second := brokers + "/" + f.post(failed+"/retry", "").ends("succeeded").str("resource_id")
	failed = f.failure(tb.Catalog, func() reply { return f.patch(second+"?async=true", `{"description":"asked"}`) })
	f.patch(second, `{}`).succeeded()
	f.get(failed).has("unresolved", "true")
	f.post(failed+"/retry", "").ends("succeeded")
	f.get(second).has("description", "asked")
}

func TestAPlatformsFailureIsResolvedByItsOwnRequests(t *testing.T) {
	f := setup(t)
	p, id := f.platform("kubernetes"), unique("instance")
	open := where(operations, "unresolved eq true and platform_id eq '%s'", p.id)
	f.broker.Next(tb.Provision, refusal, tb.Answer{Status: 500, Body: "{}"})
	p.create(p.at(id), "small").is(400)
	f.get(open).has("num_items", "0")
	p.create(p.at(id), "small").is(500)
	failed := operations + "/" + f.get(open).has("num_items", "1", "items.0.plan_name", "small").str("items.0.id")
	f.post(failed+"/retry", "").fails(409, "Conflict", "platform")
	p.create(p.at(id), "small").is(201)
	f.get(failed).has("resolution", "repaired")
}
