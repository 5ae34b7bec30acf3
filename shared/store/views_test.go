package store_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"servicemanager/shared/access"
	"servicemanager/shared/model"
	"servicemanager/shared/query"
	"servicemanager/shared/store"
)

func all[E model.Entity](p *population) (found []E) {
	for _, e := range p.plain {
		if typed, ok := e.(E); ok {
			found = append(found, typed)
		}
	}
	return found
}

func (p *population) add(e model.Entity) {
	*e.Base() = p.newMeta()
	// The IDs of a catalog's entities never need escaping.
	e.Base().ID = fmt.Sprint("id", p.made%10, "-", p.made)
	p.plain = append(p.plain, e)
}

func (p *population) describePlan(plan *model.Plan) {
	plan.Name, plan.Ready = p.word("name"), rapid.IntRange(0, 5).Draw(p.T, "retired") < 5
	plan.SupportedPlatforms = one(p, "types", nil, nil, nil, []string{"kubernetes"}, []string{model.SelfPlatform})
	plan.Metadata = one(p, "names", nil, nil, nil, json.RawMessage(`{"excludedPlatformNames":["a"]}`), json.RawMessage(`{"supportedPlatformNames":["a"]}`))
}

// growCatalog adds a plan, mostly to an offering that has some already.
func (p *population) growCatalog() {
	if len(all[*model.Broker](p)) == 0 || rapid.IntRange(0, 14).Draw(p.T, "new broker") == 14 {
		broker := &model.Broker{}
		p.add(broker)
		broker.Name = broker.ID
		p.write(func(tx *store.Tx) { tx.Save(broker) })
	}
	if len(all[*model.Offering](p)) == 0 || rapid.IntRange(0, 5).Draw(p.T, "new offering") == 5 {
		offering := &model.Offering{BrokerID: one(p, "broker", all[*model.Broker](p)...).ID}
		p.add(offering)
		offering.Name = p.word("name")
		p.write(func(tx *store.Tx) { tx.Save(offering) })
	}
	offering := one(p, "offering", all[*model.Offering](p)...)
	plan := &model.Plan{BrokerID: offering.BrokerID, OfferingID: offering.ID}
	p.add(plan)
	p.describePlan(plan)
	p.write(func(tx *store.Tx) { tx.Save(plan) })
}

// grant makes a visibility, or turns one into another, unless that exists already.
func (p *population) grant(v *model.Visibility) {
	next := model.Visibility{PlanPath: one(p, "plan", all[*model.Plan](p)...).Path()}
	next.PlatformID = one(p, "platform", model.SelfPlatform, "", "a", "b", model.SelfPlatform)
	next.Labels = p.labels()
	if next.PlatformID == model.SelfPlatform {
		crowd := []string{"a"}
		for n := range 100 {
			crowd = append(crowd, fmt.Sprint("other-", n))
		}
		switch tenants := one(p, "tenants", nil, []string{"a"}, []string{"b", "a/b"}, crowd, crowd[1:]); {
		case tenants != nil:
			next.Labels[model.TenantLabel] = tenants
		case rapid.Bool().Draw(p.T, "for all tenants"):
			next.Labels = nil
		case !p.isOld:
			next.Tenant = one(p, "tenant", "a", "b")
		}
	}
	if slices.ContainsFunc(all[*model.Visibility](p), func(other *model.Visibility) bool {
		return other != v && other.PlanID == next.PlanID && other.PlatformID == next.PlatformID && other.Tenant == next.Tenant
	}) {
		return
	}
	if !v.Exists() {
		p.add(v)
	}
	p.edit(v, func(tx *store.Tx) {
		v.PlanPath, v.PlatformID, v.Labels, v.Tenant = next.PlanPath, next.PlatformID, next.Labels, next.Tenant
		tx.Save(v)
	})
}

func (p *population) changeCatalog() {
	visibilities := all[*model.Visibility](p)
	switch roll := rapid.IntRange(0, 9).Draw(p.T, "change"); {
	case roll < 3 || len(p.plain) == 0:
		p.growCatalog()
	case roll < 7 || visibilities == nil:
		p.grant(&model.Visibility{})
	case roll == 7:
		p.grant(one(p, "changed", visibilities...))
	case roll == 8:
		plan := one(p, "changed", all[*model.Plan](p)...)
		p.edit(plan, func(tx *store.Tx) { p.describePlan(plan); tx.Save(plan) })
	default:
		v := one(p, "deleted", visibilities...)
		p.edit(v, func(tx *store.Tx) { tx.Delete(v) })
		p.plain = slices.DeleteFunc(p.plain, func(e model.Entity) bool { return e == v })
	}
}

