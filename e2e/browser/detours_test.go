//go:build browser

package browser_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/tidwall/gjson"

	tb "servicemanager/e2e/testbroker"
)

func (b tab) paste(label, text string) tab {
	b.t.Helper()
	const script = `{
		const clipboardData = new DataTransfer();
		clipboardData.setData("text/plain", %q);
		document.activeElement.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
	}`
	run(b, "paste into "+label, chromedp.Steps(chromedp.Focus(labelled(label)), chromedp.Evaluate[chromedp.Void](fmt.Sprintf(script, text))))
	return b
}

func backAndReloadLoseNothingAndRepeatNothing(t *testing.T) {
	i := install(t)
	const schema = `{"parameters":{"properties":{"note":{"type":"string"},"password":{"type":"string"}}}}`
	i.broker.SetCatalog(tb.WithPlans(tb.Plan("small", `"schemas":{"service_instance":{"create":`+schema+`,"update":`+schema+`}}`), tb.Plan("large")))
	i.register("data-platform", i.brokerURL)
	b := newTab(t).open(i.SignInURL).follow("Sign in as an admin").goTo("Marketplace").follow("db").follow("Choose small")
	b.fill("Name", "typed").fill("password", "s3cr3t").paste("note", "one\ntwo\n").goTo("Instances")
	if stored := run(b, "read the storage", chromedp.Evaluate[string](`JSON.stringify(sessionStorage)`)); strings.Contains(stored, "s3cr3t") {
		t.Errorf("the tab has stored %s", stored)
	}
	b.back().shows(`"name": "typed"`).follow("Create instance").shows("The instance is ready")
	if sent := gjson.Get(i.broker.Calls(tb.Provision)[0].Body, "parameters.note").Str; sent != "one\ntwo\n" {
		t.Errorf("the broker got %q", sent)
	}

	b.follow("Edit").fill("Name", "renamed").goTo("Bindings").back().shows("Show parameters")
	b.follow("Edit").click(named("Bring it back")).shows(`"name": "renamed"`).follow("Save changes").shows("The change is saved")
	b.back().shows("Show parameters", "renamed").follow("Edit").lacks("Bring it back")

	b.goTo("Platforms").follow("Register a platform").fill("Name", "cluster").fill("Type", "kubernetes").follow("Register platform").follow("Done")
	b.follow("Make new credentials").fill("Type", "cluster").follow("Make new credentials").shows("only this once")
	run(b, "reload", chromedp.Reload())
	b.shows("Its earlier credentials still work")
	if made := i.call("GET", "operations?fieldQuery=resource_name+eq+'cluster'+and+type+eq+'update'", "").Get("items.#").Int(); made != 1 {
		t.Errorf("credentials were made %d times", made)
	}

	b.goTo("Visibilities").click(labelled("cluster: small")).follow("Add").back().shows("Not saved yet: 1 to give").audit("visibilities-unsaved")
	b.follow("Save changes").shows("The change is saved")
}
