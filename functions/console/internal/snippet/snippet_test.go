package snippet

import (
	"encoding/json"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

var awkward = []string{"", "plain", "a b", "'", `"`, `\`, "$(touch x)", "`id`", "a\nb\n", "\r\t", "#", "~", "a=b", "*", "-n", "true", "0o17", ": ", "\u0085\u007f\u2028", "é"}

func TestAShellReadsAnEnvFileBackUnchanged(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("it needs sh")
	}
	for _, text := range awkward {
		file := Env(text, []Entry{{Key: text, Value: text}, {Key: text, Value: "second"}})
		name, _, _ := strings.Cut(file, "=")
		shell := exec.Command("sh", "-ec", file+`printf '%s|%s' "$`+name+`" "$`+name+`_2"`)
		shell.Dir = t.TempDir()
		if got, err := shell.CombinedOutput(); err != nil || string(got) != text+"|second" {
			t.Errorf("%q gives %q, %v", file, got, err)
		}
	}
}

// Unquoted, zsh would put the path of a command in the place of =ls.
func TestAValueThatZshWouldExpandIsQuoted(t *testing.T) {
	for value, want := range map[string]string{"=ls": "A_B='=ls'\n", "a:=ls": "A_B='a:=ls'\n", "YQ==": "A_B=YQ==\n"} {
		if got := Env("a", []Entry{{Key: "b", Value: value}}); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestASecretHoldsEveryValueUnderAValidKey(t *testing.T) {
	var entries []Entry
	for _, text := range append(awkward, ".", "..", strings.Repeat("k", 300)) {
		entries = append(entries, Entry{Key: text, Value: text})
	}
	var secret struct {
		Metadata struct{ Name string }
		Data     map[string]yaml.Node `yaml:"stringData"`
	}
	if err := yaml.Unmarshal([]byte(Secret("My\n---\nDB!", entries)), &secret); err != nil || secret.Metadata.Name != "my-db" || len(secret.Data) != len(entries) {
		t.Fatalf("%v: %+v", err, secret)
	}
	for key, value := range secret.Data {
		isValid := regexp.MustCompile(`^[\w.-]{1,253}$`).MatchString(key) && key != "." && !strings.HasPrefix(key, "..")
		if !isValid || value.ShortTag() != "!!str" || !slices.ContainsFunc(entries, func(e Entry) bool { return e.Value == value.Value }) {
			t.Errorf("%q holds %q", key, value.Value)
		}
	}
}

func TestCredentialsOfAnyShapeBecomeEntries(t *testing.T) {
	for credentials, want := range map[string][]Entry{
		``: nil, `null`: nil, `{}`: nil, `"text"`: {{"credentials", "text"}}, `[1, 2]`: {{"credentials", "[1,2]"}},
		`{"b": 1.0, "a": {"c": "d"}}`: {{"b", "1.0"}, {"a", `{"c":"d"}`}},
	} {
		if got := Entries(json.RawMessage(credentials)); !slices.Equal(got, want) {
			t.Errorf("%s gives %q", credentials, got)
		}
	}
}
