package e2e_test

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"

	"servicemanager/shared/osb"
)

// TestTheProxyAnswersAsTheBrokerDoes sends one sequence to a brokerapi broker
// directly, and to its twin through the proxy. With adopt_unknown every call is
// forwarded, so nothing is left out of the comparison.
func TestTheProxyAnswersAsTheBrokerDoes(t *testing.T) {
	parallel(t)
	seeds, length := 8, 80
	if shared.aws != nil {
		seeds, length = 2, 40
	}
	for seed := range uint64(seeds) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			f := shared.registerHandler(t, withoutTheWorkersPolls(newBrokerAPI()))
			p := f.platform("kubernetes", `"adopt_unknown":true`)
			direct := client{t: t, base: serve(t, newBrokerAPI()).URL, header: p.header, unchecked: true}.basic("sm", brokerPassword)
			random, prefix, statuses := rand.New(rand.NewPCG(seed, 0)), unique("d"), map[int]bool{}
			for step := range length {
				method, path, body := randomRequest(random, prefix)
				want, got := direct.do(method, "/v2"+path, body), p.do(method, p.osb+path, body)
				if statuses[want.status] = true; got.status != want.status || got.body != want.body {
					t.Fatalf("step %d with %s\ndirect:  %v\nproxied: %v", step, body, want, got)
				}
			}
			if len(statuses) < 4 {
				t.Errorf("the sequence met only the statuses %v", statuses)
			}
		})
	}
}

// withoutTheWorkersPolls answers the polls that the worker makes once a platform has been silent, as it
// is on a busy machine. The broker finishes its work by counting polls, so they would put it ahead of its twin.
func withoutTheWorkersPolls(broker http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		byWorker := r.Header.Get(osb.RequestIdentityHeader) != ""
		if byWorker && strings.HasSuffix(r.URL.Path, "/last_operation") {
			_, _ = io.WriteString(w, `{"state":"in progress"}`)
			return
		}
		broker.ServeHTTP(w, r)
	})
}

func randomRequest(random *rand.Rand, prefix string) (method, path, body string) {
	pick := func(options ...string) string { return options[random.IntN(len(options))] }
	instance := prefix + pick("-a", "-b")
	path = "/service_instances/" + instance
	method = pick(http.MethodPut, http.MethodPut, http.MethodPut, http.MethodPatch, http.MethodDelete, http.MethodGet, "poll", "poll")
	if method != http.MethodPatch && random.IntN(3) == 0 {
		path += "/service_bindings/" + instance + pick("-x", "-y")
	}
	plan := pick("small", "async", "async")
	query := "?accepts_incomplete=" + pick("true", "true", "true", "false")
	switch method {
	case http.MethodPut, http.MethodPatch:
		parameters := pick(`{}`, `{}`, `{}`, `{"n":1.50}`, `{"refuse":true}`)
		return method, path + query, fmt.Sprintf(`{"service_id":"db","plan_id":%q,"organization_guid":"o","space_guid":"s","parameters":%s}`, plan, parameters)
	case "poll":
		return http.MethodGet, path + "/last_operation", ""
	}
	return method, path + strings.Join([]string{query, "service_id=db", "plan_id=" + plan}, "&"), ""
}
