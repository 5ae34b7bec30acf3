package eventbus_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/tidwall/gjson"

	"servicemanager/shared/api"
	"servicemanager/shared/cloud/eventbus"
)

// The emulator never fails an entry, and EventBridge answers 200 when it does.
func TestEntriesThatFailAreSentAgain(t *testing.T) {
	const taken, refused = `{"EventId":"x"}`, `{"ErrorCode":"ThrottlingException"}`
	for name, c := range map[string]struct {
		answers, sent []string
		fails         bool
	}{
		"once":     {[]string{taken + "," + refused, taken}, []string{"a", "b", "b"}, false},
		"for good": {[]string{refused + "," + taken, refused, refused}, []string{"a", "b", "a", "a"}, true},
	} {
		t.Run(name, func(t *testing.T) {
			var sent []string
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				body, _ := io.ReadAll(r.Body)
				for _, detail := range gjson.GetBytes(body, "Entries.#.Detail").Array() {
					sent = append(sent, gjson.Get(detail.Str, "id").Str)
				}
				_, _ = io.WriteString(w, `{"Entries":[`+c.answers[0]+`]}`)
				c.answers = c.answers[1:]
			}))
			bus := eventbus.New(aws.Config{Region: "test", BaseEndpoint: &server.URL, Credentials: aws.AnonymousCredentials{}}, "bus", "")
			err := bus.Send(t.Context(), []api.Event{{ID: "a"}, {ID: "b"}})
			server.Close()
			if (err != nil) != c.fails || !slices.Equal(sent, c.sent) || (c.fails && !strings.Contains(err.Error(), "Throttling")) {
				t.Errorf("sent %q, with the error %v", sent, err)
			}
		})
	}
}
