package model

import (
	"errors"
	"fmt"
	"strings"
	"time"
)

// Code is the machine-readable cause of an error, sent as its "error" field.
type Code string

// These are the error codes. Package web maps each to its status.
const (
	BadRequest              Code = "BadRequest"
	InvalidFieldQuery       Code = "InvalidFieldQuery"
	InvalidLabelQuery       Code = "InvalidLabelQuery"
	InvalidMaxItems         Code = "InvalidMaxItems"
	Unauthorized            Code = "Unauthorized"
	Forbidden               Code = "Forbidden"
	QuotaExceeded           Code = "QuotaExceeded"
	NotFound                Code = "NotFound"
	TokenInvalid            Code = "TokenInvalid"
	MethodNotAllowed        Code = "MethodNotAllowed"
	Conflict                Code = "Conflict"
	VisibilityAlreadyExists Code = "VisibilityAlreadyExists"
	Gone                    Code = "Gone"
	PreconditionFailed      Code = "PreconditionFailed"
	PayloadTooLarge         Code = "PayloadTooLarge"
	ConcurrentOperation     Code = "ConcurrentOperation"
	Unprocessable           Code = "UnprocessableEntity"
	TooManyRequests         Code = "TooManyRequests"
	Cancelled               Code = "Cancelled"
	OutcomeUnknown          Code = "OutcomeUnknown"
	BrokerError             Code = "BrokerError"
	Unavailable             Code = "ServiceUnavailable"
	Internal                Code = "InternalError"
)

// Error is a failure that the caller may read. Every other error is hidden from them.
type Error struct {
	Code        Code         `json:"code"`
	Description string       `json:"description"`
	Broker      *BrokerFault `json:"broker,omitempty"`
	// Cause is logged, and never shown to the caller.
	Cause error `json:"-"`
	// Needs holds the roles of which any would have been enough, if a Forbidden is for the lack of one.
	Needs Roles `json:"-"`
	// Faults is set if parameters do not fit their schema.
	Faults []ParameterFault `json:"-"`
	// RetryAt is when the caller should try again, if that is known and no broker has said it.
	RetryAt time.Time `json:"-"`
}

// IsBusy reports whether the request failed only because its broker had no time for it. The error may be nil.
func (e *Error) IsBusy() bool { return e != nil && (e.Code == TooManyRequests || e.Broker.IsBusy()) }

// ParameterFault is one way in which parameters do not fit their schema.
type ParameterFault struct {
	// Pointer is the JSON Pointer of the wrong or missing value within the parameters.
	Pointer     string `json:"pointer"`
	Description string `json:"description"`
}

// BrokerFault is what a broker said when it failed. Status is zero if it gave no answer.
type BrokerFault struct {
	Status      int    `json:"status,omitempty"`
	Code        string `json:"code,omitempty"`
	Description string `json:"description,omitempty"`
	TimedOut    bool   `json:"timed_out,omitempty"`
	// RetryAt is when a broker that answered 429 asked to be called again, if it said so.
	RetryAt time.Time `json:"retry_at,omitzero"`
}

// IsBusy reports whether the broker has put the request off, and would take it later. The fault may be nil.
func (f *BrokerFault) IsBusy() bool {
	const unprocessable = 422
	const tooManyRequests = 429
	if f == nil {
		return false
	}
	return f.Status == tooManyRequests || (f.Status == unprocessable && f.Code == "ConcurrencyError")
}

// Errorf returns an error that the caller may read.
func Errorf(code Code, format string, args ...any) *Error {
	return &Error{Code: code, Description: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string { return e.Description }

func (e *Error) Unwrap() error { return e.Cause }

// Invalid returns a BadRequest.
func Invalid(format string, args ...any) error { return Errorf(BadRequest, format, args...) }

// Missing is the error for an entity that does not exist or that the caller may not know.
func Missing(kind Kind, id string) *Error {
	return Errorf(NotFound, "There is no %s with the ID %q.", kind.Noun(), id)
}

// HasCode reports whether err is, or wraps, an Error with that code.
func HasCode(err error, code Code) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Code == code
}

// ListFaults joins faults for an error's description. Those past the limit are only counted.
func ListFaults(faults []string, limit int) string {
	if more := len(faults) - limit; more > 0 {
		return fmt.Sprintf("%s; and %d more", strings.Join(faults[:limit], "; "), more)
	}
	return strings.Join(faults, "; ")
}
