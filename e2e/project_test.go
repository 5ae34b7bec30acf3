package e2e_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"servicemanager/cmd/smlocal/server"
	"servicemanager/functions/console"
	"servicemanager/shared/access"
	"servicemanager/shared/settings"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/web"
)

func projectFile(t *testing.T, path string) string {
	text, err := os.ReadFile("../" + path)
	noError(t, err)
	return string(text)
}

func TestTheTemplateLeadsEveryRouteToItsFunction(t *testing.T) {
	var template struct {
		Resources map[string]struct {
			Properties struct {
				Events map[string]struct {
					Properties struct {
						Path   string `yaml:"Path"`
						Method string `yaml:"Method"`
					} `yaml:"Properties"`
				} `yaml:"Events"`
			} `yaml:"Properties"`
		} `yaml:"Resources"`
	}
	noError(t, yaml.Unmarshal([]byte(projectFile(t, "template.yaml")), &template))
	functionAt := map[string]string{}
	for id, resource := range template.Resources {
		for _, event := range resource.Properties.Events {
			if event.Properties.Method == "ANY" {
				functionAt[event.Properties.Path] = strings.ToLower(strings.TrimSuffix(id, "Function"))
			}
		}
	}
	for function, routes := range server.Functions {
		for _, route := range routes(nil) {
			path := route.Path
			if parts := strings.SplitN(path, "/", 4); len(parts) == 4 {
				path = "/v1/" + parts[2] + "/{proxy+}"
			}
			if functionAt[path] == "" {
				path = "$default"
			}
			equal(t, "the function of "+route.Path, functionAt[path], function)
		}
	}
}

func TestEveryFunctionThatChecksTokensCanJoinTheVPC(t *testing.T) {
	template := projectFile(t, "template.yaml")
	resource := func(id string) string {
		return regexp.MustCompile(`(?i)\n  ` + id + `:\n(    .*\n)*`).FindString(template)
	}
	for function, routes := range server.Functions {
		checksTokens := slices.ContainsFunc(routes(nil), func(r web.Route) bool { return r.Action != access.Public })
		joinsIf := regexp.MustCompile(`VpcConfig: !If \[(\w+)`).FindStringSubmatch(resource(function + "Function"))
		if checksTokens && (joinsIf == nil || !regexp.MustCompile(`!If \[`+joinsIf[1]+`, .*VPCAccess`).MatchString(resource(function+"Role"))) {
			t.Errorf("%s cannot join the VPC, or its role would not let it", function)
		}
		// The retry of a rotation may ask a broker for the predecessor's parameters.
		if slices.Contains([]string{"brokers", "instances", "bindings", "operations", "osb"}, function) {
			equal(t, "the condition on which "+function+" joins the brokers' VPC", joinsIf[1], "InVpc")
		}
	}
}

// A reservation of 0 would stop the worker, and any other default would fail in a new account. The emulator ignores the property.
func TestTheWorkerReservesConcurrencyOnlyIfAsked(t *testing.T) {
	var template struct {
		Parameters map[string]struct {
			Default string `yaml:"Default"`
		} `yaml:"Parameters"`
		Conditions map[string]yaml.Node `yaml:"Conditions"`
		Resources  map[string]struct {
			Properties struct {
				Reserved yaml.Node `yaml:"ReservedConcurrentExecutions"`
			} `yaml:"Properties"`
		} `yaml:"Resources"`
	}
	noError(t, yaml.Unmarshal([]byte(projectFile(t, "template.yaml")), &template))
	reserved := template.Resources["WorkerFunction"].Properties.Reserved
	for given, want := range map[string]string{template.Parameters["WorkerConcurrency"].Default: "none", "50": "50"} {
		references := map[string]string{"WorkerConcurrency": given, "AWS::NoValue": "none"}
		equal(t, "the reservation for "+given, evaluate(&reserved, references, template.Conditions), want)
	}
}

// evaluate works out a value of the template as CloudFormation does, for the few functions that it knows.
func evaluate(node *yaml.Node, references map[string]string, conditions map[string]yaml.Node) string {
	argument := func(n int) string { return evaluate(node.Content[n], references, conditions) }
	switch node.Tag {
	case "!Ref":
		return references[node.Value]
	case "!Equals":
		return fmt.Sprint(argument(0) == argument(1))
	case "!Not":
		return fmt.Sprint(argument(0) == "false")
	case "!If":
		if evaluate(new(conditions[argument(0)]), references, conditions) == "true" {
			return argument(1)
		}
		return argument(2)
	}
	return node.Value
}

func TestEverySettingIsInTheTemplateAndTheDocs(t *testing.T) {
	template, docs := projectFile(t, "template.yaml"), projectFile(t, "docs/settings.md")
	for _, v := range append(new(settings.Settings).Variables(""), new(console.Settings).Variables()...) {
		if !strings.Contains(template, v.Name+":") || !strings.Contains(docs, v.Name) {
			t.Errorf("%s is missing", v.Name)
		}
	}
}

func TestEveryAlarmHasItsMetricAndItsRunbookEntry(t *testing.T) {
	template, docs, code := projectFile(t, "template.yaml"), projectFile(t, "docs/monitoring.md"), projectFile(t, "shared/telemetry/metrics.go")
	alarms := regexp.MustCompile(`(?s)\n  (\w+)Alarm:\n.*?MetricName: (\w+)`).FindAllStringSubmatch(template, -1)
	equal(t, "alarms found", len(alarms), strings.Count(template, "AWS::CloudWatch::Alarm"))
	for _, alarm := range alarms {
		if !strings.Contains(docs, alarm[1]) || (alarm[2] != "5xx" && alarm[2] != "Throttles" && !strings.Contains(code, `"`+alarm[2]+`"`)) {
			t.Errorf("the alarm %s lacks its entry, or its metric %s", alarm[1], alarm[2])
		}
	}
}

func TestTheConformancePageNamesTestsThatExist(t *testing.T) {
	var code string
	for _, pattern := range []string{"e2e/*_test.go", "e2e/*/*_test.go", "shared/*/*_test.go"} {
		paths, err := filepath.Glob("../" + pattern)
		noError(t, err)
		for _, path := range paths {
			code += projectFile(t, strings.TrimPrefix(path, "../"))
		}
	}
	for _, name := range regexp.MustCompile("`(Test\\w+)`").FindAllStringSubmatch(projectFile(t, "docs/conformance.md"), -1) {
		if !strings.Contains(code, "func "+name[1]+"(") {
			t.Errorf("there is no %s", name[1])
		}
	}
}

func TestTheTemplateHasSafeDefaults(t *testing.T) {
	template := projectFile(t, "template.yaml")
	for id, lines := range map[string][]string{
		"IssuerHasRoles": {`RuleCondition: !Not [!Equals [!Ref IssuerUrl, ""]]`, `Assert: !Not [!Equals [!Ref RolesClaim, ""]]`},
		"ConsoleClient":  {"EnableTokenRevocation: true", "AccessTokenValidity: 5", "AccessToken: minutes"},
		"SignInStyle":    {"DeletionPolicy: RetainExceptOnCreate"},
		"DataFormat":     {fmt.Sprintf(`Value: "%d"`, layout.Format)},
	} {
		entry := regexp.MustCompile(`\n  ` + id + `:\n(    .*\n)*`).FindString(template)
		for _, line := range lines {
			if !strings.Contains(entry, line) {
				t.Errorf("%s lacks %s", id, line)
			}
		}
	}
}
