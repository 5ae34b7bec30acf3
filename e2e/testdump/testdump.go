// Package testdump writes what pg_dump would write for a reference server's database.
package testdump

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
)

const (
	// Key is the reference's setting storage.encryption_key in every dump.
	Key = "a-key-of-thirty-two-characters.."
	// Null as a value makes a field null, as leaving its column out does.
	Null = "\x00"

	innerKey = "the-key-that-the-table-safe-has."
	common   = "id created_at updated_at paging_sequence ready "
)

// Row holds the fields of one row by their columns, with secrets in clear.
type Row map[string]string

// columns has each table's, other than the tables of labels.
var columns = map[string]string{
	"safe":              "secret created_at updated_at",
	"schema_migrations": "version dirty",
	"platforms": common + "type name description username password active last_active integrity old_username " +
		"old_password credentials_active technical version suspended",
	"brokers": common + "name description broker_url username password catalog integrity tls_client_key " +
		"tls_client_certificate sm_provided_tls_credentials",
	"broker_platform_credentials": common + "username old_username platform_id broker_id integrity password_hash " +
		"old_password_hash active",
	"service_offerings": common + "name description catalog_id catalog_name bindable plan_updateable " +
		"instances_retrievable bindings_retrievable metadata tags requires broker_id allow_context_updates",
	"service_plans": common + "name description catalog_name catalog_id bindable plan_updateable free metadata " +
		"schemas service_offering_id maximum_polling_duration maintenance_info",
	"visibilities": common + "platform_id service_plan_id",
	"service_instances": common + "name service_plan_id platform_id maintenance_info context previous_values " +
		"usable dashboard_url update_values referenced_instance_id shared",
	"service_bindings": common + "name service_instance_id syslog_drain_url route_service_url volume_mounts " +
		"endpoints credentials context bind_resource integrity",
	"operations": common + "correlation_id description external_id type state resource_type resource_id errors " +
		"platform_id reschedule deletion_scheduled transitive_resources reschedule_timestamp cascade_root_id " +
		"parent_id context",
	"notifications": common + "resource type platform_id revision payload correlation_id",
}

// singulars gives the word in the names of each table's labels, and in their column for the parent.
var singulars = map[string]string{
	"platforms": "platform", "brokers": "broker", "broker_platform_credentials": "broker_platform_credential",
	"service_offerings": "service_offering", "service_plans": "service_plan", "visibilities": "visibility",
	"service_instances": "service_instance", "service_bindings": "service_binding", "operations": "operation",
	"notifications": "notification",
}

var secretColumns = []string{
	"password", "old_password", "password_hash", "old_password_hash", "tls_client_key", "credentials",
}

// Dump is a database that is being filled.
type Dump struct {
	columns map[string][]string
	rows    map[string]*bytes.Buffer
	clock   time.Time
	serial  int
}

// New returns the database of a server that has just been started for the first time.
func New() *Dump {
	d := &Dump{
		columns: map[string][]string{},
		rows:    map[string]*bytes.Buffer{},
		clock:   time.Date(1999, time.March, 4, 5, 6, 7, 0, time.UTC),
	}
	for table, names := range columns {
		d.columns[table] = strings.Fields(names)
	}
	for _, singular := range singulars {
		d.columns[singular+"_labels"] = []string{"id", "key", "val", singular + "_id", "created_at", "updated_at"}
	}
	for table := range d.columns {
		d.rows[table] = &bytes.Buffer{}
	}
	d.Add("safe", Row{"secret": encrypted(Key, innerKey)})
	d.Add("schema_migrations", Row{"version": "20220711181000", "dirty": "f"})
	d.Add("platforms", Row{"id": "service-manager", "name": "service-manager", "type": "service-manager"})
	return d
}

func encrypted(key, text string) string {
	if text == "" {
		return `\x`
	}
	// The keys have the right length, so neither of these fails.
	block, _ := aes.NewCipher([]byte(key))
	aead, _ := cipher.NewGCMWithRandomNonce(block)
	return `\x` + hex.EncodeToString(aead.Seal(nil, nil, []byte(text), nil))
}

var escapes = strings.NewReplacer(`\`, `\\`, "\t", `\t`, "\n", `\n`, "\r", `\r`, "\b", `\b`, "\f", `\f`, "\v", `\v`)

// Add adds a row, and returns its ID. Unless the row says otherwise, it is ready, and newer than all before it.
func (d *Dump) Add(table string, row Row) string {
	d.serial++
	d.clock = d.clock.Add(1001 * time.Microsecond)
	now := d.clock.Format("2006-01-02 15:04:05.999999-07")
	whole := Row{
		"id": uuid.NewString(), "created_at": now, "updated_at": now, "paging_sequence": fmt.Sprint(d.serial),
		"ready": "t", "usable": "t", "deletion_scheduled": "0001-01-01 00:00:00",
	}
	maps.Copy(whole, row)
	fields := make([]string, len(d.columns[table]))
	for i, column := range d.columns[table] {
		value, isSet := whole[column]
		switch {
		case slices.Contains(secretColumns, column):
			fields[i] = escapes.Replace(encrypted(innerKey, value))
		case !isSet || value == Null:
			fields[i] = `\N`
		default:
			fields[i] = escapes.Replace(value)
		}
	}
	d.rows[table].WriteString(strings.Join(fields, "\t") + "\n")
	return whole["id"]
}

// Label gives the row of a table a label.
func (d *Dump) Label(table, id, key string, values ...string) {
	singular := singulars[table]
	for _, value := range values {
		d.Add(singular+"_labels", Row{"key": key, "val": value, singular + "_id": id})
	}
}

// Operation adds an operation on a resource of a collection such as "service_instances". Unless the row says
// otherwise, it is a create that has succeeded.
func (d *Dump) Operation(collection, id string, row Row) string {
	whole := Row{"resource_type": "/v1/" + collection, "resource_id": id, "type": "create", "state": "succeeded"}
	maps.Copy(whole, row)
	return d.Add("operations", whole)
}

// Tables returns the names of all tables, in the order of the dump.
func (d *Dump) Tables() []string { return slices.Sorted(maps.Keys(d.columns)) }

// Block returns the part of the dump that holds one table's rows.
func (d *Dump) Block(table string) string {
	return fmt.Sprintf("COPY public.%s (%s) FROM stdin;\n%s\\.\n",
		table, strings.Join(d.columns[table], ", "), d.rows[table])
}

// Text returns the dump.
func (d *Dump) Text() string {
	var text strings.Builder
	text.WriteString("--\n-- A dump\n--\n\n\\restrict abc\n\nSET client_encoding = 'UTF8';\n\n")
	text.WriteString("CREATE TABLE public.safe (\n    secret bytea NOT NULL\n);\n\n")
	for _, table := range d.Tables() {
		text.WriteString("--\n-- The rows of " + table + "\n--\n\n" + d.Block(table) + "\n")
	}
	text.WriteString("SELECT pg_catalog.setval('public.sequence', 1, true);\n\n\\unrestrict abc\n\n")
	return text.String()
}
