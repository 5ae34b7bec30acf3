// Package bundle writes a directory from which sam deploy can deploy the stack, without Go and
// without the sources. It holds a zip for each function, and a template that takes only the
// architecture that they were built for. Its functions must run in the project's directory.
package bundle

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"

	"servicemanager/infra/archive"
)

// These are the files of a bundle, beside the functions' zips.
const (
	TemplateFile = "template.yaml"
	ConfigFile   = "samconfig.toml"
	machineFile  = "operation.asl.json"
)

// Architecture is a value of the template's parameter of that name.
type Architecture string

// These are the architectures that Lambda has.
const (
	ARM64 Architecture = "arm64"
	X86   Architecture = "x86_64"
)

// ParseArchitecture takes Lambda's name of an architecture, or Go's.
func ParseArchitecture(name string) (Architecture, error) {
	for _, a := range []Architecture{ARM64, X86} {
		if name == string(a) || name == a.GOARCH() {
			return a, nil
		}
	}
	return "", fmt.Errorf("the architecture %q is neither %s nor %s", name, ARM64, X86)
}

// GOARCH returns Go's name of the architecture.
func (a Architecture) GOARCH() string {
	if a == X86 {
		return "amd64"
	}
	return string(a)
}

// A version becomes a part of file names and of the linker's command line.
var validVersion = regexp.MustCompile(`^[0-9A-Za-z][0-9A-Za-z.+_-]*$`)

// Make runs a target of the Makefile, which holds the flags of every build. Variables are NAME=value.
func Make(target, version string, variables ...string) error {
	if !validVersion.MatchString(version) {
		return fmt.Errorf("the version %q may have only letters, digits and any of . + _ -", version)
	}
	command := exec.Command("make", append([]string{"--silent", target, "VERSION=" + version}, variables...)...)
	command.Stdout = os.Stdout
	command.Stderr = os.Stderr
	if err := command.Run(); err != nil {
		return fmt.Errorf("make %s: %w", target, err)
	}
	return nil
}

// Write builds the functions, and writes the bundle into a directory that exists.
func Write(dir string, architecture Architecture, version string) error {
	if err := Make("bootstraps", version, "LAMBDA_GOARCH="+architecture.GOARCH()); err != nil {
		return err
	}
	template, functions, err := pinnedTemplate(architecture)
	if err != nil {
		return err
	}
	for _, name := range functions {
		built := filepath.Join("bin", architecture.GOARCH(), name, "bootstrap")
		bootstrap := archive.File{Name: "bootstrap", Source: built, Executable: true}
		if err := archive.Zip(filepath.Join(dir, name+".zip"), []archive.File{bootstrap}); err != nil {
			return err
		}
	}
	return errors.Join(
		os.WriteFile(filepath.Join(dir, TemplateFile), template, 0o644),
		copyInto(dir, ConfigFile),
		copyInto(dir, filepath.Join("infra", "statemachine", machineFile)),
	)
}

func copyInto(dir, path string) error {
	content, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, filepath.Base(path)), content, 0o644)
}
