package osb

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"servicemanager/shared/model"
)

// replacementChar takes the place of bytes in a catalog that are not UTF-8. That does no harm in a
// description, but an ID or a name that contains it is refused.
const replacementChar = "\ufffd"

// object is a broker's JSON object, whose keys are matched exactly and whose values are kept as written.
type object map[string]json.RawMessage

// writeStart writes the object's fields and then opens a last field, which is an array. The caller writes
// the elements and closes both. Unless forcedTrue is "", that field is written as true whatever its value.
func (o object) writeStart(b *bytes.Buffer, array, forcedTrue string) {
	b.WriteByte('{')
	for _, key := range slices.Sorted(maps.Keys(o)) {
		if key != forcedTrue || forcedTrue == "" {
			// Encoding a string cannot fail.
			name, _ := model.Marshal(key)
			fmt.Fprintf(b, "%s:%s,", name, o[key])
		}
	}
	if forcedTrue != "" {
		fmt.Fprintf(b, "%q:true,", forcedTrue)
	}
	fmt.Fprintf(b, "%q:[", array)
}

// reader reads the fields of one object in a catalog. It notes each fault and goes on, so that one error
// can list them all.
type reader struct {
	// place is the object's path in the catalog, such as "services[0].plans[1]".
	place  string
	fields object
	faults *[]string
}

func (r reader) fault(field, format string, args ...any) {
	*r.faults = append(*r.faults, strings.Trim(r.place+"."+field, ".")+" "+fmt.Sprintf(format, args...))
}

// child returns a reader for an object inside this one, and notes a fault if raw is no object. It accepts
// [] as an empty object, because that is how PHP and Lua write one.
func (r reader) child(name string, raw json.RawMessage) reader {
	inner := reader{place: strings.TrimPrefix(r.place+"."+name, "."), faults: r.faults}
	if !model.IsNull(raw) && string(raw) != "[]" && json.Unmarshal(raw, &inner.fields) != nil {
		r.fault(name, "must be an object")
	}
	return inner
}

func objectOrNil(raw json.RawMessage) json.RawMessage {
	if !bytes.HasPrefix(raw, []byte("{")) {
		return nil
	}
	return raw
}

// optional returns a field's value, or the fallback if it is absent or null.
func optional[T any](r reader, field, kind string, fallback T) T {
	value := fallback
	if raw := r.fields[field]; !model.IsNull(raw) && json.Unmarshal(raw, &value) != nil {
		r.fault(field, "must be %s", kind)
	}
	return value
}

func (r reader) flag(field string, fallback bool) bool {
	return optional(r, field, "true or false", fallback)
}

func (r reader) required(field string) string {
	var text string
	if json.Unmarshal(r.fields[field], &text) != nil || text == "" {
		r.fault(field, "must be a non-empty string")
	}
	return text
}

// unique reads a required field whose value must be unique. The map seen holds the place of each value
// that has been read so far.
func (r reader) unique(field string, seen map[string]string) string {
	text := r.required(field)
	if other, taken := seen[text]; taken && text != "" {
		r.fault(field, "%q is also that of %s", model.Clip(text, model.MaxName), other)
	}
	if strings.Contains(text, replacementChar) {
		r.fault(field, "%q is not UTF-8", model.Clip(text, model.MaxName))
	}
	seen[text] = r.place
	return text
}

func (r reader) checkSize(name string) {
	size := 0
	for key, value := range r.fields {
		size += len(key) + len(value)
	}
	if size > model.MaxValueBytes {
		bySize := func(a, b string) int { return len(r.fields[a]) - len(r.fields[b]) }
		largest := slices.MaxFunc(slices.Sorted(maps.Keys(r.fields)), bySize)
		r.fault("", "(%q) has %d bytes, most of them in %s; the limit is %d KiB",
			model.Clip(name, model.MaxName), size, model.Clip(largest, model.MaxName), model.MaxValueBytes>>10)
	}
}

// CompactCatalog returns the catalog in a broker's 200 answer without white space, or a BadRequest.
func CompactCatalog(answer Answer) ([]byte, error) {
	var text bytes.Buffer
	body := trimBOM(answer.Body)
	switch {
	case answer.Limit > 0:
		return nil, model.Invalid("The broker's catalog is over the limit of %d MiB.", model.MaxCatalogBytes>>20)
	case !bytes.HasPrefix(body, []byte("{")):
		return nil, model.Invalid("The broker's catalog is not a JSON object in UTF-8. " +
			"Check that broker_url leads to a broker.")
	case json.Compact(&text, body) != nil:
		// The error of Compact has no offset, so the body is parsed again for one that has.
		syntax, _ := errors.AsType[*json.SyntaxError](json.Unmarshal(body, &struct{}{}))
		return nil, model.Invalid("The broker's catalog is not valid JSON at %s: %v.",
			model.Place(body, int(syntax.Offset)-1), syntax)
	case model.Depth(body) > model.MaxJSONDepth:
		return nil, model.Invalid(
			"The broker's catalog is nested deeper than the limit of %d levels.", model.MaxJSONDepth)
	}
	return bytes.ToValidUTF8(text.Bytes(), []byte(replacementChar)), nil
}

