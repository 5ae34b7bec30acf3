//go:build aws

package e2e_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/sfn"
	"github.com/aws/aws-sdk-go-v2/service/sfn/types"
	"github.com/tidwall/gjson"

	"servicemanager/e2e/emulator"
	"servicemanager/e2e/internal/answers"
	tb "servicemanager/e2e/testbroker"
	"servicemanager/e2e/testdump"
	"servicemanager/shared/table/dynamo"
	"servicemanager/shared/table/tabletest"
)

func TestTheTableContractOnDynamoDB(t *testing.T) {
	d := awsOnly(t)
	tabletest.Contract(t, dynamo.New(d.dynamo, d.stack.Outputs["TableName"]))
}

// It is not parallel, so it ends before the others begin.
func TestARedeployKeepsTheData(t *testing.T) {
	d := awsOnly(t)
	f := shared.register(t, usualCatalog)
	binding := f.binding(f.instance("small"))
	f.broker.Hold(true)
	pending := f.provision("async", "")

	updated, err := d.Deploy(d.stack.Name, d.template, append(slices.Clone(d.parameters), "Audience=service-manager,added", "LogRetentionDays=7")...)
	noError(t, err)
	equal(t, "table", updated.Outputs["TableName"], d.stack.Outputs["TableName"])
	equal(t, "API", updated.URL, d.stack.URL)
	shared.bearer(t, `{"aud":"added","scope":"sm/admin"}`).get(binding).is(200).has("credentials.password", tb.Password(idIn(binding)))
	f.broker.Hold(false)
	pending.ends("succeeded")
}

func TestANewStackTakesOverATableAndItsKey(t *testing.T) {
	d := awsOnly(t)
	f := shared.register(t, usualCatalog)
	binding := f.binding(f.instance("small"))
	heir, err := d.Deploy("heir", d.template, "Architecture="+emulator.Architecture(), "IssuerUrl="+shared.issuer.URL, "RolesClaim=scope", "BrokerNetworks=loopback",
		"ExistingTable="+d.stack.Outputs["TableName"], "ExistingKeyArn="+d.stack.Outputs["KeyArn"], "SweepSchedule='rate(1 day)'")
	noError(t, err)
	equal(t, "the policy for a bus that it does not have", heir.Resources["SendEvents"], "")
	f.base = heir.URL
	f.get(binding).is(200).has("credentials.password", tb.Password(idIn(binding)))
	f.delete(binding).succeeded()
}

func TestAnEventArrivesThroughARuleOnTheBus(t *testing.T) {
	d := awsOnly(t)
	f := setup(t)
	call := func(service, target, body string, args ...any) gjson.Result {
		t.Helper()
		answer, err := emulator.Call[json.RawMessage](d.Emulator, service, "/", target, fmt.Sprintf(body, args...))
		noError(t, err)
		return gjson.ParseBytes(answer)
	}
	name := unique("db")
	queue := call("sqs", "AmazonSQS.CreateQueue", `{"QueueName":%q}`, name).Get("QueueUrl").Str
	arn := call("sqs", "AmazonSQS.GetQueueAttributes", `{"QueueUrl":%q,"AttributeNames":["QueueArn"]}`, queue).Get("Attributes.QueueArn").Str
	policy := fmt.Sprintf(`{"Statement":[{"Effect":"Allow","Principal":{"Service":"events.amazonaws.com"},"Action":"sqs:SendMessage","Resource":%q}]}`, arn)
	call("sqs", "AmazonSQS.SetQueueAttributes", `{"QueueUrl":%q,"Attributes":{"Policy":%q}}`, queue, policy)
	pattern := fmt.Sprintf(`{"source":["service-manager"],"detail":{"action":["delete"],"outcome":["succeeded"],"resource_name":[%q]}}`, name)
	call("events", "AWSEvents.PutRule", `{"Name":%q,"EventBusName":%q,"EventPattern":%q}`, name, suitesBus, pattern)
	call("events", "AWSEvents.PutTargets", `{"Rule":%q,"EventBusName":%q,"Targets":[{"Id":"queue","Arn":%q}]}`, name, suitesBus, arn)

	f.delete(f.post(instances, `{"name":%q,"service_plan_id":%q}`, name, f.plan["small"]).created(instances)).succeeded()
	var arrived gjson.Result
	eventually(t, "the event has arrived", func() bool {
		arrived = gjson.Parse(call("sqs", "AmazonSQS.ReceiveMessage", `{"QueueUrl":%q}`, queue).Get("Messages.0.Body").Str)
		return arrived.Exists()
	})
	equal(t, "its type", arrived.Get("detail-type").Str, "Service Manager Event")
	stored := f.get(events+"/"+arrived.Get("detail.id").Str).is(200).has("resource_name", name, "action", "delete")
	if !answers.Holds(arrived.Get("detail"), gjson.Parse(stored.body)) {
		t.Errorf("the bus gave %s for %s", arrived, stored.body)
	}
}

func (d *deployment) execution(operationID, generation string) string {
	return strings.Replace(d.stack.Outputs["StateMachineArn"], ":stateMachine:", ":execution:", 1) + ":" + operationID + "-" + generation
}

