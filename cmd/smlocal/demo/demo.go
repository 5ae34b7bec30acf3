// Package demo is a broker of make-believe databases. It keeps nothing, so it survives any restart.
package demo

import (
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"time"

	"servicemanager/shared/osb"
)

// These are the IDs in the broker's catalog.
const (
	ServiceID = "demo-db"
	AsyncPlan = "slow"
)

// asyncTime is how long the asynchronous plan takes.
const asyncTime = 5 * time.Second

const schema = `{"parameters":{"$schema":"http://json-schema.org/draft-04/schema#","type":"object",` +
	`"properties":{"size_gb":{"type":"integer","minimum":1,"title":"Size in GB",` +
	`"description":"How much the database would hold."}}}}`

const catalog = `{"services":[{"id":"demo-db","name":"demo-db","description":"A make-believe database.",` +
	`"bindable":true,"plan_updateable":true,"tags":["database","demo"],
"metadata":{"displayName":"Demo Database","longDescription":"It creates nothing, so try anything."},"plans":[
{"id":"instant","name":"instant","description":"Ready at once.",
 "metadata":{"supportsInstanceSharing":true,"bullets":["Takes a size","Can be shared"]},
 "schemas":{"service_instance":{"create":` + schema + `,"update":` + schema + `}}},
{"id":"slow","name":"slow","description":"Ready after five seconds.",
 "metadata":{"bullets":["Shows live progress"]}}]}]}`

// Handler serves OSB's routes. It takes any credentials, as it has nothing to protect.
func Handler() http.Handler {
	const (
		instance = "/v2/service_instances/{instance}"
		binding  = instance + "/service_bindings/{binding}"
	)
	mux := http.NewServeMux()
	for pattern, handle := range map[string]func(*http.Request) (int, string){
		"GET /v2/catalog":                     func(*http.Request) (int, string) { return http.StatusOK, catalog },
		"PUT " + instance:                     change(http.StatusCreated),
		"PATCH " + instance:                   change(http.StatusOK),
		"DELETE " + instance:                  change(http.StatusOK),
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

// change returns the handler of a provision, an update or a deprovision, which answers with the status
// done. For the asynchronous plan it answers 202 instead. The operation in that answer is the time at
// which the work ends, so that poll needs no stored state.
func change(done int) func(*http.Request) (int, string) {
	return func(r *http.Request) (int, string) {
		body, _ := io.ReadAll(io.LimitReader(r.Body, 2<<20))
		// A deprovision has no body, and names its plan in the query.
		order, _ := osb.ReadOrder(body)
		switch {
		case order.PlanID != AsyncPlan && r.URL.Query().Get("plan_id") != AsyncPlan:
			return done, "{}"
		case r.URL.Query().Get("accepts_incomplete") != "true":
			return http.StatusUnprocessableEntity,
				`{"error":"AsyncRequired","description":"This plan needs accepts_incomplete=true."}`
		}
		return http.StatusAccepted, fmt.Sprintf(`{"operation":"%d"}`, time.Now().Add(asyncTime).UnixMilli())
	}
}

func poll(r *http.Request) (int, string) {
	if end, _ := strconv.ParseInt(r.URL.Query().Get("operation"), 10, 64); time.Now().UnixMilli() < end {
		return http.StatusOK, `{"state":"in progress","description":"Pretending to work."}`
	}
	return http.StatusOK, `{"state":"succeeded"}`
}

func bind(*http.Request) (int, string) {
	return http.StatusCreated,
		fmt.Sprintf(`{"credentials":{"host":"db.example.com","username":"demo","password":%q}}`, rand.Text())
}
