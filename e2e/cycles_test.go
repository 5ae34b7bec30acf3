//go:build aws

package e2e_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
)

var reference = regexp.MustCompile(`"Ref":"(\w+)"|"Fn::GetAtt":\[?"(\w+)|\$\{(\w+)`)

// cycleIn returns a circle of resources that each need the next, or nil. It follows every branch of every condition.
func cycleIn(template string) []string {
	resources := gjson.Get(template, "Resources|@ugly").Map()
	isClear := map[string]bool{}
	var walk func(path []string) []string
	walk = func(path []string) []string {
		id := path[len(path)-1]
		if first := slices.Index(path, id); first < len(path)-1 {
			return path[first:]
		}
		if isClear[id] {
			return nil
		}
		var needs []string
		for _, other := range resources[id].Get("DependsOn").Array() {
			needs = append(needs, other.Str)
		}
		for _, match := range reference.FindAllStringSubmatch(resources[id].Raw, -1) {
			needs = append(needs, strings.Join(match[1:], ""))
		}
		for _, other := range needs {
			if cycle := walk(append(slices.Clip(path), other)); cycle != nil {
				return cycle
			}
		}
		isClear[id] = true
		return nil
	}
	for id := range resources {
		if cycle := walk([]string{id}); cycle != nil {
			return cycle
		}
	}
	return nil
}

// CloudFormation refuses a cycle, but cfn-lint misses one that goes through SAM's generated OpenAPI body.
func TestTheTranslatedTemplateHasNoCycle(t *testing.T) {
	d := awsOnly(t)
	template, err := d.Translated(d.stack)
	noError(t, err)
	sameSet(t, "a cycle", cycleIn(template))
	onOneAPI := strings.ReplaceAll(template, "${ConsoleApi.ApiEndpoint}", "${Api.ApiEndpoint}")
	if cycle := cycleIn(onOneAPI); !slices.Contains(cycle, "ConsoleClient") {
		t.Errorf("with the console on the API's own gateway, the cycle is %q", cycle)
	}
}
