// Package backend runs a function that has the engine, which it wires to DynamoDB, KMS and Step Functions.
package backend

import (
	"context"
	"errors"
	"net/http"
	"os"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	awskms "github.com/aws/aws-sdk-go-v2/service/kms"
	"github.com/aws/aws-sdk-go-v2/service/sfn"

	"servicemanager/shared/auth"
	"servicemanager/shared/cloud"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/osb"
	"servicemanager/shared/settings"
	"servicemanager/shared/store"
	"servicemanager/shared/table/dynamo"
	"servicemanager/shared/telemetry"
	"servicemanager/shared/vault"
	"servicemanager/shared/vault/kms"
	"servicemanager/shared/web"
)

// Serve runs a function behind the HTTP API.
func Serve(name string, routes func(*lifecycle.Engine) []web.Route) {
	Run(name, func(e *lifecycle.Engine) cloud.Gateway {
		authenticator := auth.New(e.Settings, e.Store, http.DefaultTransport)
		return cloud.NewGateway(web.NewHandler(e.Store, authenticator, e.Log, routes(e)))
	})
}

// Run runs a function with any handler that Lambda takes. A bad setting ends the process.
func Run[Handler any](name string, handler func(*lifecycle.Engine) Handler) {
	cloud.Run(func() (h Handler, err error) {
		engine, err := newEngine(name, os.Getenv)
		if err != nil {
			return h, err
		}
		return handler(engine), nil
	})
}

func newEngine(name string, getenv func(string) string) (*lifecycle.Engine, error) {
	var s settings.Settings
	var tableName, keyID, machineARN string
	variables := append(s.Variables("public"),
		settings.Variable{Name: "SM_TABLE", Set: settings.Text(&tableName)},
		settings.Variable{Name: "SM_KEY_ID", Set: settings.Text(&keyID)},
		settings.Variable{Name: "SM_STATE_MACHINE_ARN", Set: settings.Text(&machineARN)},
	)
	readErr := settings.Read(variables, getenv)
	if err := errors.Join(readErr, checkForLambda(s)); err != nil {
		return nil, err
	}
	cloud.ReadCertificates()
	config := Config(name, getenv)
	st := store.New(dynamo.New(dynamodb.NewFromConfig(config), tableName))
	return lifecycle.New(lifecycle.Config{
		Store:    st,
		Vault:    vault.New(kms.Key{Client: awskms.NewFromConfig(config), ID: keyID}, st),
		Brokers:  &osb.Client{Networks: s.BrokerNetworks},
		Workflow: StateMachine{Client: sfn.NewFromConfig(config), ARN: machineARN},
		Settings: s,
		Log:      telemetry.NewLogger(os.Stdout, s.LogLevel),
		Metrics:  telemetry.NewMetrics(os.Stdout, s.MetricsNamespace),
	}), nil
}

func checkForLambda(s settings.Settings) error {
	faults := []error{s.CheckIssuer()}
	if s.IssuerURL == "" {
		faults = append(faults, errors.New("SM_ISSUER_URL: a value is required"))
	}
	if s.ResponseBudget > 27*time.Second {
		faults = append(faults, errors.New("SM_RESPONSE_BUDGET: at most 27s, as API Gateway stops at 30s"))
	}
	if s.BrokerTimeout > 10*time.Minute {
		faults = append(faults, errors.New("SM_BROKER_TIMEOUT: at most 10m, as Lambda stops at 15m"))
	}
	return errors.Join(faults...)
}

// Config takes the region and the role's credentials from the environment,
// where Lambda puts them. The SDK's own search for credentials would add its SSO,
// STS and metadata clients to every binary. The name shows in CloudTrail's user agent.
func Config(name string, getenv func(string) string) aws.Config {
	config := aws.Config{
		Region: getenv("AWS_REGION"),
		AppID:  "service-manager-" + name,
		// Without a timeout, one dead connection would use up the whole invocation instead of being retried.
		HTTPClient: awshttp.NewBuildableClient().WithTimeout(5 * time.Second),
		Credentials: aws.CredentialsProviderFunc(func(context.Context) (aws.Credentials, error) {
			return aws.Credentials{
				AccessKeyID:     getenv("AWS_ACCESS_KEY_ID"),
				SecretAccessKey: getenv("AWS_SECRET_ACCESS_KEY"),
				SessionToken:    getenv("AWS_SESSION_TOKEN"),
			}, nil
		}),
	}
	for _, variable := range []string{"AWS_ENDPOINT_URL", "SM_AWS_ENDPOINT"} {
		if endpoint := getenv(variable); endpoint != "" {
			config.BaseEndpoint = &endpoint
		}
	}
	return config
}
