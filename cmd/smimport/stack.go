package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/service/cloudformation"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	awskms "github.com/aws/aws-sdk-go-v2/service/kms"

	"servicemanager/shared/lifecycle/importing"
	"servicemanager/shared/store"
	"servicemanager/shared/table/dynamo"
	"servicemanager/shared/vault"
	"servicemanager/shared/vault/kms"
)

// stack is a deployed Service Manager. The import goes straight to its table and its key, with the caller's rights.
type stack struct{ target importing.Importer }

func findStack(ctx context.Context, name string) (destination, error) {
	// Without a timeout, one dead connection would hold the import up for good.
	client := awshttp.NewBuildableClient().WithTimeout(30 * time.Second)
	settings, err := config.LoadDefaultConfig(ctx, config.WithHTTPClient(client))
	if err != nil {
		return nil, fmt.Errorf("read the AWS settings: %w", err)
	}
	if settings.Region == "" {
		return nil, errors.New("set AWS_REGION to the stack's region")
	}
	settings.AppID = "service-manager-import"
	outputs, err := outputsOf(ctx, settings, name)
	if err != nil {
		return nil, fmt.Errorf("find the stack %q in %s: %w", name, settings.Region, err)
	}
	if outputs["TableName"] == "" || outputs["KeyArn"] == "" {
		return nil, fmt.Errorf("the stack %q lacks the outputs TableName and KeyArn: "+
			"it is no Service Manager, or its deploy has not ended", name)
	}
	s := store.New(dynamo.New(dynamodb.NewFromConfig(settings), outputs["TableName"]))
	key := kms.Key{Client: awskms.NewFromConfig(settings), ID: outputs["KeyArn"]}
	return stack{importing.Importer{Store: s, Vault: vault.New(key, s)}}, nil
}

func outputsOf(ctx context.Context, settings aws.Config, name string) (map[string]string, error) {
	input := &cloudformation.DescribeStacksInput{StackName: &name}
	described, err := cloudformation.NewFromConfig(settings).DescribeStacks(ctx, input)
	if err != nil {
		return nil, err
	}
	outputs := map[string]string{}
	for _, found := range described.Stacks {
		for _, output := range found.Outputs {
			outputs[aws.ToString(output.OutputKey)] = aws.ToString(output.OutputValue)
		}
	}
	return outputs, nil
}

func (s stack) read(_ context.Context, use func(importing.Importer) error) error {
	return use(s.target)
}

func (s stack) write(ctx context.Context, use func(importing.Importer) error) error {
	// Sealing uses the stack's key, so a missing right to that shows before any record is written.
	if _, err := s.target.Vault.Seal(ctx, vault.Place{}, []byte("so that a refusal of KMS shows now")); err != nil {
		return err
	}
	return use(s.target)
}
