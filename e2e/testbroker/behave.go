package testbroker

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"

	"github.com/tidwall/gjson"
)

// Secret is in every secret of the suite, so that a leak can be searched for.
const Secret = "s3cr3t"

// AllFeatures are the fields of an offering that can do everything.
const AllFeatures = `"bindable":true,"plan_updateable":true,"instances_retrievable":true,` +
	`"bindings_retrievable":true,"allow_context_updates":true`

// Plan returns a plan whose name is its ID, with more fields. One with "async" in its ID is asynchronous.
func Plan(id string, fields ...string) string {
	required := fmt.Sprintf(`"id":%q,"name":%q,"description":"A plan."`, id, id)
	return fmt.Sprintf(`{%s}`, strings.Join(append([]string{required}, fields...), ","))
}

// Service returns an offering whose name is its ID.
func Service(id, fields string, plans ...string) string {
	return fmt.Sprintf(`{"id":%q,"name":%q,"description":"An offering.",%s,"plans":[%s]}`,
		id, id, fields, strings.Join(plans, ","))
}

// CatalogOf returns a catalog of offerings.
func CatalogOf(services ...string) string {
	return `{"services":[` + strings.Join(services, ",") + `]}`
}

// WithPlans returns a catalog with the one offering "db", which has all features.
func WithPlans(plans ...string) string { return CatalogOf(Service("db", AllFeatures, plans...)) }

// resource is an instance or a binding.
type resource struct {
	// order is the body of the request that created it.
	order string
	async bool
	// working is set while an asynchronous operation is in progress.
	working  bool
	deleting bool
	// polls counts the polls of the latest asynchronous operation.
	polls int
}

// behave answers as OSB asks. The caller holds the lock.
func (b *Broker) behave(c Call) (int, string) {
	id := cmp.Or(c.Binding, c.Instance)
	r := b.resources[id]
	isDelete := c.Kind == Deprovision || c.Kind == Unbind
	isPoll := c.Kind == Poll || c.Kind == PollBinding
	switch {
	case c.Kind == Catalog:
		return http.StatusOK, b.catalog
	case c.Kind == Provision || c.Kind == Bind:
		return b.create(id, c)
	case r == nil && (isDelete || isPoll):
		return http.StatusGone, "{}"
	case r == nil:
		return http.StatusNotFound, "{}"
	case isPoll:
		return b.poll(id, r)
	case c.Kind == Fetch || c.Kind == FetchBinding:
		return http.StatusOK, fmt.Sprintf(`{"plan_id":%q,"parameters":%s,%s}`,
			gjson.Get(r.order, "plan_id"), cmp.Or(gjson.Get(r.order, "parameters").Raw, "{}"), resultFields(c))
	}
	return b.updateOrDelete(id, r, c)
}

func (b *Broker) create(id string, c Call) (int, string) {
	status := http.StatusOK
	r := b.resources[id]
	if r == nil {
		async := strings.Contains(gjson.Get(c.Body, "plan_id").Str, "async")
		status = http.StatusCreated
		r = &resource{order: c.Body, async: async, working: async}
		b.resources[id] = r
	}
	switch {
	case r.order != c.Body:
		return http.StatusConflict, "{}"
	case r.working:
		return http.StatusAccepted, `{"operation":"first"}`
	}
	return status, "{" + resultFields(c) + "}"
}

func (b *Broker) updateOrDelete(id string, r *resource, c Call) (int, string) {
	r.deleting = c.Kind != Update
	if r.async {
		r.working = true
		r.polls = 0
		return http.StatusAccepted, `{"operation":"next"}`
	}
	if r.deleting {
		delete(b.resources, id)
	}
	return http.StatusOK, "{}"
}

// poll ends an asynchronous operation at its second poll, unless the test holds it.
func (b *Broker) poll(id string, r *resource) (int, string) {
	r.polls++
	if r.working && (b.held || r.polls < 2) {
		return http.StatusOK, `{"state":"in progress","description":"Still working."}`
	}
	r.working = false
	if r.deleting {
		delete(b.resources, id)
		return http.StatusGone, "{}"
	}
	return http.StatusOK, `{"state":"succeeded"}`
}

// resultFields returns the JSON fields that both a create and a fetch answer with.
func resultFields(c Call) string {
	if c.Binding != "" {
		return fmt.Sprintf(`"credentials":{"password":%q}`, Password(c.Binding))
	}
	return `"dashboard_url":"https://dashboard.example.com/db"`
}

// Password is what the broker gives with a binding.
func Password(bindingID string) string { return Secret + "-" + bindingID }
