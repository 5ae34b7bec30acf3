package main

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/url"
	"os"
	"time"
)

// call is a kind of request to measure.
type call struct {
	name string
	// maxRequests, unless zero, limits the requests of one measurement, so that measuring a provision
	// does not change the number of instances much.
	maxRequests int64
	send        func(*target) error
}

var calls = []call{
	{"fetch", 0, func(t *target) error { return t.get("/" + t.sampleIDs[rand.N(len(t.sampleIDs))]) }},
	{"list of 50", 0, func(t *target) error { return t.get("?max_items=50") }},
	{"next page of 50", 0, (*target).nextPage},
	{"lookup by name", 0, func(t *target) error { return t.get("?fieldQuery=name+eq+%27" + t.anyName() + "%27") }},
	{"rare label", 0, func(t *target) error { return t.get("?labelQuery=own+eq+%27" + t.anyName() + "%27") }},
	{"common label", 0, func(t *target) error { return t.get("?max_items=50&labelQuery=env+eq+%27prod%27") }},
	{"OSB catalog", 0, func(t *target) error { return t.catalog(t.smallBroker) }},
	{"OSB catalog, large", 0, func(t *target) error { return t.catalog(t.bigBroker) }},
	{"API provision", 250, (*target).provision},
	{"OSB provision", 250, (*target).provisionAsPlatform},
}

func (t *target) get(suffix string) error {
	return t.send(t.admin, http.MethodGet, "/v1/service_instances"+suffix, "", io.Discard)
}

// nextPage reads the pages of the whole list in turn, so that a long list has little that was read a moment ago.
func (t *target) nextPage() error {
	token := t.pageTokens[t.pagesRead.Add(1)%int64(len(t.pageTokens))]
	return t.get("?max_items=50&token=" + url.QueryEscape(token))
}

func (t *target) collectPageTokens() error {
	t.pageTokens = nil
	for token := ""; ; {
		t.pageTokens = append(t.pageTokens, token)
		page, err := t.ask(http.MethodGet, "/v1/service_instances?max_items=50&token="+url.QueryEscape(token), "")
		token = page.Token
		if err != nil || token == "" {
			return err
		}
	}
}

func (t *target) catalog(brokerID string) error {
	return t.send(t.platform, http.MethodGet, "/v1/osb/"+brokerID+"/v2/catalog", "", io.Discard)
}

func (t *target) name(n int64) string { return fmt.Sprint(t.run, "-", n) }

func (t *target) anyName() string { return t.name(1 + rand.N(t.provisioned.Load())) }

// provision gives each instance a label of its own, and every second one a common label.
func (t *target) provision() error {
	n := t.provisioned.Add(1)
	env := []string{"prod", "dev"}[n%2]
	body := fmt.Sprintf(`{"name":%q,"service_plan_id":%q,"parameters":{"size":1},`+
		`"labels":{"own":[%[1]q],"env":[%[3]q]}}`, t.name(n), t.planID, env)
	return t.send(t.admin, http.MethodPost, "/v1/service_instances?async=false", body, io.Discard)
}

func (t *target) provisionAsPlatform() error {
	const body = `{"service_id":"db","plan_id":"small","organization_guid":"o","space_guid":"s",` +
		`"context":{"platform":"kubernetes","namespace":"n","clusterid":"c"}}`
	path := fmt.Sprintf("/v1/osb/%s/v2/service_instances/%s-%x?accepts_incomplete=true",
		t.smallBroker, t.run, rand.Uint64())
	return t.send(t.platform, http.MethodPut, path, body, io.Discard)
}

// fill provisions until there are size instances, and then picks some of them at random for the fetches.
func (t *target) fill(size int) error {
	began := time.Now()
	t.size = size
	for t.provisioned.Load() < int64(size) {
		batch := call{maxRequests: min(int64(size)-t.provisioned.Load(), 5000), send: (*target).provision}
		if _, err := t.measure(batch, 16, time.Hour); err != nil {
			return err
		}
		fmt.Fprintf(os.Stderr, "%s: %d instances after %s\n",
			t.url, t.provisioned.Load(), time.Since(began).Round(time.Second))
	}
	t.sampleIDs = nil
	for len(t.sampleIDs) < 200 {
		found, err := t.list("service_instances", "name eq '"+t.anyName()+"'")
		if err != nil || len(found) != 1 {
			return fmt.Errorf("a lookup by name found %d instances: %w", len(found), err)
		}
		t.sampleIDs = append(t.sampleIDs, found[0].ID)
	}
	return t.collectPageTokens()
}
