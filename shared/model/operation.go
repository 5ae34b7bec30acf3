package model

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"
)

// OperationType is the change that an operation makes.
type OperationType string

// These are the types of operation.
const (
	Create OperationType = "create"
	Update OperationType = "update"
	Delete OperationType = "delete"
)

// State is an operation's outcome, in OSB's words.
type State string

// An operation starts InProgress, and then succeeds or fails.
const (
	InProgress State = "in progress"
	Succeeded  State = "succeeded"
	Failed     State = "failed"
)

// Phase is what an operation does next. A failed operation stays active while it cleans up.
type Phase string

// These are the phases, which docs/operations.md describes. The state machine has a state for each.
const (
	CallBroker     Phase = "call broker"
	PollOperation  Phase = "poll last operation"
	FetchResult    Phase = "fetch result"
	MitigateOrphan Phase = "mitigate orphan"
	ApplyCatalog   Phase = "apply catalog"
	DeleteChildren Phase = "delete children"
	MoveBindings   Phase = "move bindings"
	Done           Phase = "done"
)

// Operation records one change, and holds what is needed to finish it.
type Operation struct {
	Meta
	Owner
	Type          OperationType `json:"type"`
	State         State         `json:"state"`
	Phase         Phase         `json:"phase"`
	ResourceKind  Kind          `json:"resource_kind"`
	ResourceID    string        `json:"resource_id"`
	CorrelationID string        `json:"correlation_id,omitempty"`
	Description   string        `json:"description,omitempty"`
	Error         *Error        `json:"error,omitempty"`
	// CleanupSince is when orphan mitigation, or the retry of a delete, began.
	CleanupSince time.Time `json:"cleanup_since,omitzero"`
	// Proxied marks a platform's own operation, which we follow and never mitigate.
	Proxied bool `json:"proxied,omitempty"`
	// ParentID is the cascade that started this operation.
	ParentID string     `json:"parent_id,omitempty"`
	Affected []Affected `json:"affected,omitempty"`
	// Unread explains the parts of the broker's answers that could not be read, and were ignored.
	Unread []string `json:"unread,omitempty"`
	// Leftovers are the first of the LeftoverCount resources that a forced delete may have left at a broker.
	Leftovers     []Leftover `json:"leftovers,omitempty"`
	LeftoverCount int        `json:"leftover_count,omitempty"`
	Work          Work       `json:"work,omitzero"`

	// Names are as they were when the operation began. An operation before format 3 has none.
	Names
	// Change is what an update asks for.
	Change Change `json:"change,omitzero"`
	// RetryOf is the failure whose request this operation sends again.
	RetryOf string `json:"retry_of,omitempty"`
	Failure
}

// Kind implements Entity.
func (*Operation) Kind() Kind { return Operations }

// Active reports whether a step remains.
func (o *Operation) Active() bool { return o.Phase != Done }

// GivesWay reports whether an admin's patch or delete takes this operation's place. An automatic refresh may
// wait long for a broker that hangs, and must not keep an admin from mending that. It has written nothing yet.
func (o *Operation) GivesWay() bool { return o.Work.Automatic && o.Phase == CallBroker }

// RequestedBy is who asked for the operation.
func (o *Operation) RequestedBy() Requester {
	if o.Work.Automatic {
		return Nobody
	}
	return o.Work.Requester
}

// ShownBy returns the operation as far as its entity, as that was read, shows it. An outcome and
// the entity's change are one transaction, whose items become visible one by one. Whoever hears of
// the outcome must find the change, so until the entity has it, the result is the entity's older copy.
func (o *Operation) ShownBy(e Entity) *Operation {
	latest := e.Base().LastOperation
	isLatest := latest != nil && latest.ID == o.ID
	if isLatest && latest.State == InProgress && o.State != InProgress {
		return latest
	}
	return o
}

