package simulation_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"servicemanager/shared/access"
	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle/platform"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/web"
)

// modelPlatform plays one through the proxy. It repeats requests, falls silent, and deletes in mid-create.
type modelPlatform struct {
	actor
	id string
	// unsure holds the creates that it stopped polling, and unwanted what it must still delete.
	unsure   []osb.Route
	unwanted []osb.Route
}

func (p *modelPlatform) send(method string, route osb.Route, plan, token string) (a osb.Answer) {
	request := osb.Request{Method: method, Route: route, Query: "accepts_incomplete=true&service_id=db&plan_id=" + plan + "&operation=" + url.QueryEscape(token)}
	if method == http.MethodPut || method == http.MethodPatch {
		request.Body = fmt.Appendf(nil, `{"service_id":"db","plan_id":%q}`, plan)
	}
	err := p.request("proxied "+method, func(ctx context.Context) (err error) {
		caller := access.Caller{Platform: &model.Platform{Meta: model.Meta{ID: p.id}}}
		if err = p.engine.Store.Fetch(ctx, caller.Platform); err == nil {
			isHeldUp := caller.Platform.Suspended && request.Body != nil
			sending := method + route.Path() + string(request.Body)
			if !isHeldUp {
				p.ledger.mark(sending, admitted)
			}
			var parsed osb.ParsedAnswer
			parsed, err = p.engine.Proxy.Serve(ctx, caller, &model.Broker{Meta: model.Meta{ID: brokerID}}, request)
			a = parsed.Answer
			switch {
			case !isHeldUp:
			case err != nil:
				p.note("request while suspended", "")
			case p.ledger.has(sending, admitted):
				p.note("repeat while suspended", "")
			default:
				p.violate("the suspended platform's new %s reached the broker", method)
			}
		}
		return err
	})
	if told, ok := errors.AsType[*model.Error](err); ok {
		a = osb.Answer{Status: web.StatusOf(told)}
	} else if err != nil {
		a = osb.Answer{Status: http.StatusServiceUnavailable}
	}
	p.note("platform heard", fmt.Sprint(method, " ", route.Path(), " ", a.Status, a.Failure, " ", string(a.Body)))
	return a
}

// change sends a request and polls, and returns how it ended, or InProgress if the platform stopped polling.
func (p *modelPlatform) change(method string, route osb.Route, plan string, polls int) model.State {
	var a osb.Answer
	if method == http.MethodPut && p.dice.IntN(5) == 0 {
		a = p.sendFromTwoControllers(route, plan)
	} else {
		a = p.send(method, route, plan, "")
	}
	if method == http.MethodPut && p.dice.IntN(4) == 0 && a.Status != http.StatusCreated {
		if again := p.send(method, route, plan, ""); again.OK() {
			a = again
		}
	}
	t := map[string]model.OperationType{http.MethodPut: model.Create, http.MethodPatch: model.Update, http.MethodDelete: model.Delete}[method]
	switch parsed := a.Parse(); parsed.Verdict(t) {
	case osb.Finished:
		return model.Succeeded
	case osb.Accepted:
		return p.poll(route, parsed.Result.Operation, t, polls)
	default:
		return model.Failed
	}
}

func (p *modelPlatform) poll(route osb.Route, token string, t model.OperationType, polls int) model.State {
	route.LastOperation = true
	for range polls {
		time.Sleep(time.Duration(p.dice.Int64N(20e9)))
		switch verdict := p.send(http.MethodGet, route, "", token).Parse().PollVerdict(); {
		case verdict == osb.PollSucceeded, verdict == osb.PollGone && t == model.Delete:
			return model.Succeeded
		case verdict == osb.PollFailed:
			return model.Failed
		}
	}
	return model.InProgress
}

func idOf(route osb.Route) string { return cmp.Or(route.BindingID, route.InstanceID) }

