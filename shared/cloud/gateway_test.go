package cloud

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-lambda-go/events"

	"servicemanager/shared/access"
	"servicemanager/shared/web"
)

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
