package e2e_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
	"pgregory.net/rapid"

	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/model"
	"servicemanager/shared/schema"
)

// drawValue returns JSON that is likely to fit a part of a schema, or "" if it knows none.
func drawValue(t *rapid.T, root, part gjson.Result, depth int) string {
	if pointer, isLocal := strings.CutPrefix(part.Get(`\$ref`).Str, "#/"); isLocal {
		part = root.Get(strings.ReplaceAll(pointer, "/", "."))
	}
	listed := slices.Concat(part.Get("enum").Array(), part.Get("oneOf.#.enum.0").Array(), part.Get("oneOf.#.const").Array(), part.Get("const").Array())
	kind := part.Get("type").Array()
	switch {
	case len(listed) > 0:
		return rapid.SampledFrom(listed).Draw(t, "choice").Raw
	case depth > 4:
		return ""
	case part.Get("properties").IsObject():
		var members []string
		for key, property := range part.Get("properties").ForEach {
			isRequired := slices.ContainsFunc(part.Get("required").Array(), func(r gjson.Result) bool { return r.Str == key.Str })
			if value := drawValue(t, root, property, depth+1); !isEmpty(value) && (isRequired || rapid.IntRange(0, 3).Draw(t, "is set") != 1) {
				members = append(members, key.Raw+":"+value)
			}
		}
		return "{" + strings.Join(members, ",") + "}"
	case len(kind) == 0:
		return ""
	}
	switch kind[0].Str {
	case "boolean":
		return fmt.Sprint(rapid.Bool().Draw(t, "yes"))
	case "integer", "number":
		least, most := part.Get("minimum").Int(), part.Get("maximum").Int()
		return fmt.Sprint(rapid.Int64Range(least, max(least, most, 9*min(1, max(0, 1-most)))).Draw(t, "number"))
	case "array":
		items := []string{drawValue(t, root, part.Get("items"), depth+1), drawValue(t, root, part.Get("items"), depth+1)}
		return "[" + strings.Join(slices.Sorted(slices.Values(slices.Compact(slices.DeleteFunc(items, isEmpty)))), ",") + "]"
	case "object":
		return `{"team":"a=b"}`
	case "string":
		return drawText(t, part)
	}
	return ""
}

func isEmpty(value string) bool {
	return slices.Contains([]string{"", `""`, "null", "[]", "{}"}, value)
}

// drawText returns one that a person could type.
func drawText(t *rapid.T, part gjson.Result) string {
	pattern := fmt.Sprintf(`[a-z]{%d}[a-z"<é\\]{1,4}`, part.Get("minLength").Int())
	if _, err := regexp.Compile(part.Get("pattern").Str); err == nil && part.Get("pattern").Str != "" {
		pattern = part.Get("pattern").Str
	}
	text := rapid.StringMatching(pattern).Draw(t, "text")
	for _, sample := range []string{text, part.Get("examples.0").Str, part.Get("default").Str, "abcdefgh"} {
		if regexp.MustCompile(`^[!-~é]+$`).MatchString(sample) {
			quoted, _ := model.Marshal(sample)
			return string(quoted)
		}
	}
	return ""
}

// validValue returns parameters that the API takes. It drops the keys that the API refuses, and tries other seeds.
func validValue(plan gjson.Result, use schema.Use, seed int) (parameters map[string]json.RawMessage, ok bool) {
	stored := &model.Plan{PlanSpec: model.PlanSpec{Schemas: json.RawMessage(plan.Get("schemas").Raw)}}
	root := gjson.ParseBytes(use.In(stored.Schemas))
	values := rapid.Custom(func(t *rapid.T) string {
		rapid.Bool().Draw(t, "a generator must draw something")
		return drawValue(t, root, root, 0)
	})
	for attempt := range 30 {
		parameters = map[string]json.RawMessage{}
		_ = json.Unmarshal([]byte(values.Example(100*seed+attempt)), &parameters)
		for range 2 {
			text, _ := json.Marshal(parameters)
			refusal, isRefused := errors.AsType[*model.Error](use.Check(stored, text))
			if !isRefused {
				return parameters, true
			}
			for _, fault := range refusal.Faults {
				delete(parameters, strings.Split(fault.Pointer+"/", "/")[1])
			}
		}
	}
	return nil, false
}

// typist fills in a form by its controls, as they are drawn.
type typist struct {
	page
	posted url.Values
}

func (y *typist) press(button string) {
	y.posted.Set("do", button)
	y.page = y.send(y.resolve(y.dom.Find("main form").AttrOr("action", "")), y.posted)
	y.posted = values(y.dom.Find("main form"))
}

func (y *typist) fill(parameters map[string]json.RawMessage) {
	if editor := y.posted["p:json"]; editor != nil {
		all := map[string]json.RawMessage{}
		_ = json.Unmarshal([]byte(editor[0]), &all)
		maps.Copy(all, parameters)
		text, _ := json.Marshal(all)
		y.posted.Set("p:json", string(text))
		return
	}
	for key := range parameters {
		own := regexp.MustCompile("^" + regexp.QuoteMeta("p/"+url.QueryEscape(key)) + "($|[/:])")
		maps.DeleteFunc(y.posted, func(name string, _ []string) bool { return own.MatchString(name) })
	}
	y.press("draw")
	for key, value := range parameters {
		y.enter("p/"+url.QueryEscape(key), gjson.ParseBytes(value))
	}
}