// sees follows the rules in docs/brokers.md.
func (p *population) sees(caller access.Caller, e model.Entity) bool {
	name, platformType := model.SelfPlatform, model.SelfPlatform
	if caller.Platform != nil {
		name, platformType = caller.Platform.Name, caller.Platform.Type
	}
	return slices.ContainsFunc(all[*model.Plan](p), func(plan *model.Plan) bool {
		isItsOwn := plan == e || plan.OfferingID == e.Base().ID || plan.BrokerID == e.Base().ID
		nameFits := map[string]bool{"": true, `{"excludedPlatformNames":["a"]}`: name != "a", `{"supportedPlatformNames":["a"]}`: name == "a"}[string(plan.Metadata)]
		isOffered := plan.Ready && nameFits && (plan.SupportedPlatforms == nil || plan.SupportedPlatforms[0] == platformType)
		return isItsOwn && isOffered && slices.ContainsFunc(all[*model.Visibility](p), func(v *model.Visibility) bool {
			forTenant := v.Tenant == caller.Tenant || (v.Tenant == "" && (len(v.Labels) == 0 || slices.Contains(v.Labels[model.TenantLabel], caller.Tenant)))
			return v.PlanID == plan.ID && (v.PlatformID == "" || (v.PlatformID == name && (caller.Platform != nil || forTenant)))
		})
	})
}

func TestAViewIsWhatTheVisibilitiesGive(t *testing.T) {
	met := map[store.Stage]int{}
	platform := func(id, platformType string) access.Caller {
		return access.Caller{Platform: &model.Platform{Meta: model.Meta{ID: id}, Name: id, Type: platformType}}
	}
	rapid.Check(t, func(t *rapid.T) {
		p := newPopulation(t, met)
		for range one(p, "changes", 10, 40, 120) {
			p.changeCatalog()
		}
		for range 4 {
			p.upgrade()
			caller := one(p, "caller", access.Caller{Tenant: "a"}, access.Caller{Tenant: "b"}, platform("a", "kubernetes"), platform("b", "other"))
			kind := one(p, "kind", model.Plans, model.Offerings, model.Brokers)
			if kind == model.Brokers && caller.Platform == nil {
				kind = model.Offerings
			}
			l, err := caller.Listing(ctx, p.store, kind)
			p.must(err)
			name := fieldOf(func(e model.Entity) string {
				field, _ := query.Lookup(kind, "name")
				value, _ := field.Get(e)
				return value.Text
			})
			filter := term{holds: func(model.Entity) bool { return true }}
			if rapid.Bool().Draw(t, "filters") {
				filter = p.textTerm("name", false, words, func(e model.Entity) []string { return []string{name.get(e)} })
				l.Query = p.parse(kind, filter)
			}
			// Until the migration has ended, a listing holds the plans that were visible when it was made.
			change := func() {}
			if l.View != nil {
				change = p.changeCatalog
			}
			p.comparePages(l, func(e model.Entity) bool { return p.sees(caller, e) && filter.holds(e) }, change)
			for _, e := range p.plain {
				if e.Kind() == kind {
					p.compareOne(caller, e)
				}
			}
		}
		p.audit()
	})
	if met[store.Running] < 20 || met[store.Migrated] < 20 {
		t.Errorf("too few lists were read at some stage of the migration: %v", met)
	}
}

func (p *population) compareOne(caller access.Caller, e model.Entity) {
	want := p.sees(caller, e)
	if err := caller.Knows(ctx, p.store, e); (err == nil) != want {
		p.Fatalf("fetching the %s %s gives %v", e.Kind().Noun(), e.Base().ID, err)
	}
	if plan, isPlan := e.(*model.Plan); isPlan && plan.Ready {
		grants, err := p.store.LoadWithGrants(ctx, caller.Owner().PlatformID, plan.Path())
		p.must(err)
		if err := caller.UsePlan(ctx, p.store, plan, grants); (err == nil) != want {
			p.Fatalf("using the plan %s gives %v", plan.ID, err)
		}
	}
}
