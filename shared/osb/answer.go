package osb

import (
	"bytes"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// Failure is why a call got no answer.
type Failure string

// These are the ways in which a call can get no answer. After TimedOut and
// ConnectionLost the broker may have received the request and acted on it.
const (
	AddressRefused Failure = "address refused"
	NeverConnected Failure = "never connected"
	TimedOut       Failure = "timed out"
	ConnectionLost Failure = "connection lost"
)

// Answer is a broker's response as it arrived, or the Failure to get one. Parse
// reads its body. The JSON tags are the form in which a delegated answer is stored.
type Answer struct {
	Status int         `json:"status,omitempty"`
	Header http.Header `json:"header,omitempty"`
	Body   []byte      `json:"body,omitempty"`
	// Limit is set if the body was too long, and is the size that it was cut to.
	Limit   int     `json:"limit,omitempty"`
	Failure Failure `json:"failure,omitempty"`
	Cause   string  `json:"cause,omitempty"`
}

// OK reports whether the status is 2xx.
func (a Answer) OK() bool { return a.Status/100 == 2 }

// CutOff reports whether the broker may still be at work on the request. That is
// so if nothing came back, or if the status is one that a gateway sends in its place.
func (a Answer) CutOff() bool {
	return a.Failure == TimedOut || a.Failure == ConnectionLost || a.Status >= http.StatusBadGateway
}

// RetryAfter returns the wait that the broker asked for, an hour at most, or zero.
func (a Answer) RetryAfter() time.Duration {
	value := strings.TrimSpace(a.Header.Get("Retry-After"))
	if date, err := http.ParseTime(value); err == nil {
		return min(max(time.Until(date), 0), time.Hour)
	}
	// ParseUint gives zero for what is no number, and its largest value for a number that is too large.
	seconds, _ := strconv.ParseUint(value, 10, 64)
	return time.Duration(min(seconds, 3600)) * time.Second
}

func trimBOM(body []byte) []byte { return bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\ufeff"))) }
