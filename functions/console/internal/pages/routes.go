package pages

import (
	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

type route struct {
	methods, path string
	handle        handler
}

// A form is drawn and sent at one path, so that one handler can show it again with its faults.
const (
	get  = "GET"
	post = "POST"
	both = "GET POST"
)

// routes returns the paths below Root.
func routes() []route {
	all := []route{
		{get, "sign-in", signIn},
		{get, "callback", finishSignIn},
		{post, "sign-out", signOut},
		{get, "signed-out", signedOut},
		{post, "tenant", signedIn(chooseTenant)},
	}
	for _, r := range []route{
		{get, "{$}", home},
		{get, "marketplace", marketplace},
		{get, "marketplace/{id}", offering},

		{get, "instances", listInstances},
		{both, "plans/{id}/provision", provision},
		{both, "instances/{id}", showInstance},
		{both, "instances/{id}/edit", editInstance},
		{get, "instances/{id}/plans", choosePlan},
		{both, "instances/{id}/labels", labelInstance},
		{both, "instances/{id}/upgrade", upgradeInstance},
		{both, "instances/{id}/share", shareInstance(true)},
		{both, "instances/{id}/unshare", shareInstance(false)},
		{both, "instances/{id}/delete", deleteInstance},
		{both, "instances/{id}/bind", bind},

		{get, "bindings", listBindings},
		{both, "bindings/{id}", showBinding},
		{post, "bindings/{id}/download", downloadCredentials},
		{both, "bindings/{id}/rotate", rotateBinding},
		{both, "bindings/{id}/delete", deleteBinding},

		{get, "operations", listOperations},
		{get, "operations/{id}", showOperation},
		{both, "operations/{id}/retry", retryOperation},
		{both, "operations/{id}/cancel", cancelOperation},

		{get, "brokers", listOf(brokersSection, client.Brokers)},
		{both, "register-broker", registerBroker},
		{get, "brokers/{id}", showBroker},
		{both, "brokers/{id}/edit", editBroker},
		{both, "brokers/{id}/refresh", refreshBroker},
		{both, "brokers/{id}/delete", deleteBroker},

		{get, "platforms", listOf(platformsSection, client.Platforms)},
		{both, "register-platform", registerPlatform},
		{get, "platforms/{id}", showPlatform},
		{both, "platforms/{id}/credentials", renewPlatformCredentials},
		{both, "platforms/{id}/suspend", suspendPlatform},
		{both, "platforms/{id}/resume", resumePlatform},
		{both, "platforms/{id}/delete", deletePlatform},

		{both, "visibilities", visibilityGrid},
		{both, "plans/{id}/visibilities", planVisibilities},
		{both, "visibilities/{id}/delete", deleteVisibility},

		{get, "tenants", listOf(tenantsSection, client.Tenants)},
		{both, "add-tenant", addTenant},
		{both, "tenants/{id}/edit", editTenant},
		{both, "tenants/{id}/delete", deleteTenant},
	} {
		r.handle = signedIn(withRole(r.handle))
		all = append(all, r)
	}
	return all
}

// These are the sections of the navigation. Each is also the path of its first page.
const (
	attentionSection    = ""
	marketplaceSection  = "marketplace"
	instancesSection    = "instances"
	bindingsSection     = "bindings"
	operationsSection   = "operations"
	brokersSection      = "brokers"
	platformsSection    = "platforms"
	visibilitiesSection = "visibilities"
	tenantsSection      = "tenants"
)

type section struct {
	Path, Label string
	// Icon is the outline of an SVG path, in a box of 24 by 24.
	Icon string
	// ForAll is false for the sections that only admins and readers can use.
	ForAll bool
}

var sections = []section{
	{attentionSection, "Attention", "M12 4 3 20h18zM12 10v4M12 17v.1", false},
	{marketplaceSection, "Marketplace", "M4 4h6v6H4zM14 4h6v6h-6zM4 14h6v6H4zM14 14h6v6h-6z", true},
	{instancesSection, "Instances", "m12 3 8 4.5v9L12 21l-8-4.5v-9zM4 7.5l8 4.5 8-4.5M12 12v9", true},
	{bindingsSection, "Bindings", "M11 12a4 4 0 1 1-8 0 4 4 0 0 1 8 0h10v4M17 12v3", true},
	{operationsSection, "Operations", "M3 12h4l3-7 4 14 3-7h4", true},
	{brokersSection, "Brokers", "M4 5h16v6H4zM4 13h16v6H4zM8 8v.1M8 16v.1", false},
	{platformsSection, "Platforms", "m12 4 9 5-9 5-9-5zM3 14.5l9 5 9-5", false},
	{visibilitiesSection, "Visibilities", "M2 12q10-13 20 0-10 13-20 0M14 12a2 2 0 1 1-4 0 2 2 0 0 1 4 0", false},
	{tenantsSection, "Tenants", "M15.5 8a3.5 3.5 0 1 1-7 0 3.5 3.5 0 0 1 7 0M5 20q1-6 7-6t7 6", false},
}

func sectionsFor(who api.Identity) (open []section) {
	for _, s := range sections {
		if who.ReadsAll() || (s.ForAll && who.Provisions()) {
			open = append(open, s)
		}
	}
	return open
}
