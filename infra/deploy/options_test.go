package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"servicemanager/shared/store/layout"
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

func TestADeployThatRaisesTheFormatIsNotRolledBack(t *testing.T) {
	format := func(n int) string { return fmt.Sprintf(`echo '[{"OutputKey":"DataFormat","OutputValue":"%d"}]'`, n) }
	for sam, want := range map[string]bool{
		format(layout.Format):                            false,
		format(layout.Format - 1):                        true,
		`echo '[{"OutputKey":"Url","OutputValue":"u"}]'`: true,
		`echo "Error: The input stack s does not exist on Cloudformation in the region r" >&2; exit 1`: false,
		`echo "Error: Rate exceeded" >&2; exit 1`:                                                      true,
	} {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, "sam"), []byte("#!/bin/sh\n"+sam+"\n"), 0o700); err != nil {
			t.Fatal(err)
		}
		t.Setenv("PATH", dir)
		if got := raisesFormat(options{}); got != want {
			t.Errorf("a stack for which sam does %s raises the format: %v, want %v", sam, got, want)
		}
	}
}
