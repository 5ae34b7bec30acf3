package e2e_test

import (
	"encoding/base64"
	"strings"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

func TestLifeCycle(t *testing.T) {
	parallel(t)
	for name, run := range map[string]struct {
		plan  string
		start func(*testing.T) *fixture
	}{
		"synchronous":            {"small", func(t *testing.T) *fixture { return shared.register(t, usualCatalog) }},
		"asynchronous":           {"async", func(t *testing.T) *fixture { return shared.register(t, usualCatalog) }},
		"brokerapi synchronous":  {"small", func(t *testing.T) *fixture { return shared.registerHandler(t, newBrokerAPI()) }},
		"brokerapi asynchronous": {"async", func(t *testing.T) *fixture { return shared.registerHandler(t, newBrokerAPI()) }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := run.start(t)
			f.get(f.own(offerings)).is(200).has("num_items", "1", "items.0.catalog_name", "db")
			instance := f.instance(run.plan, `"parameters":{"password":"`+tb.Secret+`"}`)
			f.get(instance).is(200).has("ready", "true", "usable", "true", "platform_id", "service-manager", "parameters", "",
				"service_plan_id", f.plan[run.plan], "last_operation.type", "create", "last_operation.state", "succeeded")
			binding := f.binding(instance)
			f.get(binding).is(200).has("credentials.password", tb.Password(idIn(binding)), "service_instance_id", idIn(instance))
			f.get(f.own(bindings)).is(200).has("items.0.credentials.password", tb.Password(idIn(binding)))

			f.delete(instance).fails(409, "Conflict", idIn(binding))
			f.delete(f.brokerPath).fails(409, "Conflict", idIn(instance))
			f.delete(binding + "?async=true").ends("succeeded")
			deleted := f.delete(instance + "?async=true").ends("succeeded")
			f.get(binding).fails(404, "NotFound")
			f.get(instance).fails(404, "NotFound")
			f.get(operations+"/"+deleted.id()).is(200).has("type", "delete", "resource_id", idIn(instance), "resource_type", instances)
			f.delete(f.brokerPath).is(200).has("id", f.brokerID, "last_operation.state", "succeeded")
			f.get(f.own(plans)).is(200).has("num_items", "0")
			if f.broker != nil {
				sameSet(t, "what the broker holds", f.broker.Holdings())
			}
		})
	}
}

func TestAsyncModes(t *testing.T) {
	f := setup(t)
	f.provision("small", "").is(201).has("ready", "true")
	f.provision("small", "?async=true").has("@this", "{}").ends("succeeded")
	f.provision("async", "?async=false").is(201).has("ready", "true")
	f.provision("small", "?async=maybe").fails(400, "BadRequest", "async")
	f.post(instances+"?async=true", `{"name":"x","service_plan_id":"none"}`).fails(404, "NotFound")
	f.post(platforms+"?async=true", `{"name":%q,"type":"t"}`, unique("p")).is(201)
	f.patch(f.brokerPath+"?async=true", `{}`).ends("succeeded")

	f.broker.Hold(true)
	pending := f.provision("async", "")
	f.get(pending.operation()).is(200).has("state", "in progress", "phase", "poll last operation")
	overBudget := f.provision("async", "?async=false").is(202)
	f.broker.Hold(false)
	pending.ends("succeeded")
	overBudget.ends("succeeded")
}

func TestAnInstanceDuringItsCreate(t *testing.T) {
	f := setup(t)
	f.broker.Hold(true)
	name := unique("db")
	pending := f.provision("async", "", `"name":"`+name+`"`)
	instance := pending.resource()

	f.get(instance).fails(404, "NotFound", pending.operation())
	f.get(instance+"/parameters").fails(404, "NotFound")
	f.get(instance+"?attach_last_operations=true").is(200).has("ready", "false", "last_operation.state", "in progress")
	f.get(instance+"/state").is(200).has("ready", "false", "conditions.0.reason", "InProgress")
	f.get(where(instances, "name eq '%s'", name)).is(200).has("items.0.ready", "false", "items.0.last_operation", "")
	f.get(where(instances, "name eq '%s'", name)+"&attach_last_operations=true").is(200).has("items.0.last_operation.type", "create")
	f.provision("small", "", `"name":"`+name+`"`).fails(422, "ConcurrentOperation", name)
	f.patch(instance, `{"name":"other"}`).fails(422, "ConcurrentOperation")
	f.delete(instance).fails(422, "ConcurrentOperation")
	f.bind(instance, "").fails(422, "ConcurrentOperation")

	f.broker.Hold(false)
	pending.ends("succeeded")
	f.provision("small", "", `"name":"`+name+`"`).fails(409, "Conflict", name)
}

