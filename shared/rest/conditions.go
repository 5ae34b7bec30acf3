package rest

import (
	"strings"

	"servicemanager/shared/model"
	"servicemanager/shared/web"
)

// requireMatch obeys the header If-Match of a patch or a delete. It checks the entity as it was read, and pins
// that version, so that the write is made only on it.
func requireMatch(r *web.Request, e model.Entity) error {
	values := r.Header.Values("If-Match")
	header := strings.TrimSpace(strings.Join(values, ","))
	if values == nil || header == "*" {
		return nil
	}
	if header == "" {
		return model.Invalid("The header If-Match is empty. Give it an ETag, or leave it out. Nothing was changed.")
	}
	current := model.ETag(e)
	for tag := range strings.SplitSeq(header, ",") {
		if strings.TrimSpace(tag) == current {
			e.Base().IsPinned = true
			return nil
		}
	}
	if !strings.HasPrefix(header, `"`) {
		return model.Errorf(model.PreconditionFailed,
			"The header If-Match must have an ETag as it was given, with its quotes. Nothing was changed.")
	}
	return model.Changed(e.Kind())
}
