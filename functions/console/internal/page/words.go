package page

import (
	"fmt"
	"html/template"
	"net/url"
	"slices"
	"strings"
	"time"

	"servicemanager/functions/console/internal/form"
	"servicemanager/shared/api"
	"servicemanager/shared/model"
)

// functions are those that the templates call.
var functions = template.FuncMap{
	"path":     PathTo,
	"query":    With,
	"static":   func(file string) string { return PathTo("static", staticVersion(), file) },
	"clip":     func(limit int, text string) string { return model.Clip(text, limit) },
	"when":     when,
	"stamp":    func(t api.Time) string { return t.Time().UTC().Format(time.RFC3339) },
	"count":    Count,
	"web":      WebLink,
	"labels":   labelsOf,
	"fieldID":  fieldID,
	"status":   statusOf,
	"progress": progressOf,
	// A browser changes or drops these when it reads a page.
	"showable":   func(text string) bool { return !strings.ContainsAny(text, "\r\x00") },
	"hasSecrets": func(command string) bool { return strings.Contains(command, "${"+form.SecretVariable) },
}

// when says how long ago or how far off a time is.
func when(at api.Time) string {
	t := at.Time()
	const day = 24 * time.Hour
	var span string
	switch distance := time.Since(t).Abs(); {
	case distance < time.Minute && t.Before(time.Now()):
		return "just now"
	case distance < time.Minute:
		span = Count(int(distance.Seconds())+1, "second")
	case distance < time.Hour:
		span = Count(int(distance.Minutes()), "minute")
	case distance < 2*day:
		span = Count(int(distance.Hours()), "hour")
	case distance < 30*day:
		span = Count(int(distance/day), "day")
	default:
		return "on " + t.UTC().Format("2 Jan 2006")
	}
	if t.After(time.Now()) {
		return "in " + span
	}
	return span + " ago"
}

// Count returns a number with its noun, as in "1 plan" and "2 visibilities".
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	if stem, ok := strings.CutSuffix(noun, "ty"); ok {
		noun = stem + "tie"
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// WebLink returns an address from a broker if it is safe to link to, and otherwise "".
func WebLink(address string) string {
	const maxBytes = 2000
	u, err := url.Parse(strings.TrimSpace(address))
	isHTTP := err == nil && (u.Scheme == "https" || u.Scheme == "http")
	if !isHTTP || u.Host == "" || len(address) > maxBytes {
		return ""
	}
	return u.String()
}

// fieldID returns the id of the control with a name. Names have no spaces, and this keeps them from other ids.
func fieldID(name string) string { return "f-" + name }

// Capitalised is for the console's own words and the API's codes, which begin with an ASCII letter.
func Capitalised(word string) string {
	if word == "" {
		return ""
	}
	return strings.ToUpper(word[:1]) + word[1:]
}

// HasWords reports whether some texts have every word of a search between them, in any case.
func HasWords(search string, texts ...string) bool {
	text := strings.ToLower(strings.Join(texts, " "))
	isMissing := func(word string) bool { return !strings.Contains(text, word) }
	return !slices.ContainsFunc(strings.Fields(strings.ToLower(search)), isMissing)
}

// Quoted puts a name in quotation marks, and cuts it if it is too long.
func Quoted(name string) string { return "“" + model.Clip(name, model.MaxName) + "”" }
