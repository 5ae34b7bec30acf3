// Command plainlines checks the rules of style that golangci-lint has no linter
// for. It reads the Go files below the directories that it is given, leaves out
// tests, and fails if it finds a line that breaks a rule.
package main

import (
	"fmt"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

func main() {
	failed := false
	for _, directory := range os.Args[1:] {
		findings, err := checkDirectory(directory)
		if err != nil {
			findings = append(findings, err.Error())
		}
		for _, finding := range findings {
			fmt.Println(finding)
			failed = true
		}
	}
	if failed {
		os.Exit(1)
	}
}

func checkDirectory(directory string) ([]string, error) {
	var findings []string
	err := filepath.WalkDir(directory, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		positions := token.NewFileSet()
		file, err := parser.ParseFile(positions, path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for _, fault := range check(file) {
			findings = append(findings, fmt.Sprintf("%s: %s", positions.Position(fault.at), fault.advice))
		}
		return nil
	})
	return findings, err
}
