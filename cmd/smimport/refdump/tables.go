package refdump

import (
	"strings"
	"unique"

	"servicemanager/cmd/smimport/pgdump"
)

// table says how one of the reference's tables is read.
type table struct {
	// columns lists all that the table has, read or not.
	columns string
	// read is nil for a table that holds nothing worth keeping.
	read func(*reading, *pgdump.Row)
}

// tables has all 22, of which a dump must lack none. Without visibility_labels, for example, every
// organization would get every plan.
var tables = map[string]table{
	"safe":              {"secret created_at updated_at", (*reading).readSafe},
	"schema_migrations": {"version dirty", (*reading).readVersion},
	"platforms": {
		commonColumns + "type name description username password old_username old_password technical suspended " +
			"active last_active credentials_active version integrity",
		(*reading).readPlatform,
	},
	"brokers": {
		commonColumns + "name description broker_url catalog username password tls_client_key " +
			"tls_client_certificate sm_provided_tls_credentials integrity",
		(*reading).readBroker,
	},
	"broker_platform_credentials": {
		commonColumns + "platform_id broker_id active username password_hash old_username old_password_hash integrity",
		(*reading).readAgentLogin,
	},
	"service_offerings": {
		commonColumns + "name description catalog_id catalog_name broker_id bindable plan_updateable " +
			"instances_retrievable bindings_retrievable allow_context_updates metadata tags requires",
		(*reading).readOffering,
	},
	"service_plans": {
		commonColumns + "name description catalog_id catalog_name service_offering_id bindable plan_updateable " +
			"free metadata schemas maximum_polling_duration maintenance_info",
		(*reading).readPlan,
	},
	"visibilities": {commonColumns + "platform_id service_plan_id", (*reading).readVisibility},
	"service_instances": {
		commonColumns + "name service_plan_id platform_id context maintenance_info dashboard_url usable shared " +
			"referenced_instance_id previous_values update_values",
		(*reading).readInstance,
	},
	"service_bindings": {
		commonColumns + "name service_instance_id context bind_resource credentials syslog_drain_url " +
			"route_service_url volume_mounts endpoints integrity",
		(*reading).readBinding,
	},
	"operations": {
		commonColumns + "resource_type resource_id type state description errors correlation_id external_id " +
			"deletion_scheduled platform_id reschedule reschedule_timestamp transitive_resources " +
			"cascade_root_id parent_id context",
		(*reading).readOperation,
	},
	"notifications":       {},
	"notification_labels": {},

	"platform_labels":                   labelTable("platform_id"),
	"broker_labels":                     labelTable("broker_id"),
	"broker_platform_credential_labels": labelTable("broker_platform_credential_id"),
	"service_offering_labels":           labelTable("service_offering_id"),
	"service_plan_labels":               labelTable("service_plan_id"),
	"visibility_labels":                 labelTable("visibility_id"),
	"service_instance_labels":           labelTable("service_instance_id"),
	"service_binding_labels":            labelTable("service_binding_id"),
	"operation_labels":                  {labelColumns + "operation_id", (*reading).readOperationLabel},
}

const (
	commonColumns = "id created_at updated_at ready paging_sequence "
	labelColumns  = "id key val created_at updated_at "
)

func labelTable(parentColumn string) table {
	read := func(r *reading, row *pgdump.Row) {
		label := Label{Key: repeated(row, "key"), Value: row.Text("val"), IsNull: row.IsNull("val")}
		parent := labelled{column: parentColumn, id: row.Text(parentColumn)}
		r.labels[parent] = append(r.labels[parent], label)
	}
	return table{labelColumns + parentColumn, read}
}

// repeated reads a text that many rows have, so that they can share it.
func repeated(row *pgdump.Row, column string) string { return unique.Make(row.Text(column)).Value() }

func jsonIn(row *pgdump.Row, column string) string {
	text := strings.TrimSpace(row.Text(column))
	if text == "{}" || text == "null" {
		return ""
	}
	return text
}

func commonIn(row *pgdump.Row) Common {
	return Common{
		ID:        row.Text("id"),
		CreatedAt: row.Time("created_at"),
		UpdatedAt: row.Time("updated_at"),
		Ready:     row.Bool("ready"),
	}
}

func listedIn(row *pgdump.Row) Listed {
	return Listed{
		Common:      commonIn(row),
		CatalogID:   row.Text("catalog_id"),
		Name:        row.Text("name"),
		Description: row.Text("description"),
	}
}

func (r *reading) readSafe(row *pgdump.Row) { r.safe = append(r.safe, row.Bytes("secret")) }

func (r *reading) readVersion(row *pgdump.Row) {
	r.version = row.Int("version")
	r.isDirty = row.Bool("dirty")
}

