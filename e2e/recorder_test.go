package e2e_test

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httputil"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/tidwall/gjson"

	"servicemanager/e2e/emulator"
)

// permission is what IAM would be asked for a call.
type permission struct{ action, resource string }

// recorder stands between the functions and the emulator. The emulator enforces IAM too, but allows a call that it cannot classify.
type recorder struct {
	proxy *httputil.ReverseProxy

	mu     sync.Mutex
	needed map[string]map[permission]bool // by function
}

func newRecorder(emulatorURL string) *recorder {
	target, _ := url.Parse(emulatorURL)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.Transport = &http.Transport{MaxIdleConnsPerHost: 64, IdleConnTimeout: time.Second}
	return &recorder{proxy: proxy, needed: map[string]map[permission]bool{}}
}

var functionInUserAgent = regexp.MustCompile(`app/service-manager-(\w+)`)

func (r *recorder) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	body, _ := io.ReadAll(request.Body)
	request.Body = io.NopCloser(bytes.NewReader(body))
	function := "unknown"
	if match := functionInUserAgent.FindStringSubmatch(request.UserAgent()); match != nil {
		function = match[1]
	}
	r.mu.Lock()
	if r.needed[function] == nil {
		r.needed[function] = map[permission]bool{}
	}
	for _, p := range permissionsFor(request.Header.Get("X-Amz-Target"), gjson.ParseBytes(body)) {
		r.needed[function][p] = true
	}
	r.mu.Unlock()
	r.proxy.ServeHTTP(w, request)
}

func permissionsFor(target string, body gjson.Result) (needed []permission) {
	onTable := func(action, name string) {
		needed = append(needed, permission{"dynamodb:" + action, "arn:aws:dynamodb:" + emulator.Region + ":000000000000:table/" + name})
	}
	switch service, call, _ := strings.Cut(target, "."); {
	case call == "TransactWriteItems": // IAM has no such action: it asks for those of the parts
		for _, item := range body.Get("TransactItems").Array() {
			for verb, part := range item.Map() {
				onTable(verb+"Item", part.Get("TableName").Str)
			}
		}
	case call == "BatchGetItem" || call == "BatchWriteItem":
		for name := range body.Get("RequestItems").Map() {
			onTable(call, name)
		}
	case strings.HasPrefix(service, "DynamoDB"):
		onTable(call, body.Get("TableName").Str)
	case service == "TrentService":
		return []permission{{"kms:" + call, body.Get("KeyId").Str}}
	case service == "AWSStepFunctions":
		return []permission{{"states:" + call, body.Get("stateMachineArn").Str}}
	case service == "AWSEvents":
		resource := "event-bus/" + body.Get("Entries.0.EventBusName").Str
		if call == "DescribeEventBus" {
			resource = "*"
		}
		return []permission{{"events:" + call, "arn:aws:events:" + emulator.Region + ":000000000000:" + resource}}
	default:
		return []permission{{target, "unknown"}}
	}
	return needed
}
