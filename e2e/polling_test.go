package e2e_test

import (
	"net/http"
	"testing"
	"time"

	tb "servicemanager/e2e/testbroker"
)

func retryAfter(value string) http.Header { return http.Header{"Retry-After": {value}} }

var pollFailed = tb.Answer{Status: 200, Body: `{"state":"failed","description":"out of quota"}`}

func (c client) untilStatus(path string, status int) {
	c.t.Helper()
	eventually(c.t, path+" has changed", func() bool { return c.get(path).status == status })
}

func TestAPollOf410EndsADelete(t *testing.T) {
	f := setup(t)
	f.delete(f.instance("async")).ends("succeeded")
	p, id := f.platform("kubernetes"), unique("i")
	p.create(p.at(id), "async").is(202)
	p.until(p.at(id)+"/last_operation", "state", "succeeded")
	p.remove(p.at(id), "async").is(202)
	p.untilStatus(p.at(id)+"/last_operation", 410)
	f.delete(f.brokerPath).is(200)
}

func TestAPollOf404SendsTheDeleteAgain(t *testing.T) {
	f := setup(t)
	instance := f.instance("small")
	f.broker.Next(tb.Deprovision, tb.Answer{Status: 202, Body: "{}", Effect: true})
	f.broker.Always(tb.Poll, tb.Answer{Status: 404, Body: "{}"})
	f.delete(instance).ends("succeeded")
	f.called(tb.Deprovision, 2)
}

func TestTheTokenComesBackInTheQuery(t *testing.T) {
	f := setup(t)
	const token = "a b+c/d=&e%#é"
	f.broker.Next(tb.Provision, tb.Answer{Status: 202, Body: `{"operation":"` + token + `"}`, Effect: true})
	f.instance("async")
	for _, poll := range f.called(tb.Poll, 2) {
		equal(t, "operation", poll.Query.Get("operation")+poll.Body, token)
	}
}

func TestRetryAfterIsUsedAsGiven(t *testing.T) {
	f := setup(t)
	working := func(wait string) tb.Answer {
		return tb.Answer{Status: 200, Body: `{"state":"in progress","description":"wait ` + wait + `"}`, Header: retryAfter(wait)}
	}
	f.broker.Next(tb.Poll, working("3"), working("3"), working("99999999999999999999"))
	pending := f.provision("async", "")
	op := f.until(pending.operation(), "broker_message", "wait 99999999999999999999")
	polls := f.called(tb.Poll, 3)
	next, err := time.Parse(time.RFC3339, op.str("next_attempt_at"))
	noError(t, err)
	if gap := polls[2].At.Sub(polls[1].At); gap < 3*time.Second || (shared.aws == nil && gap >= 6*time.Second) {
		t.Errorf("after Retry-After: 3 the next poll came in %s", gap)
	}
	equal(t, "the capped wait", next.Sub(polls[2].At).Round(time.Minute), time.Hour)
}

func TestRetryAfterMayBeADate(t *testing.T) {
	f := setup(t)
	date := time.Now().Add(30 * time.Minute).UTC().Truncate(time.Second)
	f.broker.Next(tb.Provision, tb.Answer{Status: 202, Body: "{}", Header: retryAfter(date.Format(http.TimeFormat)), Effect: true})
	next, err := time.Parse(time.RFC3339, f.get(f.provision("async", "").operation()).str("next_attempt_at"))
	noError(t, err)
	equal(t, "the next poll", next.Round(time.Second), date)
}

func TestThePollingLimit(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.WithPlans(tb.Plan("async", `"maximum_polling_duration":2`)))
	f.broker.Hold(true)
	f.broker.Always(tb.Deprovision, tb.Answer{Status: 410, Body: "{}"})
	pending := f.provision("async", "")
	pending.ends("failed").says("polling limit of 2s")
	f.untilGone(pending.resource())
	mitigation := f.called(tb.Deprovision, 1)[0].At
	if waited := mitigation.Sub(f.called(tb.Provision, 1)[0].At); waited < 2*time.Second || (shared.aws == nil && waited > 6*time.Second) {
		t.Errorf("it gave up after %s", waited)
	}
	if polls := f.broker.Calls(tb.Poll); polls[len(polls)-1].At.After(mitigation) {
		t.Error("the polls did not stop")
	}
}

func TestADashboardKnownOnlyAtTheEnd(t *testing.T) {
	f := setup(t)
	f.get(f.instance("async")).has("dashboard_url", "https://dashboard.example.com/db")
	f.refresh(tb.CatalogOf(tb.Service("db", `"bindable":true`, tb.Plan("async")))).is(200)
	f.get(f.instance("async")).has("dashboard_url", "")
	f.called(tb.Fetch, 1)
}