func (r *reading) readPlatform(row *pgdump.Row) {
	r.Platforms = append(r.Platforms, &Platform{
		Common:      commonIn(row),
		Name:        row.Text("name"),
		Type:        row.Text("type"),
		Description: row.Text("description"),
		Suspended:   row.Bool("suspended"),
		Technical:   row.Bool("technical"),
		Current:     Pair{row.Text("username"), row.Bytes("password")},
		Old:         Pair{row.Text("old_username"), row.Bytes("old_password")},
	})
}

func (r *reading) readBroker(row *pgdump.Row) {
	r.Brokers = append(r.Brokers, &Broker{
		Common:         commonIn(row),
		Name:           row.Text("name"),
		Description:    row.Text("description"),
		URL:            row.Text("broker_url"),
		Catalog:        jsonIn(row, "catalog"),
		Basic:          Pair{row.Text("username"), row.Bytes("password")},
		TLSCertificate: row.Text("tls_client_certificate"),
		TLSKey:         row.Bytes("tls_client_key"),

		UsesServersCertificate: row.Bool("sm_provided_tls_credentials"),
	})
}

func (r *reading) readAgentLogin(row *pgdump.Row) {
	r.AgentLogins = append(r.AgentLogins, &AgentLogin{
		Common:     commonIn(row),
		PlatformID: repeated(row, "platform_id"),
		BrokerID:   repeated(row, "broker_id"),
		Active:     row.Bool("active"),
		Current:    Pair{row.Text("username"), row.Bytes("password_hash")},
		Old:        Pair{row.Text("old_username"), row.Bytes("old_password_hash")},
	})
}

func (r *reading) readOffering(row *pgdump.Row) {
	r.Offerings = append(r.Offerings, &Offering{
		Listed:               listedIn(row),
		BrokerID:             repeated(row, "broker_id"),
		Bindable:             row.Bool("bindable"),
		InstancesRetrievable: row.Bool("instances_retrievable"),
		BindingsRetrievable:  row.Bool("bindings_retrievable"),
	})
}

func (r *reading) readPlan(row *pgdump.Row) {
	r.Plans = append(r.Plans, &Plan{Listed: listedIn(row), OfferingID: repeated(row, "service_offering_id")})
}

func (r *reading) readVisibility(row *pgdump.Row) {
	r.Visibilities = append(r.Visibilities, &Visibility{
		Common:     commonIn(row),
		PlatformID: repeated(row, "platform_id"),
		PlanID:     repeated(row, "service_plan_id"),
	})
}

func (r *reading) readInstance(row *pgdump.Row) {
	r.Instances = append(r.Instances, &Instance{
		Common:       commonIn(row),
		Name:         row.Text("name"),
		PlanID:       repeated(row, "service_plan_id"),
		PlatformID:   repeated(row, "platform_id"),
		Context:      jsonIn(row, "context"),
		Maintenance:  jsonIn(row, "maintenance_info"),
		DashboardURL: row.Text("dashboard_url"),
		TargetID:     row.Text("referenced_instance_id"),
		Usable:       row.Bool("usable"),
		Shared:       row.Bool("shared"),
	})
}

func (r *reading) readBinding(row *pgdump.Row) {
	r.Bindings = append(r.Bindings, &Binding{
		Common:          commonIn(row),
		Name:            row.Text("name"),
		InstanceID:      row.Text("service_instance_id"),
		Context:         jsonIn(row, "context"),
		BindResource:    jsonIn(row, "bind_resource"),
		SyslogDrainURL:  row.Text("syslog_drain_url"),
		RouteServiceURL: row.Text("route_service_url"),
		VolumeMounts:    jsonIn(row, "volume_mounts"),
		Endpoints:       jsonIn(row, "endpoints"),
		Credentials:     row.Bytes("credentials"),
	})
}

// readOperationLabel keeps only the key. The reference gives an operation its resource's tenant, and no more.
func (r *reading) readOperationLabel(row *pgdump.Row) { r.OperationLabels[row.Text("key")] = true }

// readOperation keeps only each resource's latest, and those that had not come to rest.
func (r *reading) readOperation(row *pgdump.Row) {
	op := &Operation{
		Common:        commonIn(row),
		ResourceType:  repeated(row, "resource_type"),
		ResourceID:    row.Text("resource_id"),
		Type:          repeated(row, "type"),
		State:         repeated(row, "state"),
		Description:   row.Text("description"),
		Errors:        jsonIn(row, "errors"),
		CorrelationID: row.Text("correlation_id"),
		BrokerToken:   row.Text("external_id"),
		IsCleaningUp:  !row.Time("deletion_scheduled").IsZero(),
		sequence:      row.Int("paging_sequence"),
	}
	r.Operations++
	subject := resource{collection: op.ResourceType, id: op.ResourceID}
	older := r.latest[subject]
	if older != nil && older.sequence > op.sequence {
		older = op
	} else {
		r.latest[subject] = op
	}
	if older != nil && older.isUnsettled() {
		r.Unsettled = append(r.Unsettled, older)
	}
}
