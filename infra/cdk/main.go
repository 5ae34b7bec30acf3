// Command cdk is the CDK app of the staging environments. Each is template.yaml
// with its parameters filled in, so the two cannot drift.
package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/aws/aws-cdk-go/awscdk/v2"
	"github.com/aws/jsii-runtime-go"
)

func main() {
	err := run()
	jsii.Close()
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run() error {
	environments, err := readEnvironments()
	if err != nil {
		return err
	}
	app := awscdk.NewApp(&awscdk.AppProps{Outdir: new(cmp.Or(os.Getenv("CDK_OUTDIR"), "cdk.out"))})
	for _, name := range slices.Sorted(maps.Keys(environments)) {
		stack, err := newEnvironment(app, name, environments[name])
		if err != nil {
			return err
		}
		fmt.Fprintln(os.Stderr, *stack.StackName())
	}
	app.Synth(nil)
	return nil
}

// parameters holds values of the template's parameters.
type parameters map[string]string

// secretReference matches a value that CloudFormation reads from Secrets Manager when it deploys.
var secretReference = regexp.MustCompile(`^\{\{resolve:secretsmanager:[^{}]+\}\}$`)

// check allows for the way that CDK fills parameters in: as plain text, in a template that it writes and uploads.
func (p parameters) check() error {
	if secret := p["ConsoleClientSecret"]; secret != "" && !secretReference.MatchString(secret) {
		return errors.New("ConsoleClientSecret would be written into the template. " +
			"Keep it in Secrets Manager, and give {{resolve:secretsmanager:<the secret's name>}}")
	}
	if p["IssuerUrl"] != "" && p["RolesClaim"] == "" {
		return errors.New("IssuerUrl needs RolesClaim, which names the claims that hold a token's roles")
	}
	return nil
}

// environmentName limits a name's length, because the name becomes part of the state machine's, which
// may have at most 80 characters.
var environmentName = regexp.MustCompile(`^[a-z0-9][a-z0-9-]{0,39}$`)

// readEnvironments takes the context from the CDK CLI, or without it from cdk.json.
func readEnvironments() (map[string]parameters, error) {
	text := []byte(`{"context":` + os.Getenv("CDK_CONTEXT_JSON") + "}")
	if os.Getenv("CDK_CONTEXT_JSON") == "" {
		var err error
		text, err = os.ReadFile("cdk.json")
		if err != nil {
			return nil, err
		}
	}
	var config struct{ Context map[string]json.RawMessage }
	if err := json.Unmarshal(text, &config); err != nil {
		return nil, fmt.Errorf("cdk.json: %w", err)
	}
	environments := map[string]parameters{}
	for key, raw := range config.Context {
		name, ok := strings.CutPrefix(key, "environment:")
		if !ok {
			continue
		}
		// The CLI's -c flag gives the object as a JSON string, which has to be unwrapped.
		var fromFlag string
		if json.Unmarshal(raw, &fromFlag) == nil {
			raw = json.RawMessage(fromFlag)
		}
		var values parameters
		if json.Unmarshal(raw, &values) != nil || !environmentName.MatchString(name) {
			return nil, fmt.Errorf(
				"%s: expected a name of up to 40 lower-case letters, digits and hyphens, and an object of strings", key)
		}
		environments[name] = values
	}
	return environments, nil
}