// ParseCatalog validates a whole catalog. Its error is a BadRequest that gives each fault's place.
func ParseCatalog(text []byte) (*Catalog, error) {
	const maxFaults = 20
	var faults []string
	root := reader{faults: &faults}.child("", text)
	if _, present := root.fields["services"]; !present {
		root.fault("services", "is missing")
	}
	catalog := &Catalog{others: root.fields}
	serviceIDs := map[string]string{}
	serviceNames := map[string]string{}
	planIDs := map[string]string{}
	for i, raw := range optional[[]json.RawMessage](root, "services", "an array", nil) {
		serviceReader := root.child(fmt.Sprintf("services[%d]", i), raw)
		catalog.Services = append(catalog.Services, readService(serviceReader, serviceIDs, serviceNames, planIDs))
	}
	delete(catalog.others, "services")
	if more := len(faults) - maxFaults; more > 0 {
		faults = append(faults[:maxFaults], fmt.Sprintf("and %d more", more))
	}
	if faults != nil {
		return nil, model.Invalid("The broker's catalog is invalid: %s.", strings.Join(faults, "; "))
	}
	return catalog, nil
}

func readService(r reader, ids, names, planIDs map[string]string) Service {
	s := Service{others: r.fields}
	s.Service = model.Service{
		CatalogID:            r.unique("id", ids),
		Name:                 r.unique("name", names),
		Bindable:             r.flag("bindable", false),
		PlanUpdateable:       r.flag("plan_updateable", false),
		InstancesRetrievable: r.flag("instances_retrievable", false),
		BindingsRetrievable:  r.flag("bindings_retrievable", false),
		AllowContextUpdates:  r.flag("allow_context_updates", false),
		Requires:             optional[[]string](r, "requires", "an array of strings", nil),
	}
	s.Description = optional(r, "description", "a string", "")
	// Tags and metadata are kept as the broker wrote them. These two calls only check their types.
	optional[[]json.RawMessage](r, "tags", "an array", nil)
	r.child("metadata", r.fields["metadata"])
	s.Tags = model.NullToNil(r.fields["tags"])
	s.Metadata = objectOrNil(r.fields["metadata"])

	planNames := map[string]string{}
	for i, raw := range optional[[]json.RawMessage](r, "plans", "an array", nil) {
		planReader := r.child(fmt.Sprintf("plans[%d]", i), raw)
		s.Plans = append(s.Plans, Plan{readPlan(planReader, s.Service, planIDs, planNames), raw})
	}
	if slices.ContainsFunc(s.Plans, func(p Plan) bool { return p.Shareable }) {
		raw := referencePlan(s.Service)
		reference := Plan{readPlan(r.child("(the generated plan)", raw), s.Service, planIDs, planNames), raw}
		reference.Reference = true
		s.Plans = append(s.Plans, reference)
	}
	delete(s.others, "plans")
	r.checkSize(s.Name)
	return s
}

func readPlan(r reader, service model.Service, ids, names map[string]string) model.PlanSpec {
	metadata := r.child("metadata", r.fields["metadata"])
	maintenance := r.child("maintenance_info", r.fields["maintenance_info"])
	p := model.PlanSpec{
		Service:            service,
		CatalogID:          r.unique("id", ids),
		Name:               r.unique("name", names),
		Description:        r.required("description"),
		Free:               r.flag("free", true),
		Bindable:           r.flag("bindable", service.Bindable),
		Updateable:         r.flag("plan_updateable", service.PlanUpdateable),
		BindingRotatable:   r.flag("binding_rotatable", false),
		Shareable:          metadata.flag("supportsInstanceSharing", false),
		SupportedPlatforms: optional[[]string](metadata, "supportedPlatforms", "an array of strings", nil),
		MaxPollingSeconds:  wholeSeconds(optional(r, "maximum_polling_duration", "a number", 0.0)),
		Maintenance: model.Maintenance{
			Version:     optional(maintenance, "version", "a string", ""),
			Description: optional(maintenance, "description", "a string", ""),
		},
		Metadata: objectOrNil(r.fields["metadata"]),
		// Schemas are not checked here, so that a broken one never blocks a catalog.
		Schemas: objectOrNil(r.fields["schemas"]),
	}
	if p.Maintenance.Version == "" {
		p.Maintenance = model.Maintenance{}
	}
	if p.Shareable && !p.Bindable {
		metadata.fault("supportsInstanceSharing", "needs a plan that is bindable")
	}
	r.checkSize(p.Name)
	return p
}

// wholeSeconds rounds up. It first limits the number to a range from zero that an int64 holds exactly.
func wholeSeconds(seconds float64) int64 {
	return int64(math.Ceil(min(max(seconds, 0), 1<<53)))
}
