//go:build browser

package browser_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/tidwall/gjson"

	tb "servicemanager/e2e/testbroker"
)

func TestTheConsole(t *testing.T) {
	if os.Getenv("SM_TEST_AXE") == "" {
		t.Fatal("SM_TEST_AXE is not set; run make test-browser")
	}
	journeys := map[string]func(*testing.T){
		"tenant": aTenantFromSignInToCredentials, "admin": anAdminFromNothingToARecoveredFailure, "keyboard": byKeyboardAndWithoutTheScript,
		"several tenants": aPersonOfSeveralTenants, "axe can fail": axeFindsAFault, "real catalogs": realCatalogs,
		"outage": anAdminClearsAnOutage, "back": backAndReloadLoseNothingAndRepeatNothing,
	}
	begun := 0
	t.Run("journeys", func(t *testing.T) {
		for name, journey := range journeys {
			t.Run(name, func(t *testing.T) {
				begun++
				t.Parallel()
				journey(t)
			})
		}
	})
	templates, err := filepath.Glob("../../functions/console/internal/*/templates/pages/*.html")
	if noError(t, err); len(templates) == 0 {
		t.Fatal("no template was found")
	}
	for _, file := range templates {
		if _, ok := audited.Load(strings.TrimSuffix(filepath.Base(file), ".html")); !ok && begun == len(journeys) {
			t.Errorf("no journey has audited %s", file)
		}
	}
}

const credentials = `{"credentials":{"host":"orders.db.example.com","port":5432,"username":"orders_app","password":"it's-s3cr3t"}}`

func aTenantFromSignInToCredentials(t *testing.T) {
	i := install(t)
	i.register("data-platform", i.brokerURL)
	i.call("POST", "tenants", `{"name":"checkout","quota":{"instances":5}}`)
	b := newTab(t)
	b.open(i.ConsoleURL).shows("Open the sign-in link").audit("sign-in-without-link")
	b.open(i.SignInURL).audit("sign-in").fill("The tenant's name", "checkout").follow("Sign in as this tenant")
	b.shows("Marketplace", "Message Queue").audit("marketplace")
	b.goTo("Instances").shows("There are no instances yet").audit("instances-empty").follow("Open the marketplace")
	b.fill("Search the services", "sql").follow("Search").lacks("Message Queue").follow("PostgreSQL").shows("79 USD monthly", "One zone").audit("plans")

	b.follow("Choose Standard").fill("Name", "orders-db").shows(`"name": "orders-db"`).audit("provision")
	b.fill("Storage in GB", "5").follow("Add a row").fill("Address range", "10.0.0.0").follow("Create instance")
	b.shows("It must be at least 10", "It must match the pattern").audit("provision-faults")
	b.fill("Storage in GB", "50").fill("Address range", "10.0.0.0/8").follow("Edit as JSON").audit("provision-json").follow("Edit as a form")
	i.broker.Hold(true)
	b.follow("Create instance").shows("Still working.").audit("operation")
	i.broker.Always(tb.Poll, tb.Answer{Status: 200, Body: `{"state":"in progress","description":"Starting the standby."}`})
	b.shows("Starting the standby.")
	i.broker.Always(tb.Poll, tb.Answer{})
	i.broker.Hold(false)
	b.shows("The instance is ready", "By you")
	const sent = `{"region":"eu-central-1","storage_gb":50,"firewall":[{"cidr":"10.0.0.0/8"}]}`
	if calls := i.broker.Calls(tb.Provision); len(calls) != 1 || gjson.Get(calls[0].Body, "parameters").Raw != sent {
		t.Errorf("the broker got %v", calls)
	}

	i.broker.Next(tb.Bind, tb.Answer{Status: 201, Body: credentials})
	b.follow("Create a binding").fill("Name", "orders-app").audit("bind").follow("Create binding")
	b.shows("The binding is ready").lacks("s3cr3t").audit("binding").follow("Show credentials").shows("it's-s3cr3t").audit("credentials")
	downloads := t.TempDir()
	_, err := chromedp.CallBrowser(b.ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: downloads})
	noError(t, err)
	for _, permission := range []string{"clipboard-read", "clipboard-write"} {
		_, err = chromedp.CallBrowser(b.ctx, browser.SetPermission, browser.SetPermissionParams{Permission: &browser.PermissionDescriptor{Name: permission}, Setting: "granted"})
		noError(t, err)
	}
	b.click(`//dt[.="password"]/following-sibling::dd[1]/button`).shows("Copied")
	if copied := run(b, "paste", chromedp.Evaluate[string](`navigator.clipboard.readText()`, chromedp.EvalAwaitPromise)); copied != "it's-s3cr3t" {
		t.Errorf("the clipboard holds %q", copied)
	}
	b.click(named("Download .env"))
	var file []byte
	for deadline := time.Now().Add(time.Minute); len(file) == 0 && time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		file, _ = os.ReadFile(filepath.Join(downloads, "orders-db-orders-app.env"))
	}
	if !strings.Contains(string(file), "ORDERS_DB_PORT=5432\n") {
		t.Errorf("the download holds %q", file)
	}

	b.follow("orders-db").follow("Edit labels").fill("Labels", "env=production\nteam=checkout").audit("labels").follow("Save labels").shows("env=production")
	b.follow("Edit").shows("The plan lets no update change these").audit("edit").fill("Storage in GB", "80").follow("Save changes").shows("The change is saved")
	b.follow("orders-app").follow("orders-db").audit("instance").follow("Show parameters").shows(`"storage_gb": 80`).audit("instance-parameters")
	b.follow("Change plan").shows("Current plan").audit("change-plan")
	b.goTo("Bindings").shows("orders-app").audit("bindings").goTo("Instances").shows("1 of its quota of 5").audit("instances")
	b.follow("orders-db").follow("Delete").shows("orders-app").audit("delete").fill("Type", "orders-db").follow("Delete instance").shows("It has been deleted")
	b.goTo("Activity").shows("Read credentials").fill("Whole name", "orders-db").follow("Search").shows("Delete instance").audit("activity")
	b.goTo("Operations").audit("operations").follow("Sign out").shows("You are signed out").audit("signed-out")
	b.open(i.ConsoleURL).shows("Open the sign-in link")
}

