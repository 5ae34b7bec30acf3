package send

import (
	"context"
	"encoding/json"
	"net/http"

	"servicemanager/shared/lifecycle/internal/brokercall"
	"servicemanager/shared/lifecycle/resource"
	"servicemanager/shared/model"
)

// FetchParameters asks the broker for a resource's parameters, within the request and without
// an operation. It returns nil if there are none.
func (s Sender) FetchParameters(ctx context.Context, r model.Resource) (json.RawMessage, error) {
	subject, err := s.Brokers.SubjectOf(ctx, r)
	if err != nil {
		return nil, err
	}
	if subject.Instance.TargetID != "" {
		return resource.ParametersOfReference(subject.Instance), nil
	}
	if err := requireRetrievable(subject.Plan.Service, r.Kind()); err != nil {
		return nil, err
	}
	answer := subject.Send(ctx, subject.FetchRequest(), s.Brokers.TimeoutInRequest(ctx), brokercall.RetryBriefly)
	if answer.Status != http.StatusOK || answer.Flaw != "" {
		return nil, answer.Fault(subject.Broker.Name)
	}
	parameters := answer.Result.Parameters
	if parameters != nil && parameters[0] != '{' {
		fault := answer.Fault(subject.Broker.Name)
		fault.Description = "The broker's parameters are not a JSON object."
		return nil, fault
	}
	return parameters, nil
}

func requireRetrievable(offering model.Service, kind model.Kind) error {
	const refusal = "The offering %q is not %s. For the parameters that were sent, add source=stored."
	switch {
	case kind == model.Bindings && !offering.BindingsRetrievable:
		return model.Invalid(refusal, offering.Name, "bindings_retrievable")
	case kind == model.Instances && !offering.InstancesRetrievable:
		return model.Invalid(refusal, offering.Name, "instances_retrievable")
	}
	return nil
}
