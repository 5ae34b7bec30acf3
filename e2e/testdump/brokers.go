package testdump

import (
	"encoding/json"
	"fmt"
	"maps"

	"github.com/google/uuid"
	"github.com/tidwall/gjson"
)

// ReferencePlan names the plan that the reference adds to an offering that has a shareable one.
const ReferencePlan = "reference-instance"

// Broker is a registered broker.
type Broker struct {
	ID string
	// Offerings and Plans map names to the reference's IDs.
	Offerings, Plans map[string]string
}

// Register adds a broker as the reference would, with a row for each offering and plan of the row's catalog.
func (d *Dump) Register(row Row) Broker {
	broker := Broker{ID: uuid.NewString(), Offerings: map[string]string{}, Plans: map[string]string{}}
	whole := Row{"id": broker.ID, "name": broker.ID, "broker_url": "https://broker.example.com"}
	whole["username"] = "user"
	whole["password"] = "password"
	maps.Copy(whole, row)
	broker.ID = whole["id"]
	var services []json.RawMessage
	for _, service := range gjson.Get(row["catalog"], "services").Array() {
		services = append(services, d.addOffering(broker, service))
	}
	// The parts are valid JSON.
	listed, _ := json.Marshal(services)
	whole["catalog"] = fmt.Sprintf(`{"services": %s}`, listed)
	d.Add("brokers", whole)
	return broker
}

// addOffering returns the offering as the reference stores it, with the plan that it may add.
func (d *Dump) addOffering(broker Broker, service gjson.Result) json.RawMessage {
	listed := func(entry gjson.Result) Row {
		name := entry.Get("name").Str
		return Row{"name": name, "catalog_id": entry.Get("id").Str, "description": entry.Get("description").Str}
	}
	row := listed(service)
	row["broker_id"] = broker.ID
	offeringID := d.Add("service_offerings", row)
	broker.Offerings[row["name"]] = offeringID

	plans := service.Get("plans").Array()
	referenceID := uuid.NewString()
	if service.Get("plans.#(metadata.supportsInstanceSharing==true)").Exists() {
		generated := fmt.Sprintf(`{"id":%q,"name":%q,"description":"Theirs."}`, referenceID, ReferencePlan)
		plans = append(plans, gjson.Parse(generated))
	}
	var stored []json.RawMessage
	for _, plan := range plans {
		row := listed(plan)
		row["service_offering_id"] = offeringID
		if row["catalog_id"] == referenceID {
			row["id"] = referenceID
		}
		broker.Plans[row["name"]] = d.Add("service_plans", row)
		stored = append(stored, json.RawMessage(plan.Raw))
	}
	// The parts are valid JSON.
	fields := map[string]json.RawMessage{}
	_ = json.Unmarshal([]byte(service.Raw), &fields)
	fields["plans"], _ = json.Marshal(stored)
	text, _ := json.Marshal(fields)
	return text
}
