package inprocess_test

import (
	"context"
	"fmt"
	"net/http"
	"runtime"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tidwall/gjson"

	"servicemanager/shared/osb"
)

// story is a platform, its instance "i" and a broker, with a network that the test controls.
type story struct {
	*rig
	admin, platform string
	// catch takes the next broker call off the network, if it holds a message.
	catch chan *message
}

// tell runs a story, and then checks that the table agrees with itself.
func tell(t *testing.T, lines func(*story)) {
	withRig(t, func(r *rig) { r.tell(lines) })
}

// race starts two requests, one of them a little ahead, and waits for neither.
type race func(startOne, startOther func() *response) (one, other *response)

// tellInEachOrder runs a story many times. Each time, one side of its race leads by another number of
// calls to the table, so that each side's write falls between each two calls of the other.
func tellInEachOrder(t *testing.T, lines func(*story, race)) {
	const longestLead = 7*tableLatency + tableLatency/2
	for lead := -longestLead; lead <= longestLead; lead += tableLatency {
		tell(t, func(s *story) {
			lines(s, func(startOne, startOther func() *response) (one, other *response) {
				if lead < 0 {
					other = startOther()
					time.Sleep(-lead)
					return startOne(), other
				}
				one = startOne()
				time.Sleep(lead)
				return one, startOther()
			})
		})
	}
}

func (r *rig) tell(lines func(*story)) {
	s := &story{rig: r, catch: make(chan *message, 1)}
	r.network = s.carry
	s.admin = r.register()
	s.platform = r.addPlatform(s.admin, `{"id":"p","name":"p","type":"kubernetes"}`)
	lines(s)
	r.audit()
}

// osbRequest is something that the platform can send.
type osbRequest struct{ method, path, body string }

var (
	provision      = provisionOf("small")
	provisionAsync = provisionOf("async")
	deprovision    = osbRequest{http.MethodDelete, "?accepts_incomplete=true&service_id=db&plan_id=small", ""}
)

func provisionOf(plan string) osbRequest {
	return osbRequest{http.MethodPut, "?accepts_incomplete=true", fmt.Sprintf(`{"service_id":"db","plan_id":%q}`, plan)}
}

func renameTo(name string) osbRequest {
	return osbRequest{http.MethodPatch, "?accepts_incomplete=true", fmt.Sprintf(`{"service_id":"db","context":{"instance_name":%q}}`, name)}
}

func bindAs(id string) osbRequest {
	return osbRequest{http.MethodPut, "/service_bindings/" + id, `{"service_id":"db","plan_id":"small"}`}
}

func pollOf(token string) osbRequest {
	return osbRequest{http.MethodGet, "/last_operation?operation=" + token, ""}
}

// response is what the platform or the admin will get, or has got.
type response struct {
	story  *story
	done   chan struct{}
	status int
	body   gjson.Result
}

// start sends a request without waiting for it.
func (s *story) start(ctx context.Context, authorization, route, body string) *response {
	r := &response{story: s, done: make(chan struct{})}
	s.executions.Go(func() {
		defer close(r.done)
		r.status, r.body = s.tryUntil(ctx, authorization, route, body)
	})
	return r
}

func (s *story) startAsPlatform(ctx context.Context, r osbRequest) *response {
	return s.start(ctx, s.platform, r.method+" /v1/osb/b/v2/service_instances/i"+r.path, r.body)
}

// platformSends lets the request take its normal course.
func (s *story) platformSends(r osbRequest) *response { return s.startAsPlatform(s.Context(), r) }

func (s *story) adminSends(route, body string, args ...any) *response {
	return s.start(s.Context(), s.admin, route, fmt.Sprintf(body, args...))
}

func (s *story) adminDeletes(query string) *response {
	return s.adminSends("DELETE /v1/service_instances/i?"+query, "")
}

func (r *response) andGets(status int) {
	r.story.Helper()
	<-r.done
	if r.status != status {
		r.story.Errorf("the answer is %d, not %d: %s", r.status, status, r.body)
	}
}

func (r *response) andSays(path, want string) {
	r.story.Helper()
	<-r.done
	if r.body.Get(path).String() != want {
		r.story.Errorf("its %s is not %q: %d %s", path, want, r.status, r.body)
	}
}

