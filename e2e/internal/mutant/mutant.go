// Package mutant builds a test binary with one safeguard taken out of the product, to show
// that a test then fails. The edit is made in the compiler's overlay, and not in the file.
package mutant

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// SkipUnlessAsked skips a test that builds mutants, unless SM_SAFEGUARDS is set.
func SkipUnlessAsked(t *testing.T) {
	if os.Getenv("SM_SAFEGUARDS") == "" {
		t.Skip("it builds the engine once for each safeguard; make safeguards runs it")
	}
}

// Locate returns the full path and the source of a file below shared/. It fails the test unless the file has the
// text exactly once.
func Locate(t *testing.T, file, text string) (path, source string) {
	t.Helper()
	path, err := filepath.Abs("../../shared/" + file)
	must(t, err)
	content, err := os.ReadFile(path)
	must(t, err)
	if count := strings.Count(string(content), text); count != 1 {
		t.Errorf("%s has %q %d times", file, text, count)
	}
	return path, string(content)
}

// Build compiles the calling package's tests, and returns the path of the binary. In the file,
// which is a path below shared/, the one place that has the text "with" gets "without" instead.
func Build(t *testing.T, file, with, without string) string {
	t.Helper()
	original, source := Locate(t, file, with)
	directory := t.TempDir()
	edited := filepath.Join(directory, "edited.go")
	must(t, os.WriteFile(edited, []byte(strings.Replace(source, with, without, 1)), 0o600))

	overlay := filepath.Join(directory, "overlay.json")
	text, err := json.Marshal(struct{ Replace map[string]string }{map[string]string{original: edited}})
	must(t, err)
	must(t, os.WriteFile(overlay, text, 0o600))

	binary := filepath.Join(directory, "mutant")
	build := exec.Command("go", "test", "-c", "-vet=off", "-overlay", overlay, "-o", binary)
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return binary
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
