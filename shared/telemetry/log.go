// Package telemetry writes structured logs and metrics, and carries the origin
// of a request through to the operations and broker calls that it causes.
package telemetry

import (
	"context"
	"io"
	"log/slog"
	"time"

	"servicemanager/shared/model"
)

// Origin identifies the request that caused some work, and the user who sent it.
type Origin struct {
	CorrelationID string
	model.Requester
	Received time.Time
}

type originKey struct{}

// WithOrigin returns a context that carries the origin.
func WithOrigin(ctx context.Context, origin Origin) context.Context {
	return context.WithValue(ctx, originKey{}, origin)
}

// OriginOf returns the context's origin, or the zero value.
func OriginOf(ctx context.Context) Origin {
	origin, _ := ctx.Value(originKey{}).(Origin)
	return origin
}

// Unasked returns a context for work that a request has caused, and its sender has not asked for.
func Unasked(ctx context.Context) context.Context {
	origin := OriginOf(ctx)
	origin.Requester = model.Requester{}
	return WithOrigin(ctx, origin)
}

// NewLogger writes JSON lines, each with its context's correlation ID.
func NewLogger(w io.Writer, level slog.Level) *slog.Logger {
	return slog.New(correlated{slog.NewJSONHandler(w, &slog.HandlerOptions{Level: level})})
}

// correlated is a log handler that adds the context's correlation ID to each record.
type correlated struct{ slog.Handler }

func (h correlated) Handle(ctx context.Context, record slog.Record) error {
	if id := OriginOf(ctx).CorrelationID; id != "" {
		record.AddAttrs(slog.String("correlation_id", id))
	}
	return h.Handler.Handle(ctx, record)
}

func (h correlated) WithAttrs(attrs []slog.Attr) slog.Handler {
	return correlated{h.Handler.WithAttrs(attrs)}
}

func (h correlated) WithGroup(name string) slog.Handler { return correlated{h.Handler.WithGroup(name)} }
