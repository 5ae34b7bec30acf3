package page

import (
	"bytes"
	"cmp"
	"html/template"
	"net/http"
	"strconv"

	"servicemanager/functions/console/internal/signin"
)

// Reply is a page, a redirect or a file to download.
type Reply struct {
	name     string
	template func() *template.Template
	page     content

	location string
	// repeats has the browser send the same request to the location, a post too.
	repeats bool

	FileName string
	File     []byte
}

// Redirect sends the browser to an address, with a GET.
func Redirect(location string) Reply { return Reply{location: location} }

// write answers the request, and returns the status.
func (v *Visit) write(answer Reply) int {
	header := v.w.Header()
	if answer.location != "" {
		header.Set("Location", v.relocated(answer.location))
		status := http.StatusSeeOther
		if answer.repeats {
			status = http.StatusTemporaryRedirect
		}
		v.w.WriteHeader(status)
		return status
	}
	status := http.StatusOK
	body := answer.File
	if answer.page == nil {
		header.Set("Content-Type", "application/octet-stream")
		header.Set("Content-Disposition", `attachment; filename="`+answer.FileName+`"`)
	} else {
		header.Set("Content-Type", "text/html; charset=utf-8")
		status, body = v.render(answer)
	}
	header.Set("Content-Length", strconv.Itoa(len(body)))
	v.w.WriteHeader(status)
	if v.Request.Method != http.MethodHead {
		// The write fails only if the client has gone, and then there is nobody to tell.
		_, _ = v.w.Write(body)
	}
	return status
}

func (v *Visit) render(answer Reply) (status int, body []byte) {
	f := answer.page.framing()
	f.Who = v.Who
	f.Name = cmp.Or(v.session.Name, v.Who.Subject)
	f.Sections = sectionsFor(v.Who)
	f.Here = v.Here()
	f.Template = answer.name
	f.HasChosenTenant = v.session.Tenant != ""
	// A page that a post has made shows secrets or typed text, which renewing it would lose.
	f.Live = f.Live && !v.IsPost()
	if !v.IsPost() {
		f.Notice = notices[v.Param(NoticeParameter)]
	}
	f.IsUnsent = v.IsPost() && !v.Pressed(OpenButton)
	if v.IsPost() || v.Param(signin.TurnParameter) != "" {
		f.Address = cmp.Or(f.Address, f.Here)
	} else {
		f.Address = ""
	}
	var text bytes.Buffer
	if err := answer.template().Execute(&text, answer.page); err != nil {
		v.Log.ErrorContext(v.Ctx, "a page could not be drawn", "error", err)
		return http.StatusInternalServerError, []byte(hiddenFailure(v.Client.CorrelationID))
	}
	return cmp.Or(f.status, http.StatusOK), v.relocatedIn(text.Bytes())
}
