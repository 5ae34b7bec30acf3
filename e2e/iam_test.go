package e2e_test

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httputil"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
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
	case call == "BatchGetItem":
		for name := range body.Get("RequestItems").Map() {
			onTable(call, name)
		}
	case strings.HasPrefix(service, "DynamoDB"):
		onTable(call, body.Get("TableName").Str)
	case service == "TrentService":
		return []permission{{"kms:" + call, body.Get("KeyId").Str}}
	case service == "AWSStepFunctions":
		return []permission{{"states:" + call, body.Get("stateMachineArn").Str}}
	default:
		return []permission{{target, "unknown"}}
	}
	return needed
}

// granted reads a function's role as it was deployed. It knows no wildcards, as the template should have none for these calls.
func granted(t *testing.T, d *deployment, function string) map[permission]bool {
	deployed, err := d.Function(d.stack, strings.ToUpper(function[:1])+function[1:]+"Function")
	noError(t, err)
	attached, err := emulator.Query[struct {
		ARNs []string `xml:"ListAttachedRolePoliciesResult>AttachedPolicies>member>PolicyArn"`
	}](d.Emulator, "iam", "ListAttachedRolePolicies", url.Values{"RoleName": {idIn(deployed.Role)}})
	noError(t, err)
	allowed := map[permission]bool{}
	for _, arn := range attached.ARNs {
		version, err := emulator.Query[struct {
			Document string `xml:"GetPolicyVersionResult>PolicyVersion>Document"`
		}](d.Emulator, "iam", "GetPolicyVersion", url.Values{"PolicyArn": {arn}, "VersionId": {"v1"}})
		noError(t, err)
		document, err := url.PathUnescape(version.Document)
		noError(t, err)
		for _, statement := range gjson.Get(document, `Statement.#(Effect=="Allow")#`).Array() {
			for _, action := range statement.Get("Action").Array() {
				allowed[permission{action.Str, statement.Get("Resource").Str}] = true
			}
		}
	}
	return allowed
}

// It is not parallel, because the function is without its permission for a moment.
func TestTheEmulatorRefusesWhatARoleDoesNotAllow(t *testing.T) {
	d := awsOnly(t)
	for _, step := range []struct {
		action string
		health int
	}{{"DetachRolePolicy", 503}, {"AttachRolePolicy", 200}} {
		_, err := emulator.Query[struct{}](d.Emulator, "iam", step.action, url.Values{"RoleName": {d.stack.Resources["InfoRole"]}, "PolicyArn": {d.stack.Resources["GetItems"]}})
		noError(t, err)
		equal(t, "the health after "+step.action, shared.anonymous(t).get("/v1/monitor/health").status, step.health)
	}
}

func TestRolesAllowEveryCallThatTheSuiteCaused(t *testing.T) {
	d := awsOnly(t)
	t.Parallel()
	running.Wait()
	d.calls.mu.Lock()
	needed := map[string][]permission{}
	for function, permissions := range d.calls.needed {
		needed[function] = slices.Collect(maps.Keys(permissions))
	}
	d.calls.mu.Unlock()
	if len(needed) == 0 {
		t.Fatal("no call was recorded")
	}
	for _, function := range slices.Sorted(maps.Keys(needed)) {
		allowed := granted(t, d, function)
		for _, p := range needed[function] {
			if !allowed[p] {
				t.Errorf("the role of %s would not allow %v", function, p)
			}
			delete(allowed, p)
		}
		var unused []string
		for p := range allowed {
			if !strings.HasPrefix(p.action, "logs:") && !strings.HasPrefix(p.action, "xray:") {
				unused = append(unused, p.action)
			}
		}
		fmt.Printf("%s used %d permissions; granted and not used in this run: %v\n", function, len(needed[function]), unused)
	}
}

func TestTheConsolesRoleCanOnlyLog(t *testing.T) {
	allowed := granted(t, awsOnly(t), "console")
	for p := range allowed {
		if !strings.HasPrefix(p.action, "logs:") && !strings.HasPrefix(p.action, "xray:") {
			t.Errorf("it is allowed %v", p)
		}
	}
	equal(t, "its permissions", len(allowed), 4)
}
