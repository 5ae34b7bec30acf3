package osb

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/google/uuid"

	"servicemanager/shared/model"
)

// ReferencePlanName names the plan that we add to every offering that has a shareable plan.
const ReferencePlanName = "reference-instance"

// Catalog is a broker's valid catalog. It is never changed, so it can be shared.
type Catalog struct {
	Services []Service
	// others holds every field of the catalog except services.
	others object
}

// Service is an offering as the broker wrote it, and as we read it.
type Service struct {
	model.OfferingSpec
	Plans []Plan
	// PlansUnknown means that the broker gave no list of plans. Unlike an empty list, that drops no plan.
	PlansUnknown bool
	// others holds every field of the offering except plans.
	others object
}

// Plan is a plan as the broker wrote it, and as we read it.
type Plan struct {
	model.PlanSpec
	raw json.RawMessage
}

// Render writes the catalog with only the plans that keep accepts, and leaves out the offerings that
// then have no plan. If retrievable is set, every offering says that its bindings can be fetched.
func (c *Catalog) Render(keep func(*Plan) bool, retrievable bool) []byte {
	forcedTrue := ""
	if retrievable {
		forcedTrue = "bindings_retrievable"
	}
	var b bytes.Buffer
	c.others.writeStart(&b, "services", "")
	for _, service := range c.Services {
		started := false
		for i := range service.Plans {
			if !keep(&service.Plans[i]) {
				continue
			}
			writeSeparator(&b)
			if !started {
				service.others.writeStart(&b, "plans", forcedTrue)
				started = true
			}
			b.Write(service.Plans[i].raw)
		}
		if started {
			b.WriteString("]}")
		}
	}
	b.WriteString("]}")
	return b.Bytes()
}

// writeSeparator writes a comma, unless the next element is the first of its array.
func writeSeparator(b *bytes.Buffer) {
	if !bytes.HasSuffix(b.Bytes(), []byte("[")) {
		b.WriteByte(',')
	}
}

// referencePlan generates the plan for references to an offering's shared instances. Its ID is derived
// from the offering's, so that it is the same at every refresh.
func referencePlan(service model.Service) json.RawMessage {
	return fmt.Appendf(nil, `{"id":%q,"name":%q,"description":"A reference to a shared instance of this offering.",`+
		`"free":true,"bindable":true,"plan_updateable":false,"schemas":{"service_instance":{"create":{"parameters":{`+
		`"$schema":"http://json-schema.org/draft-04/schema#","type":"object","required":["referenced_instance_id"],`+
		`"properties":{"referenced_instance_id":{"type":"string","minLength":1,`+
		`"description":"The ID of the shared instance."}}}}}}}`,
		uuid.NewSHA1(uuid.NameSpaceOID, []byte(ReferencePlanName+"/"+service.CatalogID)), ReferencePlanName)
}
