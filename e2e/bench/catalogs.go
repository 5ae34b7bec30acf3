package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/osb"
)

// largeCatalog reads the catalog in a file, or generates one of 96 plans if there is no path.
func largeCatalog(path string) (string, error) {
	if path != "" {
		text, err := os.ReadFile(path)
		return gjson.GetBytes(text, "@ugly").Raw, err
	}
	var services []string
	for s := range 32 {
		var plans []string
		for p := range 3 {
			metadata := `"metadata":{"text":"` + strings.Repeat("words ", 400) + `"}`
			plans = append(plans, tb.Plan(fmt.Sprint("plan-", s, "-", p), metadata))
		}
		services = append(services, tb.Service(fmt.Sprint("service-", s), tb.AllFeatures, plans...))
	}
	return tb.CatalogOf(services...), nil
}

// tenfold repeats every offering under new IDs and names.
func tenfold(catalog string) string {
	var services []string
	for n := range 10 {
		renamed := func(object gjson.Result, plans json.RawMessage) string {
			return string(osb.WithFields([]byte(object.Raw), map[string]json.RawMessage{
				"id":    osb.Text(fmt.Sprint(object.Get("id"), "-", n)),
				"name":  osb.Text(fmt.Sprint(object.Get("name"), "-", n)),
				"plans": plans,
			}))
		}
		for _, service := range gjson.Get(catalog, "services").Array() {
			var plans []string
			for _, plan := range service.Get("plans").Array() {
				plans = append(plans, renamed(plan, nil))
			}
			services = append(services, renamed(service, json.RawMessage("["+strings.Join(plans, ",")+"]")))
		}
	}
	return tb.CatalogOf(services...)
}

// startBroker serves three catalogs on loopback, and answers a provision as soon as work has returned.
func startBroker(large string, work func(*http.Request)) *httptest.Server {
	catalogs := map[string]string{"small": tb.WithPlans(tb.Plan("small")), "large": large, "tenfold": tenfold(large)}
	return httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		body := catalogs[strings.Split(r.URL.Path, "/")[1]]
		if r.Method == http.MethodPut {
			work(r)
			w.WriteHeader(http.StatusCreated)
			body = "{}"
		}
		_, _ = io.WriteString(w, body)
	}))
}

// timeCatalogs prints the medians of five registrations and unchanged refreshes.
func timeCatalogs(t *target, brokerURL string) error {
	fmt.Println("\n| Catalog, on server 1 | Register ms | Refresh ms |\n|---|---|---|")
	for _, name := range []string{"large", "tenfold"} {
		var registrations, refreshes []time.Duration
		for range 5 {
			began := time.Now()
			broker, err := t.register(brokerURL + "/" + name)
			if err != nil {
				return err
			}
			registered := time.Now()
			if _, err := t.ask(http.MethodPatch, "/v1/service_brokers/"+broker.ID+"?async=false", "{}"); err != nil {
				return err
			}
			registrations = append(registrations, registered.Sub(began))
			refreshes = append(refreshes, time.Since(registered))
		}
		slices.Sort(registrations)
		slices.Sort(refreshes)
		fmt.Printf("| %s | %d | %d |\n", name, registrations[2].Milliseconds(), refreshes[2].Milliseconds())
	}
	return nil
}
