// Command deploy builds the functions for the stack's architecture, deploys them with sam deploy, and
// runs the smoke check. Its arguments are passed on to sam deploy.
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"servicemanager/infra/bundle"
	"servicemanager/shared/store/layout"
)

func main() {
	version := flag.String("version", "dev", "the version that the functions report")
	smokeURL := flag.String("smoke-url", "", "where to check the stack, if not at API Gateway's own address")
	flag.Parse()
	if err := run(*version, *smokeURL, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "make deploy:", err)
		os.Exit(1)
	}
}

func run(version, smokeURL string, args []string) error {
	if _, err := exec.LookPath("sam"); err != nil {
		return fmt.Errorf("it needs the SAM CLI: %w", err)
	}
	options, err := readOptions(args)
	if err != nil {
		return err
	}
	architecture, err := options.architecture()
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "service-manager-deploy-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	fmt.Printf("Building version %s for %s.\n", version, architecture)
	if err := bundle.Write(dir, architecture, version); err != nil {
		return err
	}
	// Of two equal options the later one counts. So the caller's may replace the first, and not the last two.
	deploy := slices.Concat([]string{"deploy", "--no-fail-on-empty-changeset"}, args, []string{
		"--template-file", filepath.Join(dir, bundle.TemplateFile), "--config-file", options.configFile,
	})
	if raisesFormat(options) {
		fmt.Printf("This release writes format %d, and the stack's functions may not read that. "+
			"So a failed deploy is not rolled back: mend its cause, and deploy again. "+
			"Leave a change of parameters that replaces a resource for the deploy after this one.\n", layout.Format)
		deploy = append(deploy, "--disable-rollback")
	}
	// A plain sam deploy would later put that older build over this one.
	if err := os.RemoveAll(filepath.Join(".aws-sam", "build")); err != nil {
		return err
	}
	if err := attached("sam", deploy...).Run(); err != nil {
		return fmt.Errorf("sam deploy: %w. The functions were built for %s; "+
			"a stack with another Architecture needs that parameter in %s", err, architecture, options.configFile)
	}
	url, consoleURL, err := gatewayURLs(options)
	if err != nil {
		return err
	}
	if smokeURL != "" {
		// This machine may not reach API Gateway's own addresses, and the console has no other.
		url = smokeURL
		consoleURL = ""
	}
	fmt.Println("Checking", url)
	smoke := attached("go", "run", "./cmd/smsmoke", "-expect-version", version, "-console", consoleURL, url)
	if err := smoke.Run(); err != nil {
		return fmt.Errorf("the stack has failed the smoke check: %w", err)
	}
	return nil
}

// attached returns a command that has this one's terminal, as sam deploy may ask a question.
func attached(name string, args ...string) *exec.Cmd {
	command := exec.Command(name, args...)
	command.Stdin = os.Stdin
	command.Stdout = os.Stdout
	command.Stderr = os.Stderr
	return command
}

// raisesFormat reports whether a rollback could put back functions that refuse what the new ones have written.
// If the stack cannot be read, it may.
func raisesFormat(options options) bool {
	outputs, err := stackOutputs(options)
	if err != nil {
		return !strings.Contains(err.Error(), "does not exist")
	}
	return outputs["DataFormat"] != strconv.Itoa(layout.Format)
}

// gatewayURLs returns the addresses of the API and of the console.
func gatewayURLs(options options) (api, console string, err error) {
	outputs, err := stackOutputs(options)
	if err == nil && outputs["GatewayUrl"] == "" {
		err = fmt.Errorf("the stack %s has no output GatewayUrl, so it was not updated", options.get("stack-name"))
	}
	return outputs["GatewayUrl"], outputs["ConsoleUrl"], err
}

func stackOutputs(options options) (map[string]string, error) {
	args := []string{"list", "stack-outputs", "--output", "json", "--config-file", options.configFile}
	// The file may have some of these for sam deploy alone.
	for _, name := range []string{"config-env", "stack-name", "region", "profile"} {
		if value := options.get(name); value != "" {
			args = append(args, "--"+name, value)
		}
	}
	var complaint strings.Builder
	list := exec.Command("sam", args...)
	list.Stderr = &complaint
	text, err := list.Output()
	if err != nil {
		return nil, fmt.Errorf("sam list stack-outputs: %w: %s", err, strings.TrimSpace(complaint.String()))
	}
	var outputs []struct{ OutputKey, OutputValue string }
	if err := json.Unmarshal(text, &outputs); err != nil {
		return nil, fmt.Errorf("sam list stack-outputs: %w", err)
	}
	values := map[string]string{}
	for _, output := range outputs {
		values[output.OutputKey] = output.OutputValue
	}
	return values, nil
}
