package admin

import (
	"servicemanager/functions/console/internal/formpage"
	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

// ListBrokers shows a page of the brokers.
func ListBrokers(v *page.Visit) (page.Reply, error) {
	p, err := readList(v, page.BrokersSection, client.Brokers)
	if err == nil {
		err = parts.KeepFailuresInView(v, p.Items, func(b *api.Broker) *api.Common { return &b.Common })
	}
	return templates.Show("brokers", p), err
}

// brokerFrame returns the frame of a page below a broker's.
func brokerFrame(broker api.Broker, title string) page.Frame {
	own := page.Link{Label: broker.Name, URL: page.PathTo(page.BrokersSection, broker.ID)}
	return page.Framed(page.BrokersSection, title, own)
}

type brokerPage struct {
	page.Frame
	Broker    api.Broker
	Offerings []parts.OfferingCard
	Paging    page.Paging
	History   parts.History
}

// ShowBroker shows a broker with its offerings and its history.
func ShowBroker(v *page.Visit) (page.Reply, error) {
	broker, err := client.Brokers.Get(v.Ctx, v.Client, v.ID())
	if err != nil {
		return parts.WhatBecameOf(v, err)
	}
	p := &brokerPage{Frame: page.Framed(page.BrokersSection, broker.Name), Broker: broker}
	isHeldBack := broker.Calls != nil && (broker.Calls.Waiting > 0 || broker.Calls.Pace < broker.MaxConcurrentCalls)
	p.Live = broker.IsBusy() || isHeldBack
	c := v.Calls()
	parts.ReadHistory(c, &p.History, &p.Broker.Common, broker.Name)
	offerings := page.List(c, client.Offerings, client.Selection{
		Fields: []string{client.Term("broker_id", "eq", broker.ID)},
		Limit:  page.PageSize,
		Token:  v.Param("token"),
	})
	err = c.Wait()
	p.Offerings = page.Pluck(offerings.Items, parts.CardOf)
	p.Paging = v.Paging("token", offerings.Token)
	return templates.Show("broker", p), err
}

// DeleteBroker has a broker's delete confirmed, and says what goes with it.
func DeleteBroker(v *page.Visit) (page.Reply, error) {
	broker, err := client.Brokers.Get(v.Ctx, v.Client, v.ID())
	if err != nil {
		return parts.WhatBecameOf(v, err)
	}
	p := formpage.New(v, brokerFrame(broker, "Delete "+broker.Name), "Delete broker")
	p.Goes = []string{"The registration, with its offerings and plans"}
	d := formpage.Doomed{
		Entity: broker.Common,
		Name:   broker.Name,
		Path:   client.Brokers.At(broker.ID),
		Then:   page.PathTo(page.BrokersSection),
	}
	return p.ConfirmDeleteOfParent(d, "broker_id", broker.ID)
}
