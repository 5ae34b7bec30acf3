package main

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

type result struct {
	latencies []time.Duration
	took      time.Duration
}

// percentile returns a latency in milliseconds.
func (r result) percentile(p int) float64 {
	return slices.Sorted(slices.Values(r.latencies))[len(r.latencies)*p/100].Seconds() * 1000
}

func (r result) perSecond() float64 { return float64(len(r.latencies)) / r.took.Seconds() }

// measureInTurns goes round the targets several times, so that a busy disk or core costs them alike.
func measureInTurns(targets []*target, c call, clients int, duration time.Duration) ([]result, error) {
	const turns = 5
	c.maxRequests /= turns
	results := make([]result, len(targets))
	for range turns {
		for i, t := range targets {
			r, err := t.measure(c, clients, duration/turns)
			if err != nil {
				return nil, err
			}
			results[i].latencies = append(results[i].latencies, r.latencies...)
			results[i].took += r.took
		}
	}
	return results, nil
}

// measure has each client send its next request when it has read the last answer.
func (t *target) measure(c call, clients int, duration time.Duration) (r result, err error) {
	var group errgroup.Group
	var mu sync.Mutex
	var started atomic.Int64
	began := time.Now()
	for range clients {
		group.Go(func() error {
			// Every client sends at least once, however short the duration is, unless the limit is reached.
			for first := true; first || time.Since(began) < duration; first = false {
				if c.maxRequests != 0 && started.Add(1) > c.maxRequests {
					break
				}
				sent := time.Now()
				if err := c.send(t); err != nil {
					return err
				}
				mu.Lock()
				r.latencies = append(r.latencies, time.Since(sent))
				mu.Unlock()
			}
			return nil
		})
	}
	err = group.Wait()
	r.took = time.Since(began)
	return r, err
}
