package services

import (
	"encoding/json"
	"net/http"
	"net/url"

	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

// parameters are an instance's, as far as they are known.
type parameters struct {
	JSON json.RawMessage
	// AreTheBrokers is set if the broker has told them. WhyPartial is set if it had to, and has not.
	AreTheBrokers bool
	WhyPartial    string
}

// readParameters falls back on those that were sent through the API if the others cannot be had.
func readParameters(v *page.Visit, instance api.Instance) (p parameters, err error) {
	from := func(source string) (json.RawMessage, error) {
		return client.Call[json.RawMessage](v.Ctx, v.Client, client.Request{
			Method: http.MethodGet,
			Path:   client.Instances.At(instance.ID) + "/parameters",
			Query:  url.Values{"source": {source}},
		})
	}
	p.JSON, err = from("whole")
	if err == nil || !instance.HasUnknownParameters {
		p.AreTheBrokers = instance.HasUnknownParameters
		return p, err
	}
	p.WhyPartial = err.Error()
	p.JSON, err = from("stored")
	return p, err
}

// Remark says where the parameters come from, unless they were all sent through the API.
func (p parameters) Remark() string {
	switch {
	case p.WhyPartial != "":
		return "Its parameters are unknown, apart from any that are shown here. " + p.WhyPartial
	case p.AreTheBrokers:
		return "It was imported, or a platform has had it, so the parameters are those that its broker reports."
	}
	return ""
}
