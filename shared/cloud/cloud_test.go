package cloud

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-lambda-go/events"
	"github.com/tidwall/gjson"

	"servicemanager/shared/access"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/model"
	"servicemanager/shared/web"
)

func environment(pairs ...string) func(string) string {
	values := map[string]string{
		"SM_TABLE": "t", "SM_KEY_ID": "k", "SM_STATE_MACHINE_ARN": "arn", "SM_ISSUER_URL": "https://issuer.example.com",
		"SM_ROLES_CLAIM": "groups", "AWS_REGION": "us-east-1", "AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test",
	}
	for i := 0; i < len(pairs); i += 2 {
		values[pairs[i]] = pairs[i+1]
	}
	return func(name string) string { return values[name] }
}

func TestABadSettingIsNamed(t *testing.T) {
	for name, value := range map[string]string{"SM_TABLE": "", "SM_ISSUER_URL": "", "SM_ROLES_CLAIM": "", "SM_RESPONSE_BUDGET": "30s", "SM_BROKER_TIMEOUT": "1h", "SM_POLL_INTERVAL": "-1s"} {
		if _, err := newEngine("f", environment(name, value)); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%s=%q gave %v", name, value, err)
		}
	}
	engine, err := newEngine("f", environment())
	if err != nil || engine.Settings.BrokerNetworks.Loopback || engine.Settings.BrokerNetworks.Private {
		t.Errorf("by default brokers must be public: %v", err)
	}
}

func TestStartExecution(t *testing.T) {
	for errorType, fails := range map[string]bool{"": false, "ExecutionAlreadyExists": false, "ExecutionLimitExceeded": true} {
		requests := make(chan gjson.Result, 1)
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			body, _ := io.ReadAll(r.Body)
			if requests <- gjson.ParseBytes(body); errorType != "" {
				w.WriteHeader(http.StatusBadRequest)
			}
			_, _ = fmt.Fprintf(w, `{"__type":%q}`, errorType)
		}))
		engine, err := newEngine("f", environment("SM_AWS_ENDPOINT", server.URL))
		if err != nil {
			t.Fatal(err)
		}
		if err := engine.Workflow.Start(t.Context(), lifecycle.Run{OperationID: "op", Generation: 2, Phase: "call broker"}); (err != nil) != fails {
			t.Errorf("after %q the error is %v", errorType, err)
		}
		if request := <-requests; request.Get("name").Str != "op-2" || request.Get("input").Str != `{"operation_id":"op","generation":2,"phase":"call broker"}` {
			t.Errorf("request = %s", request)
		}
		server.Close()
	}
}

func TestTheGatewayChangesNothing(t *testing.T) {
	gateway := NewGateway(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		_, _ = fmt.Fprintf(w, "%s|%s|%s|%q|%x", r.Method, r.URL.Path, r.URL.RawQuery, r.Header["X-List"], body)
	}))
	event := events.APIGatewayV2HTTPRequest{
		RawPath: "/v1/100% a%20b#c", RawQueryString: "q=a%2Cb&q=c", Headers: map[string]string{"x-list": "a, b"},
		Body: base64.StdEncoding.EncodeToString([]byte{0xff, 0xfe}), IsBase64Encoded: true,
	}
	event.RequestContext.HTTP.Method = http.MethodPut
	response, err := gateway(t.Context(), event)
	if want := `PUT|/v1/100% a%20b#c|q=a%2Cb&q=c|["a, b"]|fffe`; err != nil || response.Body != want {
		t.Errorf("the handler saw %s, %v; want %s", response.Body, err, want)
	}
}

func TestATableThatHangsGives503BeforeLambdaEndsTheFunction(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		<-r.Context().Done()
	}))
	defer server.Close()
	engine, err := newEngine("f", environment("SM_AWS_ENDPOINT", server.URL))
	if err != nil {
		t.Fatal(err)
	}
	invocation, cancel := context.WithTimeout(t.Context(), timeToAnswer+100*time.Millisecond)
	defer cancel()
	gateway := NewGateway(web.NewHandler(nil, nil, slog.New(slog.DiscardHandler), []web.Route{{
		Method: http.MethodGet, Path: "/v1/x", Action: access.Public,
		Handle: func(ctx context.Context, _ *web.Request) (web.Response, error) {
			ours, _ := ctx.Deadline()
			if lambdas, _ := invocation.Deadline(); !ours.Before(lambdas) {
				t.Error("the request has no time left to answer")
			}
			return web.Response{}, engine.Store.Load(ctx, model.Brokers.New("b"))
		},
	}}))
	event := events.APIGatewayV2HTTPRequest{RawPath: "/v1/x"}
	event.RequestContext.HTTP.Method = http.MethodGet
	if response, err := gateway(invocation, event); err != nil || response.StatusCode != http.StatusServiceUnavailable {
		t.Errorf("the answer is %+v, %v", response, err)
	}
}

