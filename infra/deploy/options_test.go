package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const config = `version = 0.1
[default.global.parameters]
stack_name = "usual"
[intel.global.parameters]
stack_name = "overridden"
[intel.deploy.parameters]
stack_name = "intel"
confirm_changeset = true
parameter_overrides = "LogLevel=\"info\" Architecture=\"x86_64\""
[listed.deploy.parameters]
parameter_overrides = ["LogLevel=info", "Architecture=x86_64"]
`

func TestTheStackAndItsArchitectureAreThoseThatSAMWillUse(t *testing.T) {
	file := filepath.Join(t.TempDir(), "config.toml")
	if err := os.WriteFile(file, []byte(config), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Chdir("../..")
	for args, want := range map[string]string{
		"":                    "usual arm64",
		"--config-env intel":  "intel x86_64",
		"--config-env=listed": " x86_64",
		"--stack-name a --stack-name b --parameter-overrides LogLevel=info Architecture=x86_64 --debug": "b x86_64",
		"--parameter-overrides ParameterKey=Architecture,ParameterValue=x86_64":                         "usual x86_64",
		"--parameter-overrides LogLevel=info --tags Architecture=x86_64":                                "usual arm64",
		"--config-env intel --parameter-overrides Architecture=arm64":                                   "intel arm64",
		"--config-env prdo":                      `no environment "prdo"`,
		"--parameter-overrides Architecture=x86": `"x86" is neither arm64 nor x86_64`,
	} {
		if got := describe(append(strings.Fields(args), "--config-file", file)); !strings.HasSuffix(got, want) {
			t.Errorf("%q gives %q, want %q", args, got, want)
		}
	}
}

func describe(args []string) string {
	o, err := readOptions(args)
	if err != nil {
		return err.Error()
	}
	architecture, err := o.architecture()
	if err != nil {
		return err.Error()
	}
	return o.get("stack-name") + " " + string(architecture)
}
