// Command dist writes the archives of a release, and their checksums.
package main

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"servicemanager/infra/archive"
	"servicemanager/infra/bundle"
)

const allTargets = "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64,windows/arm64," +
	"lambda/arm64,lambda/x86_64"

func main() {
	var r release
	flag.StringVar(&r.version, "version", "dev", "the release's version")
	flag.StringVar(&r.dir, "dir", "dist", "the directory to write to")
	targets := flag.String("targets", allTargets, "the archives to write")
	flag.Parse()
	if err := r.write(strings.Split(*targets, ",")); err != nil {
		fmt.Fprintln(os.Stderr, "make dist:", err)
		os.Exit(1)
	}
}

type release struct{ version, dir string }

func (r release) write(targets []string) error {
	if err := os.MkdirAll(r.dir, 0o755); err != nil {
		return err
	}
	var sums strings.Builder
	for _, target := range targets {
		path, err := r.writeArchive(target)
		if err != nil {
			return fmt.Errorf("%s: %w", target, err)
		}
		content, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(content), filepath.Base(path))
		fmt.Println(path)
	}
	return os.WriteFile(filepath.Join(r.dir, "SHA256SUMS"), []byte(sums.String()), 0o644)
}

// writeArchive builds a target, and returns the path of its archive. All in that is in one folder of the same name.
func (r release) writeArchive(target string) (path string, err error) {
	system, processor, wellFormed := strings.Cut(target, "/")
	if !wellFormed {
		return "", fmt.Errorf("a target is one of %s", allTargets)
	}
	built, err := os.MkdirTemp("", "service-manager-dist-")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(built)
	if err := r.build(built, system, processor); err != nil {
		return "", err
	}
	name := strings.Join([]string{"service-manager", r.version, system, processor}, "_")
	files, err := contents(name, built, system != "lambda")
	if err != nil {
		return "", err
	}
	if system == "windows" || system == "lambda" {
		path = filepath.Join(r.dir, name+".zip")
		return path, archive.Zip(path, files)
	}
	path = filepath.Join(r.dir, name+".tar.gz")
	return path, archive.TarGz(path, files)
}

func (r release) build(dir, system, processor string) error {
	if system != "lambda" {
		return bundle.Make("commands", r.version, "COMMANDS_DIR="+dir, "GOOS="+system, "GOARCH="+processor)
	}
	architecture, err := bundle.ParseArchitecture(processor)
	if err != nil {
		return err
	}
	return bundle.Write(dir, architecture, r.version)
}

// contents lists what was built, and the manual.
func contents(folder, built string, areCommands bool) (files []archive.File, err error) {
	entries, err := os.ReadDir(built)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		source := filepath.Join(built, entry.Name())
		files = append(files, archive.File{Name: folder + "/" + entry.Name(), Source: source, Executable: areCommands})
	}
	pages, err := filepath.Glob("docs/*.md")
	for _, page := range append(pages, "README.md", "CHANGELOG.md") {
		files = append(files, archive.File{Name: folder + "/" + filepath.ToSlash(page), Source: page})
	}
	return files, err
}
