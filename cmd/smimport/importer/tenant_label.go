package importer

import (
	"fmt"
	"maps"
	"slices"

	"servicemanager/cmd/smimport/refdump"
	"servicemanager/shared/model"
)

// checkTenantLabel refuses a label that the dump shows not to be the reference's. With a
// wrong one, tenants would lose their instances, or get those of others.
func checkTenantLabel(dump *refdump.Dump, label string) error {
	// The reference labels an operation only with its tenant.
	if len(dump.OperationLabels) > 0 {
		if dump.OperationLabels[label] {
			return nil
		}
		return fmt.Errorf("-tenant-label %q is wrong: the reference's operations name their tenants with the label %q",
			label, slices.Sorted(maps.Keys(dump.OperationLabels)))
	}
	keys := map[string]bool{}
	for _, row := range dump.Instances {
		noteKeys(keys, row.Labels)
	}
	for _, row := range dump.Visibilities {
		if row.PlatformID == model.SelfPlatform {
			noteKeys(keys, row.Labels)
		}
	}
	// The default can do no harm where there is no label that could be the right one.
	isHarmless := label == model.TenantLabel && len(keys) == 0
	if label == "" || keys[label] || isHarmless {
		return nil
	}
	return fmt.Errorf(`-tenant-label %q is wrong, as no instance has that label: `+
		`give the reference's multitenancy.label_key, or "" if it has no tenants`, label)
}

func noteKeys(keys map[string]bool, labels []refdump.Label) {
	for _, label := range labels {
		keys[label.Key] = true
	}
}
