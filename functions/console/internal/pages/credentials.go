package pages

import (
	"encoding/json"
	"net/http"
	"slices"

	"servicemanager/functions/console/internal/form"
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
func (v *visit) readCredentials(b bound) (*credentials, error) {
	const largest = 10_000
	if !v.who.Changes(b.Binding.Resource) {
		// The API would leave them out, and the page would then say that there are none.
		return nil, client.Refusal(http.StatusForbidden,
			"Only its tenant and admins see a binding's credentials. A platform's are not kept here.")
	}
	request := client.Request{Method: http.MethodGet, Path: client.Bindings.At(b.Binding.ID)}
	given, err := client.Call[osb.Access](v.ctx, v.apiClient, request)
	if err != nil {
		return nil, err
	}
	entries := snippet.Entries(given.Credentials)
	name := b.Instance.Name + "-" + b.Binding.Name
	c := &credentials{Entries: entries, Curl: v.curl(request)}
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

func downloadCredentials(v *visit) (reply, error) {
	b, err := v.readBinding()
	if err != nil {
		return reply{}, err
	}
	c, err := v.readCredentials(b)
	if err != nil {
		return reply{}, err
	}
	i := slices.IndexFunc(c.Files, func(f credentialsFile) bool { return f.Format == v.r.PostForm.Get("format") })
	if i < 0 {
		return message(http.StatusNotFound, "There is nothing to download",
			"The binding has no credentials in that format."), nil
	}
	return reply{fileName: c.Files[i].Name, file: []byte(c.Files[i].Text)}, nil
}
