// Package inprocess_test runs the functions on a fake clock, where time and
// calls can be counted exactly. As on AWS, the API and the worker share only the table.
package inprocess_test

import (
	"context"
	"encoding/base64"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tidwall/gjson"

	"servicemanager/cmd/smlocal/issuer"
	"servicemanager/cmd/smlocal/server"
	"servicemanager/e2e/internal/twophase"
	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/auth"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/settings"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/storetest"
	"servicemanager/shared/table/memory"
	"servicemanager/shared/table/retrying"
	"servicemanager/shared/table/tabletest"
	"servicemanager/shared/vault"
	"servicemanager/shared/web"
)

// The latencies that the prices assume. None was measured on AWS.
const (
	tableLatency      = 10 * time.Millisecond
	startLatency      = 30 * time.Millisecond
	transitionLatency = 25 * time.Millisecond
	brokerLatency     = 200 * time.Millisecond
)

type rig struct {
	*testing.T
	settings    settings.Settings
	table       *memory.Table
	broker      *tb.Broker
	issuer      *issuer.Issuer
	api, worker *lifecycle.Engine
	handler     http.Handler
	header      http.Header
	executions  sync.WaitGroup
	// network, if set, decides what becomes of each broker call. Calling deliver gives the request to the broker.
	network func(ctx context.Context, deliver func() osb.Answer) osb.Answer
	// healthy is the broker at healthyURL, if a test has one. The network does not stand before it.
	healthy *tb.Broker
	// dynamo, if set, stands between the engines and the table, below the product's rules for retries.
	dynamo *twophase.Table
	// stepsMayFail keeps a failed step from failing the test.
	stepsMayFail bool
	// ended is closed when the test no longer waits for executions to finish by themselves.
	ended chan struct{}

	mu    sync.Mutex
	usage usage
}

// withRig runs a test in a bubble, which fails it if a goroutine outlives it.
func withRig(t *testing.T, test func(*rig)) { withTable(t, nil, test) }

func withTable(t *testing.T, dynamo *twophase.Table, test func(*rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, header: http.Header{}, table: &memory.Table{}, broker: tb.New(tb.WithPlans(tb.Plan("small"), tb.Plan("async")))}
		r.dynamo, r.ended = dynamo, make(chan struct{})
		s := &r.settings
		r.must(settings.Read(s.Variables("public"), func(string) string { return "" }))
		s.IssuerURL = "https://issuer.example.com"
		s.RolesClaims = []string{"scope"}
		var err error
		r.issuer, err = issuer.New(*s, clientSecret, []byte(strings.Repeat("k", 32)))
		r.must(err)
		r.api, r.worker = r.newEngine(), r.newEngine()
		r.serve()
		test(r)
		r.executions.Wait()
	})
}

func (r *rig) serve() {
	r.handler = web.NewHandler(r.api.Store, auth.New(r.settings, r.api.Store, r), r.api.Log, server.Routes(r.api))
}

func (r *rig) newEngine() *lifecycle.Engine {
	st := store.New(tabletest.Spy{Table: r.table, Around: r.meter})
	if r.dynamo != nil {
		r.dynamo.Committed = r.table
		st = store.New(retrying.Table{Service: r.dynamo, Jitter: st.Jitter})
	}
	return lifecycle.New(lifecycle.Config{Store: st, Vault: vault.New(r, st), Brokers: r, Workflow: r, Settings: r.settings, Log: slog.New(slog.DiscardHandler)})
}

// rebuilt returns an engine that differs from another only by the change.
func rebuilt(engine *lifecycle.Engine, change func(*lifecycle.Config)) *lifecycle.Engine {
	config := engine.Config
	change(&config)
	return lifecycle.New(config)
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) count(add func(*usage)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	add(&r.usage)
}

// masterKey is also that of the samples of each format.
var masterKey = make(vault.LocalKey, 32)

func (r *rig) Wrap(ctx context.Context, key []byte) ([]byte, error) {
	r.count(func(u *usage) { u.kmsAndIssuer++ })
	return masterKey.Wrap(ctx, key)
}

func (r *rig) Unwrap(ctx context.Context, wrapped []byte) ([]byte, error) {
	r.count(func(u *usage) { u.kmsAndIssuer++ })
	return masterKey.Unwrap(ctx, wrapped)
}

