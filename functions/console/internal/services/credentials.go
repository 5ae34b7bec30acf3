package services

import (
	"encoding/json"
	"net/http"
	"slices"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/client"
	"servicemanager/shared/credentials"
	"servicemanager/shared/osb"
)

// shownCredentials are those of a binding, as entries and as files.
type shownCredentials struct {
	Entries []credentials.Entry
	Files   []credentials.File
	// IsLarge means that the page offers the files only for download.
	IsLarge bool
	// Other holds what else the broker gave with them, such as a volume mount, as JSON.
	Other string
	Curl  string
}

// readCredentials is the only call of the console that fetches a binding with its credentials.
func readCredentials(v *page.Visit, b bound) (*shownCredentials, error) {
	const largest = 8_000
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
	entries := credentials.Entries(given.Credentials)
	c := &shownCredentials{Entries: entries, Curl: v.Curl(request)}
	if entries != nil {
		binding := credentials.Binding{InstanceName: b.Instance.Name, Name: b.Binding.Name}
		binding.Credentials = given.Credentials
		for _, format := range credentials.Formats {
			c.Files = append(c.Files, format.Write(binding))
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
	format := v.Request.PostForm.Get("format")
	i := slices.IndexFunc(c.Files, func(f credentials.File) bool { return f.Name == format })
	if i < 0 {
		return page.Message(http.StatusNotFound, "There is nothing to download",
			"The binding has no credentials in that format."), nil
	}
	return page.Reply{FileName: c.Files[i].FileName, File: []byte(c.Files[i].Text)}, nil
}
