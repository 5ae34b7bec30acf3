package demo

import "fmt"

// These are the IDs of the plans that do something of their own.
const (
	asyncPlan    = "slow"
	flakyPlan    = "flaky"
	expiringPlan = "expiring"
	// UpgradingPlan gets a new version after each provision, so that every instance of it is behind.
	UpgradingPlan = "upgrading"
)

const schema = `{"parameters":{"$schema":"http://json-schema.org/draft-04/schema#","type":"object",` +
	`"properties":{"size_gb":{"type":"integer","minimum":1,"title":"Size in GB",` +
	`"description":"How much the database would hold."}}}}`

const (
	schemas = `"schemas":{"service_instance":{"create":` + schema + `,"update":` + schema + `}}`
	version = "1.%d.0"
)

const catalog = `{"services":[{"id":"demo-db","name":"demo-db","description":"A make-believe database.",` +
	`"bindable":true,"plan_updateable":true,"tags":["database","demo"],
"metadata":{"displayName":"Demo Database","longDescription":"It creates nothing, so try anything."},"plans":[
{"id":"instant","name":"instant","description":"Ready at once.",
 "metadata":{"supportsInstanceSharing":true,"bullets":["Takes a size","Can be shared"]},` + schemas + `},
{"id":"slow","name":"slow","description":"Ready after five seconds.",
 "metadata":{"bullets":["Shows live progress"]}},
{"id":"flaky","name":"flaky","description":"Its first create of each name fails.",
 "metadata":{"bullets":["Shows how a failure is repaired"]},` + schemas + `},
{"id":"expiring","name":"expiring","description":"Its bindings are due after 15 seconds, and last ten minutes.",
 "metadata":{"bullets":["Shows rotation"]}},
{"id":"upgrading","name":"upgrading","description":"A new version comes out as soon as you have an instance.",
 "metadata":{"bullets":["Shows an upgrade"]},
 "maintenance_info":{"version":"` + version + `","description":"It pretends a little faster."}}]}]}`

func (b *Broker) catalog() string { return fmt.Sprintf(catalog, b.release.Load()) }

// ResumeAt takes the version that UpgradingPlan had in an earlier run, so that it never goes back.
func (b *Broker) ResumeAt(earlier string) {
	var release int64
	if _, err := fmt.Sscanf(earlier, version, &release); err == nil {
		b.release.Store(release)
	}
}
