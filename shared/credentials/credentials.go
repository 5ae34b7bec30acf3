// Package credentials writes a binding's credentials as the files and variables that programs read. Every reader that
// a format names gets each value byte for byte. A value that a format cannot carry is named and left out.
package credentials

import (
	"cmp"
	"encoding/json"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"servicemanager/shared/model"
)

// Entry is one member of a binding's credentials.
type Entry struct {
	Key, Value string
	// IsJSON is set for a value that is no string, and so stays JSON.
	IsJSON bool
	// IsMalformed is set for a string that is not valid Unicode. Its Value is then not what the broker gave.
	IsMalformed bool
}

// Entries returns the members of the credentials in their order. Credentials that are no object are one entry.
func Entries(credentials json.RawMessage) (entries []Entry) {
	parsed := gjson.ParseBytes(model.Compact(credentials))
	for key, value := range parsed.ForEach {
		if !parsed.IsObject() {
			return []Entry{entryOf("credentials", parsed)}
		}
		entries = append(entries, entryOf(key.Str, value))
	}
	return entries
}

// replacement matches U+FFFD as JSON can spell it. A decoder makes a further one of each half of a surrogate pair.
var replacement = regexp.MustCompile(`(?i)\\ufffd|\x{FFFD}`)

func entryOf(key string, value gjson.Result) Entry {
	if value.Type != gjson.String {
		return Entry{Key: key, Value: value.Raw, IsJSON: true, IsMalformed: !utf8.ValidString(value.Raw)}
	}
	given := len(replacement.FindAllString(value.Raw, -1))
	isMalformed := !utf8.ValidString(value.Raw) || strings.Count(value.Str, "\uFFFD") > given
	return Entry{Key: key, Value: value.Str, IsMalformed: isMalformed}
}

var (
	notInVariable = regexp.MustCompile(`[^A-Z0-9]+`)
	notInName     = regexp.MustCompile(`[^a-z0-9]+`)
)

// maxName leaves room for a suffix in the 253 characters that Kubernetes allows a name or a key.
const maxName = 200

// Variables returns the entries under the names that they have in an environment. Each begins with the
// instance's name, so that a broker's key such as "path" cannot replace a variable that means something else.
func Variables(instance string, entries []Entry) []Entry {
	clean := func(text string) string { return notInVariable.ReplaceAllString(strings.ToUpper(text), "_") }
	prefix := strings.Trim(clean(instance), "_")
	if prefix == "" || prefix[0] <= '9' {
		prefix = strings.TrimSuffix("SERVICE_"+prefix, "_")
	}
	return renamed(entries, func(key string) string { return prefix + "_" + clean(key) })
}

// renamed numbers the keys that have become the same by their new names.
func renamed(entries []Entry, nameOf func(key string) string) (all []Entry) {
	isTaken := map[string]bool{}
	count := map[string]int{}
	for _, entry := range entries {
		name := nameOf(entry.Key)
		entry.Key = name
		for isTaken[entry.Key] {
			count[name]++
			entry.Key = name + "_" + strconv.Itoa(count[name]+1)
		}
		isTaken[entry.Key] = true
		all = append(all, entry)
	}
	return all
}

// ObjectName returns the nearest name that Kubernetes accepts for an object. It is safe in a path and a header too.
func ObjectName(name string) string {
	name = notInName.ReplaceAllString(strings.ToLower(name), "-")
	return cmp.Or(strings.Trim(name[:min(len(name), maxName)], "-"), "credentials")
}