func TestWhatTheBrokerIsSent(t *testing.T) {
	f := setup(t)
	tenant, name := unique("tenant"), unique("db")
	caller := f.as(shared.bearer(t, `{"scope":"sm/tenant","tenant":%q,"sub":"user-1"}`, tenant).with("X-CorrelationID", "trace-1"))
	const parameters = `{"big":12345678901234567890123,"exact":0.10000000000000000001,"html":"<a>&é"}`
	created := caller.provision("small", "", `"name":"`+name+`"`, `"parameters":`+parameters, `"context":{"platform":"forged"}`,
		`"labels":{"_clusterid":["c1"],"_namespace":["ns1"]}`).is(201)
	created.has("last_operation.correlation_id", "trace-1", "labels.tenant.0", tenant, "dashboard_url", "https://dashboard.example.com/db")
	equal(t, "echoed correlation ID", created.header.Get("X-Correlation-ID"), "trace-1")

	call := f.called(tb.Provision, 1)[0]
	body := f.sent(call.Body).has("service_id", "db", "plan_id", "small", "parameters", parameters, "context.platform", "service-manager",
		"context.instance_name", name, "context.tenant", tenant, "context.clusterid", "c1", "context.namespace", "ns1")
	if body.str("organization_guid") == "" || body.str("space_guid") == "" || call.Header.Get("X-Broker-API-Request-Identity") == "" {
		t.Errorf("a GUID or the request identity is empty: %+v", call)
	}
	equal(t, "query", call.RawQuery, "accepts_incomplete=true")
	equal(t, "version", call.Header.Get("X-Broker-API-Version"), "2.17")
	equal(t, "correlation ID", call.Header.Get("X-Correlation-ID"), "trace-1")
	equal(t, "credentials", call.Header.Get("Authorization"), "Basic "+base64.StdEncoding.EncodeToString([]byte("sm:"+brokerPassword)))
	equal(t, "identity", call.Header.Get("X-Broker-API-Originating-Identity"), "service-manager "+base64.StdEncoding.EncodeToString([]byte(`{"username":"user-1"}`)))
	caller.get(instances+"/"+created.id()+"/parameters").is(200).has("@this", parameters)

	caller.binding(instances+"/"+created.id(), `"bind_resource":{"app_guid":"app-1"}`, `"parameters":{"role":"reader"}`)
	f.lastSent(tb.Bind).has("plan_id", "small", "app_guid", "app-1", "bind_resource.app_guid", "app-1", "parameters.role", "reader", "context.tenant", tenant)
	if shared.log != nil && !strings.Contains(shared.log.String(), `"correlation_id":"trace-1"`) {
		t.Error("the log lacks the correlation ID")
	}
}

