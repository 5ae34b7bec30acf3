package e2e_test

import (
	"strings"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

func TestAMisspeltFilterDeletesNothing(t *testing.T) {
	f := setup(t)
	kind := unique("type")
	dev, prod := f.platform(kind, `"labels":{"env":["dev"]}`), f.platform(kind, `"labels":{"env":["prod"]}`)
	ofKind := where(platforms, "type eq '%s'", kind)
	for _, name := range []string{"labelquery", "LabelQuery", "label_query", "label-query", "labelQuery[]", "labels", "amp;labelQuery"} {
		f.delete(ofKind+"&"+name+"=env+eq+'dev'").fails(400, "BadRequest", name)
	}
	f.delete(ofKind+"&max_items=1").fails(400, "BadRequest", "max_items")
	f.delete(prod.path+"?labelQuery=env+eq+'dev'").fails(400, "BadRequest", "labelQuery")
	sameSet(t, "platforms", f.all(ofKind, "id"), dev.id, prod.id)

	f.delete(ofKind + "&labelQuery=env+eq+'dev'&async=false").is(200)
	sameSet(t, "platforms", f.all(ofKind, "id"), prod.id)
	f.delete(prod.path + "?async=true").is(200)
}

func TestEveryDeleteRefusesAnUnknownParameter(t *testing.T) {
	f := setup(t)
	instance, p := f.instance("small"), f.platform("kubernetes")
	for _, path := range []string{f.binding(instance), instance, f.show("small", p.id), p.path, f.brokerPath} {
		for _, query := range []string{"preview=true", "preview", "validate=false", "dry_run", "dry_run="} {
			f.delete(path+"?force=true&"+query).fails(400, "BadRequest", strings.Split(query, "=")[0])
		}
		f.get(path + "?preview=true").is(200)
	}
	for _, matches := range []string{f.own(visibilities), where(brokers, "id eq '%s'", f.brokerID)} {
		f.delete(matches+"&force=true&preview=true").fails(400, "BadRequest", "preview")
	}
	f.get(f.own(visibilities)).has("num_items", "4")
}

func TestAMisspeltDryRunChangesNothing(t *testing.T) {
	f := setup(t)
	f.broker.SetCatalog(tb.WithPlans(tb.Plan("new")))
	for _, query := range []string{"dryRun=true", "dry-run=true", "DRY_RUN=true", "dryrun", "dry+run=true", "dry_run"} {
		f.patch(f.brokerPath+"?"+query, `{}`).fails(400, "BadRequest", "dry_run")
	}
	f.called(tb.Catalog, 1)
	f.get(f.own(plans)).has("num_items", "3")
}

// The names come from the OpenAPI document, so a new parameter that the router does not know fails here.
func TestEveryParameterIsRefusedInAnotherSpelling(t *testing.T) {
	f := setup(t)
	p := f.platform("kubernetes")
	document, _ := described()
	tried := map[string]bool{}
	for path, item := range document.Paths.Map() {
		caller, target := f.client, plans
		if strings.HasPrefix(path, "/v1/osb/") {
			caller, target = p.client, p.osb+"/catalog"
		}
		for _, operation := range item.Operations() {
			for _, parameter := range operation.Parameters {
				if name := parameter.Value.Name; parameter.Value.In == "query" && !tried[name] {
					tried[name] = true
					caller.get(target+"?"+strings.ToUpper(name)+"=1").fails(400, "BadRequest", "write "+name)
					caller.get(target+"?"+name[:2]+"-"+name[2:]+"=1").fails(400, "BadRequest", "write "+name)
				}
			}
		}
	}
	equal(t, "both APIs were tried", tried["labelQuery"] && tried["accepts_incomplete"], true)
	p.get(p.osb + "/catalog?dryRun=true").is(200) // a broker may have parameters of its own
}

func TestASelectorInAnotherStyleIsNeverAnEmptyList(t *testing.T) {
	f := setup(t)
	kind := unique("type")
	p := f.platform(kind, `"description":"Hello, world"`, `"labels":{"env":["prod"],"tier":["db"],"hash":["YQ=="],"pair":["a,b"]}`)
	ofKind := "&fieldQuery=type%3D" + kind
	for _, selector := range []string{
		"env==prod", "env == prod", "env!=dev", "env != dev", "env=prod,tier=db", "env=prod, tier=db", "env=prod,tier!=web", "env=prod,tier",
		"env=prod,!gone", "env=prod,tier in (db)", "env,tier in ('db')", "env=prod&&tier=db", "env=prod AND tier=db", "env=prod or env=dev",
		"env=prod;tier=db", "env=prod|tier=db", `env="prod"`, "env=~prod", "env>=a", "env=prod,n>1", "env=prod,", "env=prod,tier exists", "env=prod AND tier", "env", "!gone", "env in (prod,dev)",
	} {
		f.get(labelled(platforms, "%s", selector)+ofKind).fails(400, "InvalidLabelQuery")
	}
	for _, selector := range []string{"type==" + kind, "type!=x", "type=" + kind + ",ready=true", "type=" + kind + ",name!=x"} {
		f.get(where(platforms, "%s", selector)).fails(400, "InvalidFieldQuery")
	}
	for _, selector := range []string{"env=prod", "env = prod", "env='prod'", "env=prod and tier=db", "hash=YQ==", "pair='a,b'"} {
		f.get(labelled(platforms, "%s", selector)+ofKind).has("items.0.id", p.id)
	}
	f.get(where(platforms, "description=Hello, world")+ofKind).has("items.0.id", p.id)
}

func TestAFieldWithFixedValuesRefusesOthers(t *testing.T) {
	f := setup(t)
	for query, hint := range map[string]string{
		"state eq 'Failed'": "'failed'", "state ne 'in_progress'": "'in progress'", "state in ('failed', 'Succeeded')": "'succeeded'",
		"state=FAILED": "'failed'", "state contains 'Fail'": "'failed'", "type notin ('CREATE')": "'create'", "phase en 'Done'": "'done'",
		"resource_type eq 'service_instances'": "'/v1/service_instances'",
	} {
		f.get(where(operations, "%s", query)).fails(400, "InvalidFieldQuery", hint)
	}
	f.get(where(brokers, "api_version eq 'v2.17'")).fails(400, "InvalidFieldQuery", "'2.17'")
	f.get(where(operations, "resource_id eq '%s' and state contains 'succ' and type eq 'create' and phase in ('done') and resource_type eq '%s'",
		f.brokerID, brokers)).has("num_items", "1")
}

func TestAMisspeltPlatformMakesNoPlanPublic(t *testing.T) {
	parallel(t)
	f := shared.register(t, usualCatalog, `"public_plans":false`)
	p := f.platform("kubernetes")
	for _, field := range []string{"platformId", "PlatformID", "platform-id"} {
		f.post(visibilities, `{"service_plan_id":%q,%q:%q}`, f.plan["small"], field, p.id).fails(400, "BadRequest", "platform_id")
	}
	f.get(f.own(visibilities)).has("num_items", "0")
}

func TestAWrongTypeNamesTheFieldAsItWasWritten(t *testing.T) {
	f := setup(t)
	for collection, field := range map[string]string{platforms: "type", brokers: "broker_url", visibilities: "platform_id", tenants: "name", instances: "service_plan_id", bindings: "name"} {
		f.post(collection, `{%q:1}`, field).fails(400, "BadRequest", "The field "+field+" must be a string")
	}
}
