//go:build aws

package e2e_test

import (
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"servicemanager/e2e/emulator"
)

// granted reads a function's role as it was deployed. It knows no wildcards, as the template should have none for these calls.
func granted(t *testing.T, d *deployment, function string) map[permission]bool {
	deployed, err := d.Function(d.stack, strings.ToUpper(function[:1])+function[1:]+"Function")
	noError(t, err)
	attached, err := emulator.Query[struct {
		ARNs []string `xml:"ListAttachedRolePoliciesResult>AttachedPolicies>member>PolicyArn"`
	}](d.Emulator, "iam", "ListAttachedRolePolicies", url.Values{"RoleName": {idIn(deployed.Role)}})
	noError(t, err)
	allowed := map[permission]bool{}
	for _, arn := range attached.ARNs {
		version, err := emulator.Query[struct {
			Document string `xml:"GetPolicyVersionResult>PolicyVersion>Document"`
		}](d.Emulator, "iam", "GetPolicyVersion", url.Values{"PolicyArn": {arn}, "VersionId": {"v1"}})
		noError(t, err)
		document, err := url.PathUnescape(version.Document)
		noError(t, err)
		for _, statement := range gjson.Get(document, `Statement.#(Effect=="Allow")#`).Array() {
			for _, action := range statement.Get("Action").Array() {
				allowed[permission{action.Str, statement.Get("Resource").Str}] = true
			}
		}
	}
	return allowed
}

// It is not parallel, because the function is without its permission for a moment.
func TestTheEmulatorRefusesWhatARoleDoesNotAllow(t *testing.T) {
	d := awsOnly(t)
	for _, step := range []struct {
		action string
		health int
	}{{"DetachRolePolicy", 503}, {"AttachRolePolicy", 200}} {
		_, err := emulator.Query[struct{}](d.Emulator, "iam", step.action, url.Values{"RoleName": {d.stack.Resources["InfoRole"]}, "PolicyArn": {d.stack.Resources["GetItems"]}})
		noError(t, err)
		equal(t, "the health after "+step.action, shared.anonymous(t).get("/v1/monitor/health").status, step.health)
	}
}

func TestRolesAllowEveryCallThatTheSuiteCaused(t *testing.T) {
	d := awsOnly(t)
	t.Parallel()
	running.Wait()
	d.calls.mu.Lock()
	needed := map[string][]permission{}
	for function, permissions := range d.calls.needed {
		needed[function] = slices.Collect(maps.Keys(permissions))
	}
	d.calls.mu.Unlock()
	if len(needed) == 0 {
		t.Fatal("no call was recorded")
	}
	for _, function := range slices.Sorted(maps.Keys(needed)) {
		allowed := granted(t, d, function)
		for _, p := range needed[function] {
			if !allowed[p] {
				t.Errorf("the role of %s would not allow %v", function, p)
			}
			delete(allowed, p)
		}
		var unused []string
		for p := range allowed {
			if !strings.HasPrefix(p.action, "logs:") && !strings.HasPrefix(p.action, "xray:") {
				unused = append(unused, p.action)
			}
		}
		fmt.Printf("%s used %d permissions; granted and not used in this run: %v\n", function, len(needed[function]), unused)
	}
}

func TestTheConsolesRoleCanOnlyLog(t *testing.T) {
	allowed := granted(t, awsOnly(t), "console")
	for p := range allowed {
		if !strings.HasPrefix(p.action, "logs:") && !strings.HasPrefix(p.action, "xray:") {
			t.Errorf("it is allowed %v", p)
		}
	}
	equal(t, "its permissions", len(allowed), 4)
}
