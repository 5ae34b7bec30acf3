package services

import (
	"slices"
	"strings"

	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/osb"
)

// plansPage shows the plans of an offering side by side, for a new instance or for one that exists.
type plansPage struct {
	page.Frame
	Offering parts.OfferingCard
	Plans    []parts.PlanCard
	// Retired is for those who read all.
	Retired []api.Plan
	Paging  page.Paging
	// Instance is the one whose plan is to change, if any.
	Instance *api.Instance
}

// ShowOffering shows an offering's plans, from which to create an instance.
func ShowOffering(v *page.Visit) (page.Reply, error) {
	p, err := plansOf(v, v.ID())
	if err != nil {
		return page.Reply{}, err
	}
	p.Frame = page.Framed(page.MarketplaceSection, p.Offering.Title)
	if v.Who.ReadsAll() {
		var retired api.Page[api.Plan]
		retired, err = client.Plans.First(v.Ctx, v.Client, cardsOnAPage,
			client.Term("service_offering_id", "eq", p.Offering.ID), "ready eq false")
		p.Retired = retired.Items
	}
	return templates.Show("plans", p), err
}

// ChoosePlan shows the plans to which an instance can change.
func ChoosePlan(v *page.Visit) (page.Reply, error) {
	instance, err := client.Instances.Get(v.Ctx, v.Client, v.ID())
	if err != nil {
		return page.Reply{}, err
	}
	plan, err := client.Plans.Get(v.Ctx, v.Client, instance.PlanID)
	if err != nil {
		return page.Reply{}, err
	}
	p, err := plansOf(v, plan.OfferingID)
	if err != nil {
		return page.Reply{}, err
	}
	p.Frame = instanceFrame(instance, "Change the plan")
	p.Instance = &instance
	return templates.Show("plans", p), nil
}

// plansOf leaves out the plan for references, which is reached from a shared instance's page.
func plansOf(v *page.Visit, offeringID string) (*plansPage, error) {
	offering, err := client.Offerings.Get(v.Ctx, v.Client, offeringID)
	if err != nil {
		return nil, err
	}
	plans, err := client.Plans.List(v.Ctx, v.Client, client.Selection{
		Fields: []string{client.Term("service_offering_id", "eq", offeringID), parts.IsListed},
		Limit:  cardsOnAPage,
		Token:  v.Param("token"),
	})
	if err != nil {
		return nil, err
	}
	cards := []parts.OfferingCard{parts.CardOf(offering)}
	err = decorate(v, cards)
	return &plansPage{
		Offering: cards[0],
		Plans:    page.Pluck(slices.DeleteFunc(plans.Items, isForReferences), parts.PlanCardOf),
		Paging:   v.Paging("token", plans.Token),
	}, err
}

// isForReferences knows the plan by its words too, because a broker may have a plan of its own with that name.
func isForReferences(p api.Plan) bool {
	return p.Name == osb.ReferencePlanName && strings.HasPrefix(p.Description, "A reference to a shared instance")
}
