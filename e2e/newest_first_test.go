package e2e_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	tb "servicemanager/e2e/testbroker"
)

func TestNewestFirst(t *testing.T) {
	f := setup(t)
	mine := f.as(shared.tenant(t, unique("tenant")))
	var ids []string
	for n := range 7 {
		ids = append(ids, idIn(mine.instance("small", fmt.Sprintf(`"labels":{"team":["t%d"]}`, n%2))))
	}
	are := func(numbers ...int) string {
		var picked []string
		for _, n := range numbers {
			picked = append(picked, ids[n])
		}
		return `["` + strings.Join(picked, `","`) + `"]`
	}
	first := mine.get(instances+"?order=desc&max_items=3").is(200).has("items.#.id", are(6, 5, 4), "num_items", "7")
	mine.get(instances+"?order=asc&max_items=2").has("items.#.id", are(0, 1))
	mine.get(labelled(instances, "team eq 't0'")+"&order=desc&max_items=2").has("items.#.id", are(6, 4))
	mine.get(where(instances, "created_at lt %s", first.str("items.1.created_at"))+"&order=desc&max_items=2").has("items.#.id", are(4, 3))
	mine.get(where(instances, "created_at gt %s", first.str("items.2.created_at"))).has("items.#.id", are(5, 6))
	mine.get(where(instances, "id in ('%s', '%s')", ids[1], ids[3])+"&order=desc").has("items.#.id", are(3, 1))
	mine.get(where(instances, "plan_name in ('small', 'slow')")+"&order=desc&max_items=1").has("items.#.id", are(6))
	mine.get(instances+"?order=desc&page=2&pageSize=2").has("items.#.id", are(4, 3))

	mine.instance("small")
	mine.delete(instances + "/" + ids[3]).is(200)
	link, _ := strings.CutSuffix(first.header.Get("Link"), `>; rel="next"`)
	mine.get(link[1:]).has("items.#.id", are(2, 1, 0), "token", "")
	mine.get(instances+"?token="+first.str("token")).has("items.#.id", are(2, 1, 0))
	mine.get(instances+"?order=asc&token="+first.str("token")).fails(404, "TokenInvalid", "other order")
	mine.get(instances+"?order=desc&token="+mine.get(instances+"?max_items=1").str("token")).fails(404, "TokenInvalid", "other order")

	for _, collection := range []string{platforms, brokers, offerings, plans, visibilities, instances, bindings, operations, "/v1/plans"} {
		f.get(collection+"?order=newest").fails(400, "BadRequest", "order", "newest")
		f.get(collection+"?Order=desc").fails(400, "BadRequest", "write order")
	}
	for _, collection := range []string{plans, visibilities} {
		oldestFirst := f.all(f.own(collection)+"&max_items=2", "id")
		slices.Reverse(oldestFirst)
		equal(t, collection, strings.Join(f.all(f.own(collection)+"&max_items=2&order=desc", "id"), " "), strings.Join(oldestFirst, " "))
	}
}

func TestTheRunbooksQueries(t *testing.T) {
	f := setup(t)
	mine := f.as(shared.tenant(t, unique("tenant")))
	instance := mine.instance("small")
	bindUntil := func(expiry time.Duration) string {
		end := time.Now().Add(expiry).UTC()
		f.broker.Next(tb.Bind, tb.Answer{Status: 201, Body: fmt.Sprintf(`{"credentials":{},"metadata":{"expires_at":%q,"renew_before":%q}}`,
			end.Format(time.RFC3339), end.Add(-2*time.Hour).Format(time.RFC3339))})
		return idIn(mine.binding(instance))
	}
	lasting, due, dueSooner := bindUntil(48*time.Hour), bindUntil(time.Hour), bindUntil(time.Minute)
	since := mine.get(bindings + "/" + dueSooner).str("created_at")
	f.broker.Next(tb.Provision, tb.Answer{Status: 400, Body: "{}"})
	failed := mine.provision("small", "?async=true").ends("failed").id()
	f.broker.Hold(true)
	defer f.broker.Hold(false)
	running := idIn(mine.provision("async", "").operation())

	now, tomorrow := time.Now().UTC().Format(time.RFC3339), time.Now().Add(24*time.Hour).UTC().Format(time.RFC3339)
	for path, want := range map[string][]string{
		where(operations, "state eq 'failed' and created_at gt %s", since):      {failed},
		where(operations, "reschedule eq true"):                                 {running},
		where(operations, "state eq 'in progress'"):                             {running},
		where(operations, "state ne 'succeeded'") + "&order=desc":               {running, failed},
		where(bindings, "renew_before lt %s", now):                              {due, dueSooner},
		where(bindings, "expires_at lt %s", tomorrow) + "&order=desc":           {dueSooner, due},
		where(bindings, "expires_at gt %s", tomorrow):                           {lasting},
		where(bindings, "expires_at gt %s and expires_at lt %s", tomorrow, now): nil,
	} {
		equal(t, path, strings.Join(mine.all(path+"&max_items=1", "id"), " "), strings.Join(want, " "))
	}
}

func TestEveryLabelOfAWideEntityCanBeFound(t *testing.T) {
	f := setup(t)
	key := unique("key")
	byKeys := f.platform("k", `"labels":{`+repeated(200, `"`+key+`-%[1]d":["v"]`)+`}`)
	byValues := f.platform("k", `"labels":{"`+key+`":[`+repeated(200, `"%[1]d"`)+`],"`+key+`-7":["w"]}`)
	f.get(labelled(platforms, "%s-199 eq 'v'", key)).has("items.#.id", `["`+byKeys.id+`"]`)
	f.get(labelled(platforms, "%s eq '199'", key)).has("items.#.id", `["`+byValues.id+`"]`)
	f.get(labelled(platforms, "%s-7 in ('v', 'w')", key)).has("items.#", "2")

	f.patch(byValues.path, `{"labels":[{"op":"set","key":%q,"values":[%s]}]}`, key, repeated(30, `"new-%[1]d"`)).is(200)
	f.get(labelled(platforms, "%s eq '199'", key)).has("items", "[]")
	f.get(labelled(platforms, "%s eq 'new-29'", key)).has("items.#.id", `["`+byValues.id+`"]`)
	f.patch(byValues.path, `{"labels":[{"op":"set","key":%q,"values":[%s]}]}`, key, repeated(31, `"newer-%[1]d"`)).is(200)
	f.delete(byValues.path).is(200)
}