func anAdminFromNothingToARecoveredFailure(t *testing.T) {
	i := install(t)
	b := newTab(t)
	b.open(i.SignInURL).follow("Sign in as an admin").shows("Set up your Service Manager").audit("attention-empty")
	for _, section := range []string{"Marketplace", "Bindings", "Operations", "Activity", "Brokers", "Platforms", "Visibilities", "Tenants"} {
		b.goTo(section).audit(strings.ToLower(section) + "-empty")
	}
	b.goTo("Attention").follow("Register a broker").fill("Name", "data-platform").fill("URL", i.brokerURL).fill("Username", "sm").fill("Password", "s3cr3t")
	b.follow("Preview").shows("What will change", "6 offerings", "postgresql / standard").audit("broker-preview")
	if total := i.call("GET", "service_brokers", "").Get("num_items").Int(); total != 0 {
		t.Fatalf("the preview has left %d brokers", total)
	}
	b.follow("Register broker").shows("The broker is registered", "PostgreSQL").audit("broker").goTo("Brokers").audit("brokers")

	b.goTo("Platforms").follow("Register a platform").fill("Name", "cf-eu").fill("Type", "cloudfoundry").audit("register-platform").follow("Register platform")
	b.shows("only this once", "cf create-service-broker sm-data-platform").audit("platform-credentials").follow("Done").lacks("SM_PASSWORD").audit("platform")
	b.follow("Suspend").follow("Suspend platform").shows("This platform is suspended").audit("platform-suspended")
	b.goTo("Platforms").shows("suspended").audit("platforms")
	b.goTo("Visibilities").click(labelled("All tenants: shared")).click(labelled("cf-eu: large")).shows(`"platform_id": "service-manager"`).follow("Save changes")
	b.shows("The change is saved").audit("visibilities").follow("Add").fill("Tenant", "checkout").follow("Let the tenant use it").shows("The tenant checkout").audit("plan-visibilities")
	if total := i.call("GET", "visibilities", "").Get("num_items").Int(); total != 3 {
		t.Errorf("there are %d visibilities", total)
	}
	b.goTo("Tenants").follow("Add a tenant").fill("Name", "checkout").fill("Most instances", "5").audit("add-tenant").follow("Add tenant").shows("0 of 5").audit("tenants")

	// The broker breaks down. A create leaves an orphan, a delete fails, and a binding has come due.
	sessions := i.provision("sessions", "cache", "shared")
	i.broker.Next(tb.Bind, tb.Answer{Status: 201, Body: `{"credentials":{},"metadata":{"renew_before":"2020-01-01T00:00:00.0Z"}}`})
	i.call("POST", "service_bindings", `{"name":"web","service_instance_id":%q}`, sessions)
	old := i.provision("old-reports", "bucket", "private")
	i.broker.Next(tb.Deprovision, tb.Answer{Status: 400, Body: `{"description":"The bucket is not empty."}`})
	i.call("DELETE", "service_instances/"+old+"?async=true", "")
	b.open(i.ConsoleURL + "instances/" + old).shows("Delete failed").audit("instance-failed")
	// Its Retry-After puts the clean-up far off, so that only the admin's retry can end it in time.
	down := tb.Answer{Status: 503, Body: `{"description":"The cluster is out of capacity."}`, Header: map[string][]string{"Retry-After": {"3000"}}, Effect: true}
	i.broker.Next(tb.Provision, down)
	b.goTo("Marketplace").follow("Search Index").follow("Choose").fill("Name", "products").follow("Create instance").shows("out of capacity")
	b.goTo("Attention").shows("3 things to look at", "out of capacity", "not empty", "Bindings that are due").audit("attention")
	b.follow("Force delete").shows("What goes").audit("force-delete").goTo("Attention")

	b.follow("Retry now").shows("Nothing is left of this create").audit("operation-failed")
	b.goTo("Attention").follow("Delete again").fill("Type", "old-reports").follow("Delete instance").shows("It has been deleted")
	b.goTo("Attention").follow("Rotate").audit("rotate").follow("Create the new binding").shows("Delete the old one")
	b.goTo("Attention").shows("has replaced it").follow("Delete").fill("Type", "web").follow("Delete binding").shows("It has been deleted")
	b.goTo("Attention").follow("Dismiss").audit("dismiss").follow("Dismiss the failure")
	b.goTo("Attention").shows("Nothing needs attention").audit("attention-recovered")
	if held := i.broker.Holdings(); len(held) != 2 {
		t.Errorf("the broker holds %v, and not just one instance with its new binding", held)
	}

	i.broker.SetCatalog(strings.Replace(i.catalog, `"id": "cache-shared"`, `"id": "cache-next"`, 1))
	b.goTo("Brokers").follow("data-platform").follow("Refresh the catalog").shows("Retired", "1 instance").audit("refresh").follow("Apply changes").shows("The change is saved")
	b.follow("Delete").shows("1 instance", "1 binding").audit("delete-broker")
}

