package inprocess_test

import (
	"maps"
	"math/rand/v2"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/tidwall/gjson"

	"servicemanager/functions/info"
)

// This file makes requests from the OpenAPI document, and slips in them.

// part is a piece of a request: a name, a value, or an object or an array of further parts.
type part struct {
	name string
	// A part has either the JSON of a plain value, or brackets around its inner parts.
	value, brackets string
	inner           []*part
}

func (p *part) json() string {
	if p.brackets == "" {
		return p.value
	}
	var texts []string
	for _, inner := range p.inner {
		if p.brackets == "{}" {
			texts = append(texts, strconv.Quote(inner.name)+":"+inner.json())
		} else {
			texts = append(texts, inner.json())
		}
	}
	return p.brackets[:1] + strings.Join(texts, ",") + p.brackets[1:]
}

func partOf(name string, value gjson.Result) *part {
	if value.Type != gjson.JSON {
		return &part{name: name, value: value.Raw}
	}
	p := &part{name: name, brackets: value.Raw[:1] + value.Raw[len(value.Raw)-1:]}
	for key, inner := range value.ForEach {
		p.inner = append(p.inner, partOf(key.Str, inner))
	}
	return p
}

// describedRequest is a change of the management API. Its body may be nil.
type describedRequest struct {
	method, path string
	query        []*part
	body         *part
}

// sending is a request as it goes out.
type sending struct{ route, body string }

func (d describedRequest) sending() sending {
	query := url.Values{}
	for _, p := range d.query {
		query.Add(p.name, gjson.Parse(p.value).String())
	}
	s := sending{route: d.method + " " + d.path + "?" + query.Encode()}
	if d.body != nil {
		s.body = d.body.json()
	}
	return s
}

// slips returns the request with each slip in turn: every name and every value, misspelt and emptied.
func (d describedRequest) slips(dice *rand.Rand) (slips []sending) {
	var visit func(*part)
	visit = func(p *part) {
		original := *p
		wrong := []part{{name: p.name, value: `""`, brackets: p.brackets}}
		if p.name != "" {
			wrong = append(wrong, part{misspelt(dice, p.name), p.value, p.brackets, p.inner}, part{"", p.value, p.brackets, p.inner})
		}
		if text := gjson.Parse(p.value).String(); text != "" {
			wrong = append(wrong, part{name: p.name, value: strconv.Quote(misspelt(dice, text))})
		}
		for _, slip := range wrong {
			*p = slip
			slips = append(slips, d.sending())
		}
		*p = original
		for _, inner := range p.inner {
			visit(inner)
		}
	}
	for _, p := range d.query {
		visit(p)
	}
	if d.body != nil {
		visit(d.body)
	}
	return slips
}

// misspelt drops, doubles, replaces or moves one letter, or writes it as a capital.
func misspelt(dice *rand.Rand, word string) string {
	for {
		i := dice.IntN(len(word))
		before, letter, after := word[:i], word[i:i+1], word[i+1:]
		slips := []string{before + after, before + letter + letter + after, before + "s" + after, before + strings.ToUpper(letter) + after}
		if after != "" {
			slips = append(slips, before+after[:1]+letter+after[1:])
		}
		if slip := slips[dice.IntN(len(slips))]; slip != word {
			return slip
		}
	}
}

