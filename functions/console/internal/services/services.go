// Package services has the pages for everyone: the marketplace, instances, bindings, operations and
// the activity.
package services

import (
	"embed"

	"servicemanager/functions/console/internal/parts"
)

//go:embed templates
var files embed.FS

var templates = parts.Templates.With(files)
