package web

import (
	"context"
	"errors"
	"math"
	"net/http"
	"strconv"
	"time"

	"github.com/google/uuid"

	"servicemanager/shared/model"
	"servicemanager/shared/present"
	"servicemanager/shared/table"
)

var statuses = map[model.Code]int{
	model.BadRequest:              http.StatusBadRequest,
	model.InvalidFieldQuery:       http.StatusBadRequest,
	model.InvalidLabelQuery:       http.StatusBadRequest,
	model.InvalidMaxItems:         http.StatusBadRequest,
	model.Unauthorized:            http.StatusUnauthorized,
	model.Forbidden:               http.StatusForbidden,
	model.QuotaExceeded:           http.StatusForbidden,
	model.NotFound:                http.StatusNotFound,
	model.TokenInvalid:            http.StatusNotFound,
	model.MethodNotAllowed:        http.StatusMethodNotAllowed,
	model.Conflict:                http.StatusConflict,
	model.VisibilityAlreadyExists: http.StatusConflict,
	model.Cancelled:               http.StatusConflict,
	model.Gone:                    http.StatusGone,
	model.PreconditionFailed:      http.StatusPreconditionFailed,
	model.PayloadTooLarge:         http.StatusRequestEntityTooLarge,
	model.ConcurrentOperation:     http.StatusUnprocessableEntity,
	model.Unprocessable:           http.StatusUnprocessableEntity,
	model.TooManyRequests:         http.StatusTooManyRequests,
	model.BrokerError:             http.StatusBadGateway,
	model.OutcomeUnknown:          http.StatusBadGateway,
	model.Unavailable:             http.StatusServiceUnavailable,
}

// StatusOf returns the status that an error is answered with.
func StatusOf(e *model.Error) int {
	if fault := e.Broker; fault != nil {
		if fault.TimedOut {
			return http.StatusGatewayTimeout
		}
		// With these statuses the broker blames the request or its timing, so the caller gets them unchanged.
		switch fault.Status {
		case http.StatusBadRequest, http.StatusConflict, http.StatusUnprocessableEntity, http.StatusTooManyRequests:
			return fault.Status
		}
	}
	if status, ok := statuses[e.Code]; ok {
		return status
	}
	return http.StatusInternalServerError
}

// publicError returns what the caller may read about an error. A model.Error is
// shown as it is. Any other error is hidden as the cause of a general one.
func publicError(err error) *model.Error {
	if shown, ok := errors.AsType[*model.Error](err); ok {
		return shown
	}
	if errors.Is(err, table.ErrUnavailable) || errors.Is(err, context.DeadlineExceeded) {
		return &model.Error{
			Code:        model.Unavailable,
			Description: "The storage is busy or out of reach. Try again.",
			Cause:       err,
		}
	}
	return &model.Error{
		Code:        model.Internal,
		Description: "Something went wrong on our side. The log has the cause under the reference_id.",
		Cause:       err,
	}
}

// failure returns the response for an error. It logs a hidden cause under a reference ID that the response also has.
func (rt *router) failure(ctx context.Context, err error) Response {
	shown := publicError(err)
	body := present.ErrorOf(shown)
	if shown.Cause != nil {
		body.ReferenceID = uuid.NewString()
		rt.log.ErrorContext(ctx, "request failed", "reference_id", body.ReferenceID, "error", shown.Cause)
	}
	// The body holds only strings and a number, which always encode.
	response, _ := JSON(StatusOf(shown), body)
	switch response.Status {
	case http.StatusUnauthorized:
		const challenges = `Bearer realm="service-manager", Basic realm="service-manager"`
		response.Header = http.Header{"Www-Authenticate": {challenges}}
	case http.StatusServiceUnavailable:
		response.Header = http.Header{"Retry-After": {SecondsUntil(shown.RetryAt)}}
	case http.StatusTooManyRequests:
		response.Header = http.Header{"Retry-After": {retryDate(shown)}}
	}
	return response
}

// SecondsUntil returns a Retry-After of at least one second.
func SecondsUntil(t time.Time) string {
	return strconv.Itoa(int(max(math.Ceil(time.Until(t).Seconds()), 1)))
}

// retryDate returns the Retry-After of a 429, which is at least a second away. It is a date, because
// the SAP BTP operator crashes on a value as short as a number of seconds.
func retryDate(e *model.Error) string {
	asked := e.RetryAt
	if e.Broker != nil {
		asked = e.Broker.RetryAt
	}
	wait := max(time.Until(asked), time.Second)
	// A date has whole seconds, so adding one rounds it up.
	return time.Now().Add(wait + time.Second).UTC().Format(http.TimeFormat)
}
