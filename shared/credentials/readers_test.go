//go:build readers

package credentials_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
	"pgregory.net/rapid"

	"servicemanager/shared/credentials"
)

// A reader returns the values that a real program finds in a file.
type reader func(t *rapid.T, path string) map[string]string

func output(t *rapid.T, program string, args ...string) []byte {
	command := exec.Command(program, args...)
	command.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=/nowhere", "LC_ALL=C.UTF-8", "KUBECONFIG=/dev/null"}
	var complaints strings.Builder
	command.Stderr = &complaints
	printed, err := command.Output()
	if err != nil || complaints.Len() > 0 {
		t.Fatalf("%s: %v: %s", program, err, complaints.String())
	}
	return printed
}

func decoded[T any](t *rapid.T, text []byte) (value T) {
	if err := json.Unmarshal(text, &value); err != nil {
		t.Fatalf("%v: %s", err, text)
	}
	return value
}

func ownVariables(assignments []string) map[string]string {
	found := map[string]string{}
	for _, assignment := range assignments {
		if name, value, _ := strings.Cut(assignment, "="); strings.HasPrefix(name, "DB_") {
			found[name] = value
		}
	}
	return found
}

func shell(program, prelude string) reader {
	return func(t *rapid.T, path string) map[string]string {
		return ownVariables(strings.Split(string(output(t, program, "-ec", prelude+`. "$0"; env -0`, path)), "\x00"))
	}
}

func node(t *rapid.T, path string) map[string]string {
	return ownVariables(decoded[[]string](t, output(t, "node", "--env-file", path, "-p", `JSON.stringify(Object.entries(process.env).map((e) => e.join("=")))`)))
}

func pythonDotenv(t *rapid.T, path string) map[string]string {
	const program = "import dotenv, json, sys; print(json.dumps(dotenv.dotenv_values(sys.argv[1])))"
	return decoded[map[string]string](t, output(t, os.Getenv("SM_TEST_PYTHON"), "-c", program, path))
}

// docker has Docker's client create a container at a stand-in for its engine.
func docker(t *rapid.T, path string) map[string]string {
	created := make(chan []byte, 1)
	engine := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if body, _ := io.ReadAll(r.Body); strings.HasSuffix(r.URL.Path, "/containers/create") {
			created <- body
		}
		w.Header().Set("Api-Version", "1.47")
		_, _ = fmt.Fprint(w, `{"Id":"made"}`)
	}))
	defer engine.Close()
	output(t, "docker", "--host", "tcp://"+engine.Listener.Addr().String(), "create", "--env-file", path, "image")
	return ownVariables(decoded[struct{ Env []string }](t, <-created).Env)
}

// kubectl needs no cluster for these commands. Some builds ask one for its version, so there is a stand-in.
func kubectl(t *rapid.T, args ...string) []byte {
	cluster := httptest.NewServer(http.NotFoundHandler())
	defer cluster.Close()
	return output(t, "kubectl", append(args, "--server", cluster.URL, "-o", "json")...)
}

func kubectlEnvFile(t *rapid.T, path string) map[string]string {
	printed := kubectl(t, "create", "secret", "generic", "s", "--from-env-file", path, "--dry-run=client")
	found := map[string]string{}
	for name, value := range decoded[struct{ Data map[string][]byte }](t, printed).Data {
		found[name] = string(value)
	}
	return found
}

func kubectlManifest(t *rapid.T, path string) map[string]string {
	return decoded[struct{ StringData map[string]string }](t, kubectl(t, "label", "--local", "-f", path, "a=b")).StringData
}

func yamlManifest(t *rapid.T, path string) map[string]string {
	var secret struct {
		Data map[string]string `yaml:"stringData"`
	}
	if err := yaml.Unmarshal(output(t, "cat", path), &secret); err != nil {
		t.Fatal(err)
	}
	return secret.Data
}

func jsonParser(t *rapid.T, path string) map[string]string {
	found := map[string]string{}
	for key, raw := range decoded[map[string]json.RawMessage](t, output(t, "cat", path)) {
		found[key] = string(raw)
		if raw[0] == '"' {
			found[key] = decoded[string](t, raw)
		}
	}
	return found
}