// Summary is the copy of the operation that its entity keeps.
func (o *Operation) Summary() *Operation {
	summary := *o
	summary.Stored = Stored{}
	summary.Affected = nil
	summary.Leftovers = nil
	summary.Request = nil
	summary.Change = Change{}
	// That changes without the entity, so only the operation itself can tell it.
	summary.Failure = Failure{}
	summary.Work = Work{Requester: o.RequestedBy()}
	if o.State == InProgress {
		// The copy is not written at each poll, so the broker's progress would be out of date in it.
		summary.Description = o.Describe()
	}
	return &summary
}

// Describe returns the description of an operation that has neither failed nor any progress to show.
func (o *Operation) Describe() string {
	text := string(o.Type) + " " + o.ResourceKind.Noun()
	if o.LeftoverCount > 0 {
		text += fmt.Sprintf("; %d of the removed instances and bindings may be left at a broker", o.LeftoverCount)
	}
	return text
}

// NoteProgress shows what the broker says of its work. A failed operation goes on showing its failure.
func (o *Operation) NoteProgress(text string) {
	if o.State == InProgress && text != "" {
		o.Description = Clip(text, MaxBrokerTextBytes)
	}
}

// NoteUnread adds to Unread what it does not have yet. The texts are a few fixed ones, so the list stays short.
func (o *Operation) NoteUnread(texts ...string) {
	for _, text := range texts {
		if !slices.Contains(o.Unread, text) {
			o.Unread = append(o.Unread, text)
		}
	}
}

// Leftover is an instance or a binding whose record was removed although its broker did not confirm the delete.
type Leftover struct {
	Kind     Kind   `json:"kind"`
	ID       string `json:"id"`
	Name     string `json:"name,omitempty"`
	BrokerID string `json:"broker_id"`
	Reason   string `json:"reason"`
}

// LeftoverOf returns the note that a resource is left at its broker.
func LeftoverOf(r Resource, reason string) Leftover {
	const textBytes = 300
	return Leftover{
		Kind:     r.Kind(),
		ID:       r.Base().ID,
		Name:     Clip(r.Common().Name, textBytes),
		BrokerID: r.Common().BrokerID,
		Reason:   Clip(reason, textBytes),
	}
}

// NoteLeftovers counts leftovers, and lists as many of those given as keep the operation a small item.
func (o *Operation) NoteLeftovers(count int, listed ...Leftover) {
	const maxListed = 300
	o.LeftoverCount += count
	o.Leftovers = append(o.Leftovers, listed[:min(len(listed), maxListed-len(o.Leftovers))]...)
}

// LeftoversFor is the ID of the cascade that takes over this operation's leftovers. It is "" unless the
// operation has a parent, has ended, and has any.
func (o *Operation) LeftoversFor() string {
	if o.Active() || o.LeftoverCount == 0 {
		return ""
	}
	return o.ParentID
}

// Affected is another entity that an operation changed.
type Affected struct {
	Kind Kind          `json:"kind"`
	ID   string        `json:"id"`
	Type OperationType `json:"type"`
}

