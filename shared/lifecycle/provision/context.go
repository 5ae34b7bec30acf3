package provision

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"servicemanager/shared/access"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// ownContext is the OSB context of what our API creates.
type ownContext struct {
	Platform     string `json:"platform"`
	InstanceName string `json:"instance_name"`
	Tenant       string `json:"tenant,omitempty"`
	// The SAP BTP operator sets these two as labels, and finds its resources again by the context.
	ClusterID string `json:"clusterid,omitempty"`
	Namespace string `json:"namespace,omitempty"`
}

// contextFor adds our own keys to the caller's. It takes each of the operator's labels from the first
// set of labels that has it.
func contextFor(instanceName, tenant string, callers json.RawMessage, labels ...model.Labels) json.RawMessage {
	first := func(key string) string {
		for _, set := range labels {
			if len(set[key]) > 0 {
				return set[key][0]
			}
		}
		return ""
	}
	// Strings always encode.
	own, _ := model.Marshal(ownContext{
		Platform:     model.SelfPlatform,
		InstanceName: instanceName,
		Tenant:       tenant,
		ClusterID:    first("_clusterid"),
		Namespace:    first("_namespace"),
	})
	return osb.Overlay(callers, own)
}

// A broker goes by these keys to tell who is calling. A caller cannot set them, even where we send none.
// We give each tenant an organization and a space of its own, so only an admin may name others.
var (
	keysOfOurs   = []string{"platform", "instance_name", "tenant"}
	keysOfAdmins = []string{"organization_guid", "space_guid"}
)

// callerContext returns the keys that a caller has set so far, after a request that gives some. A given
// key replaces an earlier one, and a null removes it. The result is nil if no key is left.
func callerContext(caller access.Caller, earlier, given json.RawMessage) (json.RawMessage, error) {
	if model.IsNull(given) {
		return earlier, nil
	}
	if err := model.CheckObject("context", given, model.MaxContextBytes); err != nil {
		return nil, err
	}
	keys, err := allowedKeys(caller, given)
	if err != nil {
		return nil, err
	}
	for key, value := range keys {
		keys[key] = model.NullToNil(value)
	}
	merged := osb.WithFields(earlier, keys)
	if string(merged) == "{}" {
		return nil, nil
	}
	return merged, model.CheckObject("context", merged, model.MaxContextBytes)
}

func allowedKeys(caller access.Caller, given json.RawMessage) (keys map[string]json.RawMessage, err error) {
	err = json.Unmarshal(given, &keys)
	maps.DeleteFunc(keys, func(key string, _ json.RawMessage) bool { return isReserved(caller, key) })
	return keys, err
}

// isReserved ignores case, as many brokers do when they read JSON.
func isReserved(caller access.Caller, key string) bool {
	isKey := func(reserved string) bool { return strings.EqualFold(key, reserved) }
	if slices.ContainsFunc(keysOfAdmins, isKey) {
		return caller.MayOverride("name an organization or a space") != nil
	}
	return slices.ContainsFunc(keysOfOurs, isKey)
}
