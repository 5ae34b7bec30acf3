package inprocess_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"servicemanager/cmd/smlocal/issuer"
	"servicemanager/shared/store"
)

const clientSecret = "the-secret"

// askForToken goes through the product's token route.
func (r *rig) askForToken(clientID string) gjson.Result {
	r.Helper()
	return r.send("", "POST /oauth/token", "grant_type=client_credentials&client_id=%s&client_secret=%s", clientID, clientSecret)
}

func (r *rig) bearerOf(clientID string) string {
	return "Bearer " + r.askForToken(clientID).Get("access_token").Str
}

func TestARemovedClientIsShutOutWithinAMinute(t *testing.T) {
	for name, c := range map[string]struct{ route, body, tenantAfterwards string }{
		"it is taken off the list": {"PATCH /v1/tenants/a", `{"client_ids":[]}`, ""},
		"its tenant is deleted":    {"DELETE /v1/tenants/a", "", ""},
		"it is given to another":   {"DELETE /v1/tenants/a", "", "b"},
	} {
		for _, usedFor := range []time.Duration{0, 44 * time.Second, 46 * time.Second} {
			withRig(t, func(r *rig) {
				admin, client := r.bearer("sm/admin", ""), r.bearerOf("smlocal-a")
				r.send(admin, "POST /v1/tenants", `{"id":"a","name":"a","client_ids":["smlocal-a"]}`)
				// The client never pauses, so that no cache is renewed merely by being used.
				actsAs := func(d time.Duration) (tenant string) {
					for end := time.Now().Add(d); ; time.Sleep(time.Second) {
						_, answer := r.try(client, "GET /v1/whoami", "")
						if !time.Now().Before(end) {
							return answer.Get("tenant").Str
						}
					}
				}
				before := actsAs(usedFor)
				r.send(admin, c.route, "%s", c.body)
				if c.tenantAfterwards != "" {
					r.send(admin, "POST /v1/tenants", `{"name":"b","client_ids":["smlocal-a"]}`)
				}
				if after := actsAs(46 * time.Second); before != "a" || after != c.tenantAfterwards {
					r.Errorf("when %s, the client is %q before and %q after", name, before, after)
				}
			})
		}
	}
}

func TestATokenIsReusedUntilShortlyBeforeItExpires(t *testing.T) {
	withRig(t, func(r *rig) {
		first := r.askForToken("smlocal-a")
		// Another process has only the table in common with the first.
		r.api = r.newEngine()
		r.serve()
		time.Sleep(issuer.TokenLife - 2*time.Minute)
		late := r.askForToken("smlocal-a")
		if left := late.Get("expires_in").Int(); late.Get("access_token").Str != first.Get("access_token").Str || left > 120 || left < 118 {
			r.Errorf("two minutes before its end, the answer is %s", late)
		}
		r.api.Settings.Audiences = []string{"other"}
		if r.askForToken("smlocal-a").Get("expires_in").Int() <= 120 {
			r.Error("a token was reused after the settings had changed")
		}
		r.api.Settings = r.settings
		time.Sleep(61 * time.Second)
		if next := r.askForToken("smlocal-a"); next.Get("expires_in").Int() < int64(issuer.TokenLife.Seconds())-2 {
			r.Errorf("in its last minute, the answer is %s", next)
		}
	})
}

// TestRolesClientsAndQuotasAddNoRoundTrip compares each caller with a tenant that has no record, and no client ID.
func TestRolesClientsAndQuotasAddNoRoundTrip(t *testing.T) {
	withRig(t, func(r *rig) {
		admin, made := r.register(), 0
		r.send(admin, "POST /v1/tenants", `{"name":"l","client_ids":["smlocal-l"]}`)
		r.send(admin, "POST /v1/tenants", `{"name":"q","client_ids":["smlocal-q"],"quota":{"instances":100}}`)
		costs := func(caller string) string {
			var id string
			provision := func() {
				made++
				r.send(caller, "POST /v1/service_instances?async=true", `{"name":"db-%d","service_plan_id":%q}`, made, planID("small"))
			}
			r.measure(provision)
			id = r.send(caller, "GET /v1/service_instances", "").Get("items.0.id").Str
			create, fetch := r.measure(provision), r.measure(func() { r.send(caller, "GET /v1/service_instances/"+id, "") })
			return fmt.Sprintf("a provision of %d round trips and %d reads, and a fetch of %d", create.roundTrips, create.tableReads, fetch.tableReads)
		}
		const want = "a provision of 2 round trips and 11 reads, and a fetch of 1"
		for name, caller := range map[string]string{
			"a tenant without a record": r.bearer("sm/tenant", "t"), "a role that names its tenant": r.bearer("sm/tenant/r", ""),
			"a listed client": r.bearerOf("smlocal-l"), "one with a quota": r.bearerOf("smlocal-q"),
		} {
			if got := costs(caller); got != want {
				r.Errorf("%s has %s, want %s", name, got, want)
			}
		}
	})
}

func TestAClientIsLookedUpOnceIn45Seconds(t *testing.T) {
	withRig(t, func(r *rig) {
		r.send(r.bearer("sm/admin", ""), "POST /v1/tenants", `{"name":"a","client_ids":["smlocal-a"]}`)
		client := r.bearerOf("smlocal-a")
		r.send(client, "GET /v1/whoami", "")
		used := r.measure(func() {
			for range 100 {
				time.Sleep(time.Second)
				r.send(client, "GET /v1/whoami", "")
			}
		})
		if ofImportMark := int(100 * time.Second / store.ImportNotice); used.tableReads != 2+ofImportMark {
			r.Errorf("a request each second for 100 seconds reads the table %d times", used.tableReads)
		}
	})
}

func TestARefusedSecretIsRememberedAcrossProcessesForTenSeconds(t *testing.T) {
	withRig(t, func(r *rig) {
		r.askForToken("smlocal-a")
		reachesIssuer := func() bool {
			return r.measure(func() {
				if status, _ := r.try("", "POST /oauth/token", "grant_type=client_credentials&client_id=smlocal-a&client_secret=old"); status != 401 {
					r.Errorf("an old secret gets %d", status)
				}
			}).writeUnits > 0
		}
		reachesIssuer()
		r.api = r.newEngine()
		r.serve()
		if time.Sleep(9 * time.Second); reachesIssuer() {
			r.Error("another process has asked again")
		}
		if time.Sleep(2 * time.Second); !reachesIssuer() {
			r.Error("the refusal has outlived its time")
		}
	})
}
