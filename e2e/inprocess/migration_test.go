package inprocess_test

import (
	"bytes"
	"context"
	"encoding/base64"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"servicemanager/cmd/smlocal/server"
	"servicemanager/e2e/internal/answers"
	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/access"
	"servicemanager/shared/auth"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/migrate"
	"servicemanager/shared/store/storetest"
	"servicemanager/shared/table"
	"servicemanager/shared/table/tabletest"
	"servicemanager/shared/vault"
	"servicemanager/shared/web"
)

func (r *rig) migration() string {
	progress := r.send("", "GET /v1/monitor/health", "").Get("details.migration")
	return fmt.Sprint(progress.Get("status"), " ", progress.Get("percent"), "%")
}

func (r *rig) wantMigration(want string) {
	r.Helper()
	if got := r.migration(); got != want {
		r.Fatalf("the migration is at %q, want %q", got, want)
	}
}

func (r *rig) recordsOfFormat1() (count int) {
	items, _ := r.table.Items()
	for _, item := range items {
		if strings.HasPrefix(item.Partition, "entity/") && item.Format == 1 {
			count++
		}
	}
	return count
}

// asOldRelease lets the requests of act go to a function that writes format 1.
func (r *rig) asOldRelease(act func()) {
	old := rebuilt(r.newEngine(), func(c *lifecycle.Config) {
		c.Store = store.New(storetest.FormatOne{Table: r.table})
		c.Vault = vault.New(r, c.Store)
	})
	handler, worker := r.handler, r.worker
	r.worker = old
	r.handler = web.NewHandler(old.Store, auth.New(r.settings, old.Store, r), old.Log, server.Routes(old))
	act()
	r.handler, r.worker = handler, worker
}

func TestTheSampleOfFormat1IsMigratedAndAnswersAlikeThroughout(t *testing.T) {
	withRig(t, func(r *rig) {
		s := r.openSample(sampleDir(1))
		time.Sleep(time.Hour)
		var log bytes.Buffer
		r.worker = rebuilt(r.worker, func(c *lifecycle.Config) {
			c.Log, c.Workflow = slog.New(slog.NewTextHandler(&log, nil)), &throttledMachine{started: map[string][]time.Time{}}
		})
		r.worker.Settings.UpgradeGrace = 20 * time.Minute
		admin, tenant := r.bearer("sm/admin", ""), r.bearer("sm/tenant", "t")
		// The older release sealed a position, and nothing else.
		second := gjson.GetBytes(s.Answers["/v1/service_plans"], "items.1")
		position := fmt.Sprintf("%017d%s", second.Get("created_at").Time().UnixMicro(), second.Get("id").Str)
		subject := gjson.ParseBytes(claimsOf(admin)).Get("sub").Str
		place := vault.Place{Kind: model.Plans, Field: "page", ID: fmt.Sprintf("%q", access.Caller{Subject: subject}.Identity())}
		oldToken, err := r.api.Vault.Seal(r.Context(), place, []byte(position))
		r.must(err)
		check := func() {
			r.Helper()
			for path, want := range s.Answers {
				if got := r.send(admin, "GET "+path, ""); !answers.Holds(got, gjson.ParseBytes(want)) {
					r.Errorf("%s = %s, want %s", path, got, want)
				}
			}
			for _, l := range []list{
				{"running operations", admin, where("operations", "reschedule eq true"), 1, 0},
				{"bindings that expire", admin, where("service_bindings", "expires_at lt 2041-01-01T00:00:00Z"), 1, 0},
				{"a tenant's plans", tenant, "service_plans", 3, 0},
				{"a tenant's offerings", tenant, "service_offerings", 1, 0},
				{"a platform's brokers", s.Platform, "service_brokers", 1, 0},
				{"the page of an old token", admin, "service_plans?token=" + base64.RawURLEncoding.EncodeToString(oldToken), 2, 0},
			} {
				r.read(l)
			}
		}
		r.wantMigration("waiting 0%")
		check()
		r.sweep()
		r.wantMigration("waiting 0%")
		time.Sleep(21 * time.Minute)
		r.sweep()
		r.wantMigration("done 100%")
		// The sweeps have also restarted the running operation, which shows in this list.
		delete(s.Answers, "/v1/operations")
		check()
		if r.recordsOfFormat1() != 0 || !strings.Contains(log.String(), "status=waiting") || !strings.Contains(log.String(), "status=done") {
			r.Errorf("%d records are left, and the log says:\n%s", r.recordsOfFormat1(), &log)
		}
		r.audit()
		r.asOldRelease(func() {
			if status, _ := r.try("", "GET /v1/monitor/health", ""); status != 503 {
				r.Errorf("the older release calls itself healthy: %d", status)
			}
		})
	})
}

