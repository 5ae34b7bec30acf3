package lifecycle

import (
	"servicemanager/shared/osb"
)

const (
	// maxSends bounds the calls of one phase whose answers die with their runner.
	maxSends = 3
)

// resourceStep is a step that calls the broker about an instance or a binding.
type resourceStep struct {
	*step
	subject
}

var lostAnswer = osb.Answer{Failure: osb.ConnectionLost, Cause: "its answers were lost"}
