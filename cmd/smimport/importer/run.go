package importer

import (
	"context"
	"io"
	"slices"
	"time"

	"servicemanager/shared/lifecycle/importing"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/table/memory"
	"servicemanager/shared/table/retrying"
	"servicemanager/shared/vault"
)

// Run is one import of an installation into one target. Call Check, and then Write, ReadBack and Summarise.
// A target is an engine that has a store and a vault.
type Run struct {
	// Notice is how long Write waits for processes that serve the target to see that it is no longer whole.
	Notice time.Duration

	installation *Installation
	report       *report
	progress     *progress
	// standings holds what Check has found for each record of each stage.
	standings map[*stage][]standing
}

// NewRun takes where to write the report, and where to show the progress.
func NewRun(installation *Installation, out, progressOut io.Writer) *Run {
	return &Run{
		installation: installation,
		report:       &report{out: out},
		progress:     &progress{out: progressOut},
		standings:    map[*stage][]standing{},
	}
}

// EmptyTarget returns a target in memory that holds nothing.
func EmptyTarget() importing.Importer {
	s := store.New(&memory.Table{})
	return importing.Importer{Store: s, Vault: vault.New(make(vault.LocalKey, 32), s)}
}

func (r *Run) about(e model.Entity) *notes { return r.report.about(e.Kind(), e.Base().ID) }

// Write writes what Check has found absent. If it fails or dies, another Run goes on from there.
// The target serves nothing from now until ReadBack has succeeded.
func (r *Run) Write(ctx context.Context, target importing.Importer) error {
	if r.count(absent) == 0 {
		return nil
	}
	if err := target.Store.SetImportStage(ctx, store.ImportUnfinished); err != nil {
		return err
	}
	time.Sleep(r.Notice)
	write := func(ctx context.Context, _ *stage, records []importing.Record) error {
		return target.Write(ctx, records)
	}
	return r.inChunks(ctx, "Writing", r.isAbsent, write)
}

// ReadBack reads every record but those that were left alone, opens its secrets, and compares it with the dump.
func (r *Run) ReadBack(ctx context.Context, target importing.Importer) error {
	isExpected := func(s *stage, i int) bool { return r.isAbsent(s, i) || r.standings[s][i] == same }
	compare := func(ctx context.Context, _ *stage, records []importing.Record) error {
		stored, err := target.Read(ctx, records)
		if err != nil {
			return err
		}
		for i, record := range records {
			if !isSame(record, stored[i]) {
				r.about(record.Entity).refuse("What is stored differs from the dump. Was the target in use?")
			}
		}
		return nil
	}
	if err := r.inChunks(ctx, "Reading back", isExpected, compare); err != nil {
		return err
	}
	if err := r.report.refusal("were not read back as they were written"); err != nil {
		return err
	}
	return target.Store.SetImportStage(ctx, store.ImportFinished)
}

// count returns how many of the dump's records have one of the standings.
func (r *Run) count(among ...standing) (n int) {
	for _, standings := range r.standings {
		for _, found := range standings {
			if slices.Contains(among, found) {
				n++
			}
		}
	}
	return n
}

func everyRecord(*stage, int) bool { return true }

func (r *Run) isAbsent(s *stage, i int) bool { return r.standings[s][i] == absent }

// visitor takes a chunk of one stage's records.
type visitor func(context.Context, *stage, []importing.Record) error

// patiently outlasts the throttling that an import is sure to cause on a new table, but not an outage.
func (visit visitor) patiently(ctx context.Context, s *stage, records []importing.Record) error {
	ctx, cancel := context.WithTimeout(retrying.Insist(ctx), 10*time.Minute)
	defer cancel()
	return visit(ctx, s, records)
}

// inChunks makes the chosen records, in order, and visits a few of one stage at a time.
func (r *Run) inChunks(ctx context.Context, verb string, isChosen func(*stage, int) bool, visit visitor) error {
	const chunkSize = 1000
	for _, s := range r.installation.stages {
		for start := 0; start < len(s.makers); start += chunkSize {
			end := min(start+chunkSize, len(s.makers))
			var records []importing.Record
			for i := start; i < end; i++ {
				if isChosen(s, i) {
					records = append(records, s.makers[i](nil))
				}
			}
			if err := visit.patiently(ctx, s, records); err != nil {
				return err
			}
			r.progress.show(verb, s, end)
		}
	}
	return nil
}
