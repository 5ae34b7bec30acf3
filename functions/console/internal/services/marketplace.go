package services

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/client"
)

const (
	cardsOnAPage = 24
	tagsOnAPage  = 14
)

type marketplacePage struct {
	page.Frame
	Search, Tag string
	Tags        []tagLink
	Cards       []parts.OfferingCard
	// Matches counts the offerings that the search finds, and Total counts them all.
	Matches, Total int
	Paging         page.Paging
}

type tagLink struct {
	page.Link
	IsChosen bool
}

// Marketplace reads all the offerings that the person sees, because the API can neither search
// their metadata nor sort them by name.
func Marketplace(v *page.Visit) (page.Reply, error) {
	offerings, err := client.Offerings.All(v.Ctx, v.Client, parts.IsListed)
	if err != nil {
		return page.Reply{}, err
	}
	p := &marketplacePage{
		Frame:  page.Framed(page.MarketplaceSection, "Marketplace"),
		Search: v.Param("q"),
		Tag:    strings.ToLower(v.Param("tag")),
		Total:  len(offerings),
	}
	cards := slices.DeleteFunc(page.Pluck(offerings, parts.CardOf), func(c parts.OfferingCard) bool {
		return !page.HasWords(p.Search, append([]string{c.Title, c.Name, c.Provider, c.Description}, c.Tags...)...)
	})
	p.Tags = tagLinks(v, cards, p.Tag)
	cards = slices.DeleteFunc(cards, func(c parts.OfferingCard) bool { return p.Tag != "" && !tagSet(c)[p.Tag] })
	slices.SortStableFunc(cards, parts.OfferingCard.Compare)
	p.Matches = len(cards)

	p.Cards, p.Paging = page.Slice(v, cards, cardsOnAPage)
	return templates.Show("marketplace", p), decorate(v, p.Cards)
}

// decorate gives cards their images, and their brokers' names if the person may know those.
func decorate(v *page.Visit, cards []parts.OfferingCard) error {
	parts.ShowImages(cards)
	if !v.Who.ReadsAll() {
		return nil
	}
	brokers, err := client.Brokers.ByID(v.Ctx, v.Client, page.Pluck(cards, func(c parts.OfferingCard) string {
		return c.BrokerID
	}))
	for i := range cards {
		cards[i].Broker = brokers[cards[i].BrokerID].Name
	}
	return err
}

func tagSet(c parts.OfferingCard) map[string]bool {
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
func tagLinks(v *page.Visit, cards []parts.OfferingCard, chosen string) (links []tagLink) {
	counts := map[string]int{}
	for _, card := range cards {
		for tag := range tagSet(card) {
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
		links = append(links, tagLink{page.Link{Label: tag, URL: v.Here("tag", target, "from", "")}, tag == chosen})
	}
	return links
}
