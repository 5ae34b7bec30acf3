package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/aws/aws-cdk-go/awscdk/v2"
	"github.com/aws/aws-cdk-go/awscdk/v2/awss3assets"
	"github.com/aws/aws-cdk-go/awscdk/v2/cloudformationinclude"

	"servicemanager/infra/bundle"
)

const root = "../.."

// retained are the resources that the template keeps when its stack is deleted.
var retained = []string{
	"Table", "Key", "UserPool", "UserPoolDomain", "Scopes", "AdminClient", "SignInClient", "SignInStyle",
	"AdminGroup", "ReaderGroup",
}

// newEnvironment returns the stack of one environment. Every name in it is derived from the stack's own,
// so environments can exist side by side, and destroying it leaves nothing behind.
func newEnvironment(app awscdk.App, name string, given parameters) (awscdk.Stack, error) {
	if err := given.check(); err != nil {
		return nil, fmt.Errorf("environment:%s: %w", name, err)
	}
	stack := awscdk.NewStack(app, new("service-manager-cdk-"+name), &awscdk.StackProps{
		Tags: &map[string]*string{"application": new("service-manager"), "environment": &name},
	})
	// One choice sets both the parameter and the binaries.
	architecture, err := bundle.ParseArchitecture(cmp.Or(given["Architecture"], os.Getenv("LAMBDA_GOARCH"), "arm64"))
	if err != nil {
		return nil, err
	}
	values := map[string]any{
		"DeletionProtection": "false",
		"LogRetentionDays":   "7",
	}
	for parameter, value := range given {
		values[parameter] = value
	}
	values["Architecture"] = string(architecture)
	template := cloudformationinclude.NewCfnInclude(stack, new("Template"), &cloudformationinclude.CfnIncludeProps{
		TemplateFile: new(filepath.Join(root, "template.yaml")),
		Parameters:   &values,
	})
	for _, id := range retained {
		template.GetResource(&id).ApplyRemovalPolicy(awscdk.RemovalPolicy_DESTROY, nil)
	}

	upload := func(id, property, path string) {
		asset := awss3assets.NewAsset(stack, new(id+"Asset"), &awss3assets.AssetProps{Path: &path})
		template.GetResource(&id).AddPropertyOverride(&property, map[string]*string{
			"Bucket": asset.S3BucketName(),
			"Key":    asset.S3ObjectKey(),
		})
	}
	upload("StateMachine", "DefinitionUri", filepath.Join(root, "infra", "statemachine", "operation.asl.json"))
	functions, err := os.ReadDir(filepath.Join(root, "functions"))
	for _, function := range functions {
		built := filepath.Join(root, "bin", architecture.GOARCH(), function.Name())
		if _, err := os.Stat(built); err != nil {
			return nil, fmt.Errorf("%w; run make build LAMBDA_GOARCH=%s first", err, architecture.GOARCH())
		}
		upload(strings.ToUpper(function.Name()[:1])+function.Name()[1:]+"Function", "CodeUri", built)
	}
	return stack, err
}