func (y *typist) enter(name string, value gjson.Result) {
	control := y.dom.Find(fmt.Sprintf(`[id="f-%s"]`, name))
	var lines []string
	switch {
	case control.Is("select, textarea.json"):
		y.posted.Set(name, value.Get("@ugly").Raw)
	case control.ChildrenFiltered("label.tick").Length() > 0:
		for _, item := range value.Array() {
			y.posted.Add(name, item.Raw)
		}
	case control.Is("fieldset") && value.IsArray():
		for i, item := range value.Array() {
			y.press("add:" + name)
			row := fmt.Sprint(name, "/", i)
			maps.DeleteFunc(y.posted, func(name string, _ []string) bool { return strings.HasPrefix(name, row+"/") })
			y.enter(row, item)
		}
	case !control.Is("input, textarea") && value.IsObject():
		for key, inner := range value.ForEach {
			y.enter(name+"/"+url.QueryEscape(key.Str), inner)
		}
	case control.Length() == 0:
		y.t.Fatalf("there is no field %s in %v", name, y.page)
	default:
		for key, item := range value.ForEach {
			lines = append(lines, strings.TrimPrefix(key.Str+"=", "=")+item.String())
		}
		y.posted.Set(name, strings.Join(lines, "\r\n"))
	}
}

// spelling is the same for values that differ only in the order of their keys, of a list's ticks, or in their escapes.
func spelling(value gjson.Result) string {
	var parts []string
	if value.Type != gjson.JSON {
		return fmt.Sprintf("%v %q", value.Type, value.String())
	}
	for key, inner := range value.ForEach {
		parts = append(parts, key.Str+":"+spelling(inner))
	}
	slices.Sort(parts)
	return value.Raw[:1] + strings.Join(parts, ",") + ")"
}

// withoutEmpties leaves out the lists and groups that a form sends for being required.
func withoutEmpties(value gjson.Result) gjson.Result {
	var parts [][]byte
	if value.Type != gjson.JSON {
		return value
	}
	for key, inner := range value.ForEach {
		if inner = withoutEmpties(inner); inner.Type != gjson.JSON || !isEmpty(inner.Raw) {
			parts = append(parts, []byte(strings.TrimPrefix(key.Raw+":", ":")+inner.Raw))
		}
	}
	return gjson.Parse(value.Raw[:1] + string(bytes.Join(parts, []byte(","))) + value.Raw[len(value.Raw)-1:])
}

func sameValues(t *testing.T, what string, sent gjson.Result, want map[string]json.RawMessage) {
	t.Helper()
	text, _ := json.Marshal(want)
	if got := withoutEmpties(gjson.Parse("{" + strings.TrimSuffix(strings.TrimPrefix(sent.Raw, "{"), "}") + "}")); spelling(got) != spelling(gjson.ParseBytes(text)) {
		t.Errorf("%s sends %s, want %s", what, sent.Raw, text)
	}
}

func TestTheBrokerGetsWhatIsTypedIntoEveryRealForm(t *testing.T) {
	s := private(t, "sends hundreds of forms", noChange)
	for name, catalog := range tb.RealCatalogs(t) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f, b := s.register(t, catalog), s.adminsBrowser(t)
			f.broker.Always(tb.Provision, tb.Answer{Status: 201, Body: "{}"})
			f.broker.Always(tb.Update, tb.Answer{Status: 200, Body: "{}"})
			isSeen := map[string]bool{"": true}
			keys := 0
			for seed, plan := range gjson.Get(catalog, "services.#.plans|@flatten").Array() {
				if schemas := plan.Get("schemas.service_instance|@ugly").Raw; !isSeen[schemas] {
					isSeen[schemas] = true
					keys += createAndEdit(t, f, b, plan, seed)
				}
			}
			t.Logf("%d keys in the forms of %d distinct pairs of schemas", keys, len(isSeen)-1)
		})
	}
}

// createAndEdit returns how many top-level keys it has typed.
func createAndEdit(t *testing.T, f *fixture, b browser, plan gjson.Result, seed int) int {
	id := plan.Get("id").Str
	created, isValid := validValue(plan, schema.Provision, seed)
	changed, isValidToo := validValue(plan, schema.Update, seed+1000)
	if !isValid || !isValidToo {
		t.Errorf("no valid values were found for %s", id)
		return 0
	}
	begin := func(form page) *typist { return &typist{form, values(form.dom.Find("main form"))} }
	y := begin(f.orderForm(b, id))
	// The defaults of what is required make way for the drawn values.
	maps.DeleteFunc(y.posted, func(name string, _ []string) bool { return strings.HasPrefix(name, "p/") })
	y.fill(created)
	y.posted.Set("name", unique("db"))
	y.press("send")
	own := y.settled().is(200)
	sameValues(t, "the create of "+id, gjson.Get(f.lastSent(tb.Provision).body, "parameters"), created)

	want := map[string]json.RawMessage{}
	differs := false
	for key, value := range changed {
		isNew := spelling(gjson.ParseBytes(value)) != spelling(gjson.ParseBytes(created[key]))
		differs = differs || isNew
		if isNew || plan.Get(fmt.Sprintf(`schemas.service_instance.update.parameters.required.#(==%q)`, key)).Exists() {
			want[key] = value
		}
	}
	if differs {
		y = begin(own.press("Edit"))
		y.fill(changed)
		y.press("send")
		y.settled().is(200)
		sameValues(t, "the edit of "+id, gjson.Get(f.lastSent(tb.Update).body, "parameters"), want)
	}
	return len(created) + len(want)
}