// tabTo presses Tab until the focus is on something that begins with the words.
func (b tab) tabTo(words string) tab {
	b.t.Helper()
	for range 60 {
		run(b, "press Tab", chromedp.KeyEvent(kb.Tab))
		focused := run(b, "find the focus", chromedp.Evaluate[string](`(document.activeElement.labels?.[0] ?? document.activeElement).textContent`))
		if strings.HasPrefix(focused, words) {
			return b
		}
	}
	b.t.Fatalf("Tab does not reach %q:\n%s", words, b.text())
	return b
}

func (b tab) enter(text string) tab {
	b.t.Helper()
	return b.navigate("press Enter", chromedp.KeyEvent(text+kb.Enter))
}

func byKeyboardAndWithoutTheScript(t *testing.T) {
	i := install(t)
	i.register("data-platform", i.brokerURL)
	b := newTab(t)
	_, err := chromedp.Call(b.ctx, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: true})
	noError(t, err)
	b.open(i.SignInURL).tabTo("Sign in as this tenant").enter("").tabTo("PostgreSQL").enter("").tabTo("Choose Standard").enter("")
	b.tabTo("Add a row").enter("").tabTo("Address range")
	// Enter must send the form, and not press the button that stands first in it.
	b.enter("10.0.0.0/8").shows("This is required.")
	if typed := b.value("Address range"); typed != "10.0.0.0/8" {
		t.Errorf("the row holds %q", typed)
	}
	i.broker.Hold(true)
	b.tabTo("Name").enter("db").shows("Reload")
	i.broker.Hold(false)
	for deadline := time.Now().Add(time.Minute); !strings.Contains(b.text(), "The instance is ready") && time.Now().Before(deadline); {
		b.tabTo("Reload").enter("")
	}
	i.broker.Next(tb.Bind, tb.Answer{Status: 201, Body: credentials})
	b.tabTo("Create a binding").enter("").tabTo("Name").enter("app").tabTo("Show credentials").enter("").shows("it's-s3cr3t").lacks(">Copy<")
}