var pieces = rapid.SampledFrom([]string{
	"a", "n", "x", "HOME", "0", "'", "'", `"`, "`", `\`, `\`, "$", "$", "${HOME}", "$(id)", "{", "}", "(", ")", "[", "]", "<", ">", "|", "&", ";", " ", "\t", "\n", "\r",
	"#", " #", "=", ":", "~", "*", "?", "!", "%", "+", ",", "-", ".", "/", "@", "^", "_", "é", "\u0085", "\u00a0", "\u2028", "\ufeff", "\x00", "\x01", "\x7f", "😀", "export ", "\nDB_X=",
})

var texts = rapid.Map(rapid.SliceOfN(pieces, 0, 6), func(all []string) string { return strings.Join(all, "") })

func TestEveryReaderGetsEachValueExactly(t *testing.T) {
	if os.Getenv("SM_TEST_PYTHON") == "" {
		t.Fatal("SM_TEST_PYTHON is not set; run make test-readers")
	}
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			t.Fatal(err)
		}
	}
	readers := map[string]map[string]reader{
		"json":   {"Go": jsonParser},
		"env":    {"sh": shell("sh", "set -a; "), "node": node, "python-dotenv": pythonDotenv},
		"shell":  {"sh": shell("sh", "")},
		"docker": {},
		"secret": {"Go": yamlManifest},
	}
	for _, optional := range []struct {
		format, program string
		read            reader
	}{
		{"env", "bash", shell("bash", "set -a; ")}, {"shell", "bash", shell("bash", "")}, {"env", "zsh", shell("zsh", "set -a; ")}, {"shell", "zsh", shell("zsh", "")},
		{"docker", "docker", docker}, {"docker", "kubectl", kubectlEnvFile}, {"secret", "kubectl", kubectlManifest},
	} {
		if _, err := exec.LookPath(optional.program); err != nil {
			t.Logf("%s is not installed, and does not read the format %s", optional.program, optional.format)
			continue
		}
		readers[optional.format][optional.program] = optional.read
	}
	dir := t.TempDir()
	carried, total := map[string]int{}, 0
	rapid.Check(t, func(t *rapid.T) {
		given := map[string]json.RawMessage{}
		for i := range 40 {
			key := fmt.Sprint("K", i)
			given[key], _ = json.Marshal(texts.Draw(t, key))
			if i%10 == 0 {
				given[key] = fmt.Appendf(nil, `{"a":[%s,12345678901234567890]}`, given[key])
			}
		}
		whole, _ := json.Marshal(given)
		total += len(given)
		for _, format := range credentials.Formats {
			file := format.Write(credentials.Binding{InstanceName: "db", Name: "app", Credentials: whole})
			carried[format.Name] += len(given) - len(file.LeftOut)
			path := filepath.Join(dir, file.FileName)
			if err := os.WriteFile(path, []byte(file.Text), 0o600); err != nil {
				t.Fatal(err)
			}
			for name, read := range readers[format.Name] {
				compare(t, name, file, given, read(t, path))
			}
		}
	})
	t.Logf("Of %d values, the formats carry %v.", total, carried)
	if carried["secret"] != total || carried["shell"] < total*9/10 || min(carried["env"], carried["docker"]) < total*2/3 {
		t.Error("too many are left out")
	}
}

func compare(t *rapid.T, program string, file credentials.File, given map[string]json.RawMessage, found map[string]string) {
	if len(found)+len(file.LeftOut) != len(given) {
		t.Fatalf("%s finds %q in %s", program, found, file.Text)
	}
	for key, raw := range given {
		if file.Name != "json" && file.Name != "secret" {
			key = "DB_" + key
		}
		got, isFound := found[key]
		isString := raw[0] == '"'
		switch {
		case !isFound && isString && strings.Contains(file.Text, "# "+key+" is left out"):
		case isFound && isString && got == decoded[string](t, raw):
		case isFound && !isString && strings.Contains(got, "12345678901234567890") && reflect.DeepEqual(decoded[any](t, []byte(got)), decoded[any](t, raw)):
		default:
			t.Fatalf("%s reads %s of %s as %q, not as %s", program, key, file.FileName, got, raw)
		}
	}
}