// states waits for an execution's end, and returns the states that it entered.
func (d *deployment) states(t *testing.T, arn string) (states []string) {
	eventually(t, "the execution has ended", func() bool {
		described, err := d.sfn.DescribeExecution(t.Context(), &sfn.DescribeExecutionInput{ExecutionArn: &arn})
		return err == nil && described.Status == types.ExecutionStatusSucceeded
	})
	for _, event := range d.history(t, arn) {
		if event.StateEnteredEventDetails != nil {
			states = append(states, *event.StateEnteredEventDetails.Name)
		}
	}
	return states
}

// It is not parallel, so that no step is late enough for the sweeper to move it to another execution.
func TestStepFunctionsDrivesTheCallThePollsAndTheMitigation(t *testing.T) {
	d := awsOnly(t)
	f := shared.register(t, usualCatalog)
	synchronous := f.provision("small", "?async=true").ends("succeeded").id()
	equal(t, "states of a synchronous provision", strings.Join(d.states(t, d.execution(synchronous, "0")), ", "), "First step, Next phase, Done")

	f.broker.Next(tb.Poll, tb.Answer{}, pollFailed)
	f.broker.Next(tb.Deprovision, tb.Answer{Status: 200, Body: "{}"})
	arn := d.execution(f.provision("async", "?async=true", `"parameters":{"k":"`+tb.Secret+`"}`).ends("failed").id(), "0")
	tasks := slices.DeleteFunc(d.states(t, arn), func(state string) bool { return state == "Next phase" || strings.HasPrefix(state, "Wait to ") })
	equal(t, "tasks", strings.Join(tasks, ", "), "First step, Poll last operation, Poll last operation, Mitigate orphan, Done")
	f.called(tb.Poll, 2)
	f.called(tb.Deprovision, 1)
	history, err := json.Marshal(d.history(t, arn))
	noError(t, err)
	equal(t, "what leaked into the history", leak(history, []string{tb.Secret, "out of quota"}, 3), "")
}

// It is not parallel, so that the second create and the first step both come within the pause.
func TestAnExecutionWaitsForTheEndOfABrokersPause(t *testing.T) {
	d := awsOnly(t)
	f := shared.register(t, usualCatalog)
	f.broker.Next(tb.Provision, tb.Answer{Status: 429, Header: retryAfter("1800")})
	refused := f.provision("small", "?async=true")
	f.waits(refused)
	f.provision("small", "?async=true").ends("succeeded")
	f.post(operations+"/"+idIn(refused.operation())+"/cancel", "").is(200)

	var timers []string
	pages := sfn.NewListExecutionsPaginator(d.sfn, &sfn.ListExecutionsInput{StateMachineArn: new(d.stack.Outputs["StateMachineArn"])})
	for pages.HasMorePages() {
		page, err := pages.NextPage(t.Context())
		noError(t, err)
		for _, execution := range page.Executions {
			if !strings.HasPrefix(*execution.Name, "pause-") {
				continue
			}
			described, err := d.sfn.DescribeExecution(t.Context(), &sfn.DescribeExecutionInput{ExecutionArn: execution.ExecutionArn})
			noError(t, err)
			if gjson.Get(*described.Input, "broker_id").Str == f.brokerID {
				timers = append(timers, *execution.ExecutionArn)
			}
		}
	}
	if len(timers) != 1 {
		t.Fatalf("the executions for the pause are %v", timers)
	}
	equal(t, "its states", strings.Join(d.states(t, timers[0]), ", "), "First step, Next phase, Wait to call broker, Call broker, Next phase, Done")
}

func TestAStoppedExecutionIsPickedUpByTheSweeper(t *testing.T) {
	d := awsOnly(t)
	f := shared.register(t, usualCatalog)
	f.broker.Next(tb.Provision, tb.Answer{Status: 202, Body: "{}", Header: retryAfter("4"), Effect: true})
	pending := f.provision("small", "")
	id := idIn(pending.operation())
	_, err := d.sfn.StopExecution(t.Context(), &sfn.StopExecutionInput{ExecutionArn: new(d.execution(id, "0"))})
	noError(t, err)
	pending.ends("succeeded")
	second, err := d.sfn.DescribeExecution(t.Context(), &sfn.DescribeExecutionInput{ExecutionArn: new(d.execution(id, "1"))})
	noError(t, err)
	f.sent(*second.Input).has("phase", "poll last operation")
	equal(t, "its first state", d.states(t, *second.ExecutionArn)[0], "First step")
}

func TestAnUnfinishedImportIntoAStackIsNotServed(t *testing.T) {
	awsOnly(t)
	m := newMoveInBothRuntimes(t)
	platformID, instance := m.oldPlatform("kubernetes", nil), m.oldInstance("small", nil)
	// An import of two records may be over before a function has started to look.
	for range 150 {
		m.oldInstance("small", nil)
	}
	m.open()
	command := m.importCommand(m.Text(), testdump.Key)
	noError(t, command.Start())
	m.until(brokers, "error", "ServiceUnavailable")
	noError(t, command.Process.Kill())
	_ = command.Wait() // it ends by our signal
	m.servesNothing(platformID)
	m.arrive()
	m.get(instances + "/" + instance).is(200)
}

func awsOnly(t *testing.T) *deployment {
	t.Helper()
	if shared.aws == nil {
		t.Skip("runs under make test-aws")
	}
	return shared.aws
}
