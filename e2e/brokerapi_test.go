package e2e_test

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"strings"
	"sync"

	"code.cloudfoundry.org/brokerapi/v13"
	"code.cloudfoundry.org/brokerapi/v13/domain"
	"code.cloudfoundry.org/brokerapi/v13/domain/apiresponses"

	tb "servicemanager/e2e/testbroker"
)

// libraryBroker leaves the protocol to brokerapi, a reading of OSB that is not ours.
// An asynchronous operation ends at its second poll.
type libraryBroker struct {
	mu     sync.Mutex
	things map[string]*libraryThing
}

type libraryThing struct {
	plan, parameters, instance string
	pollsLeft                  int
	deleting                   bool
}

var errNoInstance = apiresponses.NewFailureResponse(errors.New("no such instance"), http.StatusNotFound, "find")

func newBrokerAPI() http.Handler {
	b := &libraryBroker{things: map[string]*libraryThing{}}
	api := brokerapi.New(b, slog.New(slog.DiscardHandler), brokerapi.BrokerCredentials{Username: "sm", Password: brokerPassword})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		b.mu.Lock()
		defer b.mu.Unlock()
		api.ServeHTTP(w, r)
	})
}

func (b *libraryBroker) Services(context.Context) ([]domain.Service, error) {
	service := domain.Service{ID: "db", Name: "db", Description: "d", Bindable: true, PlanUpdatable: true, InstancesRetrievable: true, BindingsRetrievable: true}
	for _, id := range []string{"small", "large", "async"} {
		service.Plans = append(service.Plans, domain.ServicePlan{ID: id, Name: id, Description: "d"})
	}
	return []domain.Service{service}, nil
}

func (b *libraryBroker) create(id string, wanted libraryThing, asyncAllowed bool, conflict error) (async, existed bool, err error) {
	if t := b.things[id]; t != nil {
		if t.plan != wanted.plan || t.parameters != wanted.parameters || t.deleting {
			return false, false, conflict
		}
		return t.pollsLeft > 0, t.pollsLeft == 0, nil
	}
	if strings.Contains(wanted.parameters, "refuse") {
		return false, false, apiresponses.NewFailureResponse(errors.New("these parameters are refused"), http.StatusBadRequest, "create")
	}
	if async, err = wanted.begin(asyncAllowed); err == nil {
		b.things[id] = &wanted
	}
	return async, false, err
}

func (t *libraryThing) begin(asyncAllowed bool) (async bool, err error) {
	switch async = t.plan == "async"; {
	case t.pollsLeft > 0:
		return false, apiresponses.ErrConcurrentInstanceAccess
	case async && !asyncAllowed:
		return false, apiresponses.ErrAsyncRequired
	case async:
		t.pollsLeft = 2
	}
	return async, nil
}

func (b *libraryBroker) remove(id string, asyncAllowed bool, missing error) (bool, error) {
	t := b.things[id]
	if t == nil {
		return false, missing
	}
	async, err := t.begin(asyncAllowed)
	if t.deleting = t.deleting || err == nil; err == nil && !async {
		b.forget(id)
	}
	return async, err
}

func (b *libraryBroker) forget(id string) {
	for other, t := range b.things {
		if other == id || t.instance == id {
			delete(b.things, other)
		}
	}
}

func (b *libraryBroker) poll(id string, missing error) (domain.LastOperation, error) {
	t := b.things[id]
	if t == nil {
		return domain.LastOperation{}, missing
	}
	if t.pollsLeft = max(t.pollsLeft-1, 0); t.pollsLeft > 0 {
		return domain.LastOperation{State: domain.InProgress, Description: "one more"}, nil
	}
	if t.deleting {
		b.forget(id)
		return domain.LastOperation{}, missing
	}
	return domain.LastOperation{State: domain.Succeeded}, nil
}

func (b *libraryBroker) Provision(_ context.Context, id string, d domain.ProvisionDetails, allowed bool) (domain.ProvisionedServiceSpec, error) {
	async, existed, err := b.create(id, libraryThing{plan: d.PlanID, parameters: string(d.RawParameters)}, allowed, apiresponses.ErrInstanceAlreadyExists)
	return domain.ProvisionedServiceSpec{IsAsync: async, AlreadyExists: existed, DashboardURL: "https://example.com/?a=<1>&b"}, err
}

func (b *libraryBroker) Update(_ context.Context, id string, _ domain.UpdateDetails, allowed bool) (domain.UpdateServiceSpec, error) {
	if b.things[id] == nil {
		return domain.UpdateServiceSpec{}, errNoInstance
	}
	async, err := b.things[id].begin(allowed)
	return domain.UpdateServiceSpec{IsAsync: async, OperationData: "up date/é"}, err
}

func (b *libraryBroker) Deprovision(_ context.Context, id string, _ domain.DeprovisionDetails, allowed bool) (domain.DeprovisionServiceSpec, error) {
	async, err := b.remove(id, allowed, apiresponses.ErrInstanceDoesNotExist)
	return domain.DeprovisionServiceSpec{IsAsync: async}, err
}

func (b *libraryBroker) GetInstance(_ context.Context, id string, _ domain.FetchInstanceDetails) (domain.GetInstanceDetailsSpec, error) {
	if b.things[id] == nil {
		return domain.GetInstanceDetailsSpec{}, errNoInstance
	}
	return domain.GetInstanceDetailsSpec{ServiceID: "db", PlanID: b.things[id].plan}, nil
}

func (b *libraryBroker) LastOperation(_ context.Context, id string, _ domain.PollDetails) (domain.LastOperation, error) {
	return b.poll(id, apiresponses.ErrInstanceDoesNotExist)
}

type libraryCredentials struct {
	Password string `json:"password"`
}

func (b *libraryBroker) Bind(_ context.Context, instance, id string, d domain.BindDetails, allowed bool) (domain.Binding, error) {
	if b.things[instance] == nil {
		return domain.Binding{}, apiresponses.ErrInstanceDoesNotExist
	}
	wanted := libraryThing{plan: d.PlanID, parameters: string(d.RawParameters), instance: instance}
	async, existed, err := b.create(id, wanted, allowed, apiresponses.ErrBindingAlreadyExists)
	return domain.Binding{IsAsync: async, AlreadyExists: existed, Credentials: libraryCredentials{tb.Password(id)}}, err
}

func (b *libraryBroker) Unbind(_ context.Context, _, id string, _ domain.UnbindDetails, allowed bool) (domain.UnbindSpec, error) {
	async, err := b.remove(id, allowed, apiresponses.ErrBindingDoesNotExist)
	return domain.UnbindSpec{IsAsync: async}, err
}

func (b *libraryBroker) GetBinding(_ context.Context, _, id string, _ domain.FetchBindingDetails) (domain.GetBindingSpec, error) {
	if b.things[id] == nil {
		return domain.GetBindingSpec{}, apiresponses.ErrBindingNotFound
	}
	return domain.GetBindingSpec{Credentials: libraryCredentials{tb.Password(id)}}, nil
}

func (b *libraryBroker) LastBindingOperation(_ context.Context, _, id string, _ domain.PollDetails) (domain.LastOperation, error) {
	return b.poll(id, apiresponses.ErrBindingDoesNotExist)
}
