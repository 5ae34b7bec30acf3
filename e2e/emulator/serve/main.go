// Command serve keeps a stack running on the emulator, as the backing services
// of sam local invoke. A local runtime beside it is the issuer and the broker.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"servicemanager/cmd/smlocal/issuer"
	"servicemanager/cmd/smlocal/server"
	"servicemanager/e2e/emulator"
	"servicemanager/shared/settings"
)

const envFile = "events/env.json"

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run() (err error) {
	signalled, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	e, err := emulator.Start(os.Getenv("SM_TEST_TOOLS"), ".")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, e.Stop()) }()
	options := server.Options{Demo: true, Log: io.Discard}
	if err := settings.Read(options.Variables(), func(string) string { return "" }); err != nil {
		return err
	}
	options.Addr = "127.0.0.1:0"
	options.DataDir = filepath.Join(e.Dir, "smlocal")
	local, err := server.Start(options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, local.Close()) }()

	fmt.Println("Building and deploying to the emulator…")
	template, err := e.Build()
	if err != nil {
		return err
	}
	stack, err := e.Deploy("local", template,
		"Architecture="+emulator.Architecture(),
		"IssuerUrl="+local.Engine.Settings.IssuerURL,
		"ConsoleClientId="+issuer.ConsoleClientID,
		"AwsEndpoint="+e.URL,
		"BrokerNetworks=loopback")
	if err != nil {
		return err
	}
	env, err := e.EnvFile(stack)
	if err != nil {
		return err
	}
	if err := os.WriteFile(envFile, env, 0o600); err != nil {
		return err
	}
	fmt.Printf("Wrote %s. Ctrl-C stops the emulator. In another terminal:\n\n"+
		"  export URL='%s' BROKER_URL=%s/demo-broker TOKEN=$(cat %s) CLIENT=%s SECRET=$(cat %s)\n\n",
		envFile, stack.URL, local.URL, filepath.Join(options.DataDir, server.TokenFile),
		issuer.ClientID, filepath.Join(options.DataDir, server.SecretFile))
	<-signalled.Done()
	return os.Remove(envFile)
}
