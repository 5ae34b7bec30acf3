package store_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"servicemanager/shared/model"
	"servicemanager/shared/query"
	"servicemanager/shared/store"
	"servicemanager/shared/store/list"
	"servicemanager/shared/table/memory"
)

// textField is a field as the test reads it, and the literals that a query tries on it.
type textField struct {
	get  func(model.Entity) string
	pool []string
}

func fieldOf[E model.Entity](get func(E) string, pool ...string) textField {
	if pool == nil {
		pool = words
	}
	return textField{func(e model.Entity) string { return get(e.(E)) }, pool}
}

var (
	idField       = fieldOf(func(e model.Entity) string { return e.Base().ID }, "ié1", "id2", "ié3", "id8")
	platformField = fieldOf(func(e model.Owned) string { return e.Ownership().PlatformID })
	nameField     = fieldOf(func(r model.Resource) string { return r.Common().Name })
	orphanField   = fieldOf(func(r model.Resource) string { return fmt.Sprint(r.Common().Orphan) }, "true", "false")

	textFields = map[model.Kind]map[string]textField{
		model.Instances: {
			"id": idField, "platform_id": platformField, "name": nameField, "orphan": orphanField,
			"service_plan_id": fieldOf(func(i *model.Instance) string { return i.PlanID }),
			"dashboard_url":   fieldOf(func(i *model.Instance) string { return i.DashboardURL }),
		},
		model.Bindings: {
			"name": nameField, "orphan": orphanField,
			"service_instance_id": fieldOf(func(b *model.Binding) string { return b.InstanceID }),
		},
		model.Operations: {
			"platform_id":  fieldOf(func(o *model.Operation) string { return o.PlatformID }, "a", "b", model.SelfPlatform),
			"requested_by": fieldOf(func(o *model.Operation) string { return o.Work.User }),
			"resource_id":  fieldOf(func(o *model.Operation) string { return o.ResourceID }),
			"state":        fieldOf(func(o *model.Operation) string { return string(o.State) }, "succeeded", "failed", "in progress"),
			"phase":        fieldOf(func(o *model.Operation) string { return string(o.Phase) }, "done", "call broker"),
			"reschedule":   fieldOf(func(o *model.Operation) string { return fmt.Sprint(o.Phase != model.Done) }, "true", "false"),
		},
	}
	labelPools = map[string][]string{"a": words, "a/b": words, "tenant": words, "many": {"7", "30", "110", "x"}, "key9": {"7", "x"}}
)

// term is a predicate as text, and as the spec's truth tables have it.
type term struct {
	text    string
	isLabel bool
	holds   func(model.Entity) bool
}

func (p *population) textTerm(key string, isLabel bool, pool []string, valuesOf func(model.Entity) []string) term {
	operator := one(p, "operator", "eq", "eq", "in", "en", "ne", "notin", "exists", "notexists")
	literals := []string{one(p, "literal", pool...)}
	text := key + " " + operator
	switch operator {
	case "in", "notin":
		literals = append(literals, one(p, "literal", pool...))
		// A long list gives each of its indexes a smaller share of a read.
		if key == "name" || isLabel {
			literals = append(literals, strings.Split("0123456789", "")[:one(p, "further literals", 0, 6, 10)]...)
		}
		text += " ('" + strings.Join(literals, "','") + "')"
	case "eq", "en", "ne":
		text += " '" + literals[0] + "'"
	}
	return term{text, isLabel, func(e model.Entity) bool {
		values := slices.DeleteFunc(slices.Clone(valuesOf(e)), func(v string) bool { return v == "" })
		hit, present := slices.ContainsFunc(values, func(v string) bool { return slices.Contains(literals, v) }), len(values) > 0
		negated := !hit && (present || !isLabel)
		return map[string]bool{"eq": hit, "in": hit, "en": hit || !present, "ne": negated, "notin": negated, "exists": present, "notexists": !present}[operator]
	}}
}

func (p *population) timeTerm(key string, bound time.Time, get func(model.Entity) time.Time) term {
	operator := one(p, "operator", "lt", "le", "gt", "ge", "eq", "ne", "exists")
	text := key + " " + operator
	if operator != "exists" {
		text += " " + bound.UTC().Format(time.RFC3339Nano)
	}
	return term{text: text, holds: func(e model.Entity) bool {
		order := get(e).Compare(bound)
		if get(e).IsZero() {
			return operator == "ne"
		}
		return map[string]bool{"lt": order < 0, "le": order <= 0, "gt": order > 0, "ge": order >= 0, "eq": order == 0, "ne": order != 0, "exists": true}[operator]
	}}
}