// message is a platform's request on its way from us to the broker, or the answer on its way back.
type message struct {
	*response
	caught  chan struct{}
	kill    context.CancelFunc
	deliver func() osb.Answer
	answer  osb.Answer
	arrive  chan osb.Answer
}

// platformBegins sends a request, and returns once that has left us and before it reaches the broker.
func (s *story) platformBegins(r osbRequest) *message {
	ctx, kill := context.WithCancel(s.Context())
	m := s.catchNextCall()
	m.kill = kill
	m.response = s.startAsPlatform(ctx, r)
	<-m.caught
	return m
}

func (s *story) catchNextCall() *message {
	m := &message{caught: make(chan struct{}), arrive: make(chan osb.Answer, 1)}
	s.catch <- m
	return m
}

// carry is the network. A call that is caught waits for the story, or until it times out.
func (s *story) carry(ctx context.Context, deliver func() osb.Answer) osb.Answer {
	select {
	case m := <-s.catch:
		m.deliver = deliver
		close(m.caught)
		select {
		case answer := <-m.arrive:
			return answer
		case <-ctx.Done():
			return osb.Answer{Failure: osb.TimedOut}
		}
	default:
		return deliver()
	}
}

// reachesBroker has the broker do the work. Its answer has yet to come back.
func (m *message) reachesBroker() { m.answer = m.deliver() }

func (m *message) answerArrives() *response {
	m.arrive <- m.answer
	return m.response
}

// isAnswered gives the request an answer that the broker did no work for.
func (m *message) isAnswered(status int) *response {
	m.answer = osb.Answer{Status: status, Body: []byte("{}")}
	return m.answerArrives()
}

// timesOut is a gateway's 504. The request may still reach the broker.
func (m *message) timesOut() {
	m.story.Helper()
	m.isAnswered(http.StatusGatewayTimeout).andGets(http.StatusGatewayTimeout)
}

// proxyDies ends the function that is waiting for the answer. The request may still reach the broker.
func (m *message) proxyDies() {
	m.kill()
	<-m.done
}

// workerDiesInItsNextCall ends the execution that makes the next call. Before that, take gets the
// means to deliver the call to the broker, which it can do at once or leave for later.
func (s *story) workerDiesInItsNextCall(take func(deliver func() osb.Answer)) {
	s.network = func(_ context.Context, deliver func() osb.Answer) osb.Answer {
		s.network = s.carry
		defer runtime.Goexit()
		take(deliver)
		return osb.Answer{}
	}
}

func (s *story) brokerIsSlow() {
	s.send(s.admin, "PATCH /v1/service_brokers/b", `{"slow":true}`)
}

// timePasses ends with a sweep, and with the steps that the sweep starts.
func (s *story) timePasses(d time.Duration) {
	time.Sleep(d)
	_, err := s.worker.Operations.Sweep(s.Context())
	s.must(err)
	time.Sleep(time.Second)
	synctest.Wait()
}

// These are what an admin can see of the instance.
const (
	gone         = "gone"
	ready        = "ready"
	orphan       = "an orphan"
	beingCreated = "being created"
	beingUpdated = "being updated"
	beingDeleted = "being deleted"
)

func (s *story) record() (status int, instance gjson.Result) {
	return s.try(s.admin, "GET /v1/service_instances/i?attach_last_operations=true", "")
}

func (s *story) recordIs(want string) {
	s.Helper()
	status, instance := s.record()
	var got string
	switch last := instance.Get("last_operation"); {
	case status == http.StatusNotFound:
		got = gone
	case last.Get("state").Str == "in progress":
		got = "being " + last.Get("type").Str + "d"
	case instance.Get("orphan").Bool():
		got = orphan
	case instance.Get("ready").Bool():
		got = ready
	}
	if got != want {
		s.Errorf("the record is %s, not %s: %s", got, want, instance)
	}
}

func (s *story) recordHas(path, want string) {
	s.Helper()
	if _, instance := s.record(); instance.Get(path).String() != want {
		s.Errorf("the record's %s is not %q: %s", path, want, instance)
	}
}

func (s *story) brokerHolds(ids ...string) {
	s.Helper()
	if held := s.broker.Holdings(); !slices.Equal(held, ids) {
		s.Errorf("the broker holds %q, not %q", held, ids)
	}
}
