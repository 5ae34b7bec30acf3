package agentrelay_test

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coder/websocket"

	"servicemanager/cmd/smrelay/agentrelay"
)

// manager is a Service Manager whose answers a test sets, with a relay before it. A status of zero drops the connection.
type manager struct {
	*testing.T
	relay *httptest.Server

	mu                    sync.Mutex
	revisions             map[string]int
	status, othersStatus  int
	looks                 int
	lastRequest, lastBody string
}

// cutOff as a status ends an answer before its body does.
const cutOff = -1

func newManager(t *testing.T) *manager {
	t.Parallel()
	m := &manager{T: t, revisions: map[string]int{"a": 1, "b": 1}, status: 200, othersStatus: 200}
	upstream := httptest.NewServer(m)
	address, _ := url.Parse(upstream.URL + "/base")
	m.relay = httptest.NewServer(agentrelay.New(agentrelay.Options{
		Upstream: address, Interval: 5 * time.Millisecond, Transport: upstream.Client().Transport, Log: slog.New(slog.DiscardHandler),
	}))
	t.Cleanup(upstream.Close)
	t.Cleanup(m.relay.Close)
	return m
}

func (m *manager) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	m.mu.Lock()
	defer m.mu.Unlock()
	revision, isKnown := m.revisions[r.Header.Get("Authorization")]
	status := m.othersStatus
	if r.URL.Path == "/base/v1/revision" {
		m.looks++
		status = m.status
	} else {
		m.lastRequest, m.lastBody = r.Method+" "+r.RequestURI, string(body)
	}
	switch {
	case status == 0:
		panic(http.ErrAbortHandler)
	case status == cutOff:
		w.Header().Set("Content-Length", "1000")
		status = 200
	case !isKnown:
		status = 401
	}
	w.Header().Set("Location", "/elsewhere")
	w.WriteHeader(status)
	_, _ = fmt.Fprintf(w, `{"revision":"%d"}`, revision)
}

func (m *manager) set(change func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	change()
}

// agent is an open socket. Its context ends when the relay hangs up.
type agent struct {
	*websocket.Conn
	context.Context
}

func (m *manager) dial(login, query string) (a agent, status int) {
	m.Helper()
	socket, answer, err := websocket.Dial(m.Context(), m.relay.URL+agentrelay.NotificationsPath+query, &websocket.DialOptions{HTTPHeader: http.Header{"Authorization": {login}}}) //nolint:bodyclose // Dial closes it.
	if answer == nil {
		m.Fatal(err)
	}
	if err != nil {
		return a, answer.StatusCode
	}
	if answer.Header.Get("max_ping_period") != "30s" || answer.Header.Get("last_notification_revision") != "" {
		m.Errorf("the handshake's answer has the headers %v", answer.Header)
	}
	m.Cleanup(func() { _ = socket.CloseNow() })
	return agent{socket, socket.CloseRead(context.Background())}, answer.StatusCode
}

func (m *manager) connect(login string) agent {
	m.Helper()
	a, status := m.dial(login, "")
	if status != http.StatusSwitchingProtocols {
		m.Fatalf("the handshake got %d", status)
	}
	return a
}

// staysOpen waits for many more looks, and then for a pong.
func (m *manager) staysOpen(a agent) {
	m.Helper()
	m.set(func() { m.looks = 0 })
	for looks := 0; looks < 30 && a.Err() == nil; time.Sleep(time.Millisecond) {
		m.set(func() { looks = m.looks })
	}
	if err := a.Ping(a); err != nil {
		m.Fatalf("the socket must stay open: %v", err)
	}
}

func (m *manager) isClosed(a agent) {
	m.Helper()
	select {
	case <-a.Done():
	case <-time.After(30 * time.Second):
		m.Fatal("the relay must hang up")
	}
}

func (m *manager) send(login, method, path, body string) (status int) {
	m.Helper()
	request, _ := http.NewRequestWithContext(m.Context(), method, m.relay.URL+path, strings.NewReader(body))
	request.Header.Set("Authorization", login)
	answer, err := m.relay.Client().Transport.RoundTrip(request)
	if err != nil {
		m.Fatal(err)
	}
	defer answer.Body.Close()
	return answer.StatusCode
}

func TestOnlyThePlatformWhoseRevisionChangesIsHungUpOn(t *testing.T) {
	m := newManager(t)
	a, b := m.connect("a"), m.connect("b")
	m.staysOpen(a)
	m.set(func() { m.revisions["a"]++ })
	m.isClosed(a)
	m.staysOpen(b)
	m.staysOpen(m.connect("a"))
	m.set(func() { delete(m.revisions, "b") })
	m.isClosed(b)
}

func TestTheRelayOutlastsAnOutage(t *testing.T) {
	m := newManager(t)
	a := m.connect("a")
	for _, status := range []int{0, 302, 404, 429, 500, 503} {
		m.set(func() { m.status = status })
		m.staysOpen(a)
		if _, got := m.dial("b", ""); got != 503 {
			t.Errorf("while the revision gets %d, a handshake gets %d", status, got)
		}
	}
	m.set(func() { m.status = 200 })
	m.staysOpen(a)
	m.set(func() { m.status = 503 })
	m.staysOpen(a)
	m.set(func() { m.status, m.revisions["a"] = 200, 2 })
	m.isClosed(a)
}

func TestAResyncThatFailedIsMadeAgain(t *testing.T) {
	m := newManager(t)
	b := m.connect("b")
	for status, want := range map[int]int{0: 502, 429: 429, 500: 500} {
		a := m.connect("a")
		m.set(func() { m.status, m.othersStatus = 503, status })
		if got := m.send("a", "GET", "/v1/service_brokers", ""); got != want {
			t.Errorf("for %d the agent gets %d", status, got)
		}
		m.staysOpen(a)
		m.set(func() { m.status = 200 })
		m.isClosed(a)
	}
	a := m.connect("a")
	m.set(func() { m.othersStatus = cutOff })
	request, _ := http.NewRequestWithContext(t.Context(), "GET", m.relay.URL+"/v1/service_plans", nil)
	request.Header.Set("Authorization", "a")
	if answer, err := m.relay.Client().Do(request); err == nil {
		_ = answer.Body.Close()
	}
	m.isClosed(a)

	m.set(func() { m.othersStatus = 409 })
	m.send("b", "PUT", "/v1/credentials", "")
	m.staysOpen(b)
}

func TestRequestsPassAsTheyAre(t *testing.T) {
	m := newManager(t)
	const path = "/v1/a%2Fb?fieldQuery=id+in+%28%27a%27%2C%27b%27%29&token=x%2By"
	if status := m.send("a", "PUT", path, `{"a":1}`); status != 200 {
		t.Errorf("status = %d", status)
	}
	m.set(func() {
		if m.lastRequest != "PUT /base"+path || m.lastBody != `{"a":1}` {
			t.Errorf("the Service Manager got %s %s", m.lastRequest, m.lastBody)
		}
	})
}

func TestHandshakesThatAreRefused(t *testing.T) {
	m := newManager(t)
	for want, handshake := range map[int][2]string{401: {"nobody", ""}, 410: {"a", "?last_notification_revision=7"}} {
		if _, got := m.dial(handshake[0], handshake[1]); got != want {
			t.Errorf("%q gets %d, want %d", handshake, got, want)
		}
	}
	if got := m.send("a", "GET", agentrelay.NotificationsPath, ""); got != http.StatusUpgradeRequired {
		t.Errorf("a plain request gets %d", got)
	}
}
