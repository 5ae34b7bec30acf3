package lifecycle

import (
	"context"

	"servicemanager/shared/access"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// ServePlatform answers a platform's OSB request about an instance or a binding. It checks and
// records the request, forwards it, and records the answer. An error is our own refusal or failure.
// Whatever the broker says, or fails to say, is in the answer. The broker needs only its ID.
func (e *Engine) ServePlatform(
	ctx context.Context, caller access.Caller, broker *model.Broker, request osb.Request,
) (osb.ParsedAnswer, error) {
	return e.proxy().Serve(ctx, caller, broker, request)
}

// Proxy is ServePlatform for a caller that needs only the raw answer.
func (e *Engine) Proxy(
	ctx context.Context, caller access.Caller, broker *model.Broker, request osb.Request,
) (osb.Answer, error) {
	answer, err := e.ServePlatform(ctx, caller, broker, request)
	return answer.Answer, err
}
