package api

import "servicemanager/shared/model"

// ErrorBody is the spec's error object.
type ErrorBody struct {
	Code        model.Code   `json:"error"`
	Description string       `json:"description"`
	Broker      *BrokerError `json:"broker_error,omitempty"`
	ReferenceID string       `json:"reference_id,omitempty"`

	Faults []model.ParameterFault `json:"parameter_faults,omitempty"`
}

// BrokerError has the field names that the SAP BTP operator reads.
type BrokerError struct {
	StatusCode   int
	ErrorMessage string
	Description  string
}
