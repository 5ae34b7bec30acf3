package form

import (
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"servicemanager/shared/model"
)

// maxRows bounds the rows that one post is read for. A form with that many has long become a JSON editor.
const maxRows = 500

// post makes fields from what a browser has sent.
type post struct {
	values url.Values
	rows   int
}

func (p *post) field(n *node, name string) *Field {
	if p.values.Has(name + asJSONSuffix) {
		f := n.jsonField(name, "")
		f.setValue(p.values.Get(f.Name))
		return f
	}
	f := n.field(name)
	if standing := gjson.Parse(p.values.Get(name + standingSuffix)); f.canStand(standing) {
		f.Standing = string(compact(standing))
	}
	switch f.Control {
	case Group:
		for _, property := range n.properties {
			f.Fields = append(f.Fields, p.field(property, nameOf(name, property)))
		}
		if p.values.Has(name + restSuffix) {
			rest := restField(name, "")
			rest.setValue(p.values.Get(rest.Name))
			f.Fields = append(f.Fields, rest)
		}
	case Rows:
		p.readRows(f)
	case Choice, Several:
		for _, chosen := range p.values[name] {
			if i := slices.IndexFunc(f.Options, func(o Option) bool { return o.Value == chosen }); i >= 0 {
				f.Options[i].Selected = true
			}
		}
	default:
		f.setValue(p.values.Get(name))
	}
	return f
}

// readRows reads the rows that the post names, and obeys the buttons that add and remove one.
func (p *post) readRows(f *Field) {
	button := p.values.Get(Button)
	next := 0
	for _, name := range model.Distinct(p.values[f.Name]) {
		row := strings.TrimSuffix(name, asJSONSuffix)
		number, err := strconv.Atoi(strings.TrimPrefix(row, f.Name+"/"))
		next = max(next, number+1)
		p.rows++
		// No two rows may read one value, or a small post could make large parameters.
		isOwnRow := err == nil && strings.HasPrefix(row, f.Name+"/")
		if isOwnRow && p.rows <= maxRows && button != "remove:"+name {
			f.Fields = append(f.Fields, p.field(f.node.item, row))
		}
	}
	if button == "add:"+f.Name {
		f.Fields = append(f.Fields, f.node.item.holding(f.Name+"/"+strconv.Itoa(next), f.node.item.presets()))
	}
}

// lostFrom returns the first of the posted values that no field has taken, each after its path.
func lostFrom(values url.Values, root *Field) (lost []string) {
	const maxLost = 20
	left := maps.Clone(values)
	root.each(func(field *Field) {
		if field.IsSet() {
			left.Del(field.Name)
		}
	})
	for _, name := range slices.Sorted(maps.Keys(left)) {
		path, isParameter := strings.CutPrefix(name, rootName+"/")
		text := strings.Join(left[name], ", ")
		isRow := strings.HasPrefix(text, name+"/")
		if !isParameter || text == "" || isRow || strings.HasSuffix(name, standingSuffix) {
			continue
		}
		if namesSecret(path) || holdsSecret.MatchString(text) {
			text = "SECRET"
		}
		lost = append(lost, model.Clip(path+": "+text, maxHelpBytes))
	}
	return lost[:min(len(lost), maxLost)]
}