func TestTheLargestAnswerFitsLambda(t *testing.T) {
	for _, size := range []int{escapableBytes, 4 << 20} {
		gateway := NewGateway(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, strings.Repeat(`"`, size)) }))
		response, _ := gateway(t.Context(), events.APIGatewayV2HTTPRequest{})
		if encoded, _ := json.Marshal(response); len(encoded) > 6<<20 || len(encoded) < size {
			t.Errorf("%d bytes became %d", size, len(encoded))
		}
	}
}

// Payload 2.0 has the cookies in a field of their own, and no header for them.
func TestCookiesAndTheHostCrossTheGateway(t *testing.T) {
	gateway := NewGateway(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		http.SetCookie(w, &http.Cookie{Name: "first", Value: "1", Expires: time.Unix(1e9, 0)})
		http.SetCookie(w, &http.Cookie{Name: "second", Value: "2"})
		_, _ = fmt.Fprintf(w, "%s|%q|%s", r.Host, r.Header["Cookie"], r.Cookies())
	}))
	for sent, want := range map[string]string{
		`"cookies":["a=1","b=x%2Cy"],"headers":{"host":"sm.example.com"}`:           `sm.example.com|["a=1; b=x%2Cy"]|[a=1 b=x%2Cy]`,
		`"cookies":["a=1"],"headers":{"cookie":"a=1","host":"sm.example.com:8443"}`: `sm.example.com:8443|["a=1"]|[a=1]`,
		`"requestContext":{"domainName":"sm.example.com","http":{"method":"GET"}}`:  `sm.example.com|[]|[]`,
	} {
		var event events.APIGatewayV2HTTPRequest
		if err := json.Unmarshal([]byte(`{"version":"2.0","rawPath":"/",`+sent+`}`), &event); err != nil {
			t.Fatal(err)
		}
		response, err := gateway(t.Context(), event)
		if err != nil || response.Body != want {
			t.Errorf("the handler saw %s, %v; want %s", response.Body, err, want)
		}
		if len(response.Cookies) != 2 || response.Cookies[1] != "second=2" || response.Headers["Set-Cookie"] != "" {
			t.Errorf("the answer has the cookies %q and the headers %q", response.Cookies, response.Headers)
		}
	}
}

// No HTTP server stands behind the gateway to drop the body.
func TestTheGatewaysAnswerToHeadHasNoBody(t *testing.T) {
	gateway := NewGateway(web.NewHandler(nil, nil, slog.New(slog.DiscardHandler), []web.Route{{
		Method: http.MethodGet, Path: "/v1/x", Action: access.Public,
		Handle: func(context.Context, *web.Request) (web.Response, error) { return web.JSON(http.StatusOK, "body") },
	}}))
	event := events.APIGatewayV2HTTPRequest{RawPath: "/v1/x"}
	event.RequestContext.HTTP.Method = http.MethodHead
	if response, err := gateway(t.Context(), event); err != nil || response.StatusCode != http.StatusOK || response.Body != "" {
		t.Errorf("the answer is %+v, %v", response, err)
	}
}

// A process reads the certificates only once, so the test needs a process of its own.
func TestTheCertificatesAreReadBeforeTheFirstInvocation(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux takes its certificates from SSL_CERT_FILE")
	}
	const marker = "SM_TEST_OWN_PROCESS"
	if os.Getenv(marker) == "" {
		own := exec.CommandContext(t.Context(), os.Args[0], "-test.run", "^"+t.Name()+"$")
		own.Env = append(os.Environ(), marker+"=1", "SSL_CERT_FILE="+filepath.Join(t.TempDir(), "roots.pem"))
		if output, err := own.CombinedOutput(); err != nil {
			t.Errorf("%v\n%s", err, output)
		}
		return
	}
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "{}") }))
	defer server.Close()
	roots := os.Getenv("SSL_CERT_FILE")
	writeErr := os.WriteFile(roots, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600)
	engine, err := newEngine("f", environment("SM_AWS_ENDPOINT", server.URL))
	if err := errors.Join(writeErr, err, os.Remove(roots)); err != nil {
		t.Fatal(err)
	}
	if err := engine.Workflow.Start(t.Context(), lifecycle.Run{OperationID: "op"}); err != nil {
		t.Errorf("the first call came to the certificates after they had gone: %v", err)
	}
}
