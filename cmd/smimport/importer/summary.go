package importer

import (
	"fmt"
	"io"
	"text/tabwriter"
	"time"
)

// progress shows a line at the end of each stage, and every few seconds within a long one.
type progress struct {
	out     io.Writer
	shownAt time.Time
}

func (p *progress) show(verb string, s *stage, done int) {
	const interval = 3 * time.Second
	if done == len(s.makers) || time.Since(p.shownAt) >= interval {
		p.shownAt = time.Now()
		// Progress that cannot be shown is no reason to stop.
		_, _ = fmt.Fprintf(p.out, "%s: %d of %d %s\n", verb, done, len(s.makers), s.name)
	}
}

// Summarise adds a table to the report, which counts the records of each kind by what Check found.
func (r *Run) Summarise() {
	columns := tabwriter.NewWriter(r.report.out, 0, 0, 2, ' ', 0)
	table := report{out: columns}
	table.line("\n\tin the dump\tnew\tthere already\tchanged since")
	for _, s := range r.installation.stages {
		count := map[standing]int{}
		for _, found := range r.standings[s] {
			count[found]++
		}
		leftAlone := count[changed] + count[deleted]
		table.line("%s\t%d\t%d\t%d\t%d", s.name, len(s.makers), count[absent], count[same], leftAlone)
	}
	// As with every line of the report, a failure to show it stops nothing.
	_ = columns.Flush()
}
