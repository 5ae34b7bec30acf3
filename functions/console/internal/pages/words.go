package pages

import (
	"fmt"
	"html/template"
	"net/url"
	"strings"
	"time"

	"servicemanager/shared/api"
	"servicemanager/shared/model"
)

// functions are those that the templates call.
var functions = template.FuncMap{
	"path":     pathTo,
	"query":    with,
	"static":   func(file string) string { return pathTo("static", staticVersion(), file) },
	"clip":     func(limit int, text string) string { return model.Clip(text, limit) },
	"when":     when,
	"stamp":    func(t api.Time) string { return t.Time().UTC().Format(time.RFC3339) },
	"count":    count,
	"web":      webLink,
	"labels":   labelsOf,
	"fieldID":  fieldID,
	"status":   statusOf,
	"progress": progressOf,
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
		span = count(int(distance.Seconds())+1, "second")
	case distance < time.Hour:
		span = count(int(distance.Minutes()), "minute")
	case distance < 2*day:
		span = count(int(distance.Hours()), "hour")
	case distance < 30*day:
		span = count(int(distance/day), "day")
	default:
		return "on " + t.UTC().Format("2 Jan 2006")
	}
	if t.After(time.Now()) {
		return "in " + span
	}
	return span + " ago"
}

// count returns a number with its noun, as in "1 plan" and "2 visibilities".
func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	if stem, ok := strings.CutSuffix(noun, "ty"); ok {
		noun = stem + "tie"
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// webLink returns an address from a broker if it is safe to link to, and otherwise "".
func webLink(address string) string {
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

// status is a state in a word or two. Its tone is good, busy, warn, bad or plain.
type status struct{ Label, Tone string }

var doing = map[model.OperationType]string{model.Create: "Creating", model.Update: "Updating", model.Delete: "Deleting"}

// statusOf returns the status of a broker, an instance or a binding.
func statusOf(e api.Entity) status {
	switch e := e.(type) {
	case api.Instance:
		return resourceStatus(e.Resource)
	case api.Binding:
		return bindingStatus(e)
	case api.Broker:
		return entityStatus(e.Common)
	}
	return status{}
}

func entityStatus(e api.Common) status {
	switch last := e.LastOperation; {
	case last != nil && last.State == model.InProgress:
		return status{doing[last.Type], "busy"}
	case last != nil && last.State == model.Failed:
		return status{capitalised(string(last.Type)) + " failed", "bad"}
	}
	return status{"Ready", "good"}
}

func resourceStatus(r api.Resource) status {
	switch s := entityStatus(r.Common); {
	case r.Orphan:
		return status{"Orphan", "warn"}
	case s.Tone == "good" && !r.Usable:
		return status{"Not usable", "warn"}
	default:
		return s
	}
}

func bindingStatus(b api.Binding) status {
	switch s := resourceStatus(b.Resource); {
	case s.Tone == "good" && hasPassed(b.ExpiresAt):
		return status{"Expired", "bad"}
	case s.Tone == "good" && hasPassed(b.RenewBefore):
		return status{"Due", "warn"}
	default:
		return s
	}
}

func hasPassed(t api.Time) bool { return t != "" && t.Time().Before(time.Now()) }

// progressOf returns the status of an operation.
func progressOf(op *api.Operation) status {
	switch {
	case op.State == model.Succeeded:
		return status{"Succeeded", "good"}
	case op.State == model.Failed && op.Active:
		return status{"Failed, cleaning up", "warn"}
	case op.State == model.Failed:
		return status{"Failed", "bad"}
	case op.StuckSince != "":
		return status{"Stuck", "warn"}
	}
	return status{"In progress", "busy"}
}

// capitalised is for the console's own words and the API's codes, which begin with an ASCII letter.
func capitalised(word string) string {
	if word == "" {
		return ""
	}
	return strings.ToUpper(word[:1]) + word[1:]
}
