// Command smlocal runs the whole Service Manager in one process, for trying and testing it.
package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"al.essio.dev/pkg/shellescape"

	"servicemanager/cmd/smlocal/server"
	"servicemanager/shared/settings"
	"servicemanager/shared/version"
)

func main() {
	settings.CollectLessOften()
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "smlocal:", err)
		os.Exit(1)
	}
}

func run() error {
	options := server.Options{Log: os.Stderr}
	variables := options.Variables()
	flags := map[string]string{}
	for _, v := range variables {
		name := strings.ReplaceAll(strings.ToLower(strings.TrimPrefix(v.Name, "SM_")), "_", "-")
		define := flag.Func
		if v.Default == "false" {
			define = flag.BoolFunc
		}
		define(name, fmt.Sprintf("%s (%s, default %q)", v.Help, v.Name, v.Default), func(value string) error {
			flags[v.Name] = value
			return nil
		})
	}
	flag.BoolVar(&options.Demo, "demo", false, "also serve and register a sample broker")
	showVersion := flag.Bool("version", false, "print the version and exit")
	flag.Parse()
	if *showVersion {
		fmt.Println("smlocal", version.String())
		return nil
	}
	if flag.NArg() > 0 {
		return fmt.Errorf("unexpected argument %q; see -help", flag.Arg(0))
	}
	flagOrEnv := func(name string) string { return cmp.Or(flags[name], os.Getenv(name)) }
	if err := settings.Read(variables, flagOrEnv); err != nil {
		return err
	}

	signalled, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	s, err := server.Start(options)
	if err != nil {
		return err
	}
	greet(s, options)
	<-signalled.Done()
	// Signals are no longer caught from here on, so a second one ends the process at once.
	stop()
	return s.Close()
}

// tour holds the commands to try with the demo broker. The README shows the same ones.
const tour = `
  first_id() { grep -Eo '[0-9a-f-]{36}' | head -1; }
  INSTANCE=$(sm service_instances -d '{"name":"db-'$RANDOM'",
    "broker_name":"demo","service_offering_name":"demo-db","service_plan_name":"instant"}' | first_id)
  sm service_bindings -d '{"name":"app","service_instance_id":"'$INSTANCE'"}'
`

func greet(s *server.Server, options server.Options) {
	dir, err := filepath.Abs(options.DataDir)
	if err != nil {
		dir = options.DataDir
	}
	fmt.Printf("The Service Manager is at %s, and its data in %s. Ctrl-C stops it.\n", s.URL, dir)
	if s.IsRehearsal() {
		fmt.Println("This data was imported, and counts as a rehearsal: no remote broker is called. " +
			"If it is the real installation, start with -import-is-live.")
	}
	if s.Issuer == nil {
		fmt.Printf("The console is at %s\n", s.ConsoleURL)
		return
	}
	fmt.Printf("\nOpen this link to sign in to the console as an admin, a reader or a tenant:\n\n  %s\n\n", s.SignInURL)
	token := shellescape.Quote(filepath.Join(dir, server.TokenFile))
	fmt.Printf("Or use the API. In another terminal, try:\n\n"+
		"  sm() { curl -sS -w '\\n' -H \"Authorization: Bearer $(cat %s)\" \"%s/v1/$@\"; }", token, s.URL)
	if options.Demo {
		fmt.Print(tour, "\n")
	} else {
		fmt.Print("\n  sm service_brokers\n\n")
	}
}
