package retrying

import (
	"context"
	"time"

	"servicemanager/shared/sleep"
)

const (
	// patience is how long an ordinary call is tried. A caller who gets 503 after that has lost
	// nothing, and a table that is overloaded gets some rest.
	patience     = 2 * time.Second
	firstPause   = 10 * time.Millisecond
	longestPause = time.Second
)

type insistKey struct{}

// Insist returns a context in which calls to the table are tried until the context ends. It is
// for code that holds something which cannot be had again, such as a broker's answer.
func Insist(ctx context.Context) context.Context { return context.WithValue(ctx, insistKey{}, true) }

// Insists reports whether the context came from Insist.
func Insists(ctx context.Context) bool { return ctx.Value(insistKey{}) != nil }

// Jitter returns a random pause below a limit.
type Jitter func(limit time.Duration) time.Duration

// Pace spaces the attempts at one call.
type Pace struct {
	jitter Jitter
	began  time.Time
	limit  time.Duration
}

// NewPace returns the pace of a call that begins now.
func NewPace(jitter Jitter) Pace { return Pace{jitter: jitter, began: time.Now(), limit: firstPause} }

// Pause waits a random, growing time, and reports whether to try again. There is always a second
// attempt, because the first may have spent all its time on one dead connection.
func (p *Pace) Pause(ctx context.Context) bool {
	hasRetried := p.limit > firstPause
	if hasRetried && time.Since(p.began) >= patience && !Insists(ctx) {
		return false
	}
	pause := p.jitter(p.limit)
	p.limit = min(2*p.limit, longestPause)
	return sleep.For(ctx, pause)
}
