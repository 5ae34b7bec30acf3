// Package osb serves /v1/osb: each registered broker, as the platforms may see it.
package osb

import (
	"context"
	"errors"
	"net/http"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"servicemanager/shared/access"
	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/present"
	"servicemanager/shared/telemetry"
	"servicemanager/shared/web"
)

type handlers struct{ engine *lifecycle.Engine }

// Routes returns the function's routes.
func Routes(engine *lifecycle.Engine) []web.Route {
	const (
		root     = "/v1/osb/{broker_id}/v2"
		instance = root + "/service_instances/{instance_id}"
		binding  = instance + "/service_bindings/{binding_id}"
	)
	h := handlers{engine: engine}
	route := func(method, path string, handle web.Handler) web.Route {
		return web.Route{Method: method, Path: path, Action: access.UseOSB, Handle: inVersion2(handle)}
	}
	return []web.Route{
		route(http.MethodGet, root+"/catalog", h.catalog),
		route(http.MethodPut, instance, h.proxy),
		route(http.MethodPatch, instance, h.proxy),
		route(http.MethodDelete, instance, h.proxy),
		route(http.MethodGet, instance, h.proxy),
		route(http.MethodGet, instance+"/last_operation", h.proxy),
		route(http.MethodPut, binding, h.proxy),
		route(http.MethodDelete, binding, h.proxy),
		route(http.MethodGet, binding, h.proxy),
		route(http.MethodGet, binding+"/last_operation", h.proxy),
	}
}

var version2 = regexp.MustCompile(`^2\.\d+`)

// inVersion2 refuses a request in another major version of OSB. A minor version only adds to those before
// it, so the broker judges that. OSB requires the header, but a request without it is served.
func inVersion2(handle web.Handler) web.Handler {
	return func(ctx context.Context, r *web.Request) (web.Response, error) {
		if version := r.Header.Get(osb.VersionHeader); version != "" && !version2.MatchString(version) {
			return web.Response{}, model.Errorf(model.PreconditionFailed,
				"The X-Broker-API-Version %q is not supported. Use one of %s.",
				model.Clip(version, model.MaxName), strings.Join(osb.Versions, ", "))
		}
		return handle(ctx, r)
	}
}

// brokerOf returns the broker that the path names, with only its ID set.
func brokerOf(r *web.Request) (*model.Broker, error) {
	id := r.PathValue("broker_id")
	return &model.Broker{Meta: model.Meta{ID: id}}, r.Caller.MayUseBroker(id)
}

func (h handlers) proxy(ctx context.Context, r *web.Request) (web.Response, error) {
	broker, err := brokerOf(r)
	if err != nil {
		return web.Response{}, err
	}
	request, err := requestOf(ctx, r)
	if err != nil {
		return web.Response{}, err
	}
	answer, err := h.engine.Proxy.Serve(ctx, r.Caller, broker, request)
	// A platform knows a busy resource only by OSB's own error code.
	if busy, ok := errors.AsType[*model.Error](err); ok && busy.Code == model.ConcurrentOperation {
		body := api.ErrorBody{Code: "ConcurrencyError", Description: busy.Description}
		return web.JSON(http.StatusUnprocessableEntity, body)
	}
	if err != nil {
		return web.Response{}, err
	}
	return responseOf(broker, answer)
}

// requestOf turns the platform's HTTP request into the one that its broker will get.
func requestOf(ctx context.Context, r *web.Request) (request osb.Request, err error) {
	request = osb.Request{
		Method: r.Method,
		Query:  r.URL.RawQuery,
		Header: passedOn(r.Header, "X-Api-Info-Location", "Accept-Language"),
		Route: osb.Route{
			InstanceID:    r.PathValue("instance_id"),
			BindingID:     r.PathValue("binding_id"),
			LastOperation: strings.HasSuffix(r.Pattern, "/last_operation"),
		},
	}
	request.Header.Set(osb.CorrelationHeader, telemetry.OriginOf(ctx).CorrelationID)
	if !isValidID(request.Route.InstanceID) || !isValidID(request.Route.BindingID) {
		return request, model.Invalid(
			`An ID must be at most %d bytes of UTF-8, without control characters or any of / \ ? # %%.`, model.MaxName)
	}
	if r.Method == http.MethodPut || r.Method == http.MethodPatch {
		request.Body, err = r.Text()
	}
	return request, err
}

func isValidID(id string) bool {
	// API Gateway decodes the path before we see it, so these could not be told from the URL's own.
	if strings.ContainsAny(id, `/\?#%`) {
		return false
	}
	return len(id) <= model.MaxName && utf8.ValidString(id) && !strings.ContainsFunc(id, unicode.IsControl)
}

// passedOn returns the headers that cross the proxy, which are OSB's own and the others named.
func passedOn(header http.Header, others ...string) http.Header {
	kept := http.Header{}
	for name, values := range header {
		if strings.HasPrefix(name, "X-Broker-Api-") {
			kept[name] = values
		}
	}
	for _, name := range others {
		if values := header[name]; values != nil {
			kept[name] = values
		}
	}
	return kept
}

// responseOf passes the broker's answer on. Only what a platform could not use becomes an error of ours.
func responseOf(broker *model.Broker, answer osb.ParsedAnswer) (response web.Response, err error) {
	isRedirect := answer.Status/100 == 3
	isCutShort := answer.OK() && answer.Limit > 0
	switch {
	case answer.Failure != "" || isRedirect || isCutShort:
		return response, answer.Fault(broker.Name)
	case answer.OK() || answer.IsObject:
		response = web.Response{Status: answer.Status, Body: answer.Body}
	default:
		response, err = web.JSON(answer.Status, present.ErrorOf(answer.Fault(broker.Name)))
	}
	response.Header = passedOn(answer.Header, "Retry-After")
	return response, err
}
