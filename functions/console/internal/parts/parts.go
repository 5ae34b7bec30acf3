// Package parts has what several pages show: offerings and plans, operations, failures and events.
package parts

import (
	"embed"

	"servicemanager/functions/console/internal/page"
)

//go:embed templates
var files embed.FS

// Templates draws those parts.
var Templates = page.Base.With(files)

// IsListed is the term that leaves out the offerings and plans that are retired.
const IsListed = "ready eq true"
