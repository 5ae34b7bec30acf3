package osb

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"net/url"
	"strings"

	"github.com/tidwall/gjson"

	"servicemanager/shared/model"
)

// These are the headers of a call to a broker.
const (
	VersionHeader             = "X-Broker-Api-Version"
	OriginatingIdentityHeader = "X-Broker-Api-Originating-Identity"
	RequestIdentityHeader     = "X-Broker-Api-Request-Identity"
	CorrelationHeader         = "X-Correlation-Id"
)

// Route names what a request is about. Without an InstanceID that is the catalog. Otherwise it is the
// instance or, with a BindingID, that binding of the instance.
type Route struct {
	InstanceID    string `json:"instance_id,omitempty"`
	BindingID     string `json:"binding_id,omitempty"`
	LastOperation bool   `json:"last_operation,omitempty"`
}

// Path returns the route's path at a broker. It escapes the IDs, so that none can lead to another route.
func (r Route) Path() string {
	if r.InstanceID == "" {
		return "/v2/catalog"
	}
	path := "/v2/service_instances/" + url.PathEscape(r.InstanceID)
	if r.BindingID != "" {
		path += "/service_bindings/" + url.PathEscape(r.BindingID)
	}
	if r.LastOperation {
		path += "/last_operation"
	}
	return path
}

// Request is one call to a broker. The JSON tags are the format in which a platform's request is stored
// when the worker sends it.
type Request struct {
	Method string      `json:"method"`
	Route  Route       `json:"route"`
	Query  string      `json:"query,omitempty"`
	Header http.Header `json:"header,omitempty"`
	Body   []byte      `json:"body,omitempty"`
}

// HTTP builds the request for a target, with the target's credentials.
func (r Request) HTTP(ctx context.Context, target Target) (*http.Request, error) {
	address := strings.TrimRight(target.URL, "/") + r.Route.Path()
	request, err := http.NewRequestWithContext(ctx, r.Method, address, bytes.NewReader(r.Body))
	if err != nil {
		return nil, err
	}
	request.URL.RawQuery = r.Query
	request.Header.Set("Accept", "application/json")
	request.Header.Set("User-Agent", "service-manager")
	if len(r.Body) > 0 {
		request.Header.Set("Content-Type", "application/json")
	}
	for name, values := range r.Header {
		request.Header[name] = values
	}
	if authorization := target.Credentials.authorization(); authorization != "" {
		request.Header.Set("Authorization", authorization)
	}
	return request, nil
}

func (r Request) answerLimit() int {
	if r.Route.InstanceID == "" {
		return model.MaxCatalogBytes
	}
	return model.MaxBodyBytes
}

// EncodeQuery writes a space as %20, which every server decodes, and not as '+'.
func EncodeQuery(values url.Values) string { return strings.ReplaceAll(values.Encode(), "+", "%20") }

// OriginatingUser returns the user that a platform's OriginatingIdentityHeader names, or "". OSB's profile has
// user_id for Cloud Foundry, and username and uid for Kubernetes. A name is preferred to an ID.
func OriginatingUser(header string) string {
	_, encoded, _ := strings.Cut(strings.TrimSpace(header), " ")
	// What cannot be read names nobody. The broker judges the header.
	identity, _ := base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.TrimSpace(encoded), "="))
	for _, key := range []string{"username", "user_name", "email", "user_id", "uid"} {
		if user := gjson.GetBytes(identity, key).String(); user != "" {
			return model.Clip(user, model.MaxName)
		}
	}
	return ""
}

// OriginatingIdentity returns the value of OriginatingIdentityHeader for a user of our own API.
func OriginatingIdentity(user string) string {
	// Encoding a string cannot fail.
	identity, _ := json.Marshal(struct {
		Username string `json:"username"`
	}{user})
	return model.SelfPlatform + " " + base64.StdEncoding.EncodeToString(identity)
}
