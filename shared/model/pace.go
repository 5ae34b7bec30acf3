package model

import (
	"cmp"
	"time"
)

// These are the default and the highest max_concurrent_calls of a broker.
const (
	DefaultConcurrentCalls = 20
	MostConcurrentCalls    = 1000
)

// CallLimit is how many calls of our own may be open at the broker.
func (s *BrokerSettings) CallLimit() int { return cmp.Or(s.MaxConcurrentCalls, DefaultConcurrentCalls) }

// Pace holds calls to a broker below its limit for a while. It recovers as time passes, so that takes no write.
// The zero value holds nothing back.
type Pace struct {
	// Calls is how many may be open at From. No call begins before then.
	Calls int       `json:"calls"`
	From  time.Time `json:"from"`
	// Refusals counts the 429s since the last other answer. Those of calls that were open together count once.
	Refusals int `json:"refusals,omitempty"`
}

// Allows returns how many calls may be open now, or at the end of the pause if there is one. After each
// interval that is a fifth more, and one more at least.
func (p Pace) Allows(limit int, interval time.Duration) int {
	calls := cmp.Or(p.Calls, limit)
	for left := time.Since(p.From); left >= interval && calls < limit; left -= interval {
		calls += max(calls/5, 1)
	}
	return min(calls, limit)
}

// Turn says that an operation is waiting to call a broker. It is in the broker's queue, has just been given a
// place, or has been put off by a 429. The zero value is for one that does not wait.
type Turn struct {
	BrokerID   string `json:"broker_id"`
	BrokerName string `json:"broker_name"`
	// Since is when the wait began. It orders the queue, so a 429 does not send an operation to the back.
	Since time.Time `json:"since"`
	// IsQueued means that the operation has no execution. It gets one with its place.
	IsQueued bool `json:"queued,omitempty"`
	// Place is the one that is being kept for the operation.
	Place CallPlace `json:"place,omitzero"`
}

// CallPlace is the right to have one call open at a broker. A broker's places are numbered from zero.
type CallPlace struct {
	Number int `json:"number"`
	// Lease tells this use of the place from all others.
	Lease string `json:"lease"`
}

// WaitsFor returns the ID of the broker that the operation is waiting to call, or "".
func (o *Operation) WaitsFor() string {
	if o.Work.LeaseUntil.After(time.Now()) {
		return ""
	}
	return o.Work.Turn.BrokerID
}

// IsUnsent reports whether the broker has certainly not acted on the operation's request. That was never
// sent, or was only put off.
func (o *Operation) IsUnsent() bool {
	isAsking := o.Phase == CallBroker && o.State == InProgress && !o.Proxied
	return isAsking && !o.Work.Doubt && o.Work.LeaseUntil.IsZero()
}
