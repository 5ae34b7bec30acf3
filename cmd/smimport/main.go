// Command smimport moves an installation in from a pg_dump of the reference server's database.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"runtime/debug"
	"strings"

	"servicemanager/cmd/smimport/importer"
	"servicemanager/cmd/smimport/refdump"
	"servicemanager/shared/lifecycle/importing"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/version"
)

const keyVariable = "SM_IMPORT_KEY"

const usage = `Usage: smimport -dump FILE (-data-dir DIR | -stack NAME) [-tenant-label KEY] [-dry-run]

Set ` + keyVariable + ` to the reference's storage.encryption_key. The report goes to standard output, and
the progress to standard error. With -stack, AWS_REGION, AWS_PROFILE and the like apply as for the AWS CLI.

`

type options struct {
	dump, dataDir, stack, tenantLabel string
	dryRun                            bool
}

func main() {
	var o options
	flag.StringVar(&o.dump, "dump", "", "a plain pg_dump file, gzipped or not")
	flag.StringVar(&o.dataDir, "data-dir", "", "the data directory of an smlocal that is not running")
	flag.StringVar(&o.stack, "stack", "", "the name of a deployed stack")
	flag.StringVar(&o.tenantLabel, "tenant-label", model.TenantLabel,
		`the reference's multitenancy.label_key, or "" if it has no tenants`)
	flag.BoolVar(&o.dryRun, "dry-run", false, "check and report, and write nothing")
	showVersion := flag.Bool("version", false, "print the version and exit")
	flag.Usage = func() {
		fmt.Fprint(os.Stderr, usage)
		flag.PrintDefaults()
	}
	flag.Parse()
	if *showVersion {
		fmt.Println("smimport", version.String())
		return
	}
	// The dump's rows stay in memory throughout, and by default Go would let the heap grow to twice their size.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(30)
	}
	if err := o.run(context.Background()); err != nil {
		fmt.Fprintln(os.Stderr, "smimport:", err)
		os.Exit(1)
	}
}

func (o options) run(ctx context.Context) error {
	destination, run, err := o.check(ctx)
	if err != nil {
		return fmt.Errorf("%w\nNothing was written", err)
	}
	if o.dryRun {
		run.Summarise()
		fmt.Println("\nThe dump can be imported. This was a dry run, so nothing was written.")
		return nil
	}
	err = destination.write(ctx, func(target importing.Importer) error {
		if err := run.Write(ctx, target); err != nil {
			return fmt.Errorf("%w\nRun the same command again to go on from here", err)
		}
		return run.ReadBack(ctx, target)
	})
	if err != nil {
		return err
	}
	run.Summarise()
	fmt.Println("\nThe import is done, and what it holds was read back and matches the dump.")
	if o.dataDir != "" {
		fmt.Println("It counts as a rehearsal, and calls no remote broker, unless smlocal has -import-is-live.")
	}
	return nil
}

// check does all that comes before the first write.
func (o options) check(ctx context.Context) (destination, *importer.Run, error) {
	if err := o.validate(); err != nil {
		return nil, nil, err
	}
	destination, err := o.destination(ctx)
	if err != nil {
		return nil, nil, err
	}
	dump, err := readDump(o.dump)
	if err != nil {
		return nil, nil, err
	}
	installation, err := importer.Map(dump, o.tenantLabel, os.Stdout)
	if err != nil {
		return nil, nil, err
	}
	run := importer.NewRun(installation, os.Stdout, os.Stderr)
	if o.stack != "" {
		run.Notice = store.ImportNotice
	}
	err = destination.read(ctx, func(target importing.Importer) error { return run.Check(ctx, target) })
	return destination, run, err
}

func (o options) validate() error {
	for _, value := range []string{o.dump, o.dataDir, o.stack, o.tenantLabel} {
		// A flag whose value was forgotten takes the next flag for it, which may be -dry-run.
		if strings.HasPrefix(value, "-") {
			return fmt.Errorf("the flag before %q lacks its value", value)
		}
	}
	switch {
	case flag.NArg() > 0:
		return fmt.Errorf("unexpected argument %q; see -help", flag.Arg(0))
	case o.dump == "":
		return errors.New("name the dump with -dump; see -help")
	case (o.dataDir == "") == (o.stack == ""):
		return errors.New("give either -data-dir or -stack")
	case os.Getenv(keyVariable) == "":
		return errors.New("set " + keyVariable + " to the reference's storage.encryption_key")
	}
	return nil
}

func (o options) destination(ctx context.Context) (destination, error) {
	if o.stack != "" {
		return findStack(ctx, o.stack)
	}
	return directory(o.dataDir), nil
}

// destination lends out its engine, which has only a store and a vault.
type destination interface {
	// read leaves the destination exactly as it is.
	read(ctx context.Context, use func(importing.Importer) error) error
	write(ctx context.Context, use func(importing.Importer) error) error
}

func readDump(path string) (*refdump.Dump, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("-dump: %w", err)
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return nil, errors.New("the dump is a directory, as in pg_dump's directory format: use --format=plain")
	}
	fmt.Fprintln(os.Stderr, "Reading the dump")
	return refdump.Read(file, os.Getenv(keyVariable))
}
