package audit

import (
	"slices"

	"servicemanager/shared/model"
)

// partiesOf returns those to whom an entity gives access, as yet without the names of platforms and plans.
func partiesOf(e model.Entity) []model.Party {
	switch e := e.(type) {
	case *model.Visibility:
		return audienceOf(e)
	case *model.Tenant:
		return oneForEach(model.Party{Type: model.OAuthClient}, e.ClientIDs)
	case model.Resource:
		if owner := e.Common().Owner; owner.Tenant != "" {
			return []model.Party{{Type: model.OneTenant, Name: owner.Tenant}}
		} else if owner.PlatformID != model.SelfPlatform {
			return []model.Party{{Type: model.OnePlatform, PlatformID: owner.PlatformID}}
		}
	}
	return nil
}

func audienceOf(v *model.Visibility) []model.Party {
	party := model.Party{PlanID: v.PlanID}
	organizations := v.Labels[model.OrganizationLabel]
	switch {
	case v.PlatformID == "":
		party.Type = model.Everyone
	case v.PlatformID == model.SelfPlatform && len(v.Labels) == 0:
		party.Type = model.EveryTenant
	case v.PlatformID == model.SelfPlatform:
		party.Type = model.OneTenant
		return oneForEach(party, v.Labels[model.TenantLabel])
	case organizations != nil:
		party.Type = model.Organization
		party.PlatformID = v.PlatformID
		return oneForEach(party, organizations)
	default:
		party.Type = model.OnePlatform
		party.PlatformID = v.PlatformID
	}
	return []model.Party{party}
}

func oneForEach(like model.Party, names []string) []model.Party {
	parties := make([]model.Party, len(names))
	for i, name := range names {
		parties[i] = like
		parties[i].Name = model.Clip(name, maxNameBytes)
	}
	return parties
}

// onlyIn returns the parties of one list that the other lacks.
func onlyIn(parties, others []model.Party) (only model.Parties) {
	const maxListed = 200
	isOther := make(map[model.Party]bool, len(others))
	for _, party := range others {
		isOther[party] = true
	}
	for _, party := range parties {
		if isOther[party] {
			continue
		}
		only.Count++
		if len(only.Listed) < maxListed {
			only.Listed = append(only.Listed, party)
		}
	}
	return only
}

// namedBy returns the plans and platforms whose names the parties need.
func namedBy(parties ...model.Parties) (wanted []model.Entity) {
	for _, some := range parties {
		// The parties of one entity share their plan and their platform.
		for _, party := range some.Listed[:min(len(some.Listed), 1)] {
			if party.PlanID != "" {
				wanted = append(wanted, model.Plans.New(party.PlanID))
			}
			if party.Type == model.OnePlatform {
				wanted = append(wanted, model.Platforms.New(party.PlatformID))
			}
		}
	}
	return wanted
}

// withNames also cuts the list short, so that the events of any transaction fit in one item.
func withNames(parties model.Parties, find Finder) model.Parties {
	const maxBytes, bytesBesideNames = 24 << 10, 100
	parties.Listed = slices.Clone(parties.Listed)
	size := 0
	for i := range parties.Listed {
		party := &parties.Listed[i]
		if party.PlanID != "" {
			party.PlanName = NameOf(find(model.Plans.New(party.PlanID))[0])
		}
		if party.Type == model.OnePlatform {
			party.Name = NameOf(find(model.Platforms.New(party.PlatformID))[0])
		}
		size += bytesBesideNames + len(party.Name) + len(party.PlanName) + len(party.PlatformID)
		if size > maxBytes {
			parties.Listed = parties.Listed[:i]
			break
		}
	}
	return parties
}