// samples holds the JSON of values that mean something in the town, by the name of a schema, a field or a parameter.
var samples = map[string][]string{
	"id": {`"new"`}, "name": {`"fresh"`}, "type": {`"kubernetes"`, `"cloudfoundry"`}, "tenant": {`"green"`},
	"platform_id":           {`"cf"`, `"k8s"`, `"service-manager"`, "null"},
	"service_plan_id":       {strconv.Quote(planID("closed")), strconv.Quote(planID("small"))},
	"service_offering_name": {`"db"`}, "service_plan_name": {`"closed"`}, "broker_name": {`"b"`}, "service_instance_id": {`"INSTANCE"`},
	"broker_url": {`"https://b.example.com"`}, "api_version": {`"2.15"`}, "ca_certificate": {"null"}, "client_id": {`"removed"`},
	"fieldQuery": {`"id eq 'k8s'"`, `"id eq 'b'"`, `"platform_id eq 'cf'"`}, "labelQuery": {`"team eq 'a'"`},
	"Credentials": {`{"basic":{"username":"u","password":"p"}}`, `{"token":"t"}`},
	"Labels":      {`{"team":["a"]}`, `{"tenant":["green"]}`, `{"organization_guid":["org-2"]}`, `{"team":["a"],"tenant":["red","green"]}`},
	"LabelPatch": {
		`[{"op":"add","key":"team","values":["b"]}]`, `[{"op":"add","key":"tenant","values":["green"]}]`,
		`[{"op":"remove","key":"tenant","values":["red"]}]`, `[{"op":"set","key":"organization_guid","values":["org-2"]}]`,
		`[{"op":"remove","key":"tenant"},{"op":"add","key":"organization_guid","values":["org-2"]}]`,
		`[{"op":"remove","key":"organization_guid"},{"op":"set","key":"tenant","values":["green"]}]`,
	},
}

// invent returns a value that fits a schema. An object has its required fields, and some of the others.
func invent(dice *rand.Rand, name string, ref *openapi3.SchemaRef) *part {
	schema := ref.Value
	known := samples[name]
	if ref.Ref != "" {
		known = samples[path.Base(ref.Ref)]
	}
	switch {
	case known != nil:
		return partOf(name, gjson.Parse(known[dice.IntN(len(known))]))
	case schema.Type.Includes("boolean"):
		return &part{name: name, value: strconv.FormatBool(dice.IntN(3) > 0)}
	case schema.Type.Includes("integer"):
		return &part{name: name, value: "3"}
	case schema.Type.Includes("string"):
		return &part{name: name, value: `"text"`}
	case schema.Type.Includes("array"):
		return &part{name: name, brackets: "[]", inner: []*part{invent(dice, "", schema.Items)}}
	}
	object := &part{name: name, brackets: "{}"}
	for _, field := range slices.Sorted(maps.Keys(schema.Properties)) {
		if slices.Contains(schema.Required, field) || dice.IntN(len(schema.Properties)+1) < 3 {
			object.inner = append(object.inner, invent(dice, field, schema.Properties[field]))
		}
	}
	return object
}

// describedChanges returns a maker of requests for each change that an admin can ask for. Those of an operation
// are left out, as they have neither a body nor a parameter.
func describedChanges(t *testing.T) map[string]func(*rand.Rand) describedRequest {
	document, err := openapi3.NewLoader().LoadFromData(info.OpenAPI)
	if err != nil {
		t.Fatal(err)
	}
	makers := map[string]func(*rand.Rand) describedRequest{}
	for route, item := range document.Paths.Map() {
		for method, operation := range item.Operations() {
			hasParts := operation.RequestBody != nil || operation.Parameters.GetByInAndName("query", "force") != nil
			if method == http.MethodGet || operation.Security != nil || !hasParts {
				continue
			}
			makers[method+" "+route] = func(dice *rand.Rand) describedRequest {
				d := describedRequest{method: method, path: route}
				if collection, isOne := strings.CutSuffix(route, "/{id}"); isOne {
					ids := townsIDs[path.Base(collection)]
					d.path = collection + "/" + ids[dice.IntN(len(ids))]
				}
				for _, p := range operation.Parameters {
					// A patch gets force only where it needs that, because with it a slip has leave to widen.
					if isForced := method == http.MethodPatch && p.Value.Name == "force"; p.Value.In == "query" && !isForced && dice.IntN(3) == 0 {
						d.query = append(d.query, invent(dice, p.Value.Name, p.Value.Schema))
					}
				}
				if operation.RequestBody != nil {
					d.body = invent(dice, "", operation.RequestBody.Value.Content.Get("application/json").Schema)
				}
				return d
			}
		}
	}
	return makers
}
