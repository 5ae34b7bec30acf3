package admin

import (
	"cmp"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

// This file chooses the part of the grid that is in view.

// gridSource is all that the grid can show. It is read whole, because the API can neither search the titles
// of services nor sort by them.
type gridSource struct {
	brokers   []api.Broker
	offerings map[string]parts.OfferingCard
	plans     []api.Plan
	platforms []api.Platform
	aliases   []string
}

func readGridSource(v *page.Visit) (all gridSource, err error) {
	var offerings []api.Offering
	c := v.Calls()
	readAll(c, &all.brokers, client.Brokers)
	readAll(c, &offerings, client.Offerings)
	readAll(c, &all.plans, client.Plans)
	readAll(c, &all.platforms, client.Platforms)
	c.Go(func() error {
		info, err := client.Call[api.Info](v.Ctx, v.Client, client.Request{Method: http.MethodGet, Path: "/v1/info"})
		all.aliases = info.PlatformAliases
		return err
	})
	err = c.Wait()
	names := map[string]string{}
	for _, broker := range all.brokers {
		names[broker.ID] = broker.Name
	}
	all.offerings = map[string]parts.OfferingCard{}
	for _, card := range page.Pluck(offerings, parts.CardOf) {
		card.Broker = names[card.BrokerID]
		all.offerings[card.ID] = card
	}
	return all, err
}

func readAll[T api.Entity](c *page.Calls, into *[]T, from client.Collection[T]) {
	c.Go(func() (err error) {
		*into, err = from.All(c.Ctx, c.Client)
		return err
	})
}

func (s gridSource) plansOf(offeringID string) []api.Plan {
	return slices.DeleteFunc(slices.Clone(s.plans), func(p api.Plan) bool { return p.OfferingID != offeringID })
}

// gridView holds the filters, and how many plans and platforms come before those in view.
type gridView struct {
	Search, Broker, Offering, Platform, Tenant string
	From, Across                               int
}

// viewOf reads the filters from a post if they are in it, and else from the query.
// A button show:<from>,<across> moves the view.
func viewOf(v *page.Visit) gridView {
	value := func(name string) string { return strings.TrimSpace(v.Request.Form.Get(name)) }
	view := gridView{
		Search:   value("q"),
		Broker:   value("broker"),
		Offering: value("offering"),
		Platform: value("platform"),
		Tenant:   value("tenant"),
	}
	from, across := value("from"), value("across")
	place, isMoved := strings.CutPrefix(v.Request.Form.Get(form.Button), "show:")
	if isMoved {
		from, across, _ = strings.Cut(place, ",")
	}
	if place == "all" {
		return gridView{}
	}
	// What is no number gives the first page.
	view.From, _ = strconv.Atoi(from)
	view.Across, _ = strconv.Atoi(across)
	return view
}

// IsFiltered reports whether any filter is set.
func (g gridView) IsFiltered() bool { return g.Search+g.Broker+g.Offering+g.Platform+g.Tenant != "" }

// URL returns the address of the view, with further pairs of a name and a value.
func (g gridView) URL(pairs ...string) string {
	number := func(n int) string { return strings.TrimPrefix(strconv.Itoa(n), "0") }
	return page.With(page.PathTo(page.VisibilitiesSection), append(pairs,
		"q", g.Search, "broker", g.Broker, "offering", g.Offering, "platform", g.Platform, "tenant", g.Tenant,
		"from", number(g.From), "across", number(g.Across))...)
}

// plansIn returns the plans that pass the filters, by their services' titles.
func (g gridView) plansIn(all gridSource) []api.Plan {
	plans := slices.DeleteFunc(slices.Clone(all.plans), func(p api.Plan) bool {
		o := all.offerings[p.OfferingID]
		isChosen := cmp.Or(g.Broker, p.BrokerID) == p.BrokerID && cmp.Or(g.Offering, o.ID) == o.ID
		return !isChosen || !page.HasWords(g.Search, o.Title, o.Name, o.Broker, p.Name, parts.DisplayName(p.Listed))
	})
	slices.SortStableFunc(plans, func(a, b api.Plan) int {
		x, y := all.offerings[a.OfferingID], all.offerings[b.OfferingID]
		return cmp.Or(x.Compare(y), cmp.Compare(x.Broker, y.Broker), cmp.Compare(x.ID, y.ID))
	})
	return plans
}

// platformsIn returns the platform that the filter names, or else those that have its words. A filter for a
// tenant alone leaves none.
func (g gridView) platformsIn(all gridSource) []api.Platform {
	isNamed := func(p api.Platform) bool { return p.Name == g.Platform || p.ID == g.Platform }
	if i := slices.IndexFunc(all.platforms, isNamed); i >= 0 {
		return all.platforms[i : i+1]
	}
	platforms := slices.DeleteFunc(slices.Clone(all.platforms), func(p api.Platform) bool {
		return (g.Tenant != "" && g.Platform == "") || !page.HasWords(g.Platform, p.Name, p.Type)
	})
	slices.SortFunc(platforms, func(a, b api.Platform) int { return cmp.Compare(a.Name, b.Name) })
	return platforms
}

// window is the part of a list that is in view, from one index up to another.
type window struct{ From, To, Total, Previous int }

func windowOf(total, from, size int) window {
	if from < 0 || from >= total {
		from = 0
	}
	return window{From: from, To: min(from+size, total), Total: total, Previous: max(from-size, 0)}
}

// First counts from one.
func (w window) First() int { return w.From + 1 }