func (p *population) term(kind model.Kind) term {
	switch roll := rapid.IntRange(0, 9).Draw(p.T, "sort of term"); {
	case roll < 3 && kind == model.Bindings:
		return p.timeTerm("expires_at", one(p, "date", dates[1:]...), func(e model.Entity) time.Time { return e.(*model.Binding).ExpiresAt })
	case roll < 5 && kind == model.Bindings:
		return p.timeTerm("renew_before", one(p, "date", dates[1:]...), func(e model.Entity) time.Time { return e.(*model.Binding).RenewBefore })
	case roll < 4 && kind == model.Instances:
		key := one(p, "label", slices.Sorted(maps.Keys(labelPools))...)
		return p.textTerm(key, true, labelPools[key], func(e model.Entity) []string { return e.Base().Labels[key] })
	case roll == 9:
		bound := time.Unix(1e9, 0).Add(time.Duration(rapid.IntRange(0, 15).Draw(p.T, "age")) * time.Microsecond)
		return p.timeTerm("created_at", bound, func(e model.Entity) time.Time { return e.Base().CreatedAt })
	}
	key := one(p, "field", slices.Sorted(maps.Keys(textFields[kind]))...)
	field := textFields[kind][key]
	return p.textTerm(key, false, field.pool, func(e model.Entity) []string { return []string{field.get(e)} })
}

func (p *population) parse(kind model.Kind, t term) query.Query {
	q, err := query.ParseLabels(t.text)
	if !t.isLabel {
		q, err = query.ParseFields(kind, t.text)
	}
	p.must(err)
	return q
}

func (p *population) listing(kind model.Kind) (list.Listing, func(model.Entity) bool) {
	l := list.Listing{Kind: kind}
	l.Scope.Owner = one(p, "scope", model.Owner{}, model.Owner{}, model.Owner{Tenant: "a"}, model.Owner{PlatformID: "b"})
	if kind == model.Operations {
		// A platform reads no operations, so the table keeps no total of them.
		l.Scope.Owner.PlatformID = ""
	}
	var terms []term
	for range one(p, "terms", 1, 2, 0, 1, 3) {
		terms = append(terms, p.term(kind))
		l.Query = append(l.Query, p.parse(kind, terms[len(terms)-1])...)
	}
	withOrphans := slices.ContainsFunc(terms, func(t term) bool { return strings.HasPrefix(t.text, "orphan") })
	return l, func(e model.Entity) bool {
		scope, owner := l.Scope.Owner, e.(model.Owned).Ownership()
		r, isResource := e.(model.Resource)
		return (withOrphans || !isResource || !r.Common().Orphan) && (scope.Tenant == "" || scope.Tenant == owner.Tenant) &&
			(scope.PlatformID == "" || scope.PlatformID == owner.PlatformID) && !slices.ContainsFunc(terms, func(t term) bool { return !t.holds(e) })
	}
}

func TestPagesAreWhatAPlainFilterGives(t *testing.T) {
	for _, kind := range []model.Kind{model.Instances, model.Bindings, model.Operations} {
		t.Run(string(kind), func(t *testing.T) {
			met := map[store.Stage]int{}
			rapid.Check(t, func(t *rapid.T) {
				p := newPopulation(t, met)
				for range rapid.IntRange(5, 40).Draw(t, "changes") {
					p.change(kind)
				}
				for range 4 {
					p.upgrade()
					l, matches := p.listing(kind)
					p.comparePages(l, matches, func() {
						if p.change(kind); rapid.IntRange(0, 3).Draw(t, "migrates between pages") == 3 {
							p.upgrade()
						}
					})
				}
				p.audit()
			})
			if met[store.Waiting] < 20 || met[store.Running] < 20 || met[store.Migrated] < 20 {
				t.Errorf("too few lists were read at some stage of the migration: %v", met)
			}
		})
	}
}

func TestAFilterStopsAtTheReadBoundWithAToken(t *testing.T) {
	s := store.New(&memory.Table{})
	for n := 0; n <= store.ReadBound+5; {
		err := s.Transact(ctx, func(tx *store.Tx) error {
			for ; !tx.Full(); n++ {
				tx.Save(&model.Operation{Meta: s.NewMeta(fmt.Sprintf("%05d", n)), Phase: model.Done, Description: fmt.Sprint(n)})
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	for descending, rare := range map[bool]string{false: "10003", true: "2"} {
		l := list.Listing{Kind: model.Operations, Descending: descending}
		l.Query, _ = query.ParseFields(model.Operations, "description eq '"+rare+"'")
		first, err := list.ReadPage(ctx, s, l, "", 10)
		if err != nil || len(first.Items) != 0 || first.Next == "" || first.Total != nil {
			t.Fatalf("the first page = %+v, %v; want an empty one with a token and no total", first, err)
		}
		if second, err := list.ReadPage(ctx, s, l, first.Next, 10); err != nil || len(second.Items) != 1 || second.Next != "" {
			t.Errorf("the second page = %+v, %v", second, err)
		}
		visited := 0
		if err := list.WalkAll(ctx, s, l, func(model.Entity) { visited++ }); err != nil || visited != 1 {
			t.Errorf("WalkAll visited %d, %v; want the one beyond the bound", visited, err)
		}
	}
}
