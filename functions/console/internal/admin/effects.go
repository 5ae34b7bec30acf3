package admin

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// This file puts into words all that a change of a broker would do.

// preview is a dry run as a page shows it.
type preview struct {
	Settings []string
	Changes  []catalogChange
	// Losses names the first of the visibilities that would be deleted, or would give nothing any more.
	Losses            []string
	Deleted, Idle     int
	Instances         []parts.Owned
	AffectedInstances int
	Warnings          []string
	// HasChanged means that the person has seen another preview, and meant to apply that.
	HasChanged bool
	// Apply is the label of a button that spares the person the way past the fields, if there are any.
	Apply string
}

// catalogChange is the offerings or the plans that have one fate.
type catalogChange struct {
	fate
	Count string
	// First is always in view, and Rest can be opened. More counts those for which the page has no room.
	First, Rest []string
	More        int
}

type fate struct {
	Status  page.Status
	Meaning string
}

var (
	opened  = fate{page.Status{Label: "Opened to everyone", Tone: "warn"}, "Every tenant and platform can use them."}
	removed = fate{page.Status{Label: "Removed", Tone: "bad"}, "They are deleted, with their labels and visibilities."}
	retired = fate{page.Status{Label: "Retired", Tone: "warn"}, "The broker no longer lists them, so they take no " +
		"new instance. Their instances go on working, and they come back as they were if it lists them again."}
	changed = fate{page.Status{Label: "Changed", Tone: "plain"}, "The broker describes them differently, in the " +
		"fields that are named. No instance changes by itself."}
	added = fate{page.Status{Label: "Added", Tone: "good"}, "Only admins can use a new plan until it has a visibility."}
)

func previewOf(v *page.Visit, d api.DryRun) (*preview, error) {
	const maxWarnings = 20
	p := &preview{Deleted: len(d.Visibilities), Idle: len(d.IdleVisibilities), AffectedInstances: len(d.Instances)}
	p.Warnings = slices.Clone(first(d.Warnings, maxWarnings))
	if more := len(d.Warnings) - maxWarnings; more > 0 {
		p.Warnings = append(p.Warnings, "And "+page.Count(more, "more warning")+".")
	}
	room := 45_000
	add := func(f fate, noun string, entries []api.CatalogEntry) {
		const inView, markup = 12, 30
		var names []string
		for _, e := range entries {
			name := nameOf(e)
			room -= len(name) + markup
			if room > 0 || len(names) < inView {
				names = append(names, name)
			}
		}
		if names != nil {
			head := first(names, inView)
			count := page.Count(len(entries), noun)
			p.Changes = append(p.Changes, catalogChange{f, count, head, names[len(head):], len(entries) - len(names)})
		}
	}
	add(opened, "plan", d.Opened)
	add(removed, "offering", d.Offerings.Removed)
	add(removed, "plan", d.Plans.Removed)
	add(retired, "offering", d.Offerings.Retired)
	add(retired, "plan", d.Plans.Retired)
	add(changed, "offering", d.Offerings.Changed)
	add(changed, "plan", d.Plans.Changed)
	add(fate{Status: added.Status}, "offering", d.Offerings.Added)
	add(added, "plan", d.Plans.Added)
	c := v.Calls()
	c.Go(func() error { return p.readLosses(v, d) })
	c.Go(func() error { return p.readInstances(v, first(d.Instances, page.PageSize)) })
	return p, c.Wait()
}

func first[T any](all []T, most int) []T { return all[:min(len(all), most)] }

func nameOf(e api.CatalogEntry) string {
	const maxBytes = 160
	name := strings.TrimPrefix(e.ServiceName+" / "+e.Name, " / ")
	if e.ChangedFields != nil {
		name += ": " + strings.Join(e.ChangedFields, ", ")
	}
	return model.Clip(name, maxBytes)
}

func (p *preview) readLosses(v *page.Visit, d api.DryRun) error {
	const most, maxBytes = 100, 160
	ids := first(slices.Concat(d.Visibilities, d.IdleVisibilities), most)
	visibilities, err := client.Visibilities.Among(v.Ctx, v.Client, "id", ids)
	if err != nil {
		return err
	}
	rows, err := describeVisibilities(v, visibilities)
	if err != nil {
		return err
	}
	services, err := parts.ServicesOf(v, page.Pluck(visibilities, func(x api.Visibility) string { return x.PlanID })...)
	for i, row := range rows {
		service := services[visibilities[i].PlanID]
		loss := row.Audience + " loses " + service.Offering.Name + " / " + service.Plan.Name
		p.Losses = append(p.Losses, model.Clip(loss, maxBytes))
	}
	slices.Sort(p.Losses)
	return err
}

func (p *preview) readInstances(v *page.Visit, ids []string) error {
	instances, err := client.Instances.WithOrphans().Among(v.Ctx, v.Client, "id", ids)
	if err != nil {
		return err
	}
	resources := page.Pluck(instances, api.Instance.Provisioned)
	owners, err := parts.OwnersOf(v, resources)
	for _, resource := range resources {
		p.Instances = append(p.Instances, owners.Owned(page.InstancesSection, resource))
	}
	return err
}

// switches says what each of a broker's settings does when it is turned on, and when it is turned off.
var switches = map[string]struct{ on, off string }{
	"public_plans": {
		"All its plans are opened to everyone, and so is each that it adds later.",
		"Its plans are no longer open to everyone by default.",
	},
	"check_parameters": {"Parameters are checked against its schemas.", "Only the broker checks parameters."},
	"slow":             {"It counts as slow to answer platforms.", "It no longer counts as slow."},
	"gone_on_404":      {"Its 404 counts as a confirmed delete.", "Its 404 no longer counts as a confirmed delete."},
	"allow_http":       {"Its credentials may cross the network in clear.", "Its URL must use https."},
}

// settingsChangedBy has a sentence for each field of a broker's patch.
func settingsChangedBy(patch json.RawMessage, broker api.Broker) (sentences []string) {
	for key, value := range gjson.ParseBytes(patch).ForEach {
		sentence := map[string]string{
			"name": "Its name changes from " + page.Quoted(broker.Name) + " to " + page.Quoted(value.Str) + ".",
			"broker_url": "Its URL changes from " + broker.URL + " to " + value.Str +
				". All calls go there, also those about the instances that it has now.",
			"credentials":    "Its credentials, the password or the token, are replaced. The new ones just worked.",
			"ca_certificate": "The authority that its certificate must come from changes.",
			"max_concurrent_calls": fmt.Sprintf("The most calls that it gets at once changes from %d to %d.",
				broker.MaxConcurrentCalls, cmp.Or(value.Int(), model.DefaultConcurrentCalls)),
		}[key.Str]
		switch value.Type {
		case gjson.True:
			sentence = switches[key.Str].on
		case gjson.False:
			sentence = switches[key.Str].off
		}
		sentences = append(sentences, cmp.Or(sentence, "Its "+key.Str+" changes."))
	}
	return sentences
}
