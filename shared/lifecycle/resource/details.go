package resource

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// KeepDetails keeps the dashboard URL, the metadata and the expiry times that a broker
// gives, and notes on the operation what it cannot keep. What the broker leaves out stays
// as it was. During an update the details become a part of the pending change.
func KeepDetails(r model.Resource, op *model.Operation, result osb.Result) {
	metadata := &r.Common().Metadata
	switch r := r.(type) {
	case *model.Instance:
		dashboardURL := &r.DashboardURL
		if r.Pending != nil {
			dashboardURL = &r.Pending.DashboardURL
			metadata = &r.Pending.Metadata
		}
		if len(result.DashboardURL) > model.MaxText {
			op.NoteUnread(fmt.Sprintf("The broker's dashboard_url was dropped: it is over %d bytes.", model.MaxText))
		} else if result.DashboardURL != "" {
			*dashboardURL = result.DashboardURL
		}
	case *model.Binding:
		var times struct {
			ExpiresAt   json.RawMessage `json:"expires_at"`
			RenewBefore json.RawMessage `json:"renew_before"`
		}
		// Metadata that is no object has no times, and is reported below.
		_ = json.Unmarshal(result.Metadata, &times)
		keepTime(&r.ExpiresAt, op, "expires_at", times.ExpiresAt)
		keepTime(&r.RenewBefore, op, "renew_before", times.RenewBefore)
	}
	if model.CheckObject("metadata", result.Metadata, model.MaxContextBytes) != nil {
		op.NoteUnread(fmt.Sprintf("The broker's metadata was dropped: it is not a JSON object of at most %d KiB.",
			model.MaxContextBytes>>10))
	} else if result.Metadata != nil {
		*metadata = result.Metadata
	}
}

func keepTime(target *time.Time, op *model.Operation, field string, raw json.RawMessage) {
	if model.IsNull(raw) || string(raw) == `""` {
		return
	}
	moment, ok := parseTime(raw)
	if !ok {
		op.NoteUnread("The broker's metadata." + field + " could not be read: " +
			"it is not a time with a zone, such as 2031-01-01T00:00:00.0Z.")
	} else if !moment.IsZero() {
		*target = moment
	}
}

// timeLayouts are OSB's, and then those that programming languages print by default. Each has an
// offset or is in UTC, because a time without a zone could be wrong by hours.
var timeLayouts = []string{
	time.RFC3339,
	"2006-01-02T15:04:05Z0700",
	"2006-01-02 15:04:05Z07:00",
	"2006-01-02 15:04:05 -0700 MST",
	"2006-01-02 15:04:05 -0700",
	"2006-01-02 15:04:05 UTC",
	"Mon, 02 Jan 2006 15:04:05 GMT",
}

// parseTime reports false for a value that is no time, or one that we could not store.
func parseTime(raw json.RawMessage) (time.Time, bool) {
	var text string
	if json.Unmarshal(raw, &text) != nil {
		return time.Time{}, false
	}
	// Go prints the reading of its monotonic clock after a time.
	text, _, _ = strings.Cut(text, " m=")
	for _, layout := range timeLayouts {
		if moment, err := time.Parse(layout, text); err == nil {
			moment = moment.UTC().Truncate(time.Microsecond)
			return moment, moment.Year() >= 1 && moment.Year() <= 9999
		}
	}
	return time.Time{}, false
}
