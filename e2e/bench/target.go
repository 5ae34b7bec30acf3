package main

import (
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"
)

// target is a server under measurement, with the brokers and the platform that this run made on it.
// The benchmark uses only what the specification has, so the server can be any implementation.
type target struct {
	url string
	// admin and platform are the Authorization headers of those two callers.
	admin, platform string
	// run keeps this run's names apart from another's.
	run                    string
	deadline               time.Time
	smallBroker, bigBroker string
	planID                 string
	sampleIDs              []string
	// pageTokens lead to each page of the instances, and pagesRead picks the next one.
	pageTokens []string
	pagesRead  atomic.Int64
	// size is the number of instances that the server was last filled to.
	size int
	// provisioned counts the provisions through the API, and numbers their names.
	provisioned atomic.Int64
}

type entity struct {
	ID          string
	Token       string
	Items       []entity
	Credentials struct {
		Basic struct{ Username, Password string }
	}
}

var client = &http.Client{
	Transport: &http.Transport{MaxIdleConnsPerHost: 256, DisableCompression: true},
	Timeout:   2 * time.Minute,
}

// send accepts a 202 only if the path asks for one, because it would be timed before its work is done.
func (t *target) send(authorization, method, path, body string, answer io.Writer) error {
	if time.Now().After(t.deadline) {
		return errors.New("the -limit has passed")
	}
	request, err := http.NewRequest(method, t.url+path, strings.NewReader(body))
	if err != nil {
		return err
	}
	request.Header = http.Header{
		"Authorization":        {authorization},
		"Content-Type":         {"application/json"},
		"X-Broker-Api-Version": {"2.14"},
	}
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	isAccepted := response.StatusCode == http.StatusAccepted && strings.HasSuffix(path, "async=true")
	if response.StatusCode > http.StatusCreated && !isAccepted {
		text, _ := io.ReadAll(io.LimitReader(response.Body, 300))
		return fmt.Errorf("%s %s: %d %s", method, path, response.StatusCode, text)
	}
	_, err = io.Copy(answer, response.Body)
	return err
}

func (t *target) ask(method, path, body string) (e entity, err error) {
	var answer strings.Builder
	if err := t.send(t.admin, method, path, body, &answer); err != nil {
		return e, err
	}
	err = json.Unmarshal([]byte(answer.String()), &e)
	return e, err
}

func (t *target) list(collection, query string) (all []entity, err error) {
	token := ""
	for {
		path := "/v1/" + collection + "?fieldQuery=" + url.QueryEscape(query) + "&token=" + url.QueryEscape(token)
		page, err := t.ask(http.MethodGet, path, "")
		all = append(all, page.Items...)
		token = page.Token
		if err != nil || token == "" {
			return all, err
		}
	}
}

func prepare(serverURL, token, brokerURL string, deadline time.Time) (*target, error) {
	t := &target{
		url:      strings.TrimRight(serverURL, "/"),
		admin:    "Bearer " + token,
		run:      strings.ToLower(rand.Text()[:6]),
		deadline: deadline,
	}
	platform, err := t.ask(http.MethodPost, "/v1/platforms",
		fmt.Sprintf(`{"name":"bench-%s","type":"kubernetes"}`, t.run))
	if err != nil {
		return nil, err
	}
	pair := platform.Credentials.Basic
	t.platform = "Basic " + base64.StdEncoding.EncodeToString([]byte(pair.Username+":"+pair.Password))
	t.bigBroker, _, err = t.publish(brokerURL + "/large")
	if err != nil {
		return nil, err
	}
	t.smallBroker, t.planID, err = t.publish(brokerURL + "/small")
	return t, err
}

func (t *target) register(brokerURL string) (entity, error) {
	body := fmt.Sprintf(`{"name":"bench-%s","broker_url":%q,"credentials":{"basic":{"username":"u","password":"p"}}}`,
		strings.ToLower(rand.Text()), brokerURL)
	return t.ask(http.MethodPost, "/v1/service_brokers?async=false", body)
}

// publish registers a broker, makes its plans public, and returns one of them.
func (t *target) publish(brokerURL string) (brokerID, planID string, err error) {
	broker, err := t.register(brokerURL)
	if err != nil {
		return "", "", err
	}
	offerings, err := t.list("service_offerings", "broker_id eq '"+broker.ID+"'")
	for _, offering := range offerings {
		plans, listErr := t.list("service_plans", "service_offering_id eq '"+offering.ID+"'")
		for _, plan := range plans {
			_, createErr := t.ask(http.MethodPost, "/v1/visibilities", `{"service_plan_id":"`+plan.ID+`"}`)
			planID = plan.ID
			err = errors.Join(err, createErr)
		}
		err = errors.Join(err, listErr)
	}
	return broker.ID, planID, err
}
