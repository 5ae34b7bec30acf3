package present

import (
	"servicemanager/shared/api"
	"servicemanager/shared/model"
)

// ErrorOf returns the body that an error is answered with.
func ErrorOf(e *model.Error) api.ErrorBody {
	body := api.ErrorBody{Code: e.Code, Description: e.Description, Faults: e.Faults}
	if e.Broker != nil {
		body.Broker = &api.BrokerError{
			StatusCode:   e.Broker.Status,
			ErrorMessage: e.Broker.Code,
			Description:  e.Broker.Description,
		}
	}
	return body
}
