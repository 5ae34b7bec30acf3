// Command bench measures latency and throughput of any Service Manager. It
// fills the server with instances and leaves them there, so use a throwaway one.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"
)

type options struct {
	urls, smlocal, catalog string
	sizes, clients         []int
	// duration is how long each call is measured.
	duration time.Duration
	// burstDelay, if set, picks the benchmark of a burst.
	burstDelay time.Duration
	deadline   time.Time
}

// numbers returns the parser of a flag that holds a list of positive numbers.
func numbers(target *[]int) func(string) error {
	return func(list string) error {
		*target = nil
		for text := range strings.SplitSeq(list, ",") {
			n, err := strconv.Atoi(text)
			if err != nil || n < 1 {
				return errors.New("expected positive numbers, separated by commas")
			}
			*target = append(*target, n)
		}
		return nil
	}
}

func main() {
	o := options{sizes: []int{1000, 10_000, 100_000}, clients: []int{1, 16}}
	flag.StringVar(&o.urls, "url", "", "servers to measure side by side, comma-separated, "+
		"which take the admin TOKEN in the environment and can reach this machine's loopback")
	flag.StringVar(&o.smlocal, "smlocal", "smlocal", "the binary to start when there is no -url")
	flag.StringVar(&o.catalog, "catalog", "", "file of a large catalog (default: one of 96 plans is generated)")
	flag.Func("sizes", "numbers of instances (default 1000,10000,100000)", numbers(&o.sizes))
	flag.Func("clients", "numbers of concurrent clients (default 1,16)", numbers(&o.clients))
	flag.DurationVar(&o.duration, "duration", 2*time.Second, "how long each call is measured")
	flag.DurationVar(&o.burstDelay, "burst", 0,
		"measure only a quiet tenant beside a burst, at brokers that take this long for a provision")
	limit := flag.Duration("limit", 30*time.Minute, "longest that the whole run may take")
	flag.Parse()
	o.deadline = time.Now().Add(*limit)
	if err := run(o); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(o options) error {
	if o.burstDelay > 0 {
		return compareBesideABurst(o)
	}
	catalog, err := largeCatalog(o.catalog)
	if err != nil {
		return err
	}
	broker := startBroker(catalog, func(r *http.Request) { _, _ = io.Copy(io.Discard, r.Body) })
	defer broker.Close()
	fmt.Println("| Instances | Call | Clients | Server | p50 ms | p99 ms | Per second |\n|---|---|---|---|---|---|---|")
	if o.urls == "" {
		return compareSizes(o, broker.URL)
	}
	return compareServers(o, broker.URL)
}

// compareSizes gives each size an smlocal of its own, so that the sizes can take turns.
func compareSizes(o options, brokerURL string) (err error) {
	var server *localServer
	targets := make([]*target, len(o.sizes))
	for i, size := range o.sizes {
		server, err = startLocal(o.smlocal)
		if err != nil {
			return err
		}
		defer server.stop()
		targets[i], err = prepare(server.url, server.token, brokerURL, o.deadline)
		if err != nil {
			return err
		}
		if err := targets[i].fill(size); err != nil {
			return err
		}
	}
	if err := report(targets, o); err != nil {
		return err
	}
	fmt.Printf("\nThe last smlocal's anonymous memory, which holds its heap: %s\n", server.memory())
	return timeCatalogs(targets[0], brokerURL)
}

func compareServers(o options, brokerURL string) error {
	var targets []*target
	for url := range strings.SplitSeq(o.urls, ",") {
		t, err := prepare(url, os.Getenv("TOKEN"), brokerURL, o.deadline)
		if err != nil {
			return err
		}
		targets = append(targets, t)
	}
	for _, size := range o.sizes {
		for _, t := range targets {
			if err := t.fill(size); err != nil {
				return err
			}
		}
		if err := report(targets, o); err != nil {
			return err
		}
	}
	return timeCatalogs(targets[0], brokerURL)
}

func report(targets []*target, o options) error {
	for _, c := range calls {
		for _, clients := range o.clients {
			results, err := measureInTurns(targets, c, clients, o.duration)
			if err != nil {
				return fmt.Errorf("%s: %w", c.name, err)
			}
			for i, r := range results {
				fmt.Printf("| %d | %s | %d | %d | %.2f | %.2f | %.0f |\n",
					targets[i].size, c.name, clients, i+1, r.percentile(50), r.percentile(99), r.perSecond())
			}
		}
	}
	return nil
}