func aPersonOfSeveralTenants(t *testing.T) {
	i := installWithIssuer(t, `{"scope":"sm/tenant/checkout sm/tenant/search"}`)
	i.register("data-platform", i.brokerURL)
	b := newTab(t)
	b.open(i.ConsoleURL).shows("Choose a tenant").audit("choose-tenant").follow("search").shows("tenant · search").audit("marketplace-several-tenants")
	b.follow("Message Queue").follow("Choose").fill("Name", "typed-before").shows("The plan's schema").audit("provision-editor")

	// The session ends in another tab.
	run(b, "sign out", chromedp.Evaluate[chromedp.Void](`fetch("/console/sign-out", {method: "POST"}).then(() => 0)`, chromedp.EvalAwaitPromise))
	b.follow("Create instance").shows("Your sign-in has expired").audit("expired")
	other, closeOther := chromedp.NewContext(b.ctx)
	noError(t, chromedp.Do(other))
	tab{t, other, new(int)}.open(i.ConsoleURL + "sign-in").follow("search").shows("Marketplace")
	closeOther()
	b.follow("Send it again").shows("The instance is ready", "typed-before")
	// The issuer is another origin, to which the policy lets no post redirect.
	b.follow("Sign out").shows("You are signed out\n")
	if i.issuer.SignOuts.Load() != 1 {
		t.Error("the issuer's session was not ended")
	}
}

func axeFindsAFault(t *testing.T) {
	b := newTab(t).open(install(t).ConsoleURL + "signed-out")
	run(b, "break the page", chromedp.Evaluate[chromedp.Void](`document.querySelector("main").append(document.createElement("input"))`))
	if findings := b.findings(); len(findings) != 1 || !strings.HasPrefix(findings[0], "label:") {
		t.Errorf("a field without a label gives %q", findings)
	}
}

func realCatalogs(t *testing.T) {
	i := install(t)
	for name, catalog := range tb.RealCatalogs(t) {
		i.register(strings.TrimSuffix(name, ".json"), i.serve(tb.New(catalog)))
	}
	b := newTab(t)
	b.open(i.SignInURL).follow("Sign in as an admin").goTo("Marketplace").audit("real-marketplace")
	b.goTo("Brokers").audit("real-brokers").follow("azure-osba").audit("real-broker").follow("Choose who sees").audit("real-visibilities")
	// These have the most plans, the deepest form, the largest schema and the longest bullets.
	for _, offering := range []string{"aws-rds", "azure-postgresql-10", "kymaruntime", "google-cloudsql-mysql"} {
		id := i.call("GET", "service_offerings?fieldQuery=name+eq+'"+offering+"'", "").Get("items.0.id").Str
		b.open(i.ConsoleURL + "marketplace/" + id).audit("real-plans-" + offering).follow("Choose").audit("real-form-" + offering)
	}
}
