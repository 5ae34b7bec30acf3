package e2e_test

import (
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// pagesWithExamples talk to the local runtime. They are in the order of the README's table.
var pagesWithExamples = []string{
	"docs/api.md", "docs/instances.md", "docs/parameters.md", "docs/sign-in.md", "docs/tenants.md", "docs/brokers.md",
	"docs/platforms.md", "docs/operations.md", "docs/failures.md", "docs/events.md",
}

// refusingPage has the one example that shows a refusal.
const refusingPage = "docs/parameters.md"

// TestTheDocsExamplesWork follows a reader who goes through every page, and readers who open only one.
func TestTheDocsExamplesWork(t *testing.T) {
	for _, tool := range []string{"curl", "jq"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skip("the examples need " + tool)
		}
	}
	t.Run("every page", func(t *testing.T) { runExamples(t, pagesWithExamples...) })
	for _, page := range pagesWithExamples {
		t.Run(path.Base(page), func(t *testing.T) { runExamples(t, page) })
	}
}

// runExamples runs the README's commands and then those of the pages, in one shell.
func runExamples(t *testing.T, pages ...string) {
	p := spawn(t, "-demo")
	// With -e, jq fails when the field that it picks is missing, as it is from a refusal.
	// Its status 4 only means that a list was empty.
	script := "jq() { command jq -e \"$@\" || [ $? = 4 ]; }\n"
	for _, page := range append([]string{"README.md"}, pages...) {
		before := len(script)
		for _, block := range regexp.MustCompile("(?s)```sh\n((?:sm|curl|\\w+=\\$\\((?:sm|curl))\\b.*?)```").FindAllStringSubmatch(projectFile(t, page), -1) {
			script += strings.ReplaceAll(block[1], "http://127.0.0.1:8080", p.url)
		}
		if len(script) == before {
			t.Errorf("no example was found in %s", page)
		}
	}
	shell := exec.Command("bash", "-ec", script)
	shell.Dir = p.dir
	output, err := shell.CombinedOutput()
	refusals := regexp.MustCompile(`\{"error".*`).FindAllString(string(output), -1)
	asExpected := len(refusals) == 0
	if slices.Contains(pages, refusingPage) {
		asExpected = len(refusals) == 1 && strings.Contains(refusals[0], "/size_gb")
	}
	if err != nil || !asExpected {
		t.Errorf("%v, with the refusals %q in:\n%s", err, refusals, output)
	}
}

// TestTheDocsLinksLeadSomewhere also checks that a link to a Go file names something that the file declares.
func TestTheDocsLinksLeadSomewhere(t *testing.T) {
	pages, err := filepath.Glob("../docs/*.md")
	noError(t, err)
	readme := projectFile(t, "README.md")
	for _, page := range pages {
		if !strings.Contains(readme, "(docs/"+filepath.Base(page)+")") {
			t.Errorf("the README does not lead to %s", page)
		}
	}
	for _, page := range append(pages, "../README.md", "../CHANGELOG.md") {
		page = strings.TrimPrefix(filepath.ToSlash(page), "../")
		for _, link := range regexp.MustCompile(`\[([^\]]+)\]\(([^):#]*)#?([^):]*)\)`).FindAllStringSubmatch(projectFile(t, page), -1) {
			text, target, anchor := link[1], page, link[3]
			if link[2] != "" {
				target = path.Join(path.Dir(page), link[2])
			}
			if _, err := os.Stat("../" + target); err != nil {
				t.Errorf("%s: %v", page, err)
				continue
			}
			if anchor != "" && !slices.Contains(anchorsOf(projectFile(t, target)), anchor) {
				t.Errorf("%s: %s has no heading for #%s", page, target, anchor)
			}
			namesCode := strings.HasPrefix(text, "`") && strings.HasSuffix(target, ".go")
			if namesCode && !declares(projectFile(t, target), strings.Trim(text, "`")) {
				t.Errorf("%s: %s does not declare %s", page, target, text)
			}
		}
	}
}

// anchorsOf returns the names that GitHub gives to a page's headings.
func anchorsOf(page string) []string {
	var anchors []string
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(page, -1) {
		words := regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(heading[1]), "")
		anchors = append(anchors, strings.ReplaceAll(words, " ", "-"))
	}
	return anchors
}

func declares(source, name string) bool {
	return regexp.MustCompile(`(?m)^(package|type|var|func( \(.*?\))?) ` + regexp.QuoteMeta(name) + `\b`).MatchString(source)
}
