package bundle

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// DefaultArchitecture returns the one that the template gives a new stack.
func DefaultArchitecture() (Architecture, error) {
	template, err := readTemplate()
	if err != nil {
		return "", err
	}
	return ParseArchitecture(valueAt(template, "Parameters", "Architecture", "Default").Value)
}

// pinnedTemplate returns the template with the paths of a bundle, and the names of its functions.
// CloudFormation refuses it for any other architecture, also for one that the stack has kept from before.
func pinnedTemplate(architecture Architecture) (text []byte, functions []string, err error) {
	template, err := readTemplate()
	if err != nil {
		return nil, nil, err
	}
	parameter := valueAt(template, "Parameters", "Architecture")
	valueAt(parameter, "Default").Value = string(architecture)
	valueAt(parameter, "AllowedValues").Content = []*yaml.Node{scalar(string(architecture))}
	refusal := fmt.Sprintf("must be %s, which these functions were built for", architecture)
	parameter.Content = append(parameter.Content, scalar("ConstraintDescription"), scalar(refusal))

	resources := valueAt(template, "Resources")
	for pair := range slices.Chunk(resources.Content, 2) {
		logicalID, isFunction := strings.CutSuffix(pair[0].Value, "Function")
		if !isFunction {
			continue
		}
		name := strings.ToLower(logicalID)
		functions = append(functions, name)
		valueAt(pair[1], "Properties", "CodeUri").Value = name + ".zip"
		// The comments and the metadata are about building, and a bundle has nothing to build.
		pair[0].HeadComment = ""
		valueAt(pair[1], "Metadata").Content = nil
	}
	valueAt(resources, "StateMachine", "Properties", "DefinitionUri").Value = machineFile

	var encoded bytes.Buffer
	encoder := yaml.NewEncoder(&encoded)
	encoder.SetIndent(2)
	if err := encoder.Encode(template); err != nil {
		return nil, nil, err
	}
	return encoded.Bytes(), functions, nil
}

func readTemplate() (*yaml.Node, error) {
	text, err := os.ReadFile(TemplateFile)
	if err != nil {
		return nil, err
	}
	var document yaml.Node
	if err := yaml.Unmarshal(text, &document); err != nil {
		return nil, fmt.Errorf("%s: %w", TemplateFile, err)
	}
	if len(document.Content) == 0 {
		return nil, fmt.Errorf("%s is empty", TemplateFile)
	}
	return document.Content[0], nil
}

// valueAt follows keys through mappings. If one is missing, it returns an empty node that belongs to no document.
func valueAt(node *yaml.Node, keys ...string) *yaml.Node {
	if len(keys) == 0 {
		return node
	}
	for pair := range slices.Chunk(node.Content, 2) {
		if pair[0].Value == keys[0] {
			return valueAt(pair[1], keys[1:]...)
		}
	}
	return &yaml.Node{}
}

func scalar(text string) *yaml.Node { return &yaml.Node{Kind: yaml.ScalarNode, Value: text} }
