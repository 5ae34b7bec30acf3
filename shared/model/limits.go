package model

import (
	"encoding/json"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// These are the limits on what callers and brokers send. A limit on size counts characters, unless its
// name ends in Bytes.
const (
	MaxBodyBytes = 1 << 20
	// MaxRequestHeadBytes is API Gateway's limit on the request line and the headers together.
	MaxRequestHeadBytes = 10240
	MaxJSONDepth        = 64
	// MaxValueBytes limits parameters, credentials, the labels of one entity, and one plan or offering.
	MaxValueBytes = 256 << 10
	// MaxContextBytes limits a context, and also metadata.
	MaxContextBytes = 32 << 10
	MaxCatalogBytes = 4 << 20
	// MaxCatalogEntries limits the offerings and plans of one catalog together.
	MaxCatalogEntries  = 20_000
	MaxBrokerTextBytes = 4 << 10
	MaxID              = 50
	MaxName            = 255
	// MaxText limits descriptions and URLs.
	MaxText       = 4096
	MaxLabelKey   = 100
	MaxLabelValue = 255
)

// unreserved matches text that needs no escaping in a URL.
var unreserved = regexp.MustCompile(`^[A-Za-z0-9._~-]+$`)

// CheckID validates an ID that a caller chose. An empty ID is valid, and means that we choose one.
func CheckID(id string) error {
	if id == "" {
		return nil
	}
	onlyPeriods := strings.Trim(id, ".") == ""
	if len(id) > MaxID || !unreserved.MatchString(id) || onlyPeriods {
		return Invalid("The id must be at most %d letters, digits, '-', '.', '_' or '~', and not periods alone.", MaxID)
	}
	return nil
}

// CheckLength validates an optional text field.
func CheckLength(field, value string, limit int) error {
	if n := utf8.RuneCountInString(value); n > limit {
		return Invalid("The %s has %d characters; the limit is %d.", field, n, limit)
	}
	return nil
}

// CheckRequired validates a mandatory text field of at most MaxName characters.
func CheckRequired(field, value string) error {
	if strings.TrimSpace(value) == "" {
		return Invalid("The field %s is required and must not be empty or null.", field)
	}
	return CheckLength(field, value, MaxName)
}

// CheckGrowth is CheckLength for a patch. An imported text may be over the limit, and can then still be shortened.
func CheckGrowth(field, stored, next string, limit int) error {
	if utf8.RuneCountInString(next) <= utf8.RuneCountInString(stored) {
		return nil
	}
	return CheckLength(field, next, limit)
}

// CheckChange is CheckRequired for a patch, in the same way. Nothing is stored yet in a create.
func CheckChange(field, stored, next string) error {
	if strings.TrimSpace(next) == "" && (next != stored || stored == "") {
		return CheckRequired(field, next)
	}
	return CheckGrowth(field, stored, next, MaxName)
}

// CheckCLIName is CheckChange for the name of a platform or a broker.
func CheckCLIName(stored, next string) error {
	if err := CheckChange("name", stored, next); err != nil {
		return err
	}
	if next != stored && strings.ContainsFunc(next, unicode.IsSpace) {
		return Invalid("The name %q must not contain white space.", next)
	}
	return nil
}

// CheckObject validates an optional field that holds the caller's own JSON object. White space does not count.
func CheckObject(field string, raw json.RawMessage, limit int) error {
	if len(raw) > limit {
		raw = Compact(raw)
	}
	switch {
	case IsNull(raw):
		return nil
	case raw[0] != '{':
		return Invalid("The field %s must be a JSON object.", field)
	case len(raw) > limit:
		return Invalid("The field %s has %d bytes without white space; the limit is %d KiB.",
			field, len(raw), limit>>10)
	}
	return nil
}

// Clip cuts a text that came from outside to at most limit bytes, and makes it valid UTF-8.
func Clip(text string, limit int) string {
	if len(text) > limit {
		text = text[:limit-len("…")] + "…"
	}
	return strings.ToValidUTF8(text, "")
}
