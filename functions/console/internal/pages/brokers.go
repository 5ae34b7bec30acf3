package pages

import (
	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

// brokerFrame returns the frame of a page below a broker's.
func brokerFrame(broker api.Broker, title string) frame {
	return framed(brokersSection, title, link{broker.Name, pathTo(brokersSection, broker.ID)})
}

type brokerPage struct {
	frame
	Broker    api.Broker
	Offerings []offeringCard
	Paging    paging
	History   history
}

func showBroker(v *visit) (reply, error) {
	broker, err := client.Brokers.Get(v.ctx, v.apiClient, v.id())
	if err != nil {
		return v.whatBecameOf(err)
	}
	p := &brokerPage{frame: framed(brokersSection, broker.Name), Broker: broker}
	p.Live = broker.IsBusy()
	c := v.calls()
	c.readHistory(&p.History, broker.Common, broker.Name)
	offerings := list(c, client.Offerings, client.Selection{
		Fields: []string{client.Term("broker_id", "eq", broker.ID)},
		Limit:  pageSize,
		Token:  v.param("token"),
	})
	err = c.Wait()
	p.Offerings = pluck(offerings.Items, cardOf)
	p.Paging = v.paging("token", offerings.Token)
	return show("broker", p), err
}
