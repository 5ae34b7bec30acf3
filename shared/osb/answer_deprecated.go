package osb

import "servicemanager/shared/model"

// Released programs call the methods in this file. Each parses the body anew, so our own code does not use them.

// Result returns the Result and the Flaw of the parsed answer.
func (a Answer) Result() (result Result, flaw string) {
	parsed := a.Parse()
	return parsed.Result, parsed.Flaw
}

// IsObject reports whether the body is a whole JSON object.
func (a Answer) IsObject() bool { return a.Parse().IsObject }

// Fault is ParsedAnswer.Fault.
func (a Answer) Fault(broker string) *model.Error { return a.Parse().Fault(broker) }

// Verdict is ParsedAnswer.Verdict.
func (a Answer) Verdict(t model.OperationType) Verdict { return a.Parse().Verdict(t) }

// PollVerdict is ParsedAnswer.PollVerdict.
func (a Answer) PollVerdict() Verdict { return a.Parse().PollVerdict() }
