package credentials

import (
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"
)

// secret is the manifest of a Kubernetes Secret.
type secret struct {
	APIVersion string `yaml:"apiVersion"`
	Kind       string `yaml:"kind"`
	Metadata   struct {
		Name string `yaml:"name"`
	} `yaml:"metadata"`
	Type string `yaml:"type"`
	// Each value is in double quotes, which is the one style of YAML that can hold any text.
	Data map[string]yaml.Node `yaml:"stringData"`
}

func writeSecret(f *File, b Binding) {
	manifest := secret{APIVersion: "v1", Kind: "Secret", Type: "Opaque", Data: map[string]yaml.Node{}}
	manifest.Metadata.Name = b.fullName()
	for _, entry := range renamed(Entries(b.Credentials), secretKey) {
		if entry.IsMalformed {
			f.leaveOut(entry.Key, malformed)
			continue
		}
		manifest.Data[entry.Key] = yaml.Node{Kind: yaml.ScalarNode, Style: yaml.DoubleQuotedStyle, Value: entry.Value}
	}
	var text strings.Builder
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	// Strings always encode, and a builder takes every write.
	_ = encoder.Encode(manifest)
	f.Text = text.String()
}

var notInSecretKey = regexp.MustCompile(`[^A-Za-z0-9_.-]+`)

func secretKey(key string) string {
	const maxKey = 240
	key = notInSecretKey.ReplaceAllString(key, "_")
	// Kubernetes makes a file of each key, so it refuses those that could leave the folder.
	if key == "" || key == "." || strings.HasPrefix(key, "..") {
		key = "_" + key
	}
	return key[:min(len(key), maxKey)]
}
