package osb

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"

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

// ownReferencePlan has an ID that is derived from the offering's, so that it is the same at every refresh.
func ownReferencePlan(service model.Service) model.ReferencePlan {
	return model.ReferencePlan{
		CatalogID:   uuid.NewSHA1(uuid.NameSpaceOID, []byte(ReferencePlanName+"/"+service.CatalogID)).String(),
		Description: "A reference to a shared instance of this offering.",
	}
}

// referencePlan generates the plan for references to an offering's shared instances.
func referencePlan(plan model.ReferencePlan) json.RawMessage {
	return fmt.Appendf(nil, `{"id":%s,"name":%q,"description":%s,`+
		`"free":true,"bindable":true,"plan_updateable":false,"schemas":{"service_instance":{"create":{"parameters":{`+
		`"$schema":"http://json-schema.org/draft-04/schema#","type":"object","required":["referenced_instance_id"],`+
		`"properties":{"referenced_instance_id":{"type":"string","minLength":1,`+
		`"description":"The ID of the shared instance."}}}}}}}`,
		Text(plan.CatalogID), ReferencePlanName, Text(plan.Description))
}

// For returns the catalog as it is for one broker. If that was imported, the generated plans are those that its
// platforms know already.
func (c *Catalog) For(broker *model.Broker) *Catalog {
	if broker.Imported == nil || len(broker.Imported.ReferencePlans) == 0 {
		return c
	}
	own := &Catalog{Services: slices.Clone(c.Services), others: c.others}
	for i, service := range own.Services {
		kept, isKept := broker.Imported.ReferencePlans[service.CatalogID]
		at := slices.IndexFunc(service.Plans, func(p Plan) bool { return p.Reference })
		if !isKept || at < 0 {
			continue
		}
		plans := slices.Clone(service.Plans)
		plans[at].CatalogID = kept.CatalogID
		plans[at].Description = kept.Description
		plans[at].raw = referencePlan(kept)
		own.Services[i].Plans = plans
	}
	return own
}
