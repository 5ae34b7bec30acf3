package parts

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"hash/fnv"
	"html/template"
	"net/http"
	"strings"
	"unicode"

	"github.com/tidwall/gjson"

	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/model"
)

// This file reads the metadata of the OSB profile. A broker may put any JSON there, and what has
// the wrong type is left out.

func metadataText(l api.Listed, key string) string {
	return strings.TrimSpace(gjson.GetBytes(l.Metadata, key).Str)
}

// DisplayName returns the title that the broker gives an offering or a plan, or else its name.
func DisplayName(l api.Listed) string {
	const maxBytes = 120
	return model.Clip(cmp.Or(metadataText(l, "displayName"), l.Name), maxBytes)
}

// OfferingCard is an offering as the marketplace shows it.
type OfferingCard struct {
	api.Offering
	Title, Provider, About string
	// Broker is set for those who may know it.
	Broker string
	Tags   []string
	// Without an Image, the card shows an Initial in one of a few colours.
	Image   template.URL
	Initial string
	Colour  uint32
}

// CardOf returns an offering's card, without its image and its broker's name.
func CardOf(o api.Offering) OfferingCard {
	const colours = 6
	hash := fnv.New32a()
	hash.Write([]byte(o.Name))
	card := OfferingCard{
		Offering: o,
		Title:    DisplayName(o.Listed),
		Provider: metadataText(o.Listed, "providerDisplayName"),
		About:    metadataText(o.Listed, "longDescription"),
		Colour:   hash.Sum32() % colours,
	}
	card.Tags, _ = model.TextList(o.Tags)
	for _, c := range card.Title {
		if card.Initial == "" && (unicode.IsLetter(c) || unicode.IsDigit(c)) {
			card.Initial = string(unicode.ToUpper(c))
		}
	}
	return card
}

// Compare orders cards by their titles. The initial comes first, so that a title which begins with a bracket does
// not lead the page.
func (c OfferingCard) Compare(other OfferingCard) int {
	return cmp.Compare(c.Initial+strings.ToLower(c.Title), other.Initial+strings.ToLower(other.Title))
}

// Links returns the broker's addresses for the offering. A link's URL is empty if the address is not safe.
func (c OfferingCard) Links() (links []page.Link) {
	for _, label := range []string{"Documentation", "Support"} {
		address := metadataText(c.Listed, strings.ToLower(label)+"Url")
		switch {
		case page.WebLink(address) != "":
			links = append(links, page.Link{Label: label, URL: page.WebLink(address)})
		case address != "":
			links = append(links, page.Link{Label: label + ": " + address})
		}
	}
	return links
}

// ShowImages gives the cards the images that are inside the catalog, as far as a page has room. An image
// elsewhere is never used, because it would tell its host who is looking.
func ShowImages(cards []OfferingCard) {
	room := 40_000
	for i := range cards {
		header, data, _ := strings.Cut(metadataText(cards[i].Listed, "imageUrl"), ";base64,")
		image, err := base64.StdEncoding.DecodeString(data)
		// The template writes each + as five characters.
		size := len(data) + 4*strings.Count(data, "+")
		if err != nil || !strings.HasPrefix(header, "data:image/") || size > room {
			continue
		}
		kind := http.DetectContentType(image)
		if strings.HasPrefix(header, "data:image/svg") && strings.Contains(string(image), "<svg") {
			kind = "image/svg+xml"
		}
		if strings.HasPrefix(kind, "image/") {
			room -= size
			// The URL is made anew from our own type and the decoded bytes. No script runs in an img element.
			cards[i].Image = template.URL("data:" + kind + ";base64," + base64.StdEncoding.EncodeToString(image))
		}
	}
}

// PlanCard is a plan beside the others of its offering.
type PlanCard struct {
	api.Plan
	Title   string
	Bullets []string
	Costs   []cost
	// Pricing is a page of prices, which some brokers give in place of costs.
	Pricing string
}

type cost struct{ Amount, Unit string }

// PlanCardOf returns a plan's card.
func PlanCardOf(p api.Plan) PlanCard {
	const maxBullets, maxCosts, maxBytes = 10, 4, 60
	card := PlanCard{Plan: p, Title: DisplayName(p.Listed), Pricing: page.WebLink(metadataText(p.Listed, "cost"))}
	card.Bullets, _ = model.TextList(json.RawMessage(gjson.GetBytes(p.Metadata, "bullets").Raw))
	card.Bullets = card.Bullets[:min(len(card.Bullets), maxBullets)]
	for _, listed := range gjson.GetBytes(p.Metadata, "costs").Array() {
		var amounts []string
		for currency, amount := range listed.Get("amount").ForEach {
			if currency.Str != "" && (amount.Type == gjson.Number || amount.Type == gjson.String) {
				amounts = append(amounts, cmp.Or(amount.Str, amount.Raw)+" "+strings.ToUpper(currency.Str))
			}
		}
		unit := listed.Get("unit").Str
		if !strings.ContainsFunc(unit, func(c rune) bool { return !unicode.IsUpper(c) }) && len(unit) > len("GIB") {
			unit = strings.ToLower(unit)
		}
		if amounts != nil && len(card.Costs) < maxCosts {
			amount := model.Clip(strings.Join(amounts, " or "), maxBytes)
			card.Costs = append(card.Costs, cost{Amount: amount, Unit: model.Clip(unit, maxBytes)})
		}
	}
	return card
}

// PlanPanel shows a plan beside a form.
func PlanPanel(p api.Plan) page.Piece { return page.PieceOf(Templates, "plan-panel", PlanCardOf(p)) }

// HasOtherName reports whether the name by which the API knows the plan says more than its title.
func (c PlanCard) HasOtherName() bool { return !strings.EqualFold(c.Title, c.Name) }

// IsShareable reports whether instances of the plan can be shared.
func (c PlanCard) IsShareable() bool {
	return gjson.GetBytes(c.Metadata, "supportsInstanceSharing").Bool()
}
