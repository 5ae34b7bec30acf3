package page

import (
	"embed"
	"html/template"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"
)

// Templates are those of one package of the console. Each file in its folder templates/pages is a page, which
// defines "main". The files in templates define what its pages share. Its pages can also use those of the
// packages below it.
type Templates struct {
	// folders holds the embedded files of this package and of those below it.
	folders []fs.FS
	// pages holds each page by its name. It is parsed when it is first shown, which keeps a cold start short.
	pages map[string]func() *template.Template
	// shared holds only what the pages share.
	shared func() *template.Template
}

//go:embed templates static
var files embed.FS

// Base has the layout, and the pages about signing in and about failures.
var Base = (&Templates{}).With(files)

// With returns the templates of a package that is built on t's, given its embedded files.
func (t *Templates) With(folder fs.FS) *Templates {
	next := &Templates{folders: append(slices.Clone(t.folders), folder), pages: map[string]func() *template.Template{}}
	next.shared = sync.OnceValue(next.parseShared)
	for _, file := range must(fs.Glob(folder, "templates/pages/*.html")) {
		next.pages[strings.TrimSuffix(path.Base(file), ".html")] = sync.OnceValue(func() *template.Template {
			return parse(next.parseShared(), folder, file)
		})
	}
	return next
}

func (t *Templates) parseShared() *template.Template {
	all := template.New("layout").Funcs(functions)
	for _, folder := range t.folders {
		for _, file := range must(fs.Glob(folder, "templates/*.html")) {
			parse(all, folder, file)
		}
	}
	return all
}

func parse(into *template.Template, folder fs.FS, file string) *template.Template {
	return template.Must(into.Parse(indentation.ReplaceAllString(string(must(fs.ReadFile(folder, file))), "\n")))
}

// indentation is taken out of the templates, because a long form would repeat it thousands of times.
var indentation = regexp.MustCompile(`\n\s+`)

// Show returns the reply that draws the page of that name.
func (t *Templates) Show(name string, p content) Reply {
	return Reply{name: name, template: t.pages[name], page: p}
}

// Piece is a part of a page that a package above that page's has made. A template draws it with call.
type Piece func() (template.HTML, error)

// PieceOf draws one of the shared templates with a value, as that is when the page is written.
func PieceOf[T any](t *Templates, name string, value T) Piece {
	return func() (template.HTML, error) {
		var text strings.Builder
		err := t.shared().ExecuteTemplate(&text, name, value)
		// The text has been escaped by the template that wrote it.
		return template.HTML(text.String()), err
	}
}

// must is for reading the embedded files, which cannot fail.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