// Work is what the steps of an operation need to remember. An entity's copy of its operation has only the
// Requester.
type Work struct {
	// Generation counts the executions. Only the latest one takes steps.
	Generation int `json:"generation,omitempty"`
	// NextAt is when the next step is due.
	NextAt time.Time `json:"next_at,omitzero"`
	// LeaseUntil is set while a step runs. If it passes, that step's worker counts as dead.
	LeaseUntil time.Time `json:"lease_until,omitzero"`
	// Attempts counts the steps that were begun in this phase.
	Attempts int `json:"attempts,omitempty"`
	// Retries counts how often an answer made us send a request again, as in a clean-up.
	Retries int `json:"retries,omitempty"`
	// Waits counts how often a busy broker has put the request off.
	Waits int `json:"waits,omitempty"`
	// Turn is set while the operation waits to call a broker.
	Turn Turn `json:"turn,omitzero"`
	// Awaited means that the caller waits for the outcome, within the response budget.
	Awaited bool `json:"awaited,omitempty"`
	// Cursor is the position of the last child that a cascade has looked at, if its step had no time for all.
	Cursor string `json:"cursor,omitempty"`

	// FailingSince is when the broker began to fail the polls or deletes that we keep sending.
	FailingSince time.Time `json:"failing_since,omitzero"`
	// StuckSince is when we first found that a step had recorded nothing, if none has recorded anything since.
	// NotBefore then holds the next step back. NextAt stays, so that the operation still counts as overdue.
	StuckSince time.Time `json:"stuck_since,omitzero"`
	NotBefore  time.Time `json:"not_before,omitzero"`
	// WokenAt is when a retry last made the operation due.
	WokenAt time.Time `json:"woken_at,omitzero"`
	// WokenDuring is the revision that a running step had claimed when the operation was woken. That
	// step may still record its outcome, and then makes the next one due at once.
	WokenDuring string `json:"woken_during,omitempty"`

	// SentAt is when we sent the request that the broker answered with 202.
	SentAt time.Time `json:"sent_at,omitzero"`
	// BrokerToken is the broker's name for its asynchronous operation.
	BrokerToken string `json:"broker_token,omitempty"`
	// PollUntil is the polling limit. It is zero until the broker has answered 202.
	PollUntil time.Time `json:"poll_until,omitzero"`

	// SettledAt is the last moment at which a create that got no answer can still take effect.
	// A delete that is sent before then does not show that the resource is gone for good.
	SettledAt time.Time `json:"settled_at,omitzero"`
	// BrokerSaid is the broker's latest description, which the API shows as broker_message.
	BrokerSaid string `json:"broker_said,omitempty"`
	// Doubt means that another request about the resource may have taken effect without our
	// seeing it. A refusal of this one then does not show that the broker has done nothing.
	Doubt bool `json:"doubt,omitempty"`

	// BindPlan and BindContext are what a bind took from its instance when it was first sent. The
	// instance may change before the bind is repeated, and a broker refuses a repeat that differs.
	BindPlan    string          `json:"bind_plan,omitempty"`
	BindContext json.RawMessage `json:"bind_context,omitempty"`

	// Delegated means that the worker, and not the proxy, sends a platform's request.
	Delegated bool `json:"relayed,omitempty"`
	// Answer is the broker's answer to a delegated request.
	Answer Sealed `json:"answer,omitempty"`

	Requester
	// FollowsFailure says that a create may repair a failure. Most creates do not, and so need not look for one.
	FollowsFailure bool `json:"follows_failure,omitempty"`
	// Keys stands for the keys of the parameters and the context that an update of our own sets. See NoteKeys.
	Keys []string `json:"keys,omitempty"`
	// WishedAt is set for a retry. It is when its request was first sent.
	WishedAt time.Time `json:"wished_at,omitzero"`
	// Cascade and Force are the mode of a delete.
	Cascade bool `json:"cascade,omitempty"`
	Force   bool `json:"force,omitempty"`
	// Catalog is the one that has been fetched and is being applied.
	Catalog CatalogRef `json:"catalog,omitzero"`
	// WakesOthers means that once this update of a broker has succeeded, its waiting operations are due.
	WakesOthers bool `json:"wakes_others,omitempty"`
	// Automatic marks a catalog refresh that no admin asked for. It removes nothing, and gives way to an admin.
	Automatic bool `json:"automatic,omitempty"`
	// Prune lets a refresh remove what an admin has given the plans that the catalog no longer lists.
	Prune bool `json:"prune,omitempty"`
	// PublishesAll means that the patch has set public_plans, and so also opens the plans that were closed.
	PublishesAll bool `json:"publishes_all,omitempty"`
	// Fingerprint is that of a platform's create or update, by which its repeat is known.
	Fingerprint Sealed `json:"fingerprint,omitempty"`
}

// OperationLife is how long an operation is kept after its end, unless it is unresolved or the latest of a
// living entity.
const OperationLife = 30 * 24 * time.Hour
