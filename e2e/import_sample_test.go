package e2e_test

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/tidwall/gjson"
)

// TestARealDumpAnswersAsItsServerDid needs SM_TEST_REFERENCE to name a folder with a real server's dump, sample.sql,
// and what that server answered, sample-expected.json.
func TestARealDumpAnswersAsItsServerDid(t *testing.T) {
	folder := os.Getenv("SM_TEST_REFERENCE")
	if folder == "" {
		t.Skip("SM_TEST_REFERENCE is not set")
	}
	m := newMove(t)
	dump, err := os.ReadFile(filepath.Join(folder, "sample.sql"))
	noError(t, err)
	answers, err := os.ReadFile(filepath.Join(folder, "sample-expected.json"))
	noError(t, err)
	expected := gjson.ParseBytes(answers)
	m.importText(string(dump), expected.Get("encryption_key").Str, "-tenant-label", expected.Get("tenant_label").Str).succeeds()
	m.open()

	fields := []string{
		"name", "description", "type", "suspended", "broker_url", "catalog_id", "broker_id", "service_offering_id", "service_plan_id", "platform_id",
		"service_instance_id", "referenced_instance_id", "shared", "ready", "dashboard_url", "context|@pretty:{\"sortKeys\":true}", "syslog_drain_url",
	}
	for _, collection := range []string{platforms, brokers, offerings, plans, visibilities, instances, bindings} {
		var ids []string
		for _, want := range expected.Get(idIn(collection)).Array() {
			id := want.Get("id").Str
			if id == "service-manager" {
				continue
			}
			ids = append(ids, id)
			got := gjson.Parse(m.get(collection + "/" + id).is(200).body)
			for _, field := range fields {
				if value := want.Get(field); value.String() != "" && value.String() != got.Get(field).String() {
					t.Errorf("%s/%s: %s = %s, want %s", collection, id, field, got.Get(field), value)
				}
			}
			if gap := got.Get("created_at").Time().Sub(want.Get("created_at").Time()); gap.Abs() > time.Microsecond {
				t.Errorf("%s/%s: created_at is off by %s", collection, id, gap)
			}
			if collection == bindings {
				equal(t, "the credentials of "+id, got.Get("credentials|@ugly").Raw, want.Get("credentials|@ugly").Raw)
			}
		}
		if collection == instances || collection == bindings {
			collection = where(collection, "orphan exists")
		}
		if sameSet(t, collection, m.all(collection, "id"), ids...); len(ids) == 0 {
			t.Errorf("the sample has nothing in %s", collection)
		}
	}
}