// RoundTrip leads to the issuer.
func (r *rig) RoundTrip(request *http.Request) (*http.Response, error) {
	r.count(func(u *usage) { u.kmsAndIssuer++ })
	w := httptest.NewRecorder()
	if r.issuer.Handler().ServeHTTP(w, request); request.URL.Path == "/keys" {
		r.addPeoplesKey(w)
	}
	return w.Result(), nil
}

const healthyURL = "https://healthy.example.com"

func (r *rig) Call(ctx context.Context, target osb.Target, request osb.Request) osb.Answer {
	pause(ctx, brokerLatency)
	deliverTo := func(broker *tb.Broker) osb.Answer {
		outgoing, _ := request.HTTP(ctx, target)
		w := httptest.NewRecorder()
		broker.ServeHTTP(w, outgoing)
		return osb.Answer{Status: w.Code, Header: w.Header(), Body: w.Body.Bytes()}
	}
	if target.URL == healthyURL {
		return deliverTo(r.healthy)
	}
	r.mu.Lock()
	network := r.network
	r.mu.Unlock()
	if network != nil {
		return network(ctx, func() osb.Answer { return deliverTo(r.broker) })
	}
	return deliverTo(r.broker)
}

// setNetwork is for a test that replaces the network while workers are running.
func (r *rig) setNetwork(network func(context.Context, func() osb.Answer) osb.Answer) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.network = network
}

type elsewhereKey struct{}

// pause is time that a request spends on something other than the table.
func pause(ctx context.Context, d time.Duration) {
	if elsewhere, ok := ctx.Value(elsewhereKey{}).(*time.Duration); ok {
		*elsewhere += d
	}
	time.Sleep(d)
}

func (r *rig) bearer(scope, tenant string) string {
	token, err := r.issuer.Token(scope, tenant)
	r.must(err)
	return "Bearer " + token
}

// send makes a request that must succeed.
func (r *rig) send(authorization, route, body string, args ...any) gjson.Result {
	r.Helper()
	status, answer := r.try(authorization, route, body, args...)
	if status >= http.StatusMultipleChoices {
		r.Fatalf("%s: %d %s", route, status, answer)
	}
	return answer
}

func (r *rig) try(authorization, route, body string, args ...any) (status int, answer gjson.Result) {
	return r.tryUntil(r.Context(), authorization, route, fmt.Sprintf(body, args...))
}

// tryUntil is try for a function that dies when the context ends.
func (r *rig) tryUntil(ctx context.Context, authorization, route, body string) (status int, answer gjson.Result) {
	method, path, _ := strings.Cut(route, " ")
	var elsewhere time.Duration
	request := httptest.NewRequestWithContext(context.WithValue(ctx, elsewhereKey{}, &elsewhere), method, path, strings.NewReader(body))
	request.Header = r.header.Clone()
	request.Header.Set("Authorization", authorization)
	w, began := httptest.NewRecorder(), time.Now()
	r.handler.ServeHTTP(w, request)
	r.count(func(u *usage) {
		u.requests, u.invocations, u.running = u.requests+1, u.invocations+1, u.running+time.Since(began)
		u.roundTrips += int((time.Since(began) - elsewhere) / tableLatency)
	})
	return w.Code, gjson.Parse(w.Body.String())
}

// register adds the broker as "b", with public plans, and returns an admin's authorization.
func (r *rig) register() (admin string) {
	admin = r.bearer("sm/admin", "")
	r.send(admin, "POST /v1/service_brokers", `{"id":"b","name":"b","broker_url":"https://b.example.com","public_plans":true,"credentials":{"token":"t"}}`)
	return admin
}

// addPlatform returns the new platform's authorization.
func (r *rig) addPlatform(admin, body string) string {
	pair := r.send(admin, "POST /v1/platforms", "%s", body).Get("credentials.basic")
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(pair.Get("username").Str+":"+pair.Get("password").Str))
}

// audit waits for the executions, and checks that the table agrees with itself.
func (r *rig) audit() {
	r.Helper()
	r.executions.Wait()
	items, _ := r.table.Items()
	_, err := storetest.Audit(r.Context(), r.api.Store, items)
	r.must(err)
}

func planID(catalogID string) string { return layout.DerivedID(model.Plans, "b", catalogID) }