func claimsOf(authorization string) []byte {
	claims, _ := base64.RawURLEncoding.DecodeString(strings.Split(authorization, ".")[1])
	return claims
}

func TestALongMigrationGoesOnAcrossSweepsBesideTheOlderRelease(t *testing.T) {
	withRig(t, func(r *rig) {
		made := 0
		addPlatforms := func(count int) {
			r.asOldRelease(func() {
				admin := r.bearer("sm/admin", "")
				for range count {
					made++
					r.send(admin, "POST /v1/platforms", `{"name":"p%d","type":"k","labels":%s}`, made, manyLabels("key", 1, 30))
				}
			})
		}
		findsAll := func() {
			r.Helper()
			if found := r.send(r.bearer("sm/admin", ""), "GET /v1/platforms?max_items=0&"+labelled("key0 eq '29'"), "").Get("num_items").Int(); int(found) != made {
				r.Fatalf("a label query finds %d of %d platforms at %q", found, made, r.migration())
			}
		}
		addPlatforms(600)
		r.worker.Settings.UpgradeGrace = 5 * time.Minute
		r.sweep()
		if r.recordsOfFormat1() != 2*made {
			r.Fatal("records were migrated while the older release may be running")
		}
		time.Sleep(5 * time.Minute)
		// This invocation has too little time for all of it.
		short, cancel := context.WithTimeout(r.Context(), 5*time.Second)
		defer cancel()
		_, err := r.worker.Operations.Sweep(short)
		r.must(err)
		halfway := r.migration()
		if !strings.HasPrefix(halfway, "running") || halfway == "running 0%" || halfway == "running 99%" {
			r.Fatalf("after one sweep, the migration is at %q", halfway)
		}
		// The older release is still at work, and adds operations behind the migration's cursor.
		for range 3 {
			addPlatforms(1)
			r.sweepEveryMinute(1)
			findsAll()
		}
		r.wantMigration("running 99%")
		r.sweepEveryMinute(10)
		r.wantMigration("done 100%")
		findsAll()
		if r.audit(); r.recordsOfFormat1() != 0 {
			r.Errorf("%d records are left", r.recordsOfFormat1())
		}
	})
}

func TestAMigrationThatDiesDoesNotForgetThatTheOlderReleaseIsAtWork(t *testing.T) {
	withRig(t, func(r *rig) {
		const grace = 5 * time.Minute
		addPlatform := func(name string) {
			r.asOldRelease(func() { r.send(r.bearer("sm/admin", ""), "POST /v1/platforms", `{"name":%q,"type":"k"}`, name) })
		}
		addPlatform("first")
		r.worker.Settings.UpgradeGrace = grace
		r.sweep()
		time.Sleep(grace)
		addPlatform("second")
		// This run migrates the records, and never gets to save its progress.
		forgetful := tabletest.Spy{Table: r.table, Around: func(_ context.Context, call tabletest.Call, do func() ([]table.Item, error)) ([]table.Item, error) {
			if len(call.Actions) > 0 && call.Actions[0].Item.Key == layout.MigrationKey(layout.IndexedFormat) {
				return nil, nil
			}
			return do()
		}}
		_, _, err := migrate.Run(r.Context(), store.New(forgetful), grace, time.Now().Add(time.Minute))
		if r.must(err); r.recordsOfFormat1() != 0 {
			r.Fatalf("%d records are left by the run that dies", r.recordsOfFormat1())
		}
		r.sweepEveryMinute(2)
		addPlatform("third")
		r.sweepEveryMinute(15)
		r.wantMigration("done 100%")
		if r.recordsOfFormat1() != 0 {
			r.Errorf("%d records are left", r.recordsOfFormat1())
		}
	})
}

