// Command smrelay runs beside a stock platform agent, and gives it the notifications that API Gateway cannot.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/signal"
	"path"
	"syscall"
	"time"

	"servicemanager/cmd/smrelay/agentrelay"
	"servicemanager/shared/cleartext"
	"servicemanager/shared/version"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "smrelay:", err)
		os.Exit(1)
	}
}

func run() error {
	upstream := flag.String("url", "", "the Service Manager's URL (SM_URL)")
	addr := flag.String("addr", "127.0.0.1:8081", "address to listen on; the agent's sm.url leads here")
	interval := flag.Duration("interval", 4*time.Second, "how often to ask for changes, such as 4s")
	allowHTTP := flag.Bool("allow-http", false, "allow plain http outside loopback, for -url and -addr")
	showVersion := flag.Bool("version", false, "print the version and exit")
	flag.Parse()
	if *showVersion {
		fmt.Println("smrelay", version.String())
		return nil
	}
	if flag.NArg() > 0 {
		return fmt.Errorf("unexpected argument %q; see -help", flag.Arg(0))
	}
	const shortestInterval = 100 * time.Millisecond
	if *interval < shortestInterval {
		return fmt.Errorf("-interval must be at least %s, as every request is billed", shortestInterval)
	}
	target, err := parseUpstream(cmp.Or(*upstream, os.Getenv("SM_URL")))
	if err != nil {
		return err
	}
	const inClear = "passwords would cross the network unencrypted; give -allow-http if that is safe there"
	if cleartext.Exposes(target.String()) && !*allowHTTP {
		return errors.New("-url is plain http, so " + inClear)
	}
	listener, err := net.Listen("tcp", *addr)
	if err != nil {
		return fmt.Errorf("-addr takes a free address such as 127.0.0.1:8081: %w", err)
	}
	if !listener.Addr().(*net.TCPAddr).IP.IsLoopback() && !*allowHTTP {
		return errors.New("-addr is outside loopback and the relay serves plain http, so " + inClear)
	}
	log := slog.New(slog.NewTextHandler(os.Stderr, nil))
	fmt.Printf("The relay is at http://%s, and leads to %s. Ctrl-C stops it.\n", listener.Addr(), target)
	return serve(listener, agentrelay.New(agentrelay.Options{
		Upstream:  target,
		Interval:  *interval,
		Transport: http.DefaultTransport,
		Log:       log,
	}))
}

// parseUpstream does not quote a bad URL, as it may hold a password.
func parseUpstream(text string) (*url.URL, error) {
	if text == "" {
		return nil, errors.New("give the Service Manager's URL with -url or SM_URL")
	}
	u, err := url.Parse(text)
	switch {
	case err != nil || u.Hostname() == "":
		return nil, errors.New("-url must be an absolute URL, such as https://sm.example.com")
	case u.Scheme != "http" && u.Scheme != "https":
		return nil, errors.New("-url must begin with http:// or https://")
	case u.User != nil || u.RawQuery != "" || u.Fragment != "":
		return nil, errors.New("-url must have no user, query or fragment; the relay uses the agent's credentials")
	case path.Base(u.Path) == "v1":
		return nil, errors.New("-url must not end in /v1")
	}
	return u, nil
}

// serve returns after a signal. That also ends the sockets, and the agent redials until a relay is back.
func serve(listener net.Listener, relay http.Handler) error {
	signalled, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	server := &http.Server{
		Handler:           relay,
		ReadHeaderTimeout: 10 * time.Second,
		IdleTimeout:       2 * time.Minute,
		BaseContext:       func(net.Listener) context.Context { return signalled },
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-signalled.Done():
		return server.Close()
	}
}
