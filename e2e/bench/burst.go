package main

import (
	"cmp"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/tidwall/gjson"
	"golang.org/x/sync/errgroup"
)

const burstSize = 1000

// compareBesideABurst times a quiet tenant's provisions alone, and then while another tenant's burst is being
// sent and worked off. Every provision takes the broker the same time.
func compareBesideABurst(o options) error {
	var provisions atomic.Int64
	broker := startBroker("", func(r *http.Request) {
		time.Sleep(o.burstDelay)
		if isNoisy(r) {
			provisions.Add(1)
		}
	})
	defer broker.Close()
	server, err := startLocal(o.smlocal)
	if err != nil {
		return err
	}
	defer server.stop()
	t := &target{url: server.url, admin: "Bearer " + server.token, deadline: o.deadline}
	_, busyPlan, err := t.publish(broker.URL + "/small")
	if err != nil {
		return err
	}
	_, otherPlan, err := t.publish(broker.URL + "/small")
	if err != nil {
		return err
	}
	quiet, quietErr := server.signIn("quiet")
	noisy, noisyErr := server.signIn("noisy")
	if err := cmp.Or(quietErr, noisyErr); err != nil {
		return err
	}
	fmt.Println("| The quiet tenant is at | Alone, p50 ms | Beside it, p50 ms | Ratio | Samples | The burst took |")
	fmt.Println("|---|---|---|---|---|---|")
	for _, at := range []struct{ where, plan string }{{"the same broker", busyPlan}, {"another", otherPlan}} {
		began := time.Now()
		alone, err := t.timeQuiet(quiet, at.plan, func() bool { return time.Since(began) < o.duration })
		if err != nil {
			return err
		}
		began = time.Now()
		provisions.Store(0)
		burst := t.sendBurst(noisy, busyPlan)
		beside, err := t.timeQuiet(quiet, at.plan, func() bool { return provisions.Load() < burstSize })
		if err := cmp.Or(burst.Wait(), err); err != nil {
			return err
		}
		fmt.Printf("| %s | %.1f | %.1f | %.2f | %d | %s |\n", at.where, alone.percentile(50), beside.percentile(50),
			beside.percentile(50)/alone.percentile(50), len(beside.latencies), time.Since(began).Round(time.Second/10))
	}
	return nil
}

func isNoisy(r *http.Request) bool {
	body, _ := io.ReadAll(r.Body)
	return gjson.GetBytes(body, "context.tenant").Str == "noisy"
}

func (t *target) provisionAs(authorization, plan, query string) error {
	body := fmt.Sprintf(`{"name":"db-%x","service_plan_id":%q}`, rand.Uint64(), plan)
	return t.send(authorization, http.MethodPost, "/v1/service_instances"+query, body, io.Discard)
}

// sendBurst has 16 clients send the creates as fast as they are accepted.
func (t *target) sendBurst(tenant, plan string) *errgroup.Group {
	var burst errgroup.Group
	var sent atomic.Int64
	for range 16 {
		burst.Go(func() (err error) {
			for err == nil && sent.Add(1) <= burstSize {
				err = t.provisionAs(tenant, plan, "?async=true")
			}
			return err
		})
	}
	return &burst
}

// timeQuiet provisions one instance after another. It pauses in between, so that it does not fall into step
// with the burst's calls.
func (t *target) timeQuiet(tenant, plan string, goOn func() bool) (r result, err error) {
	for err == nil && (goOn() || r.latencies == nil) {
		time.Sleep(rand.N(50 * time.Millisecond))
		sent := time.Now()
		err = t.provisionAs(tenant, plan, "?async=false")
		r.latencies = append(r.latencies, time.Since(sent))
	}
	return r, err
}
