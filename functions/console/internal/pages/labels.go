package pages

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// labelList is the first of an entity's labels, each as key=value.
type labelList struct {
	Shown []string
	More  int
}

// labelsOf leaves out the label that names the owner, because pages show that by itself.
func labelsOf(limit int, e api.Common) labelList {
	lines := labelLines(e.Labels)
	shown := lines[:min(len(lines), limit)]
	return labelList{Shown: shown, More: len(lines) - len(shown)}
}

func labelLines(labels map[string][]string) (lines []string) {
	for _, key := range slices.Sorted(maps.Keys(labels)) {
		for _, value := range labels[key] {
			if key != model.TenantLabel {
				lines = append(lines, key+"="+value)
			}
		}
	}
	return lines
}

func labelsField(lines []string) form.Field {
	return form.Field{
		Name:      "labels",
		Label:     "Labels",
		Hint:      "One key=value a line. Repeat a key to give it several values.",
		Multiline: true,
		Value:     strings.Join(lines, "\n"),
	}
}

// addLabels adds the field for the labels of something new, and returns them.
func (p *formPage) addLabels() map[string][]string {
	p.MoreLabel = "Labels"
	field := p.addMore(labelsField(nil))
	return parseLabels(field, form.NonEmptyLines(field.Value))
}

// parseLabels reads lines of the field, and marks it if one is no label.
func parseLabels(field *form.Field, lines []string) map[string][]string {
	labels := map[string][]string{}
	wrong := ""
	for _, line := range model.Distinct(lines) {
		key, value, _ := strings.Cut(line, "=")
		key = strings.TrimSpace(key)
		value = strings.TrimSpace(value)
		if key == "" || value == "" {
			wrong = line
		} else {
			labels[key] = append(labels[key], value)
		}
	}
	if wrong != "" {
		shown := model.Clip(wrong, model.MaxLabelValue)
		field.Faults = []string{fmt.Sprintf("The line %q is not of the form key=value.", shown)}
	}
	return labels
}

// labelInstance sends only the lines that were added and removed, so that others' changes stay.
func labelInstance(v *visit) (reply, error) {
	instance, err := client.Instances.Get(v.ctx, v.apiClient, v.id())
	if err != nil {
		return reply{}, err
	}
	p := v.newForm(framed(instancesSection, "Labels of "+instance.Name, linkTo(instance)), "Save labels")
	if last := instance.LastOperation; last != nil && last.State == model.Failed {
		p.Intro = []string{"Saving labels is an operation too, so the instance will no longer show as failed. " +
			"The failure stays in its history."}
	}
	field := p.add(labelsField(labelLines(instance.Labels)))
	earlier := lineSet(p.remember("earlier", field.Value))
	later := lineSet(field.Value)
	var body struct {
		Labels []api.LabelStep `json:"labels"`
	}
	body.Labels = []api.LabelStep{}
	for _, line := range labelLines(instance.Labels) {
		// The line is compared as it was shown, and removed as it is stored.
		if shown := strings.TrimSpace(line); earlier[shown] && !later[shown] {
			key, value, _ := strings.Cut(line, "=")
			body.Labels = append(body.Labels, api.LabelStep{Op: model.RemoveLabel, Key: key, Values: []string{value}})
		}
	}
	wasThere := func(line string) bool { return earlier[line] }
	added := parseLabels(field, slices.DeleteFunc(form.NonEmptyLines(field.Value), wasThere))
	for _, key := range slices.Sorted(maps.Keys(added)) {
		body.Labels = append(body.Labels, api.LabelStep{Op: model.AddLabel, Key: key, Values: added[key]})
	}
	if len(body.Labels) == 0 {
		p.sendNothing()
	}
	request := client.Change(http.MethodPatch, client.Instances.At(instance.ID), body)
	return p.submit(request, goTo(linkTo(instance).URL, "saved"))
}

func lineSet(text string) map[string]bool {
	set := map[string]bool{}
	for _, line := range form.NonEmptyLines(text) {
		set[line] = true
	}
	return set
}
