package emulator

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

const consoleFunction = "ConsoleFunction"

// Stack is a deployed stack.
type Stack struct {
	Name string
	// URL is where the emulator serves the stack's API.
	URL     string
	Outputs map[string]string
	// Resources maps logical IDs to physical ones.
	Resources map[string]string
}

// Deploy creates or updates a stack with sam deploy. Parameters are Name=value.
func (e *Emulator) Deploy(name, template string, parameters ...string) (*Stack, error) {
	args := []string{
		"deploy", "--stack-name", name, "--template-file", template, "--resolve-s3", "--capabilities", "CAPABILITY_IAM",
		// A rollback's events would push the cause of a failure out of the error.
		"--disable-rollback",
	}
	if len(parameters) > 0 {
		args = append(args, "--parameter-overrides")
		args = append(args, parameters...)
	}
	if err := e.SAM(args...); err != nil {
		return nil, err
	}
	return e.Open(name)
}

// Open reads a deployed stack, and makes its API reachable.
func (e *Emulator) Open(name string) (*Stack, error) {
	described, outputsErr := Query[struct {
		Outputs []struct{ OutputKey, OutputValue string } `xml:"DescribeStacksResult>Stacks>member>Outputs>member"`
	}](e, "cloudformation", "DescribeStacks", url.Values{"StackName": {name}})
	listed, err := Query[struct {
		Resources []struct {
			Logical  string `xml:"LogicalResourceId"`
			Physical string `xml:"PhysicalResourceId"`
		} `xml:"DescribeStackResourcesResult>StackResources>member"`
	}](e, "cloudformation", "DescribeStackResources", url.Values{"StackName": {name}})
	if err := errors.Join(outputsErr, err); err != nil {
		return nil, err
	}
	stack := &Stack{Name: name, Outputs: map[string]string{}, Resources: map[string]string{}}
	for _, output := range described.Outputs {
		stack.Outputs[output.OutputKey] = output.OutputValue
	}
	for _, resource := range listed.Resources {
		stack.Resources[resource.Logical] = resource.Physical
	}
	stack.URL = e.URL + "/_aws/execute-api/" + stack.Resources["Api"] + "/$default"
	if _, hasConsole := stack.Resources[consoleFunction]; hasConsole {
		// The template gives the console the API's address at AWS, which nothing here may call.
		if err := e.setVariableOf(stack, consoleFunction, "SM_API_URL", stack.URL); err != nil {
			return nil, err
		}
	}
	return stack, e.createRoutes(stack)
}

// Function is a deployed function's configuration.
type Function struct {
	ARN         string `json:"FunctionArn"`
	Role        string
	Environment struct{ Variables map[string]string }
}

// Function returns the function with a logical ID.
func (e *Emulator) Function(stack *Stack, logicalID string) (Function, error) {
	return Call[Function](e, "lambda", "/2015-03-31/functions/"+stack.Resources[logicalID]+"/configuration", "", "")
}

// SetVariable changes one environment variable of all the stack's functions.
func (e *Emulator) SetVariable(stack *Stack, name, value string) error {
	for logicalID := range stack.Resources {
		if !strings.HasSuffix(logicalID, "Function") {
			continue
		}
		if err := e.setVariableOf(stack, logicalID, name, value); err != nil {
			return err
		}
	}
	return nil
}

func (e *Emulator) setVariableOf(stack *Stack, logicalID, name, value string) error {
	function, err := e.Function(stack, logicalID)
	if err != nil {
		return err
	}
	function.Environment.Variables[name] = value
	// A map of strings always encodes.
	environment, _ := json.Marshal(function.Environment)
	path := "/2015-03-31/functions/" + stack.Resources[logicalID] + "/configuration"
	header := http.Header{"Content-Type": {"application/json"}}
	_, err = e.send(http.MethodPut, "lambda", path, header, fmt.Appendf(nil, `{"Environment":%s}`, environment))
	return err
}

// Translated returns the stack's template as CloudFormation sees it after SAM's transform, in JSON.
func (e *Emulator) Translated(stack *Stack) (string, error) {
	processed, err := Query[struct {
		Body string `xml:"GetTemplateResult>TemplateBody"`
	}](e, "cloudformation", "GetTemplate", url.Values{"StackName": {stack.Name}, "TemplateStage": {"Processed"}})
	return processed.Body, err
}

// Invoke calls a function with an event, and returns its answer.
func (e *Emulator) Invoke(stack *Stack, logicalID, event string) (json.RawMessage, error) {
	path := "/2015-03-31/functions/" + stack.Resources[logicalID] + "/invocations"
	return Call[json.RawMessage](e, "lambda", path, "", event)
}

// integratedFunction finds the logical ID of the function that an operation of the OpenAPI body calls.
var integratedFunction = regexp.MustCompile(`\$\{(\w+)\.Arn\}`)

type route struct{ RouteKey string }

// createRoutes does what MiniStack leaves out: it makes the missing routes of the OpenAPI body that SAM generated.
func (e *Emulator) createRoutes(stack *Stack) error {
	base := "/v2/apis/" + stack.Resources["Api"]
	existing, err := Call[struct{ Items []route }](e, "apigateway", base+"/routes", "", "")
	if err != nil {
		return err
	}
	translated, err := e.Translated(stack)
	if err != nil {
		return err
	}
	var template struct {
		Resources struct {
			API struct {
				Properties struct {
					Body struct {
						Paths map[string]map[string]json.RawMessage
					}
				}
			}
		}
	}
	if err := json.Unmarshal([]byte(translated), &template); err != nil {
		return err
	}
	for path, methods := range template.Resources.API.Properties.Body.Paths {
		for method, operation := range methods {
			key := strings.ToUpper(strings.Replace(method, "x-amazon-apigateway-any-method", "any", 1)) + " " + path
			if strings.HasSuffix(path, "$default") {
				key = "$default"
			}
			if slices.Contains(existing.Items, route{RouteKey: key}) {
				continue
			}
			logicalID := string(integratedFunction.FindSubmatch(operation)[1])
			err = errors.Join(err, e.createRoute(stack, base, key, logicalID))
		}
	}
	return err
}

func (e *Emulator) createRoute(stack *Stack, base, key, logicalID string) error {
	function, err := e.Function(stack, logicalID)
	if err != nil {
		return err
	}
	integration, err := Call[struct{ IntegrationID string }](e, "apigateway", base+"/integrations", "",
		fmt.Sprintf(`{"integrationType":"AWS_PROXY","integrationUri":%q,"payloadFormatVersion":"2.0"}`, function.ARN))
	if err != nil {
		return err
	}
	_, err = Call[json.RawMessage](e, "apigateway", base+"/routes", "",
		fmt.Sprintf(`{"routeKey":%q,"target":"integrations/%s"}`, key, integration.IntegrationID))
	return err
}

// EnvFile returns the file for sam local invoke --env-vars that makes a function work on the stack's resources.
func (e *Emulator) EnvFile(stack *Stack) ([]byte, error) {
	// The console has the variables of all the other functions, and some of its own.
	function, err := e.Function(stack, consoleFunction)
	if err != nil {
		return nil, err
	}
	return json.MarshalIndent(struct{ Parameters map[string]string }{function.Environment.Variables}, "", "  ")
}
