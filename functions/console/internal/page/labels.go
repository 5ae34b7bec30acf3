package page

import (
	"maps"
	"slices"

	"servicemanager/shared/api"
	"servicemanager/shared/model"
)

// labelList is the first of an entity's labels, each as key=value.
type labelList struct {
	Shown []string
	More  int
}

// labelsOf leaves out the label that names the owner, because pages show that by itself.
func labelsOf(limit int, e api.Common) labelList {
	lines := LabelLines(e.Labels)
	shown := lines[:min(len(lines), limit)]
	return labelList{Shown: shown, More: len(lines) - len(shown)}
}

// LabelLines returns each value of the labels as key=value, without the label that names the owner.
func LabelLines(labels map[string][]string) (lines []string) {
	for _, key := range slices.Sorted(maps.Keys(labels)) {
		for _, value := range labels[key] {
			if key != model.TenantLabel {
				lines = append(lines, key+"="+value)
			}
		}
	}
	return lines
}
