package admin

import (
	"crypto/sha256"
	"fmt"

	"servicemanager/functions/console/internal/formpage"
	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// submitAfterPreview makes a dry run each time that the form is sent. It applies the request only if
// the person has seen this very outcome of this very request.
// The broker is zero if it is a new one.
func submitAfterPreview(
	p *formpage.Form, broker api.Broker, request client.Request, notice string,
) (page.Reply, error) {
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
	shown, err := previewOf(p.Visit, dryRun)
	if err != nil {
		return p.Refused(err)
	}
	if broker.ID != "" {
		shown.Settings = settingsChangedBy(request.Body, broker)
	}
	if p.Fields != nil {
		shown.Apply = apply
	}
	p.Above = page.PieceOf(templates, "preview", shown)
	// What was just decoded always encodes.
	outcome, _ := model.Marshal(dryRun)
	fingerprint := fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%s %s %s %q",
		request.Target(), request.Body, outcome, shown.Losses)))
	p.Hidden.Set("previewed", fingerprint)
	if seen := p.Visit.Request.PostForm.Get("previewed"); seen != fingerprint {
		shown.HasChanged = seen != ""
		return p.Draw(), nil
	}
	return p.Submit(client.AtOnce(request), func(id string) string {
		return page.Noting(page.PathTo(page.BrokersSection, id), notice)
	})
}
