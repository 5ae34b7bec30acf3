package pages

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/osb"
)

const (
	cardsOnAPage = 24
	tagsOnAPage  = 14
	isListed     = "ready eq true"
)

type marketplacePage struct {
	frame
	Search, Tag string
	Tags        []tagLink
	Cards       []offeringCard
	// Matches counts the offerings that the search finds, and Total counts them all.
	Matches, Total int
	Paging         paging
}

type tagLink struct {
	link
	IsChosen bool
}

// marketplace reads all the offerings that the person sees, because the API can neither search
// their metadata nor sort them by name.
func marketplace(v *visit) (reply, error) {
	offerings, err := client.Offerings.All(v.ctx, v.apiClient, isListed)
	if err != nil {
		return reply{}, err
	}
	p := &marketplacePage{
		frame:  framed(marketplaceSection, "Marketplace"),
		Search: v.param("q"),
		Tag:    strings.ToLower(v.param("tag")),
		Total:  len(offerings),
	}
	cards := slices.DeleteFunc(pluck(offerings, cardOf), func(c offeringCard) bool { return !c.matches(p.Search) })
	p.Tags = v.tagLinks(cards, p.Tag)
	cards = slices.DeleteFunc(cards, func(c offeringCard) bool { return p.Tag != "" && !c.tagSet()[p.Tag] })
	slices.SortStableFunc(cards, func(a, b offeringCard) int {
		// The initial comes first, so that a title which begins with a bracket does not lead the page.
		return cmp.Compare(a.Initial+strings.ToLower(a.Title), b.Initial+strings.ToLower(b.Title))
	})
	p.Matches = len(cards)

	// A value that is no number gives the first page.
	from, _ := strconv.Atoi(v.param("from"))
	from = min(max(from, 0), len(cards))
	p.Cards = cards[from:min(from+cardsOnAPage, len(cards))]
	next := ""
	if from+cardsOnAPage < len(cards) {
		next = strconv.Itoa(from + cardsOnAPage)
	}
	p.Paging = v.paging("from", next)
	return show("marketplace", p), v.decorate(p.Cards)
}

// decorate gives cards their images, and their brokers' names if the person may know those.
func (v *visit) decorate(cards []offeringCard) error {
	showImages(cards)
	if !v.who.ReadsAll() {
		return nil
	}
	brokers, err := client.Brokers.ByID(v.ctx, v.apiClient, pluck(cards, func(c offeringCard) string {
		return c.BrokerID
	}))
	for i := range cards {
		cards[i].Broker = brokers[cards[i].BrokerID].Name
	}
	return err
}

// matches reports whether the offering has every word of a search, in any case.
func (c offeringCard) matches(search string) bool {
	text := strings.ToLower(strings.Join(append([]string{c.Title, c.Name, c.Provider, c.Description}, c.Tags...), " "))
	isMissing := func(word string) bool { return !strings.Contains(text, word) }
	return !slices.ContainsFunc(strings.Fields(strings.ToLower(search)), isMissing)
}

func (c offeringCard) tagSet() map[string]bool {
	const maxBytes = 60
	set := map[string]bool{}
	for _, tag := range c.Tags {
		if tag := strings.ToLower(strings.TrimSpace(tag)); tag != "" && len(tag) <= maxBytes {
			set[tag] = true
		}
	}
	return set
}

// tagLinks returns the commonest tags, and the chosen one. Following the chosen one's link drops it.
func (v *visit) tagLinks(cards []offeringCard, chosen string) (links []tagLink) {
	counts := map[string]int{}
	for _, card := range cards {
		for tag := range card.tagSet() {
			counts[tag]++
		}
	}
	tags := slices.SortedFunc(maps.Keys(counts), func(a, b string) int {
		return cmp.Or(cmp.Compare(counts[b], counts[a]), cmp.Compare(a, b))
	})
	tags = tags[:min(len(tags), tagsOnAPage)]
	if chosen != "" && !slices.Contains(tags, chosen) {
		tags = append(tags, chosen)
	}
	for _, tag := range tags {
		target := tag
		if tag == chosen {
			target = ""
		}
		links = append(links, tagLink{link{tag, v.here("tag", target, "from", "")}, tag == chosen})
	}
	return links
}

// plansPage shows the plans of an offering side by side, for a new instance or for one that exists.
type plansPage struct {
	frame
	Offering offeringCard
	Plans    []planCard
	Paging   paging
	// Instance is the one whose plan is to change, if any.
	Instance *api.Instance
}

func offering(v *visit) (reply, error) {
	p, err := v.plansOf(v.id())
	if err != nil {
		return reply{}, err
	}
	p.frame = framed(marketplaceSection, p.Offering.Title)
	return show("plans", p), nil
}

func choosePlan(v *visit) (reply, error) {
	instance, err := client.Instances.Get(v.ctx, v.apiClient, v.id())
	if err != nil {
		return reply{}, err
	}
	plan, err := client.Plans.Get(v.ctx, v.apiClient, instance.PlanID)
	if err != nil {
		return reply{}, err
	}
	p, err := v.plansOf(plan.OfferingID)
	if err != nil {
		return reply{}, err
	}
	p.frame = framed(instancesSection, "Change the plan", linkTo(instance))
	p.Instance = &instance
	return show("plans", p), nil
}

// plansOf leaves out the plan for references, which is reached from a shared instance's page.
func (v *visit) plansOf(offeringID string) (*plansPage, error) {
	offering, err := client.Offerings.Get(v.ctx, v.apiClient, offeringID)
	if err != nil {
		return nil, err
	}
	plans, err := client.Plans.List(v.ctx, v.apiClient, client.Selection{
		Fields: []string{client.Term("service_offering_id", "eq", offeringID), isListed},
		Limit:  cardsOnAPage,
		Token:  v.param("token"),
	})
	if err != nil {
		return nil, err
	}
	cards := []offeringCard{cardOf(offering)}
	err = v.decorate(cards)
	return &plansPage{
		Offering: cards[0],
		Plans:    pluck(slices.DeleteFunc(plans.Items, isForReferences), planCardOf),
		Paging:   v.paging("token", plans.Token),
	}, err
}

// isForReferences knows the plan by its words too, because a broker may have a plan of its own with that name.
func isForReferences(p api.Plan) bool {
	return p.Name == osb.ReferencePlanName && strings.HasPrefix(p.Description, "A reference to a shared instance")
}
