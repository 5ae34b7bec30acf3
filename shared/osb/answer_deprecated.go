package osb

import "servicemanager/shared/model"

// Released programs call the methods in this file. Each parses the body anew, so our own code does not use them.

// Result returns the Result and the Flaw of the parsed answer.
//
// Deprecated: Call Parse once, and use what it returns.
func (a Answer) Result() (result Result, flaw string) {
	parsed := a.Parse()
	return parsed.Result, parsed.Flaw
}

// IsObject reports whether the body is a whole JSON object.
//
// Deprecated: Call Parse once, and use what it returns.
func (a Answer) IsObject() bool { return a.Parse().IsObject }

// Fault is ParsedAnswer.Fault.
//
// Deprecated: Call Parse once, and use what it returns.
func (a Answer) Fault(broker string) *model.Error { return a.Parse().Fault(broker) }

// Verdict is ParsedAnswer.Verdict.
//
// Deprecated: Call Parse once, and use what it returns.
func (a Answer) Verdict(t model.OperationType) Verdict { return a.Parse().Verdict(t) }

// PollVerdict is ParsedAnswer.PollVerdict.
//
// Deprecated: Call Parse once, and use what it returns.
func (a Answer) PollVerdict() Verdict { return a.Parse().PollVerdict() }
