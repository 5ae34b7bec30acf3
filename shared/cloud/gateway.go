package cloud

import (
	"cmp"
	"context"
	"encoding/base64"
	"net/http"
	"strings"
	"time"

	"github.com/aws/aws-lambda-go/events"
	"github.com/awslabs/aws-lambda-go-api-proxy/httpadapter"
)

// Gateway handles an HTTP API's event in payload format 2.0.
type Gateway func(context.Context, events.APIGatewayV2HTTPRequest) (events.APIGatewayV2HTTPResponse, error)

// originalKey is the context key of the event as API Gateway sent it.
type originalKey struct{}

// escapableBytes is the largest body that fits Lambda's 6 MB even if escaping it
// as a JSON string doubles its size. A larger body is sent in base64.
const escapableBytes = 2800 << 10

// TimeToAnswer is how long before Lambda's deadline a request's context ends. A call
// that hangs is then cut off in time for the caller to get our 503, and the log its cause.
const TimeToAnswer = 500 * time.Millisecond

// NewGateway adapts a handler. The httpadapter package would decode the path a
// second time, fail on a bare %, and split header values at commas. So it is given
// only the method and the body, and the rest is copied from the original event.
func NewGateway(handler http.Handler) Gateway {
	adapter := httpadapter.NewV2(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		event := r.Context().Value(originalKey{}).(events.APIGatewayV2HTTPRequest)
		r.URL.Path = event.RawPath
		r.URL.RawQuery = event.RawQueryString
		for name, value := range event.Headers {
			r.Header.Set(name, value)
		}
		// This format moves the cookies from their header to a field of their own.
		if len(event.Cookies) > 0 {
			r.Header.Set("Cookie", strings.Join(event.Cookies, "; "))
		}
		r.Host = cmp.Or(r.Header.Get("Host"), event.RequestContext.DomainName)
		handler.ServeHTTP(w, r)
	}))
	return func(ctx context.Context, event events.APIGatewayV2HTTPRequest) (events.APIGatewayV2HTTPResponse, error) {
		if deadline, ok := ctx.Deadline(); ok {
			var cancel context.CancelFunc
			ctx, cancel = context.WithDeadline(ctx, deadline.Add(-TimeToAnswer))
			defer cancel()
		}
		bare := events.APIGatewayV2HTTPRequest{RawPath: "/", Body: event.Body, IsBase64Encoded: event.IsBase64Encoded}
		bare.RequestContext.HTTP.Method = event.RequestContext.HTTP.Method
		response, err := adapter.ProxyWithContext(context.WithValue(ctx, originalKey{}, event), bare)
		if !response.IsBase64Encoded && len(response.Body) > escapableBytes {
			response.Body = base64.StdEncoding.EncodeToString([]byte(response.Body))
			response.IsBase64Encoded = true
		}
		return response, err
	}
}
