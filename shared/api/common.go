// Package api has the JSON of the Service Manager's API: what a caller sends, and what it is shown. The handlers
// decode into these types, package present fills them, and package client sends and reads them.
//
// A type whose name ends in Fields holds what a create and a patch of one kind can set. A field that is not
// set is left out. The older draft's spellings are in package draft.
package api

import (
	"time"

	"servicemanager/shared/model"
)

// Time is the spec's date-time, which always has a fraction of a second. A time that is not set is empty.
type Time string

// TimeOf formats a time in UTC with six digits of fraction. It starts from RFC 3339 and appends the
// fraction itself, because package time writes that layout several times faster than one of our own.
func TimeOf(t time.Time) Time {
	if t.IsZero() {
		return ""
	}
	text := t.UTC().AppendFormat(make([]byte, 0, 32), time.RFC3339)
	// The decimal point takes the place of the final Z, which is put back after the fraction.
	text[len(text)-1] = '.'
	for unit := 100_000_000; unit >= 1000; unit /= 10 {
		text = append(text, byte('0'+t.Nanosecond()/unit%10))
	}
	return Time(append(text, 'Z'))
}

// Time returns the zero time if t is not set.
func (t Time) Time() time.Time {
	parsed, _ := time.Parse(time.RFC3339, string(t))
	return parsed
}

// Entity is what a collection holds.
type Entity interface{ Identifier() string }

// Common holds the fields that every entity shows.
type Common struct {
	ID            string       `json:"id"`
	Ready         bool         `json:"ready"`
	Labels        model.Labels `json:"labels"`
	CreatedAt     Time         `json:"created_at"`
	UpdatedAt     Time         `json:"updated_at"`
	LastOperation *Operation   `json:"last_operation,omitempty"`
	// ETag is set by package client, if the entity was fetched by itself and not in a list.
	ETag string `json:"-"`
}

// Identifier implements Entity.
func (c Common) Identifier() string { return c.ID }

// SetETag lets package client note the version of an entity of any kind.
func (c *Common) SetETag(tag string) { c.ETag = tag }

// Owner returns the tenant that owns an instance, a binding or an operation, or "".
func (c Common) Owner() string {
	if tenants := c.Labels[model.TenantLabel]; len(tenants) > 0 {
		return tenants[0]
	}
	return ""
}

// IsBusy reports whether an operation is at work on the entity, and so locks it.
func (c Common) IsBusy() bool { return c.LastOperation != nil && c.LastOperation.Active }

// Page is a part of a list. It has a Token if more follows, and a Total if that was cheap to count.
type Page[T Entity] struct {
	Token string `json:"token,omitempty"`
	Total *int   `json:"num_items,omitempty"`
	Items []T    `json:"items"`
}

// Create holds the fields that the body of every create has.
type Create struct {
	ID     string           `json:"id,omitempty"`
	Labels model.LabelInput `json:"labels,omitempty"`
}

// LabelStep is one item of the labels field of a patch.
type LabelStep struct {
	Op     model.LabelOp `json:"op"`
	Key    string        `json:"key"`
	Values []string      `json:"values"`
}

// Deleted is the answer to a delete that selects by its query.
type Deleted struct {
	IDs []string `json:"deleted"`
}
