package e2e_test

import (
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

func (r reply) etag() string {
	r.c.t.Helper()
	if r.header.Get("ETag") == "" {
		r.c.t.Fatalf("want an ETag with %v", r)
	}
	return r.header.Get("ETag")
}

func TestAStaleETagChangesNothing(t *testing.T) {
	f := setup(t)
	label := func(value string) string { return `{"labels":[{"op":"set","key":"k","values":["` + value + `"]}]}` }
	paths := f.oneOfEach()
	for _, path := range paths {
		read := f.get(path).etag()
		equal(t, "the ETag of a second read", f.get(path).etag(), read)
		answered := f.with("If-Match", read).do("PATCH", path, label("first")).is(200).etag()
		current := f.get(path)
		equal(t, "the ETag of the answer to a patch of "+path, answered, current.etag())

		stale := f.with("If-Match", read)
		stale.do("PATCH", path, label("second")).fails(412, "PreconditionFailed")
		if !strings.HasPrefix(path, plans) && !strings.HasPrefix(path, offerings) {
			stale.delete(path).fails(412, "PreconditionFailed")
			stale.delete(path+"?force=true&cascade=true").fails(412, "PreconditionFailed")
		}
		f.with("If-Match", " ").do("PATCH", path, label("second")).fails(400, "BadRequest", "If-Match")
		equal(t, path, f.get(path).body, current.body)
		f.get(operations + "/" + current.str("last_operation.id")).etag()
	}
	f.called(tb.Deprovision, 0)
	f.with("If-Match", `"any"`).delete(f.own(visibilities)).fails(400, "BadRequest", "If-Match")
	for _, path := range paths[:5] {
		f.with("If-Match", `"another", `+f.get(path).etag()).delete(path).succeeded()
	}
}

func TestOfPatchesOfOneVersionOnlyOneIsMade(t *testing.T) {
	f := setup(t)
	kept := unique("kept")
	record, _ := f.addTenant(`"client_ids":["` + kept + `"]`)
	pinned := f.with("If-Match", f.get(record).etag())
	var made atomic.Int64
	var admins sync.WaitGroup
	for range 8 {
		admins.Go(func() {
			if pinned.patch(record, `{"client_ids":[%q,%q]}`, kept, unique("added")).status == http.StatusOK {
				made.Add(1)
			}
		})
	}
	admins.Wait()
	equal(t, "the patches that were made", made.Load(), 1)
}
