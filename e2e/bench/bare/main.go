// Command bare is the smallest function that has our three SDK clients. The start-up times of our
// functions are compared with its own.
package main

import (
	"context"
	"crypto/x509"
	"errors"
	"os"

	"github.com/aws/aws-lambda-go/lambda"
	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/kms"
	"github.com/aws/aws-sdk-go-v2/service/sfn"
)

func main() {
	// Every function that calls AWS must read the certificates, either now or in its first call.
	_, _ = x509.SystemCertPool()
	config := aws.Config{Region: os.Getenv("AWS_REGION")}
	table := dynamodb.NewFromConfig(config)
	key := kms.NewFromConfig(config)
	machine := sfn.NewFromConfig(config)
	lambda.Start(func(ctx context.Context, event struct{ Call bool }) error {
		// No event sets Call. The calls below exist only so that the linker keeps the clients.
		if !event.Call {
			return nil
		}
		_, tableErr := table.Query(ctx, &dynamodb.QueryInput{})
		_, keyErr := key.Decrypt(ctx, &kms.DecryptInput{})
		_, err := machine.StartExecution(ctx, &sfn.StartExecutionInput{})
		return errors.Join(tableErr, keyErr, err)
	})
}
