package admin

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

// mostRead is how many things of one sort Attention reads. The count of failures is exact beyond it.
const mostRead = 2000

// cause holds the unresolved failures at one broker that failed alike, oldest first.
type cause struct {
	// brokerID is "" for the failures that are about no one broker.
	brokerID string
	key      string
	failures []api.Operation
}

// readFailures returns the oldest unresolved failures, with the number of them all.
func readFailures(v *page.Visit) (api.Page[api.Operation], error) {
	return client.Operations.First(v.Ctx, v.Client, mostRead, parts.IsUnresolved)
}

// causesOf puts the broker with the most failures first, and within a broker the commonest cause.
func causesOf(failures []api.Operation) []*cause {
	byKey := map[string]*cause{}
	atBroker := map[string]int{}
	for _, op := range failures {
		key := keyOf(op)
		if byKey[key] == nil {
			byKey[key] = &cause{brokerID: op.BrokerID, key: key}
		}
		byKey[key].failures = append(byKey[key].failures, op)
		atBroker[op.BrokerID]++
	}
	return slices.SortedFunc(maps.Values(byKey), func(a, b *cause) int {
		return cmp.Or(
			cmp.Compare(atBroker[b.brokerID], atBroker[a.brokerID]),
			cmp.Compare(a.brokerID, b.brokerID),
			cmp.Compare(len(b.failures), len(a.failures)),
			cmp.Compare(a.key, b.key),
		)
	})
}

// particulars matches the words in which one cause differs from failure to failure: IDs, times, ports and
// quoted names.
var particulars = regexp.MustCompile(`"[^"]*"|[\w.:-]*\d[\w.:-]*`)

// keyOf is the same for the failures of one broker that have the same status and, but for particulars, the same words.
func keyOf(op api.Operation) string {
	var failure api.ErrorBody
	if len(op.Errors) > 0 {
		failure = op.Errors[0]
	}
	words := strings.Fields(particulars.ReplaceAllString(op.Description, ""))
	words = slices.DeleteFunc(words, func(word string) bool {
		word = strings.Trim(word, `.,:;'()`)
		return word == "" || word == op.ResourceName || word == op.ResourceID
	})
	status := cmp.Or(failure.Broker, &api.BrokerError{}).StatusCode
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %d %q", op.BrokerID, failure.Code, status, words))
	return hex.EncodeToString(sum[:8])
}

// groupQuery returns the query that selects a broker's failures, or those of one cause.
func groupQuery(path, brokerID, key string) string {
	return page.With(path, "broker", brokerID, "cause", key)
}

// selectedBy returns the failures that the request's query selects.
func selectedBy(v *page.Visit, failures []api.Operation) []api.Operation {
	return slices.DeleteFunc(failures, func(op api.Operation) bool {
		if key := v.Param("cause"); key != "" {
			return keyOf(op) != key
		}
		return op.BrokerID != v.Param("broker")
	})
}
