package backend

import (
	"context"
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
	"servicemanager/shared/cloud"
	"servicemanager/shared/lifecycle/operation"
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
		if err := engine.Workflow.Start(t.Context(), operation.Run{OperationID: "op", Generation: 2, Phase: "call broker"}); (err != nil) != fails {
			t.Errorf("after %q the error is %v", errorType, err)
		}
		if request := <-requests; request.Get("name").Str != "op-2" || request.Get("input").Str != `{"operation_id":"op","generation":2,"phase":"call broker"}` {
			t.Errorf("request = %s", request)
		}
		server.Close()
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
	invocation, cancel := context.WithTimeout(t.Context(), cloud.TimeToAnswer+100*time.Millisecond)
	defer cancel()
	gateway := cloud.NewGateway(web.NewHandler(nil, nil, slog.New(slog.DiscardHandler), []web.Route{{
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
	if err := engine.Workflow.Start(t.Context(), operation.Run{OperationID: "op"}); err != nil {
		t.Errorf("the first call came to the certificates after they had gone: %v", err)
	}
}
