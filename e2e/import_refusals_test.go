package e2e_test

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	tb "servicemanager/e2e/testbroker"
	"servicemanager/e2e/testdump"
	"servicemanager/shared/datadir"
)

// wroteNothing checks a target that has had no import.
func (m *move) wroteNothing() {
	m.t.Helper()
	if _, err := os.Stat(m.dir); !errors.Is(err, fs.ErrNotExist) {
		m.t.Errorf("the data directory must not have been made: %v", err)
	}
}

// files returns the content of the data directory.
func (m *move) files() map[string]string {
	entries, err := os.ReadDir(m.dir)
	noError(m.t, err)
	files := map[string]string{}
	for _, entry := range entries {
		content, err := os.ReadFile(filepath.Join(m.dir, entry.Name()))
		noError(m.t, err)
		files[entry.Name()] = string(content)
	}
	return files
}

// leavesAlone stops the local runtime for a run that must not change one byte.
func (m *move) leavesAlone(run func()) {
	m.t.Helper()
	m.close()
	before := m.files()
	run()
	if !maps.Equal(m.files(), before) {
		m.t.Error("the data directory was changed")
	}
	m.open()
}

func TestABadDumpIsNamedAndWritesNothing(t *testing.T) {
	m := newMove(t)
	m.oldBinding(m.oldInstance("small", row{"context": `{"a":1}`}), row{"credentials": `{"k":"` + tb.Secret + `"}`})
	m.Label("visibilities", m.Add("visibilities", row{"service_plan_id": m.plan["small"]}), "organization_guid", "org-1")
	whole := m.Text()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write([]byte(strings.ReplaceAll(whole, "\n", "\r\n")))
	noError(t, errors.Join(err, w.Close()))
	emptied := func(table string) string {
		head, _, _ := strings.Cut(m.Block(table), "\n")
		return strings.Replace(whole, m.Block(table), head+"\n\\.\n", 1)
	}
	_, sealed, _ := strings.Cut(m.Block("service_bindings"), `\\x`)

	m.importText(whole, strings.Repeat("k", 32)).refuses("the key is wrong")
	m.importText(whole, testdump.Key+"\n").refuses("33 bytes")
	m.importText(whole, "").refuses("SM_IMPORT_KEY")
	m.runImport("-tenant-label", "-dry-run").refuses("lacks its value")
	m.runImport("-tenant-label", "typo").refuses("typo", "is wrong")
	m.runImport("-stack", "a", "-data-dir", "b").refuses("either")
	for text, cause := range map[string]string{
		whole[:strings.LastIndex(whole, "org-1")]:   "cut off",
		whole[:strings.LastIndex(whole, "COPY")]:    "lacks the tables visibility_labels",
		packed.String()[:packed.Len()/2]:            "cut off",
		"PGDMP\x01\x0e\x00":                         "custom format",
		"COPY public.users (id) FROM stdin;\n\\.\n": "another database",
		whole + m.Block("brokers"):                  "brokers twice",
		emptied("service_instances"):                "names the service instance",
		emptied("visibilities"):                     "a label has the visibility_id",
		emptied("safe"):                             "safe has 0 rows",

		strings.Replace(whole, "20220711181000\tf", "20200101000000\tf", 1): "upgrade the reference",
		strings.Replace(whole, "20220711181000\tf", "20220711181000\tt", 1): "dirty",
		strings.Replace(whole, ", suspended)", ", frozen)", 1):              "platforms.suspended",
		strings.Replace(whole, sealed[:16], strings.Repeat("0", 16), 1):     "cannot be decrypted",
		strings.Replace(whole, `{"a":1}`, `{"a":`, 1):                       "context is not valid JSON",
		strings.Replace(whole, `"id":"large"`, `"id":"small"`, 1):           "is also that of",
		strings.Replace(whole, "org-1", strings.Repeat("o", 5<<20), 1):      "too large",
		strings.ReplaceAll(whole, m.brokerID, "a broker/"+m.brokerID):       "Its ID must be",
	} {
		m.importText(text, testdump.Key).refuses(cause)
	}
	for _, table := range m.Tables() {
		m.importText(strings.Replace(whole, m.Block(table), "", 1), testdump.Key).refuses("lacks the tables " + table)
	}
	m.importText(packed.String(), testdump.Key, "-dry-run").succeeds().notes("service bindings 1 1 0 0").notes("nothing was written")
	m.wroteNothing()
}

