package snippet

import (
	"cmp"
	"encoding/json"
	"regexp"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
	"go.yaml.in/yaml/v3"

	"servicemanager/shared/model"
)

// Entry is one value of a binding's credentials.
type Entry struct{ Key, Value string }

// Entries returns the members of the credentials in their order. A value that is no string stays JSON.
// Credentials that are no object are one entry.
func Entries(credentials json.RawMessage) (entries []Entry) {
	parsed := gjson.ParseBytes(model.Compact(credentials))
	for key, value := range parsed.ForEach {
		if !parsed.IsObject() {
			return []Entry{{Key: "credentials", Value: textOf(parsed)}}
		}
		entries = append(entries, Entry{Key: key.Str, Value: textOf(value)})
	}
	return entries
}

func textOf(value gjson.Result) string {
	if value.Type == gjson.String {
		return value.Str
	}
	return value.Raw
}

var (
	notInVariable  = regexp.MustCompile(`[^A-Z0-9]+`)
	notInSecretKey = regexp.MustCompile(`[^A-Za-z0-9_.-]+`)
	notInName      = regexp.MustCompile(`[^a-z0-9]+`)
)

// Env returns a .env file that a shell can also read. Each variable begins with the prefix, so that
// a broker's key such as "path" cannot replace a variable that means something else.
func Env(prefix string, entries []Entry) string {
	prefix = strings.Trim(notInVariable.ReplaceAllString(strings.ToUpper(prefix), "_"), "_")
	if prefix == "" || prefix[0] <= '9' {
		prefix = strings.TrimSuffix("SERVICE_"+prefix, "_")
	}
	var file strings.Builder
	taken := names{}
	for _, entry := range entries {
		name := taken.add(prefix + "_" + notInVariable.ReplaceAllString(strings.ToUpper(entry.Key), "_"))
		file.WriteString(assignment(name, entry.Value) + "\n")
	}
	return file.String()
}

// Secret returns the manifest of a Kubernetes Secret.
func Secret(name string, entries []Entry) string {
	const maxKey = 240
	var secret struct {
		APIVersion string `yaml:"apiVersion"`
		Kind       string `yaml:"kind"`
		Metadata   struct {
			Name string `yaml:"name"`
		} `yaml:"metadata"`
		Type string `yaml:"type"`
		// Each value is in double quotes, which is the one style of YAML that can hold any text.
		Data map[string]yaml.Node `yaml:"stringData"`
	}
	secret.APIVersion = "v1"
	secret.Kind = "Secret"
	secret.Metadata.Name = objectName(name)
	secret.Type = "Opaque"
	secret.Data = map[string]yaml.Node{}
	taken := names{}
	for _, entry := range entries {
		key := notInSecretKey.ReplaceAllString(entry.Key, "_")
		// Kubernetes makes a file of each key, so it refuses those that could leave the folder.
		if key == "" || key == "." || strings.HasPrefix(key, "..") {
			key = "_" + key
		}
		secret.Data[taken.add(key[:min(len(key), maxKey)])] = yaml.Node{
			Kind:  yaml.ScalarNode,
			Style: yaml.DoubleQuotedStyle,
			Value: strings.ToValidUTF8(entry.Value, "\uFFFD"),
		}
	}
	var file strings.Builder
	encoder := yaml.NewEncoder(&file)
	encoder.SetIndent(2)
	// Strings always encode, and a builder takes every write.
	_ = encoder.Encode(secret)
	return file.String()
}

// FileName returns a name without any character that means something in a path or a header.
func FileName(name, extension string) string { return objectName(name) + extension }

// objectName returns the nearest name that Kubernetes accepts for an object.
func objectName(name string) string {
	const maxName = 200
	name = notInName.ReplaceAllString(strings.ToLower(name), "-")
	return cmp.Or(strings.Trim(name[:min(len(name), maxName)], "-"), "credentials")
}

// names keeps apart the keys that have become the same by being cleaned.
type names map[string]bool

func (n names) add(name string) string {
	free := name
	for i := 2; n[free]; i++ {
		free = name + "_" + strconv.Itoa(i)
	}
	n[free] = true
	return free
}
