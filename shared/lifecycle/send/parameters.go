package send

import (
	"context"
	"encoding/json"
	"net/http"
	"regexp"

	"servicemanager/shared/lifecycle/resource"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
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
	answer, err := subject.FetchInRequest(ctx)
	if err != nil {
		return nil, err
	}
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

// mask matches a string that a broker has put in the place of a secret. Sent back, it would replace that.
var mask = regexp.MustCompile(`(?i)"(\*{3,}|•{3,}|(\W|\\u003c)?(redacted|masked)(\W|\\u003e)?)"\s*[],}]`)

// WholeParameters returns all of a resource's parameters, or nil if it has none. They are the stored ones, unless
// those may be only a part. The broker's answer is then laid over them, and without one there is an error.
func (s Sender) WholeParameters(ctx context.Context, r model.Resource) (json.RawMessage, error) {
	stored, err := resource.StoredParameters(ctx, s.Vault, r)
	if err != nil || !model.HasUnknownParameters(r) {
		return stored, err
	}
	fetched, err := s.FetchParameters(ctx, r)
	// OSB lets a broker withhold them, so an answer without any does not say that there are none.
	isWithheld := err == nil && (fetched == nil || mask.Match(fetched))
	if model.HasCode(err, model.BadRequest) || isWithheld {
		return nil, model.Invalid("The %s %q was imported, or a platform has had it, so its parameters are not "+
			"known here. Its broker does not tell them all.", r.Kind().Noun(), r.Common().Name)
	}
	if err != nil {
		return nil, err
	}
	return osb.Overlay(stored, model.Compact(fetched)), nil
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
