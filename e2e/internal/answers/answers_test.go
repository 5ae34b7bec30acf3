package answers_test

import (
	"testing"

	"github.com/tidwall/gjson"

	"servicemanager/e2e/internal/answers"
)

func TestAnAnswerMayOnlyGainFields(t *testing.T) {
	const want = `{"labels":{},"items":[],"list":[{"n":1.0}]}`
	for got, holds := range map[string]bool{
		want: true,
		`{"labels":{"a":["1"]},"items":[],"list":[{"n":1.0,"m":2}],"new":true}`: true,
		`{"items":[],"list":[{"n":1.0}]}`:                                       false,
		`{"labels":{},"list":[{"n":1.0}]}`:                                      false,
		`{"labels":null,"items":[],"list":[{"n":1.0}]}`:                         false,
		`{"labels":{},"items":null,"list":[{"n":1.0}]}`:                         false,
		`{"labels":[],"items":[],"list":[{"n":1.0}]}`:                           false,
		`{"labels":{},"items":[1],"list":[{"n":1.0}]}`:                          false,
		`{"labels":{},"items":[],"list":{"0":{"n":1.0}}}`:                       false,
		`{"labels":{},"items":[],"list":[{"n":1}]}`:                             false,
	} {
		if answers.Holds(gjson.Parse(got), gjson.Parse(want)) != holds {
			t.Errorf("for %s it is %t", got, !holds)
		}
	}
}
