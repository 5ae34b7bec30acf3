package e2e_test

import (
	"testing"

	"servicemanager/cmd/smlocal/server"
)

func TestTheDemoShowsRepairRotationAndAnUpgrade(t *testing.T) {
	s := private(t, "uses the demo broker", func(o *server.Options) { o.Demo = true })
	b := s.tenantsBrowser(t, "newcomer")
	order := func(plan, name string) page {
		return b.get("marketplace").follow("Demo Database").follow("Choose "+plan).press("Create instance", "name", name)
	}
	order("flaky", "first").shows("A second try works").press("Send it unchanged").settled().shows("Succeeded")
	order("flaky", "second").shows("A second try works").press("Create instance").settled().shows("The instance is ready")

	binding := order("expiring", "third").settled().follow("Create a binding").press("Create binding", "name", "app").settled().shows("Duein ", "Expiryin 9 minutes")
	binding.follow("Rotate").press("Create the new binding").settled().shows("The new binding is ready")

	for _, version := range []string{"1.1.0", "1.2.0"} {
		own := order("upgrading", version).settled()
		s.admin(t).until(where(plans, "name eq 'upgrading'"), "items.0.maintenance_info.version", version)
		b.get(own.url.String()).shows("Version " + version + " is available").follow("Upgrade").press("Upgrade").settled().lacks("is available")
	}
}
