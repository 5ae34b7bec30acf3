package admin

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"

	"servicemanager/functions/console/internal/formpage"
	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

// submitAfterPreview makes a dry run each time that the form is sent. It applies the request only if
// the person has seen this very outcome of this very request.
func submitAfterPreview(p *formpage.Form, request client.Request, notice string) (page.Reply, error) {
	apply := p.Button
	p.Button = "Preview"
	if p.Curl == "" {
		p.Curl = p.Visit.Curl(client.AtOnce(request))
	}
	if !p.IsReady() {
		return p.Draw(), nil
	}
	dryRun, err := client.Call[api.DryRun](p.Visit.Ctx, p.Visit.Client, client.WithFlag(request, "dry_run"))
	if err != nil {
		return p.Refused(err)
	}
	p.Button = apply
	shown := previewOf(dryRun)
	if p.Fields != nil {
		shown.Apply = apply
	}
	p.Above = page.PieceOf(templates, "preview", shown)
	sum := sha256.Sum256(fmt.Appendf(nil, "%s %s %q %q %q %q",
		request.Target(), request.Body, dryRun.Offerings, dryRun.Plans, dryRun.Opened, dryRun.Visibilities))
	fingerprint := hex.EncodeToString(sum[:])
	p.Hidden.Set("previewed", fingerprint)
	if seen := p.Visit.Request.PostForm.Get("previewed"); seen != fingerprint {
		shown.HasChanged = seen != ""
		return p.Draw(), nil
	}
	return p.Submit(client.AtOnce(request), func(id string) string {
		return page.Noting(page.PathTo(page.BrokersSection, id), notice)
	})
}

// preview is a dry run as a page shows it.
type preview struct {
	Changes  []catalogChange
	Effects  []string
	Warnings []string
	// HasChanged means that the person has seen another preview, and meant to apply that.
	HasChanged bool
	// Apply is the label of a button that spares the person the way past the fields, if there are any.
	Apply string
}

// catalogChange is the offerings or the plans that have one fate.
type catalogChange struct {
	Status page.Status
	Count  string
	Names  []string
	More   int
}

func previewOf(d api.DryRun) *preview {
	const maxNames, maxWarnings = 30, 10
	p := &preview{Warnings: d.Warnings[:min(len(d.Warnings), maxWarnings)]}
	if more := len(d.Warnings) - maxWarnings; more > 0 {
		p.Warnings = append(p.Warnings, "And "+page.Count(more, "more warning")+".")
	}
	add := func(fate page.Status, offerings, plans []api.CatalogEntry) {
		for i, entries := range [][]api.CatalogEntry{offerings, plans} {
			names := page.Pluck(entries[:min(len(entries), maxNames)], func(e api.CatalogEntry) string {
				return strings.TrimPrefix(e.ServiceName+" / "+e.Name, " / ")
			})
			if len(entries) > 0 {
				total := page.Count(len(entries), []string{"offering", "plan"}[i])
				p.Changes = append(p.Changes, catalogChange{fate, total, names, len(entries) - len(names)})
			}
		}
	}
	add(page.Status{Label: "Opened to everyone", Tone: "warn"}, nil, d.Opened)
	add(page.Status{Label: "Removed", Tone: "bad"}, d.Offerings.Removed, d.Plans.Removed)
	add(page.Status{Label: "Retired", Tone: "warn"}, d.Offerings.Retired, d.Plans.Retired)
	add(page.Status{Label: "Changed", Tone: "plain"}, d.Offerings.Changed, d.Plans.Changed)
	add(page.Status{Label: "Added", Tone: "good"}, d.Offerings.Added, d.Plans.Added)
	if n := len(d.Instances); n > 0 {
		instances := page.Count(n, "instance")
		p.Effects = append(p.Effects, "The changed and retired plans have "+instances+", which will stay.")
	}
	if n := len(d.Visibilities); n > 0 {
		p.Effects = append(p.Effects, page.Count(n, "visibility")+" will be deleted.")
	}
	return p
}
