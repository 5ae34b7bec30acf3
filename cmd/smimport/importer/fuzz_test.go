package importer_test

import (
	"io"
	"strings"
	"testing"

	"servicemanager/cmd/smimport/importer"
	"servicemanager/cmd/smimport/refdump"
	tb "servicemanager/e2e/testbroker"
	"servicemanager/e2e/testdump"
	"servicemanager/shared/lifecycle/importing"
	"servicemanager/shared/store"
	"servicemanager/shared/store/storetest"
	"servicemanager/shared/table/memory"
	"servicemanager/shared/vault"
)

func smallDump() *testdump.Dump {
	d := testdump.New()
	broker := d.Register(testdump.Row{"id": "b", "catalog": tb.WithPlans(tb.Plan("small", `"metadata":{"supportsInstanceSharing":true}`))})
	d.Add("platforms", testdump.Row{"id": "p", "name": "p", "type": "kubernetes", "username": "u", "password": "x"})
	d.Add("broker_platform_credentials", testdump.Row{"platform_id": "p", "broker_id": "b", "username": "a", "password_hash": "h", "active": "t"})
	d.Label("visibilities", d.Add("visibilities", testdump.Row{"platform_id": "service-manager", "service_plan_id": broker.Plans["small"]}), "tenant", "t")
	d.Add("service_instances", testdump.Row{"id": "i", "name": "db", "platform_id": "service-manager", "service_plan_id": broker.Plans["small"], "context": `{"a":1}`, "shared": "t"})
	d.Add("service_instances", testdump.Row{"id": "r", "name": "db", "platform_id": "p", "service_plan_id": broker.Plans[testdump.ReferencePlan], "referenced_instance_id": "i"})
	d.Label("service_instances", "i", "tenant", "t")
	d.Operation("service_instances", "i", testdump.Row{"state": "failed", "errors": `{"error":"BrokerError","description":"No."}`})
	d.Add("service_bindings", testdump.Row{"name": "app", "service_instance_id": "i", "credentials": `{"k":1}`, "endpoints": "[]"})
	return d
}

// FuzzImport holds that a dump which passes the checks is written, is read back, and leaves a sound table. It
// replaces a part of a whole dump, because few other inputs would get past the check for all the tables.
func FuzzImport(f *testing.F) {
	whole := smallDump().Text()
	f.Add(uint16(0), uint8(0), "")
	f.Add(uint16(strings.Index(whole, `{"a":1}`)), uint8(7), `[ 1e999 ]`)
	f.Add(uint16(strings.LastIndex(whole, "tenant\tt")), uint8(8), "tenant\t\\N")
	f.Fuzz(func(t *testing.T, at uint16, length uint8, replacement string) {
		start := int(at) % len(whole)
		text := whole[:start] + replacement + whole[min(start+int(length), len(whole)):]
		dump, err := refdump.Read(strings.NewReader(text), testdump.Key)
		var installation *importer.Installation
		if err == nil {
			installation, err = importer.Map(dump, "tenant", io.Discard)
		}
		table := &memory.Table{}
		s := store.New(table)
		target := importing.Importer{Store: s, Vault: vault.New(make(vault.LocalKey, 32), s)}
		run := importer.NewRun(installation, io.Discard, io.Discard)
		if err == nil {
			err = run.Check(t.Context(), target)
		}
		if err != nil {
			if text == whole {
				t.Fatal(err)
			}
			return
		}
		if err := run.Write(t.Context(), target); err != nil {
			t.Fatal(err)
		}
		if err := run.ReadBack(t.Context(), target); err != nil {
			t.Fatal(err)
		}
		items, _ := table.Items()
		if _, err := storetest.Audit(t.Context(), target.Store, items); err != nil {
			t.Fatal(err)
		}
	})
}
