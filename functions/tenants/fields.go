package tenants

import (
	"encoding/json"
	"maps"
	"slices"

	"servicemanager/shared/lifecycle"
	"servicemanager/shared/model"
)

// fields holds what the bodies of a create and of a patch have in common.
type fields struct {
	Name      model.Optional[string] `json:"name"`
	ClientIDs json.RawMessage        `json:"client_ids"`
	Quota     json.RawMessage        `json:"quota"`

	// These catch other spellings, in any case. Ignoring one would leave a client in, or a tenant without a limit.
	ClientID       json.RawMessage `json:"client_id"`
	Clients        json.RawMessage `json:"clients"`
	JoinedClients  json.RawMessage `json:"clientids"`
	HyphenedClient json.RawMessage `json:"client-ids"`
	Quotas         json.RawMessage `json:"quotas"`
	DottedQuota    json.RawMessage `json:"quota.instances"`
}

func (f fields) toPatch(labels []model.LabelChange) (lifecycle.TenantPatch, error) {
	patch := lifecycle.TenantPatch{Name: f.Name, Labels: labels}
	if slices.Concat(f.ClientID, f.Clients, f.JoinedClients, f.HyphenedClient) != nil {
		return patch, model.Invalid(
			"The field for the clients is spelled client_ids, and takes an array. Nothing was changed.")
	}
	if f.ClientIDs != nil && json.Unmarshal(f.ClientIDs, &patch.ClientIDs) != nil {
		return patch, model.Invalid("The field client_ids must be an array of strings.")
	}
	if f.Quotas != nil || f.DottedQuota != nil {
		return patch, errQuotaShape()
	}
	if f.Quota == nil {
		return patch, nil
	}
	quota, err := parseQuota(f.Quota)
	patch.Quota = model.Some(quota)
	return patch, err
}

func errQuotaShape() error {
	return model.Invalid(`A quota is written as in "quota": {"instances": 10}. Nothing was changed.`)
}

// parseQuota refuses what it does not know, because a quota is replaced as a whole. A null or {} is no limit.
func parseQuota(raw json.RawMessage) (quota model.Quota, err error) {
	var limits map[string]json.RawMessage
	if json.Unmarshal(raw, &limits) != nil {
		return quota, errQuotaShape()
	}
	for _, name := range slices.Sorted(maps.Keys(limits)) {
		if name != "instances" {
			return quota, model.Invalid("A quota has no field %q. Its only field is instances. Nothing was changed.",
				model.Clip(name, model.MaxName))
		}
		if json.Unmarshal(limits[name], &quota.Instances) != nil {
			return quota, model.Invalid("The field quota.instances must be a whole number from 0, not %s.",
				model.Clip(string(limits[name]), model.MaxName))
		}
	}
	return quota, nil
}
