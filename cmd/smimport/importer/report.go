package importer

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"servicemanager/shared/model"
)

// report writes notes as they come, and collects the faults that stop an import. Whatever comes from the dump
// is quoted, so that it cannot pass for a line of the report. No secret is ever given to it.
type report struct {
	out    io.Writer
	faults []string
}

func (r *report) line(format string, args ...any) {
	// A report that cannot be shown is no reason to leave an import half done.
	_, _ = fmt.Fprintf(r.out, format+"\n", args...)
}

// refusal returns nil if there is no fault. The verdict says what is so of the faults' records.
func (r *report) refusal(verdict string) error {
	const maxListed = 100
	if len(r.faults) == 0 {
		return nil
	}
	listed := r.faults[:min(len(r.faults), maxListed)]
	text := fmt.Sprintf("these records %s:\n  %s", verdict, strings.Join(listed, "\n  "))
	if more := len(r.faults) - len(listed); more > 0 {
		text += fmt.Sprintf("\n  and %d more", more)
	}
	return errors.New(text)
}

// notes takes what there is to say about one record. A nil one takes nothing, as when a record is made again.
type notes struct {
	report *report
	kind   model.Kind
	id     string
}

func (r *report) about(kind model.Kind, id string) *notes {
	return &notes{report: r, kind: kind, id: id}
}

func (n *notes) text(format string, args ...any) string {
	noun := n.kind.Noun()
	if n.kind == model.AgentLogins {
		noun = "agent's credentials"
	}
	return fmt.Sprintf("%s %q: %s", noun, n.id, fmt.Sprintf(format, args...))
}

// add notes something that is changed or left out.
func (n *notes) add(format string, args ...any) {
	if n != nil {
		n.report.line("%s", n.text(format, args...))
	}
}

// refuse notes something that stops the import.
func (n *notes) refuse(format string, args ...any) {
	if n != nil {
		n.report.faults = append(n.report.faults, n.text(format, args...))
	}
}

// keep notes each value that is kept although one of our checks finds a fault in it.
func (n *notes) keep(faults ...error) {
	for _, fault := range faults {
		if fault != nil {
			n.add("This is kept as it is, although the API would refuse it: %q", fault.Error())
		}
	}
}
