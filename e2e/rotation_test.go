package e2e_test

import (
	"fmt"
	"testing"
	"time"

	tb "servicemanager/e2e/testbroker"
)

func TestBindingsExpireAndRotate(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.WithPlans(tb.Plan("small"), tb.Plan("rotating", `"binding_rotatable":true`)))
	mine := f.as(shared.tenant(t, unique("tenant")))
	expiring := func(instance string, in time.Duration) string {
		at := time.Now().Add(in).UTC()
		f.broker.Next(tb.Bind, tb.Answer{Status: 201, Effect: true, Body: fmt.Sprintf(`{"metadata":{"expires_at":%q,"renew_before":%q}}`,
			at.Format(time.RFC3339Nano), at.Add(-2*time.Hour).Format(time.RFC3339))})
		return mine.binding(instance, `"parameters":{"role":"r"}`)
	}
	plain, rotating := mine.instance("small"), mine.instance("rotating")
	due, fresh, expired := expiring(plain, time.Hour), expiring(rotating, 100*time.Hour), expiring(rotating, -time.Hour)
	now := time.Now().UTC().Format(time.RFC3339)
	sameSet(t, "due", mine.all(where(bindings, "renew_before lt %s", now), "id"), idIn(due), idIn(expired))
	sameSet(t, "expired", mine.all(where(bindings, "expires_at lt %s", now), "id"), idIn(expired))

	replaces := func(binding string) string { return fmt.Sprintf(`"predecessor_binding_id":%q`, idIn(binding)) }
	successor := mine.binding(rotating, replaces(fresh))
	f.lastSent(tb.Bind).has("predecessor_binding_id", idIn(fresh), "parameters", "")
	mine.get(successor).has("predecessor_binding_id", idIn(fresh), "credentials.password", tb.Password(idIn(successor)))
	mine.get(successor+"/parameters?source=stored").has("role", "r")
	for instance, predecessor := range map[string]string{plain: due, rotating: expired} {
		mine.binding(instance, replaces(predecessor))
		f.lastSent(tb.Bind).has("predecessor_binding_id", "", "parameters.role", "r")
	}
	mine.get(due).is(200)
	mine.bind(plain, "", replaces(fresh)).fails(400, "BadRequest", "another service instance")
	mine.bind(plain, "", replaces(due), `"parameters":{}`).fails(400, "BadRequest", "parameters")
	other := f.as(shared.tenant(t, unique("tenant")))
	other.bind(other.instance("small"), "", replaces(due)).fails(404, "NotFound")
	f.agrees()
}
