package pages

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"html/template"
	"io/fs"
	"mime"
	"net/http"
	"path"
	"regexp"
	"strconv"
	"sync"

	"servicemanager/shared/api"
)

//go:embed templates static
var files embed.FS

// reply is a page, a redirect or a file to download.
type reply struct {
	template string
	page     page

	location string

	fileName string
	file     []byte
}

func show(template string, p page) reply { return reply{template: template, page: p} }

func redirect(location string) reply { return reply{location: location} }

// page is any struct that embeds a frame.
type page interface{ framing() *frame }

// frame is what the layout shows around a page.
type frame struct {
	Title string
	// Section is the part of the navigation that the page belongs to, and Trail leads from there to the page.
	Section string
	Trail   []link
	// Problem says why the request failed. The status is 200 unless it is set.
	Problem string
	status  int
	// Live says that an operation on the page is at work, so that the page renews itself.
	Live bool

	// The rest is filled in when the page is written.
	Who      api.Identity
	Name     string
	Sections []section
	Notice   string
	Here     string
	// Template names the kind of page, by which the browser tests know that they have seen each.
	Template string
	// HasChosenTenant means that the person must be able to undo that choice.
	HasChosenTenant bool
}

func (f *frame) framing() *frame { return f }

func (f *frame) fail(status int, problem string) {
	f.status = status
	f.Problem = problem
}

type link struct{ Label, URL string }

// framed returns the frame of a page in a section. A page that is not the section's first gives its trail.
func framed(section, title string, trail ...link) frame {
	f := frame{Title: title, Section: section}
	for _, s := range sections {
		if s.Path == section && s.Label != title {
			f.Trail = append([]link{{s.Label, pathTo(s.Path)}}, trail...)
		}
	}
	return f
}

// A redirect names its notice, so that nobody can make a link that shows words of their own.
const noticeParameter = "done"

var notices = map[string]string{
	"created":   "The instance is ready. Create a binding to get credentials for it.",
	"bound":     "The binding is ready.",
	"rotated":   "The new binding is ready. Delete the old one once its users have the new credentials.",
	"saved":     "The change is saved.",
	"deleted":   "It has been deleted.",
	"retried":   "The operation has been retried.",
	"cancelled": "The operation is cancelled.",
	"registered": "The broker is registered. " +
		"Tenants and platforms see its plans once those have a visibility.",
}

func noting(path, notice string) string { return with(path, noticeParameter, notice) }

// write answers the request, and returns the status.
func (v *visit) write(answer reply) int {
	header := v.w.Header()
	if answer.location != "" {
		header.Set("Location", v.relocated(answer.location))
		v.w.WriteHeader(http.StatusSeeOther)
		return http.StatusSeeOther
	}
	status := http.StatusOK
	body := answer.file
	if answer.page == nil {
		header.Set("Content-Type", "application/octet-stream")
		header.Set("Content-Disposition", `attachment; filename="`+answer.fileName+`"`)
	} else {
		header.Set("Content-Type", "text/html; charset=utf-8")
		status, body = v.render(answer)
	}
	header.Set("Content-Length", strconv.Itoa(len(body)))
	v.w.WriteHeader(status)
	if v.r.Method != http.MethodHead {
		// The write fails only if the client has gone, and then there is nobody to tell.
		_, _ = v.w.Write(body)
	}
	return status
}

func (v *visit) render(answer reply) (status int, body []byte) {
	f := answer.page.framing()
	f.Who = v.who
	f.Name = cmp.Or(v.session.Name, v.who.Subject)
	f.Sections = sectionsFor(v.who)
	f.Here = v.here()
	f.Template = answer.template
	f.HasChosenTenant = v.session.Tenant != ""
	// A page that a post has made shows secrets or typed text, which renewing it would lose.
	f.Live = f.Live && !v.isPost()
	if !v.isPost() {
		f.Notice = notices[v.param(noticeParameter)]
	}
	var text bytes.Buffer
	if err := templates[answer.template]().Execute(&text, answer.page); err != nil {
		v.Log.ErrorContext(v.ctx, "a page could not be drawn", "error", err)
		return http.StatusInternalServerError, []byte(hiddenFailure(v.apiClient.CorrelationID))
	}
	return cmp.Or(f.status, http.StatusOK), v.relocatedIn(text.Bytes())
}

// templates holds each page by its name. A page is parsed when it is first shown, which keeps a cold start short.
var templates = func() map[string]func() *template.Template {
	all := map[string]func() *template.Template{}
	for _, file := range must(fs.Glob(files, "templates/pages/*.html")) {
		name := path.Base(file)
		all[name[:len(name)-len(".html")]] = sync.OnceValue(func() *template.Template {
			t := template.New("layout").Funcs(functions)
			for _, part := range append(must(fs.Glob(files, "templates/*.html")), file) {
				template.Must(t.Parse(indentation.ReplaceAllString(string(must(files.ReadFile(part))), "\n")))
			}
			return t
		})
	}
	return all
}()

// indentation is taken out of the templates, because a long form would repeat it thousands of times.
var indentation = regexp.MustCompile(`\n\s+`)

// staticVersion is in the path of each static file, so that a browser can keep the file for good.
var staticVersion = sync.OnceValue(func() string {
	sum := sha256.New()
	for _, file := range must(fs.Glob(files, "static/*")) {
		sum.Write(must(files.ReadFile(file)))
	}
	return hex.EncodeToString(sum.Sum(nil)[:6])
})

func serveStatic(w http.ResponseWriter, r *http.Request) {
	content, err := files.ReadFile("static/" + r.PathValue("file"))
	if err != nil {
		http.NotFound(w, r)
		return
	}
	if r.PathValue("version") == staticVersion() {
		w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	w.Header().Set("Content-Type", mime.TypeByExtension(path.Ext(r.PathValue("file"))))
	// The write fails only if the client has gone.
	_, _ = w.Write(content)
}

// must is for reading the embedded files, which cannot fail.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
