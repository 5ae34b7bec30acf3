// Package demo is a broker of make-believe databases. It stores nothing, so it survives any restart.
package demo

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"servicemanager/shared/osb"
)

// asyncTime is how long the asynchronous plan takes.
const asyncTime = 5 * time.Second

// bindingLife is how long a binding of the expiring plan lasts, and bindingDue is when it should be replaced.
const (
	bindingLife = 10 * time.Minute
	bindingDue  = 15 * time.Second
)

// Broker is safe for concurrent use.
type Broker struct {
	// Released is called when the catalog has a new version, before the request that caused it is answered.
	Released func(context.Context)

	// release is the minor number of the version that the catalog names.
	release atomic.Int64
	// refused holds the names of the instances whose first create has failed, with their tenants.
	refused sync.Map
}

// Handler serves OSB's routes. It takes any credentials, as it has nothing to protect.
func (b *Broker) Handler() http.Handler {
	const (
		instance = "/v2/service_instances/{instance}"
		binding  = instance + "/service_bindings/{binding}"
	)
	mux := http.NewServeMux()
	for pattern, handle := range map[string]func(*http.Request) (int, string){
		"GET /v2/catalog":                     func(*http.Request) (int, string) { return http.StatusOK, b.catalog() },
		"PUT " + instance:                     b.provision,
		"PATCH " + instance:                   change,
		"DELETE " + instance:                  change,
		"GET " + instance + "/last_operation": poll,
		"PUT " + binding:                      bind,
		"DELETE " + binding:                   func(*http.Request) (int, string) { return http.StatusOK, "{}" },
	} {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			status, body := handle(r)
			w.Header().Set("Content-Type", "application/json")
			w.WriteHeader(status)
			// Writing fails only if the client has gone, and then there is nobody to tell.
			_, _ = io.WriteString(w, body)
		})
	}
	return mux
}

// orderOf reads the request's body. A deprovision has none, and names its plan in the query.
func orderOf(r *http.Request) osb.Order {
	body, _ := io.ReadAll(io.LimitReader(r.Body, 2<<20))
	order, _ := osb.ReadOrder(body)
	order.PlanID = cmp.Or(order.PlanID, r.URL.Query().Get("plan_id"))
	return order
}

func (b *Broker) provision(r *http.Request) (int, string) {
	order := orderOf(r)
	switch order.PlanID {
	case flakyPlan:
		if _, wasRefused := b.refused.LoadOrStore(string(order.Context), true); !wasRefused {
			return http.StatusBadRequest, `{"description":"The make-believe data centre is full. A second try works."}`
		}
		b.refused.Delete(string(order.Context))
	case UpgradingPlan:
		b.release.Add(1)
		b.Released(r.Context())
	}
	return answer(r, order, http.StatusCreated)
}

func change(r *http.Request) (int, string) { return answer(r, orderOf(r), http.StatusOK) }

// answer gives the status done, or 202 for the asynchronous plan. The operation in that answer is the time at
// which the work ends, so that poll needs no stored state.
func answer(r *http.Request, order osb.Order, done int) (int, string) {
	switch {
	case order.PlanID != asyncPlan:
		return done, "{}"
	case r.URL.Query().Get("accepts_incomplete") != "true":
		return http.StatusUnprocessableEntity,
			`{"error":"AsyncRequired","description":"This plan needs accepts_incomplete=true."}`
	}
	return http.StatusAccepted, fmt.Sprintf(`{"operation":"%d"}`, time.Now().Add(asyncTime).UnixMilli())
}

func poll(r *http.Request) (int, string) {
	if end, _ := strconv.ParseInt(r.URL.Query().Get("operation"), 10, 64); time.Now().UnixMilli() < end {
		return http.StatusOK, `{"state":"in progress","description":"Pretending to work."}`
	}
	return http.StatusOK, `{"state":"succeeded"}`
}

func bind(r *http.Request) (int, string) {
	metadata := ""
	if orderOf(r).PlanID == expiringPlan {
		in := func(d time.Duration) string { return time.Now().Add(d).UTC().Format("2006-01-02T15:04:05.0Z") }
		metadata = fmt.Sprintf(`,"metadata":{"renew_before":%q,"expires_at":%q}`, in(bindingDue), in(bindingLife))
	}
	credentials := fmt.Sprintf(`{"host":"db.example.com","username":"demo","password":%q}`, rand.Text())
	return http.StatusCreated, `{"credentials":` + credentials + metadata + `}`
}
