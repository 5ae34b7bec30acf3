package osb

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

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
	return parseCatalog(text, findings{isLimited: true})
}

func parseCatalog(text []byte, found findings) (*Catalog, error) {
	const maxFaults = 20
	root := reader{found: &found}.entry("", text)
	services, isListed := root.entries("services")
	if !isListed {
		root.fault("services", "is missing or null, and must be an array")
	}
	catalog := &Catalog{others: root.fields}
	serviceIDs := map[string]string{}
	serviceNames := map[string]string{}
	planIDs := map[string]string{}
	for i, raw := range services {
		serviceReader := root.entry(fmt.Sprintf("services[%d]", i), raw)
		catalog.Services = append(catalog.Services, readService(serviceReader, serviceIDs, serviceNames, planIDs))
	}
	delete(catalog.others, "services")
	if found.faults == nil {
		return catalog, nil
	}
	// Whoever mends the faults may as well hear of the oddities.
	listed := slices.Concat(found.faults, found.oddities)
	return nil, model.Invalid("The broker's catalog is invalid: %s.", model.ListFaults(listed, maxFaults))
}

// ParseStoredCatalog is ParseCatalog for a catalog that was accepted before. In stored data of format 1,
// that may be one whose services are null, or that has more plans than a new one may have.
func ParseStoredCatalog(text []byte) (*Catalog, error) {
	catalog, err := parseCatalog(text, findings{})
	var fields object
	if err != nil && json.Unmarshal(text, &fields) == nil && model.IsNull(fields["services"]) {
		return ParseCatalog(WithFields(text, object{"services": json.RawMessage("[]")}))
	}
	return catalog, err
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
		Requires:             r.textList("requires"),
	}
	s.Description = r.text("description")
	// Tags and metadata are kept as the broker wrote them, if they have the right type.
	s.Tags = model.NullToNil(r.fields["tags"])
	if s.Tags != nil && s.Tags[0] != '[' {
		r.warn("tags", "is not an array, and is ignored")
		s.Tags = nil
	}
	r.part("metadata")
	s.Metadata = r.objectAt("metadata")

	plans, isListed := r.entries("plans")
	s.PlansUnknown = !isListed
	if s.PlansUnknown {
		r.warn("plans", "is missing or null")
	}
	if !r.mayRepeat(len(plans), "id", "name", "requires") {
		plans = nil
	}
	planNames := map[string]string{}
	for i, raw := range plans {
		planReader := r.entry(fmt.Sprintf("plans[%d]", i), raw)
		s.Plans = append(s.Plans, Plan{readPlan(planReader, s.Service, planIDs, planNames), raw})
	}
	s.addReferencePlan(r, planIDs, planNames)
	delete(s.others, "plans")
	r.checkSize(s.Name)
	s.Warnings = *r.warnings
	return s
}

// addReferencePlan gives the offering its plan for references, if any of its plans is shareable.
func (s *Service) addReferencePlan(r reader, planIDs, planNames map[string]string) {
	if !slices.ContainsFunc(s.Plans, func(p Plan) bool { return p.Shareable }) {
		return
	}
	if _, taken := planNames[ReferencePlanName]; taken {
		r.warn("plans", "has a plan of its own named %s, so no instance can be shared", ReferencePlanName)
		for i := range s.Plans {
			s.Plans[i].Shareable = false
		}
		return
	}
	raw := referencePlan(ownReferencePlan(s.Service))
	reference := Plan{readPlan(r.entry("(the generated plan)", raw), s.Service, planIDs, planNames), raw}
	reference.Reference = true
	s.Plans = append(s.Plans, reference)
}

func readPlan(r reader, service model.Service, ids, names map[string]string) model.PlanSpec {
	metadata := r.part("metadata")
	maintenance := r.part("maintenance_info")
	// The schemas themselves are left to package schema, so that a broken one never blocks a catalog.
	r.part("schemas")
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
		SupportedPlatforms: metadata.textList("supportedPlatforms"),
		MaxPollingSeconds:  wholeSeconds(optional(r, "maximum_polling_duration", "a number", 0.0)),
		Maintenance: model.Maintenance{
			Version:     maintenance.text("version"),
			Description: maintenance.text("description"),
		},
		Metadata: r.objectAt("metadata"),
		Schemas:  r.objectAt("schemas"),
	}
	// PlanSpec.PlatformLimits reads these two. They are read here only for their warnings.
	metadata.textList("supportedPlatformNames")
	metadata.textList("excludedPlatformNames")
	if p.Maintenance.Version == "" {
		p.Maintenance = model.Maintenance{}
	}
	if p.Shareable && !p.Bindable {
		metadata.warn("supportsInstanceSharing", "needs a plan that is bindable, and is ignored")
		p.Shareable = false
	}
	r.checkSize(p.Name)
	p.Warnings = *r.warnings
	return p
}

// wholeSeconds rounds up. It first limits the number to a range from zero that an int64 holds exactly.
func wholeSeconds(seconds float64) int64 {
	return int64(math.Ceil(min(max(seconds, 0), 1<<53)))
}