func TestAClashWithTheTargetWritesNothing(t *testing.T) {
	m := newMove(t)
	m.open()
	own := m.system.register(t, usualCatalog)
	p, team, limited, name := own.platform("kubernetes"), unique("tenant"), unique("tenant"), unique("db")
	own.as(m.system.tenant(t, team)).instance("small", `"name":"`+name+`"`)
	m.post(tenants, `{"name":%q,"quota":{"instances":5}}`, limited).is(201)
	pair := m.post(platforms, `{"name":%q,"type":"other"}`, unique("platform")).is(201)

	m.oldPlatform("kubernetes", row{"id": p.id})
	sameUser := m.oldPlatform("kubernetes", row{"username": pair.str("credentials.basic.username")})
	sameName := m.Register(row{"name": own.brokerName, "catalog": usualCatalog})
	twin := m.oldInstance("small", row{"name": name})
	m.Label("service_instances", twin, "tenant", team)
	m.Label("service_instances", m.oldInstance("small", nil), "tenant", limited)
	m.leavesAlone(func() {
		m.runImport().refuses(p.id, "another record with this ID").refuses(sameUser, pair.id(), "username").
			refuses(sameName.ID, own.brokerID, own.brokerName).refuses(twin, name).refuses(limited, "quota")
	})
	m.get(m.brokerPath).is(404)
	m.get(offerings + "/" + m.old.Offerings["db"]).is(404)
}

func TestARepeatedImportLeavesTheTargetAlone(t *testing.T) {
	m := newMove(t)
	kept, renamed, deleted := m.oldInstance("small", nil), m.oldInstance("small", nil), m.oldInstance("small", nil)
	m.Label("service_instances", kept, "team", "a")
	m.Label("service_instances", kept, "tenant", "t")
	m.arrive()
	name := unique("renamed")
	m.patch(instances+"/"+renamed+"?async=false", `{"name":%q}`, name).succeeded()
	m.delete(instances + "/" + deleted + "?async=false").succeeded()
	m.refresh(tb.WithPlans(tb.Plan("small"))).succeeded()
	added := m.instance("small")

	newer := strings.Replace(m.Text(), m.Block("service_instances"), strings.ReplaceAll(m.Block("service_instances"), "+00\t1999", "+00\t2000"), 1)
	m.leavesAlone(func() {
		m.runImport("-dry-run").succeeds().notes("service instances 3 0 1 2")
		m.runImport("-tenant-label", "team").refuses(kept, "another -tenant-label").refuses(m.brokerID, "another -tenant-label")
		m.importText(newer, testdump.Key).refuses(kept, "another dump")
	})
	m.close()
	m.runImport().succeeds().notes(renamed, "left alone").notes(deleted, "left alone").notes("/v1/service_instances", "not in the dump")
	m.open()
	sameSet(t, "the instances", m.all(m.own(instances), "id"), kept, renamed, idIn(added))
	sameSet(t, "the plans", m.all(m.own(plans), "id"), m.plan["small"])
	m.get(instances+"/"+renamed).has("name", name)

	onDeletedPlan, ofDeletedInstance := m.oldInstance("large", nil), m.oldBinding(deleted, nil)
	m.Add("service_plans", row{"name": "later", "catalog_id": "later", "service_offering_id": m.old.Offerings["db"]})
	m.leavesAlone(func() {
		m.runImport().refuses(onDeletedPlan, "was deleted in the target").refuses(ofDeletedInstance, "was deleted in the target").refuses(m.brokerID, "another catalog")
	})
}