func TestANewTableNeedsNoMigrationButIsCheckedOnce(t *testing.T) {
	withRig(t, func(r *rig) {
		r.worker.Settings.UpgradeGrace = 20 * time.Minute
		r.wantMigration("done 100%")
		r.sweep()
		// A stack that was never used is upgraded, and an old function gets its first request.
		r.asOldRelease(func() {
			r.send(r.bearer("sm/admin", ""), "POST /v1/platforms", `{"name":"p","type":"k","labels":%s}`, manyLabels("key", 1, 30))
		})
		time.Sleep(20 * time.Minute)
		r.sweepEveryMinute(3)
		r.wantMigration("done 100%")
		r.read(list{"the platform", r.bearer("sm/admin", ""), "platforms?" + labelled("key0 eq '29'"), 1, 0})
	})
}

func TestTheMigrationFindsTheFailuresThatAreStillOpen(t *testing.T) {
	withRig(t, func(r *rig) {
		var admin string
		open := map[string]string{}
		r.asOldRelease(func() {
			admin = r.register()
			// failed makes an instance whose next request fails, and returns its path.
			failed := func(name string, kind tb.Kind, method string) string {
				path := "/v1/service_instances/" + r.send(admin, "POST /v1/service_instances", `{"name":%q,"service_plan_id":%q}`, name, planID("small")).Get("id").Str
				r.broker.Next(kind, tb.Answer{Status: 400, Body: "{}"})
				r.try(admin, method+" "+path, "%s", map[string]string{"PATCH": `{"parameters":{"size":2}}`}[method])
				open[name] = r.send(admin, "GET "+path, "").Get("last_operation.id").Str
				time.Sleep(time.Second)
				return path
			}
			failed("update", tb.Update, "PATCH")
			failed("delete", tb.Deprovision, "DELETE")
			r.send(admin, "PATCH "+failed("labelled", tb.Update, "PATCH"), `{"labels":[{"op":"add","key":"k","values":["v"]}]}`)
			r.send(admin, "PATCH "+failed("repaired", tb.Update, "PATCH"), `{"parameters":{"size":3}}`)
			r.send(admin, "DELETE "+failed("gone", tb.Update, "PATCH"), "")
			delete(open, "repaired")
			delete(open, "gone")
		})
		r.sweepEveryMinute(2)
		r.wantMigration("done 100%")
		found := r.send(admin, "GET /v1/"+where("operations", "unresolved eq true"), "")
		if want := fmt.Sprintf(`[%q,%q,%q]`, open["update"], open["delete"], open["labelled"]); found.Get("items.#.id").Raw != want || found.Get("num_items").Int() != 3 {
			r.Errorf("found %s, want %s", found, want)
		}
		for route, want := range map[string]int{"GET %s/request": 404, "POST %s/retry": 409} {
			status, answer := r.try(admin, fmt.Sprintf(route, "/v1/operations/"+open["update"]), "")
			if status != want || !strings.Contains(answer.Get("description").Str, "request was not kept") {
				r.Errorf("%s: %d %s", route, status, answer)
			}
		}
		// A delete has nothing to keep.
		r.send(admin, "POST /v1/operations/"+open["delete"]+"/retry", "")
		r.send(admin, "POST /v1/operations/"+open["update"]+"/dismiss", "")
		r.executions.Wait()
		if left := r.countOf(where("operations", "unresolved eq true")); left != 1 {
			r.Errorf("%d failures are left", left)
		}
		r.audit()
	})
}
