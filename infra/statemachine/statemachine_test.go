// Package statemachine_test keeps the state machine in step with the code.
package statemachine_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
)

func read(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestEveryPhaseHasItsState(t *testing.T) {
	machine := gjson.Parse(read(t, "operation.asl.json"))
	phases := regexp.MustCompile(`Phase = "(.+)"`).FindAllStringSubmatch(read(t, "../../shared/model/operation.go"), -1)
	if choices := machine.Get("States.Next phase.Choices.#").Int(); int(choices) != len(phases)-1 {
		t.Errorf("%d choices for %d phases, of which done is the default", choices, len(phases))
	}
	for _, phase := range phases {
		wait := machine.Get(`States.Next phase.Choices.#(StringEquals=="` + phase[1] + `").Next`).Str
		if phase[1] != "done" && !strings.EqualFold(machine.Get("States."+wait+".Next").Str, phase[1]) {
			t.Errorf("the phase %q needs a wait, and then a task of its name", phase[1])
		}
	}
	for name, state := range machine.Get("States").Map() {
		if state.Get("Type").Str == "Task" && state.Get("Retry.0.MaxAttempts").Int() != 4 {
			t.Errorf("the task %q needs the four retries that the worker's step limit allows for", name)
		}
	}
}
