package e2e_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/sfn/types"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/sfn"

	"servicemanager/e2e/emulator"
	"servicemanager/e2e/testissuer"
	"servicemanager/shared/cloud/backend"
	"servicemanager/shared/settings"
)

// deployment is the template, built and deployed to the emulator.
type deployment struct {
	*emulator.Emulator
	stack      *emulator.Stack
	template   string
	parameters []string
	calls      *recorder
	dynamo     *dynamodb.Client
	sfn        *sfn.Client
}

func deploy(issuer *testissuer.Issuer) (s *system, stop func() error, err error) {
	d := &deployment{}
	if d.Emulator, err = emulator.Start(os.Getenv("SM_TEST_TOOLS"), ".."); err != nil {
		return nil, nil, err
	}
	config := backend.Config("suite", d.Getenv)
	d.dynamo, d.sfn, d.calls = dynamodb.NewFromConfig(config), sfn.NewFromConfig(config), newRecorder(d.URL)
	proxy := httptest.NewServer(d.calls)
	d.parameters = []string{
		"Architecture=" + emulator.Architecture(), "IssuerUrl=" + issuer.URL, "AwsEndpoint=" + proxy.URL, "BrokerNetworks=loopback", "Monitoring=true",
		"PollInterval=1s", "SweepInterval=8s", "ResponseBudget=15s", "BrokerTimeout=22s", "PlatformSilence=20s", "LogLevel=debug",
		"CatalogMaxAge=20s", "PlatformAliases=sapbtp,sapcp", "UpgradeGrace=0s", "RolesClaim=" + rolesClaims,
		"ConsoleClientId=" + testissuer.ConsoleID, "ConsoleClientSecret=" + testissuer.ConsoleSecret,
		"EventBus=" + suitesBus,
	}
	s = &system{issuer: issuer, aws: d}
	if err := s.deployStack(); err != nil {
		proxy.Close()
		return nil, nil, errors.Join(err, d.Stop())
	}
	ctx, cancel := context.WithCancel(context.Background())
	var sweeps sync.WaitGroup
	sweeps.Go(func() { d.sweepOften(ctx) })
	return s, func() error {
		cancel()
		sweeps.Wait()
		defer proxy.Close()
		return d.Stop()
	}, nil
}

const suitesBus = "audit"

func (s *system) deployStack() (err error) {
	d := s.aws
	began := time.Now()
	if _, err := emulator.Call[struct{}](d.Emulator, "events", "/", "AWSEvents.CreateEventBus", `{"Name":"`+suitesBus+`"}`); err != nil {
		return err
	}
	if d.template, err = d.Build(); err != nil {
		return err
	}
	if d.stack, err = d.Deploy("suite", d.template, d.parameters...); err != nil {
		return err
	}
	fmt.Printf("sam build and sam deploy to the emulator took %s\n", time.Since(began).Round(time.Second))
	worker, err := d.Function(d.stack, "WorkerFunction")
	s.console = d.stack.Outputs["ConsoleUrl"]
	if s.url = d.stack.URL; err != nil {
		return err
	}
	return settings.Read(s.Variables(""), func(name string) string { return worker.Environment.Variables[name] })
}

// sweepOften stands in for a schedule shorter than EventBridge's minute.
func (d *deployment) sweepOften(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(4 * time.Second):
			_, _ = d.Invoke(d.stack, "SweeperFunction", "{}") // a test that needs it fails if it does
		}
	}
}

// ownStackParameters are for a stack beside the suite's. Its calls go around the recorder, which knows only the suite's roles.
func ownStackParameters(d *deployment) []string {
	return []string{"IssuerUrl=" + shared.issuer.URL, "RolesClaim=scope", "AwsEndpoint=" + d.URL, "BrokerNetworks=loopback", "PollInterval=1s"}
}

func systemAt(stack *emulator.Stack) *system { return &system{url: stack.URL, issuer: shared.issuer} }

// underRIE starts a function's bootstrap with the env file of sam local invoke, and any further variables.
func underRIE(t *testing.T, d *deployment, function string, more ...string) *emulator.RIE {
	envFile, err := d.EnvFile(d.stack)
	noError(t, err)
	var file struct{ Parameters map[string]string }
	noError(t, json.Unmarshal(envFile, &file))
	env := d.Env()
	for name, value := range file.Parameters {
		env = append(env, name+"="+value)
	}
	rie, err := emulator.StartRIE(os.Getenv("SM_TEST_TOOLS"), filepath.Join("..", "bin", runtime.GOARCH, function, "bootstrap"), append(env, more...))
	noError(t, err)
	t.Cleanup(rie.Stop)
	return rie
}

func (c client) invoke(rie *emulator.RIE, event string) reply {
	c.t.Helper()
	answer, err := rie.Invoke(event)
	noError(c.t, err)
	return reply{c: c, request: "an event", body: answer}
}

func (d *deployment) history(t *testing.T, arn string) (events []types.HistoryEvent) {
	for pages := sfn.NewGetExecutionHistoryPaginator(d.sfn, &sfn.GetExecutionHistoryInput{ExecutionArn: &arn}); pages.HasMorePages(); {
		page, err := pages.NextPage(t.Context())
		noError(t, err)
		events = append(events, page.Events...)
	}
	return events
}
