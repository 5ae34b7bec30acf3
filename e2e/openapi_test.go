package e2e_test

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"servicemanager/cmd/smlocal/server"
	"servicemanager/functions/info"
)

// described is the OpenAPI document, made strict: an answer may have no field that it lacks.
var described = sync.OnceValues(func() (*openapi3.T, *http.ServeMux) {
	document, err := openapi3.NewLoader().LoadFromData(info.OpenAPI)
	if err != nil {
		panic(err)
	}
	for _, schema := range document.Components.Schemas {
		if len(schema.Value.Properties) > 0 {
			schema.Value.AdditionalProperties.Has = new(false)
		}
	}
	paths := http.NewServeMux()
	for path := range document.Paths.Map() {
		if path == "/" {
			path = "/{$}"
		}
		paths.Handle(path, http.NotFoundHandler())
	}
	return document, paths
})

// describedPath returns the document's path that a request's target falls under, or "".
func describedPath(target string) string {
	_, paths := described()
	u, _ := url.ParseRequestURI(target)
	_, path := paths.Handler(&http.Request{Method: http.MethodGet, URL: u})
	return strings.TrimSuffix(path, "{$}")
}

func conforms(method, target string, r reply) error {
	document, _ := described()
	response := document.Components.Responses["Error"]
	if item := document.Paths.Value(describedPath(target)); item != nil && item.GetOperation(method) != nil {
		responses := item.GetOperation(method).Responses
		response = cmp.Or(responses.Value(strconv.Itoa(r.status)), responses.Default())
	}
	if (r.header.Get("Location") != "") != (response.Value.Headers["Location"] != nil) {
		return errors.New("a Location must come with each 202 of the management API, and with nothing else")
	}
	if len(response.Value.Content) == 0 {
		return nil
	}
	content := response.Value.Content.Get(r.header.Get("Content-Type"))
	if content == nil {
		return fmt.Errorf("the content type %q is not described", r.header.Get("Content-Type"))
	}
	if content.Schema == nil {
		return nil
	}
	var body any
	decoder := json.NewDecoder(strings.NewReader(r.body))
	decoder.UseNumber()
	if err := decoder.Decode(&body); err != nil {
		return err
	}
	return content.Schema.Value.VisitJSON(body)
}

func TestOpenAPIDescribesExactlyTheRoutes(t *testing.T) {
	parallel(t)
	served := shared.anonymous(t).get("/v1/openapi.yaml").is(200)
	document, err := openapi3.NewLoader().LoadFromData([]byte(served.body))
	noError(t, err)
	noError(t, document.Validate(t.Context()))
	equal(t, "version", document.OpenAPI, "3.1.0")

	unserved := map[string]bool{}
	for path, item := range document.Paths.Map() {
		for method := range item.Operations() {
			unserved[method+" "+path] = true
		}
	}
	for _, route := range server.Routes(nil) {
		if key := route.Method + " " + route.Path; unserved[key] {
			delete(unserved, key)
		} else {
			t.Errorf("%s is not in the document", key)
		}
	}
	for key := range unserved {
		t.Errorf("%s is described and not served", key)
	}
}

func TestTheOpenAPICheckCanFail(t *testing.T) {
	header := http.Header{"Content-Type": {"application/json"}}
	for _, body := range []string{`{"token_issuer_url":1,"token_basic_auth":true,"version":"1"}`, `{}`} {
		if conforms("GET", "/v1/info", reply{status: 200, header: header, body: body}) == nil {
			t.Errorf("%s passed", body)
		}
	}
	if conforms("GET", "/v1/platforms", reply{status: 200, header: header, body: `{"items":[],"surprise":1}`}) == nil {
		t.Error("an undescribed field passed")
	}
}

func TestTheOpenAPIDocumentHasWhatGeneratorsNeed(t *testing.T) {
	parallel(t)
	document, err := openapi3.NewLoader().LoadFromData([]byte(shared.anonymous(t).get("/v1/openapi.yaml").is(200).body))
	noError(t, err)
	equal(t, "there is a server", len(document.Servers) > 0, true)
	for path, item := range document.Paths.Map() {
		for method, operation := range item.Operations() {
			if body := operation.RequestBody; body != nil && !body.Value.Required {
				t.Errorf("the body of %s %s is optional", method, path)
			}
			for _, name := range osbParametersOf(method, path) {
				if !slices.ContainsFunc(operation.Parameters, func(p *openapi3.ParameterRef) bool { return p.Value.Name == name }) {
					t.Errorf("%s %s lacks %s", method, path, name)
				}
			}
		}
	}
	for name, schema := range document.Components.Schemas {
		for field, property := range schema.Value.Properties {
			s := property.Value
			if s.Type.Includes("object") && len(s.Properties) == 0 && s.AdditionalProperties.Has == nil && s.AdditionalProperties.Schema == nil {
				t.Errorf("%s.%s does not say that it is free-form", name, field)
			}
			if strings.HasSuffix(name, "Patch") && s.Type.Includes("null") && s.Extensions["x-omitempty"] != true {
				t.Errorf("a generated client would clear %s.%s in every patch", name, field)
			}
		}
	}
}

func osbParametersOf(method, path string) []string {
	const version = "X-Broker-API-Version"
	switch {
	case !strings.HasPrefix(path, "/v1/osb/"):
		return nil
	case method == "DELETE":
		return []string{version, "accepts_incomplete", "service_id", "plan_id"}
	case method != "GET":
		return []string{version, "accepts_incomplete"}
	case strings.HasSuffix(path, "/last_operation"):
		return []string{version, "operation"}
	}
	return []string{version}
}