func TestAnImportGoesOnAfterAKill(t *testing.T) {
	m := newMove(t)
	platformID := m.oldPlatform("kubernetes", nil)
	const count = 3000
	for n := range count {
		id := m.Add("service_instances", row{"name": fmt.Sprint("db-", n), "service_plan_id": m.plan["small"], "platform_id": "service-manager"})
		m.Add("service_bindings", row{"name": "app", "service_instance_id": id, "credentials": `{"k":1}`})
	}
	// Each of these lines comes just before a long stretch of writes.
	for _, line := range []string{"Writing: 1 of 1 service brokers", fmt.Sprintf("Writing: %d of %[1]d service instances", count)} {
		command := m.importCommand(m.Text(), testdump.Key)
		progress, err := command.StderrPipe()
		noError(t, errors.Join(err, command.Start()))
		for lines := bufio.NewScanner(progress); lines.Scan() && lines.Text() != line; {
			continue
		}
		noError(t, command.Process.Kill())
		if command.Wait() == nil {
			t.Fatal("the import ended before it was killed")
		}
		m.open()
		m.servesNothing(platformID)
		m.close()
	}
	m.arrive().notes(fmt.Sprintf("service instances %d 0 %[1]d 0", count))
	for _, collection := range []string{instances, bindings} {
		m.get(collection+"?max_items=0").has("num_items", fmt.Sprint(count))
	}
}

func TestAnImportRefusesADirectoryThatItCannotUse(t *testing.T) {
	m := newMove(t)
	m.open()
	m.runImport().refuses("in use by another process")
	m.close()
	key := filepath.Join(m.dir, datadir.MasterKeyFile)
	noError(t, os.WriteFile(key, []byte(strings.Repeat("ab", 32)), 0o600))
	m.runImport().refuses("master key")
	noError(t, os.Remove(key))
	m.runImport().refuses("master key")

	sample, err := os.Open("inprocess/testdata/format-1/data.db.gz")
	noError(t, err)
	defer sample.Close()
	var older bytes.Buffer
	unpacked, err := gzip.NewReader(sample)
	noError(t, err)
	_, err = older.ReadFrom(unpacked)
	noError(t, errors.Join(err, os.WriteFile(filepath.Join(m.dir, datadir.TableFile), older.Bytes(), 0o600), os.WriteFile(key, []byte(strings.Repeat("0", 64)), 0o600)))
	m.runImport().refuses("older format")
}

// servesNothing checks a target whose import is unfinished.
func (m *move) servesNothing(platformID string) {
	m.t.Helper()
	p := m.asPlatform(platformID, platformID)
	for _, answer := range []reply{
		m.system.anonymous(m.t).get("/v1/monitor/health"), m.get(brokers), p.get(brokers), p.remove(p.at(unique("i")), "small"),
		m.post(platforms, `{"name":"new","type":"other"}`),
	} {
		answer.is(503).says("import")
	}
}

func TestAnImportStopsAtWhatARehearsalHasLeft(t *testing.T) {
	m := newMove(t)
	m.oldInstance("small", nil)
	early := m.Text()
	m.oldInstance("small", nil)
	rehearsed := m.Text()
	m.arrive()
	m.oldInstance("small", nil)
	m.leavesAlone(func() {
		m.importText(early, testdump.Key).refuses("rehearsal", "/v1/service_instances", "not in this dump")
		m.runImport().refuses("earlier dump")
		m.importText(rehearsed, testdump.Key, "-dry-run").succeeds()
	})
}

func TestAnImportStopsAtAWrongTenantLabel(t *testing.T) {
	m := newMove(t)
	instance := m.oldInstance("small", nil)
	m.Label("service_instances", instance, "subaccount_id", "a")
	m.Label("service_instances", instance, "team", "b")
	m.runImport().refuses(`"tenant" is wrong`)
	m.runImport("-tenant-label", "subacount_id").refuses("is wrong")
	m.Label("operations", m.Operation("service_instances", instance, nil), "subaccount_id", "a")
	for _, wrong := range []string{"", "team"} {
		m.runImport("-tenant-label", wrong).refuses("is wrong", "subaccount_id")
	}
	m.wroteNothing()
}
