package parts

import (
	"slices"

	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// Service is the plan and the offering of an instance.
type Service struct {
	Plan     PlanCard
	Offering OfferingCard
	// IsHidden means that the person knows the plan only by having an instance of it.
	IsHidden bool
}

// ServicesOf returns the service of each plan. That takes two calls, and one for each plan or offering that is hidden.
func ServicesOf(v *page.Visit, planIDs ...string) (map[string]Service, error) {
	plans, hidden, err := listedOrOwn(v, client.Plans, planIDs)
	if err != nil {
		return nil, err
	}
	var offeringIDs []string
	for _, plan := range plans {
		offeringIDs = append(offeringIDs, plan.OfferingID)
	}
	offerings, _, err := listedOrOwn(v, client.Offerings, offeringIDs)
	found := map[string]Service{}
	for id, plan := range plans {
		found[id] = Service{PlanCardOf(plan), CardOf(offerings[plan.OfferingID]), slices.Contains(hidden, id)}
	}
	return found, err
}

// listedOrOwn also fetches those that no list has, which the API shows to the owners of their instances.
func listedOrOwn[T api.Entity](
	v *page.Visit, from client.Collection[T], ids []string,
) (found map[string]T, unlisted []string, err error) {
	found, err = from.ByID(v.Ctx, v.Client, ids)
	if err != nil {
		return nil, nil, err
	}
	unlisted = slices.DeleteFunc(model.Distinct(ids), func(id string) bool { return found[id].Identifier() != "" })
	fetched := make([]T, len(unlisted))
	c := v.Calls()
	for i, id := range unlisted {
		c.Go(func() (err error) {
			fetched[i], err = from.Get(v.Ctx, v.Client, id)
			if client.HasCode(err, model.NotFound) {
				return nil
			}
			return err
		})
	}
	err = c.Wait()
	for i, id := range unlisted {
		found[id] = fetched[i]
	}
	return found, unlisted, err
}
