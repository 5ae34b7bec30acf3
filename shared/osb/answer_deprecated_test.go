package osb_test

import (
	"net/http"
	"testing"

	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

//nolint:staticcheck // Released programs call these methods, so they must keep working.
func TestTheDeprecatedMethodsStillReadAnAnswer(t *testing.T) {
	answer := osb.Answer{Status: http.StatusOK, Body: []byte(`{"state":"failed","description":"No room."}`)}
	if result, flaw := answer.Result(); result.State != model.Failed || flaw != "" || !answer.IsObject() {
		t.Errorf("got %+v with the flaw %q", result, flaw)
	}
	if answer.Verdict(model.Create) != osb.Finished || answer.PollVerdict() != osb.PollFailed {
		t.Errorf("got the verdicts %q and %q", answer.Verdict(model.Create), answer.PollVerdict())
	}
	if got := answer.Fault("b").Description; got != `The broker "b" reported that the operation failed: No room.` {
		t.Error(got)
	}
}
