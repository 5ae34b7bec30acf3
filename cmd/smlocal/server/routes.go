package server

import (
	"servicemanager/functions/bindings"
	"servicemanager/functions/brokers"
	"servicemanager/functions/catalog"
	"servicemanager/functions/events"
	"servicemanager/functions/info"
	"servicemanager/functions/instances"
	"servicemanager/functions/operations"
	"servicemanager/functions/osb"
	"servicemanager/functions/platforms"
	"servicemanager/functions/tenants"
	"servicemanager/functions/visibilities"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/web"
)

// Functions holds the routes of each function behind the HTTP API, by its name.
var Functions = map[string]func(*lifecycle.Engine) []web.Route{
	"platforms":    platforms.Routes,
	"brokers":      brokers.Routes,
	"catalog":      catalog.Routes,
	"visibilities": visibilities.Routes,
	"instances":    instances.Routes,
	"bindings":     bindings.Routes,
	"operations":   operations.Routes,
	"events":       events.Routes,
	"tenants":      tenants.Routes,
	"info":         info.Routes,
	"osb":          osb.Routes,
}

// Routes returns all functions' routes.
func Routes(engine *lifecycle.Engine) (routes []web.Route) {
	for _, function := range Functions {
		routes = append(routes, function(engine)...)
	}
	return routes
}
