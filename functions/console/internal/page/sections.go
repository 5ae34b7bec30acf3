package page

import (
	"servicemanager/shared/api"
)

// These are the sections of the navigation. Each is also the path of its first page.
const (
	AttentionSection    = ""
	MarketplaceSection  = "marketplace"
	InstancesSection    = "instances"
	BindingsSection     = "bindings"
	OperationsSection   = "operations"
	ActivitySection     = "activity"
	BrokersSection      = "brokers"
	PlatformsSection    = "platforms"
	VisibilitiesSection = "visibilities"
	TenantsSection      = "tenants"
)

// Section is one entry of the navigation.
type Section struct {
	Path, Label string
	// Icon is the outline of an SVG path, in a box of 24 by 24.
	Icon string
	// ForAll is false for the sections that only admins and readers can use.
	ForAll bool
}

// Sections are in the order in which they are shown.
var Sections = []Section{
	{AttentionSection, "Attention", "M12 4 3 20h18zM12 10v4M12 17v.1", false},
	{MarketplaceSection, "Marketplace", "M4 4h6v6H4zM14 4h6v6h-6zM4 14h6v6H4zM14 14h6v6h-6z", true},
	{InstancesSection, "Instances", "m12 3 8 4.5v9L12 21l-8-4.5v-9zM4 7.5l8 4.5 8-4.5M12 12v9", true},
	{BindingsSection, "Bindings", "M11 12a4 4 0 1 1-8 0 4 4 0 0 1 8 0h10v4M17 12v3", true},
	{OperationsSection, "Operations", "M3 12h4l3-7 4 14 3-7h4", true},
	{ActivitySection, "Activity", "M21 12a9 9 0 1 1-18 0 9 9 0 0 1 18 0M12 7v5l3 2", true},
	{BrokersSection, "Brokers", "M4 5h16v6H4zM4 13h16v6H4zM8 8v.1M8 16v.1", false},
	{PlatformsSection, "Platforms", "m12 4 9 5-9 5-9-5zM3 14.5l9 5 9-5", false},
	{VisibilitiesSection, "Visibilities", "M2 12q10-13 20 0-10 13-20 0M14 12a2 2 0 1 1-4 0 2 2 0 0 1 4 0", false},
	{TenantsSection, "Tenants", "M15.5 8a3.5 3.5 0 1 1-7 0 3.5 3.5 0 0 1 7 0M5 20q1-6 7-6t7 6", false},
}

func sectionsFor(who api.Identity) (open []Section) {
	for _, s := range Sections {
		if who.ReadsAll() || (s.ForAll && who.Provisions()) {
			open = append(open, s)
		}
	}
	return open
}
