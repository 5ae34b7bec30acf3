package tracking

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestTheDocsHaveEveryStateAndTransition(t *testing.T) {
	read := func(path string) string {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	docs := read("../../../../docs/proxy-states.md")
	diagrams := strings.Join(regexp.MustCompile("(?s)```mermaid.*?```").FindAllString(docs, -1), "\n")
	for file, declaration := range map[string]string{
		"state.go":       `(\w+) State = `,
		"late_create.go": `(\w+) LateCreate = `,
		"transitions.go": `func \(.*?\) ((?:[Bb]ecome|stay|Supersede)\w*)`,
	} {
		matches := regexp.MustCompile(declaration).FindAllStringSubmatch(read(file), -1)
		if len(matches) == 0 {
			t.Errorf("nothing was found in %s", file)
		}
		for _, match := range matches {
			name := match[1]
			if !strings.Contains(docs, "\n| `"+name+"` |") {
				t.Errorf("no table has a row for %s", name)
			}
			drawn := regexp.MustCompile(`\b` + name + `\b`).MatchString(diagrams)
			if !drawn && name != string(Untracked) {
				t.Errorf("no diagram has %s", name)
			}
		}
	}
}
