package e2e_test

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"servicemanager/cmd/smlocal/server"
	"servicemanager/shared/datadir"
	"servicemanager/shared/model"
	"servicemanager/shared/table"
	"servicemanager/shared/table/tabletest"
)

func (p *process) tablePath() string { return filepath.Join(p.dir, ".smlocal", datadir.TableFile) }

func (p *process) refusesToStart(words string) {
	p.t.Helper()
	refusesToStart(p.t, smlocal, words, slices.Concat(p.args, []string{"-data-dir", filepath.Dir(p.tablePath())})...)
}

func TestALostTableIsNotAnEmptyOne(t *testing.T) {
	p := spawn(t)
	p.kill()
	noError(t, os.Remove(p.tablePath()))
	p.refusesToStart("delete the whole directory to start afresh")
	noError(t, os.RemoveAll(filepath.Dir(p.tablePath())))
	p.start()
}

func TestATornOrAlteredTableIsRefused(t *testing.T) {
	p := spawn(t)
	early, err := os.ReadFile(p.tablePath())
	noError(t, err)
	for range 60 {
		p.admin(t).post(platforms, `{"name":%q,"type":"t","description":"as written"}`, unique("platform")).is(201)
	}
	p.kill()
	whole, err := os.ReadFile(p.tablePath())
	noError(t, err)
	head := 2 * os.Getpagesize()
	for name, damaged := range map[string][]byte{
		"with a changed byte in its records": bytes.ReplaceAll(whole, []byte("as written"), []byte("as writtem")),
		"with a changed first page":          slices.Concat(whole[:40], []byte{^whole[40]}, whole[41:]),
		"copied while it was written":        slices.Concat(early[:head], whole[head:]),
	} {
		t.Log(name)
		noError(t, os.WriteFile(p.tablePath(), damaged, 0o600))
		p.refusesToStart("restore it from a backup")
	}
}

func TestABackupDuringWritesIsWhole(t *testing.T) {
	p := spawn(t)
	admin := p.admin(t)
	admin.unchecked = true
	var written atomic.Int64
	var stop atomic.Bool
	var writer sync.WaitGroup
	writer.Go(func() {
		for !stop.Load() {
			if admin.post(platforms, `{"name":%q,"type":"t"}`, unique("platform")).status == http.StatusCreated {
				written.Add(1)
			}
		}
	})
	const backup = "/backup/" + datadir.TableFile
	copies := map[int64]string{}
	for n := range int64(5) {
		eventually(t, "more is written", func() bool { return written.Load() > 10*n })
		before := written.Load()
		copies[before] = admin.get(backup).body
	}
	stop.Store(true)
	writer.Wait()
	for status, caller := range map[int]client{401: p.anonymous(t), 403: p.bearer(t, `{"scope":"sm/read"}`)} {
		caller.unchecked = true
		caller.get(backup).is(status)
	}
	for atLeast, content := range copies {
		p.kill()
		noError(t, os.WriteFile(p.tablePath(), []byte(content), 0o600))
		p.start()
		if got := len(p.admin(t).all(platforms, "id")); int64(got) < atLeast {
			t.Errorf("a backup has %d platforms, after %d were written", got, atLeast)
		}
		p.audit()
	}
}

func TestHealthShowsThatWritesFail(t *testing.T) {
	var isFull atomic.Bool
	s := spied(t, func(_ context.Context, call tabletest.Call, do func() ([]table.Item, error)) ([]table.Item, error) {
		if call.Actions != nil && isFull.Load() {
			return nil, syscall.ENOSPC
		}
		return do()
	})
	admin := s.admin(t)
	admin.get("/v1/monitor/health").is(200)
	isFull.Store(true)
	admin.post(platforms, `{"name":"p","type":"t"}`).is(500)
	admin.get("/v1/monitor/health").is(503).has("status", "DOWN").says("writes")
	admin.get(platforms).is(200)
	isFull.Store(false)
	admin.get("/v1/monitor/health").is(200)
}

func TestARehearsalCallsNoRemoteBroker(t *testing.T) {
	m := newMove(t)
	remote := m.Register(row{"name": unique("b"), "catalog": usualCatalog, "broker_url": "https://" + remoteBroker})
	m.arrive()
	m.patch(brokers+"/"+remote.ID, `{}`).says("rehearsal", "-import-is-live")
	m.patch(m.brokerPath, `{}`).is(200)
	m.close()
	live, err := startLocal(shared.issuer, m.dir, func(o *server.Options) { o.ImportIsLive = true })
	noError(t, err)
	m.system = live
	live.admin(t).patch(brokers+"/"+remote.ID, `{}`).says("SM_BROKER_NETWORKS")
}

func TestAnImportedRecordOverALimitCanShrink(t *testing.T) {
	m := newMove(t)
	long := strings.Repeat("x", 2*model.MaxText)
	id := m.oldPlatform("kubernetes", row{"description": long})
	for n := range 1200 {
		m.Label("platforms", id, fmt.Sprint("key", n), long[:250])
	}
	m.Label("platforms", id, "odd key", long[:300])
	m.arrive()
	path := platforms + "/" + id
	m.patch(path, `{"labels":[{"op":"remove","key":"key0"}]}`).is(200).has("labels.key0", "")
	m.patch(path, `{"labels":[{"op":"remove","key":"odd key","values":[%q]}]}`, long[:300]).is(200)
	m.patch(path, `{"description":%q}`, long[1:]).is(200)
	m.patch(path, `{"description":%q}`, long).fails(400, "BadRequest", "limit")
	m.patch(path, `{"labels":[{"op":"add","key":"more","values":["v"]}]}`).fails(400, "BadRequest", "limit")
}
