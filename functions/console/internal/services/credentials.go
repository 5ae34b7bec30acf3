package services

import (
	"encoding/json"
	"net/http"
	"slices"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/snippet"
	"servicemanager/shared/client"
	"servicemanager/shared/osb"
)

// credentials are those of a binding, as entries and as files.
type credentials struct {
	Entries []snippet.Entry
	Files   []credentialsFile
	// IsLarge means that the page offers the files only for download.
	IsLarge bool
	// Other holds what else the broker gave with them, such as a volume mount, as JSON.
	Other string
	Curl  string
}

type credentialsFile struct{ Format, Label, Name, Text string }

// readCredentials is the only call of the console that fetches a binding with its credentials.
func readCredentials(v *page.Visit, b bound) (*credentials, error) {
	const largest = 10_000
	if !v.Who.Changes(b.Binding.Resource) {
		// The API would leave them out, and the page would then say that there are none.
		return nil, client.Refusal(http.StatusForbidden,
			"Only its tenant and admins see a binding's credentials. A platform's are not kept here.")
	}
	request := client.Request{Method: http.MethodGet, Path: client.Bindings.At(b.Binding.ID)}
	given, err := client.Call[osb.Access](v.Ctx, v.Client, request)
	if err != nil {
		return nil, err
	}
	entries := snippet.Entries(given.Credentials)
	name := b.Instance.Name + "-" + b.Binding.Name
	c := &credentials{Entries: entries, Curl: v.Curl(request)}
	if entries != nil {
		c.Files = []credentialsFile{
			{"json", "JSON", snippet.FileName(name, ".json"), form.Indent(given.Credentials) + "\n"},
			{"env", ".env", snippet.FileName(name, ".env"), snippet.Env(b.Instance.Name, entries)},
			{"secret", "Kubernetes Secret", snippet.FileName(name, ".yaml"), snippet.Secret(name, entries)},
		}
	}
	c.IsLarge = len(given.Credentials)+100*len(entries) > largest
	given.Credentials = nil
	other, err := json.Marshal(given)
	if string(other) != "{}" {
		c.Other = form.Indent(other)
	}
	return c, err
}

// DownloadCredentials answers with a binding's credentials as a file, in the posted format.
func DownloadCredentials(v *page.Visit) (page.Reply, error) {
	b, err := readBinding(v, v.ID())
	if err != nil {
		return page.Reply{}, err
	}
	c, err := readCredentials(v, b)
	if err != nil {
		return page.Reply{}, err
	}
	i := slices.IndexFunc(c.Files, func(f credentialsFile) bool { return f.Format == v.Request.PostForm.Get("format") })
	if i < 0 {
		return page.Message(http.StatusNotFound, "There is nothing to download",
			"The binding has no credentials in that format."), nil
	}
	return page.Reply{FileName: c.Files[i].Name, File: []byte(c.Files[i].Text)}, nil
}
