package page

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"servicemanager/shared/client"
)

// The API speaks to programs, so it names records by their IDs and ways out by their query parameters. This file
// turns that into a page's words.

// Record is something that an ID stands for.
type Record struct {
	Noun string
	Link
}

// IDs holds some IDs by the noun of their kind.
type IDs map[string][]string

// Records returns those of the IDs that belong to something which the person may know. It makes one call for each
// kind. A failure leaves its kind out, because an ID can always be shown as it is.
func (v *Visit) Records(ids IDs) map[string]Record {
	if !v.Who.ReadsAll() {
		ids = maps.Clone(ids)
		delete(ids, "broker")
		delete(ids, "platform")
		delete(ids, "visibility")
	}
	c := v.Calls()
	instances := ByID(c, client.Instances.WithOrphans(), ids["instance"]...)
	bindings := ByID(c, client.Bindings.WithOrphans(), ids["binding"]...)
	plans := ByID(c, client.Plans, ids["plan"]...)
	operations := ByID(c, client.Operations, ids["operation"]...)
	brokers := ByID(c, client.Brokers, ids["broker"]...)
	platforms := ByID(c, client.Platforms, ids["platform"]...)
	visibilities := ByID(c, client.Visibilities, ids["visibility"]...)
	if err := c.Wait(); err != nil {
		v.Log.WarnContext(v.Ctx, "an ID was not looked up", "error", err)
	}
	found := map[string]Record{}
	for id, e := range instances {
		found[id] = Record{"instance", Link{e.Name, PathTo(InstancesSection, id)}}
	}
	for id, e := range bindings {
		found[id] = Record{"binding", Link{e.Name, PathTo(BindingsSection, id)}}
	}
	for id, e := range plans {
		found[id] = Record{"plan", Link{e.Name, PathTo(MarketplaceSection, e.OfferingID)}}
	}
	for id := range operations {
		found[id] = Record{"operation", Link{URL: PathTo(OperationsSection, id)}}
	}
	for id, e := range brokers {
		found[id] = Record{"broker", Link{e.Name, PathTo(BrokersSection, id)}}
	}
	for id, e := range platforms {
		found[id] = Record{"platform", Link{e.Name, PathTo(PlatformsSection, id)}}
	}
	for id, e := range visibilities {
		found[id] = Record{"visibility", Link{URL: PathTo("plans", e.PlanID, "visibilities")}}
	}
	return found
}

// mention matches what may be an ID, with the word before it: a word in quotes, or a UUID.
var mention = regexp.MustCompile(`(\w+) (?:"([\w.~-]{1,100})"|([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}))`)

// kindsAfter holds the words after which the API's descriptions have an ID. After any other it is a name or a value.
var kindsAfter = map[string][]string{
	"instance":    {"instance"},
	"binding":     {"binding"},
	"predecessor": {"binding"},
	"as":          {"instance", "binding"},
	"plan":        {"plan"},
	"operation":   {"operation"},
	"broker":      {"broker"},
	"platform":    {"platform"},
	"visibility":  {"visibility"},
}

// waysOut holds each advice of the API's that names a query parameter, and what the console offers for it.
var waysOut = strings.NewReplacer(
	"; orphans count. Delete them first, or add cascade=true.", ". Read again what goes with it.",
	"add validate=false", "tick “"+SkipCheckLabel+"” in its form",
	"add force=true", "tick “"+ForceLabel+"”",
	"with force=true alone", "by force, removing only the records",
	"with force=true", "by force",
	"with prune=true", "that removes the plans which have left",
)

// These are the labels of the checkboxes that a form gets once the API has named their parameter.
const (
	SkipCheckLabel = "Leave the check to the broker"
	ForceLabel     = "Do it all the same"
)

// InPlainWords returns one of the API's descriptions with names in place of IDs, and the links to their pages.
func (v *Visit) InPlainWords(description string) (text string, mentions []Link) {
	const mostIDs = 10
	text = waysOut.Replace(description)
	ids := IDs{}
	for _, match := range mention.FindAllStringSubmatch(text, mostIDs) {
		for _, kind := range kindsAfter[match[1]] {
			ids[kind] = append(ids[kind], match[2]+match[3])
		}
	}
	if !v.Who.ReadsAll() && !v.Who.Provisions() {
		return text, nil
	}
	records := v.Records(ids)
	text = mention.ReplaceAllStringFunc(text, func(whole string) string {
		match := mention.FindStringSubmatch(whole)
		record := records[match[2]+match[3]]
		if !slices.Contains(kindsAfter[match[1]], record.Noun) {
			return whole
		}
		name := ""
		if record.Label != "" {
			name = " " + Quoted(record.Label)
		}
		if link := (Link{"the " + record.Noun + name, record.URL}); !slices.Contains(mentions, link) {
			mentions = append(mentions, link)
		}
		return match[1] + name
	})
	return text, mentions
}
