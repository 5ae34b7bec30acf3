package backend

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"servicemanager/shared/lifecycle/operation"

	"github.com/aws/aws-sdk-go-v2/service/sfn"
	"github.com/aws/aws-sdk-go-v2/service/sfn/types"
)

// StateMachine is the workflow on Step Functions.
type StateMachine struct {
	Client *sfn.Client
	ARN    string
}

// Start implements operation.Workflow. It gives up early, so that the request
// can still be answered. If the workflow did not start, the sweeper starts it later.
func (m StateMachine) Start(ctx context.Context, run operation.Run) error {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	input, err := json.Marshal(run)
	if err != nil {
		return err
	}
	_, err = m.Client.StartExecution(ctx, &sfn.StartExecutionInput{
		StateMachineArn: &m.ARN,
		Name:            new(run.Name()),
		Input:           new(string(input)),
	})
	if _, repeated := errors.AsType[*types.ExecutionAlreadyExists](err); repeated {
		return nil
	}
	return err
}