func TestWhatTheBrokerSaysIsKept(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.CatalogOf(
		tb.Service("db", `"bindable":true,"requires":["syslog_drain","volume_mount"]`, tb.Plan("small"), tb.Plan("closed", `"bindable":false`))))
	f.broker.Next(tb.Provision, tb.Answer{Status: 201, Effect: true, Body: `{"metadata":{"labels":{"zone":"a"},"attributes":{"n":1e400}}}`})
	instance := f.instance("small")
	f.get(instance).has("metadata.labels.zone", "a", "metadata.attributes.n", "1e400")
	f.get(where(instances, "metadata/labels/zone eq 'a' and broker_id eq '%s'", f.brokerID)).has("num_items", "1")

	f.broker.Next(tb.Bind, tb.Answer{Status: 201, Effect: true, Body: `{"state":"active","error":false,"credentials":{"port":9007199254740993},"syslog_drain_url":"syslog://` + tb.Secret +
		`","endpoints":[{"host":"h","ports":["1-2"]}],"volume_mounts":[{"driver":"nfs"}]}`})
	binding := f.binding(instance)
	f.get(binding).has("credentials.port", "9007199254740993", "syslog_drain_url", "syslog://"+tb.Secret, "endpoints.0.ports.0", "1-2", "volume_mounts.0.driver", "nfs")

	f.broker.Next(tb.Bind, tb.Answer{Status: 201, Effect: true, Body: `{"route_service_url":"https://route.example.com"}`})
	f.bind(instance, "").fails(502, "BrokerError", "route_forwarding")
	f.bind(f.instance("closed"), "").fails(400, "BadRequest", "not bindable")
	f.get(instance+"/parameters").fails(400, "BadRequest", "instances_retrievable")
	f.get(binding+"/parameters").fails(400, "BadRequest", "bindings_retrievable")
	f.agrees()
}

func TestParametersFromTheBroker(t *testing.T) {
	f := setup(t)
	instance := f.instance("small", `"parameters":{"a":1}`)
	binding := f.binding(instance, `"parameters":{"b":2}`)
	f.get(instance+"/parameters").is(200).has("@this", `{"a":1}`)
	f.get(binding+"/parameters?async=false").is(200).has("@this", `{"b":2}`)
	f.get(binding+"/parameters?async=true").fails(400, "BadRequest", "async")
	f.broker.Next(tb.Fetch, tb.Answer{Status: 200, Body: `{"parameters":[1]}`}, tb.Answer{Status: 200, Body: `nonsense`}, tb.Answer{Status: 200, Body: `{}`})
	f.get(instance+"/parameters").fails(502, "BrokerError", "not a JSON object")
	f.get(instance+"/parameters").fails(502, "BrokerError")
	f.get(instance+"/parameters").is(200).has("@this", "{}")
}

func TestPublicRoutes(t *testing.T) {
	parallel(t)
	c := shared.anonymous(t)
	c.get("/v1/info?grant_type=client_credentials").is(200).has("token_issuer_url", shared.issuer.URL, "token_basic_auth", "true")
	c.get("/v1/monitor/health").is(200).has("status", "UP", "details.storage.status", "UP")
	for _, path := range []string{"/v1", "/v2/catalog", "/v1/nothing", "/v1/platforms/x/y", "/v1/notifications", "/v1/osb/b/v2/other"} {
		c.get(path).fails(404, "NotFound", "no route")
	}
	equal(t, "Allow", c.put(instances, `{}`).fails(405, "MethodNotAllowed").header.Get("Allow"), "GET, HEAD, POST")

	root := c.get("/").is(200).has("links.openapi", "/v1/openapi.yaml", "links.health", "/v1/monitor/health")
	for _, link := range root.strings("links.@values") {
		c.get(link).is(200)
	}
	if version := c.get("/v1/info").str("version"); version == "" || version != root.str("version") {
		t.Errorf("the versions are %q and %q", version, root.str("version"))
	}
}

func TestHeadIsGetWithoutTheBody(t *testing.T) {
	f := setup(t)
	p := f.platform("kubernetes")
	theirs := p.at(unique("instance"))
	p.create(theirs, "small").is(201)
	for path, c := range map[string]client{
		"/": shared.anonymous(t), "/v1/monitor/health": shared.anonymous(t), platforms: shared.anonymous(t),
		f.brokerPath: f.client, instances + "/none": f.client, theirs: p.client,
	} {
		head, err := c.try("HEAD", path, "")
		noError(t, err)
		get := c.get(path)
		head.is(get.status)
		equal(t, "the type of "+path, head.header.Get("Content-Type"), get.header.Get("Content-Type"))
	}
	// The broker knows no HEAD, and must not get anything else in its place either.
	f.called(tb.Fetch, 2)
	f.agrees()
	head, err := f.try("HEAD", "/v1/data_keys", "")
	noError(t, err)
	equal(t, "Allow", head.is(405).header.Get("Allow"), "POST")
}