func (p *modelPlatform) create(route osb.Route, parent, plan string) bool {
	p.ledger.locked(func() { p.ledger.parent[idOf(route)] = parent })
	switch state := p.change(http.MethodPut, route, plan, pick(p.actor, 0, 8, 8, 8)); {
	case state == model.Succeeded:
		p.ledger.locked(func() { p.ledger.promised = append(p.ledger.promised, idOf(route)) })
		return true
	case state == model.InProgress && p.dice.IntN(2) == 0:
		p.unsure = append(p.unsure, route)
	default:
		p.remove(route)
	}
	return false
}

func (p *modelPlatform) remove(route osb.Route) {
	if p.ledger.mark(idOf(route), deleted); p.change(http.MethodDelete, route, "small", pick(p.actor, 0, 8, 8)) != model.Succeeded {
		p.unwanted = append(p.unwanted, route)
	}
}

func (p *modelPlatform) live() {
	for n := range 3 {
		p.pause()
		instance, plan := osb.Route{InstanceID: fmt.Sprint(p.id, "-instance-", n)}, pick(p.actor, allPlans...)
		if !p.create(instance, p.id, plan) {
			continue
		}
		binding := osb.Route{InstanceID: instance.InstanceID, BindingID: fmt.Sprint(p.id, "-binding-", n)}
		if p.dice.IntN(8) == 0 {
			p.bindWhileRemoving(binding, instance, plan)
			continue
		}
		if p.dice.IntN(2) == 0 && p.create(binding, instance.InstanceID, plan) && p.dice.IntN(2) == 0 {
			p.remove(binding)
		}
		if p.dice.IntN(3) == 0 {
			p.change(http.MethodPatch, instance, pick(p.actor, allPlans...), pick(p.actor, 0, 8))
		}
		if p.dice.IntN(2) == 0 {
			p.remove(instance)
		}
	}
}

// as lets the platform play one side of a race.
func (p *modelPlatform) as(a actor, play func()) {
	before := p.actor
	p.actor = a
	play()
	p.actor = before
}

// bindWhileRemoving is a platform with two controllers that do not wait for each other.
func (p *modelPlatform) bindWhileRemoving(binding, instance osb.Route, plan string) {
	other := &modelPlatform{id: p.id}
	p.race(
		func(a actor) { p.as(a, func() { p.create(binding, instance.InstanceID, plan) }) },
		func(a actor) { other.as(a, func() { other.remove(instance) }) },
	)
	p.unwanted = append(p.unwanted, other.unwanted...)
}

// comeBack is what a platform does in the end: it polls late, and deletes what failed.
func (p *modelPlatform) comeBack() {
	for _, route := range p.unsure {
		if p.poll(route, "", model.Create, 1) == model.Succeeded {
			p.ledger.locked(func() { p.ledger.promised = append(p.ledger.promised, idOf(route)) })
		}
	}
	for _, b := range listAll[*model.Binding](p.world) {
		if b.PlatformID == p.id && b.Orphan {
			p.unwanted = append(p.unwanted, osb.Route{InstanceID: b.InstanceID, BindingID: b.ID})
		}
	}
	for _, i := range listAll[*model.Instance](p.world) {
		if i.PlatformID == p.id && i.Orphan {
			p.unwanted = append(p.unwanted, osb.Route{InstanceID: i.ID})
		}
	}
	for _, route := range p.unwanted {
		p.change(http.MethodDelete, route, "small", 8)
	}
}

// suspendForAWhile holds a platform up in the middle of whatever it is doing.
func (a actor) suspendForAWhile() {
	id := pick(a, platformIDs...)
	if a.dice.IntN(3) > 0 {
		return
	}
	for _, suspended := range []bool{true, false} {
		a.pause()
		if p, ok := find[*model.Platform](a.world, id); ok {
			_ = a.request("suspend", func(ctx context.Context) error {
				_, err := a.engine.Platforms.Update(ctx, p, platform.Patch{PlatformFields: api.PlatformFields{Suspended: model.Some(suspended)}}, platform.Renewal{})
				return err
			})
		}
	}
}
