// Package parts has what several pages show: offerings and plans, operations, failures and events.
package parts

import (
	"embed"

	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
)

//go:embed templates
var files embed.FS

// Templates draws those parts.
var Templates = page.Base.With(files)

// IsListed is the term that leaves out the offerings and plans that are retired.
const IsListed = "ready eq true"

// InstanceOf returns the ID of a binding's instance.
func InstanceOf(b api.Binding) string { return b.InstanceID }
