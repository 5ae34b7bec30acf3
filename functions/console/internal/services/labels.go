package services

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/formpage"
	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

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
func addLabels(p *formpage.Form, d draft) map[string][]string {
	p.MoreLabel = "Labels"
	field := p.AddMore(labelsField(page.LabelLines(d.Labels.Set())))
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
		if key == "" || value == "" || form.HasFurtherPair(value) {
			wrong = line
		} else {
			labels[key] = append(labels[key], value)
		}
	}
	if wrong != "" {
		shown := model.Clip(wrong, model.MaxLabelValue)
		field.Faults = []string{fmt.Sprintf("The line %q is not one key=value.", shown)}
	}
	return labels
}

// LabelInstance sends only the lines that were added and removed, so that others' changes stay.
func LabelInstance(v *page.Visit) (page.Reply, error) {
	instance, err := client.Instances.Get(v.Ctx, v.Client, v.ID())
	if err != nil {
		return page.Reply{}, err
	}
	p := formpage.New(v, instanceFrame(instance, "Labels of "+instance.Name), "Save labels")
	field := p.Add(labelsField(page.LabelLines(instance.Labels)))
	earlier := lineSet(p.Remember("earlier", field.Value))
	later := lineSet(field.Value)
	var body struct {
		Labels []api.LabelStep `json:"labels"`
	}
	body.Labels = []api.LabelStep{}
	for _, line := range page.LabelLines(instance.Labels) {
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
		p.SendNothing()
	}
	request := client.Change(http.MethodPatch, client.Instances.At(instance.ID), body)
	return p.Submit(request, formpage.GoTo(linkTo(instance).URL, "saved"))
}

func lineSet(text string) map[string]bool {
	set := map[string]bool{}
	for _, line := range form.NonEmptyLines(text) {
		set[line] = true
	}
	return set
}
