package rest

import (
	"encoding/json"

	"servicemanager/shared/api"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/present"
	"servicemanager/shared/web"
)

// The spec gives an operation an array of errors. The SAP BTP operator reads a single object there, and
// otherwise shows "async operation error" in place of the broker's words. It names itself in every request.

func isFromBTPOperator(r *web.Request) bool {
	return r.Header.Get("Client-Name") == "sap-btp-service-operator"
}

// forBTPOperator reshapes an entity's view, if the entity or the operation that it embeds has failed.
func forBTPOperator(view json.RawMessage, e model.Entity, embedded *model.Operation) (json.RawMessage, error) {
	if op, isOperation := e.(*model.Operation); isOperation && op.Error != nil {
		return withSingleError(op)
	}
	if embedded == nil || embedded.Error == nil {
		return view, nil
	}
	operation, err := withSingleError(embedded)
	return osb.WithFields(view, map[string]json.RawMessage{"last_operation": operation}), err
}

func withSingleError(op *model.Operation) (json.RawMessage, error) {
	return model.Marshal(struct {
		api.Operation
		Errors api.ErrorBody `json:"errors"`
	}{present.OperationOf(op), present.ErrorOf(op.Error)})
}
