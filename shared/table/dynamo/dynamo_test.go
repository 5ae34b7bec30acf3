package dynamo_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/tidwall/gjson"

	"servicemanager/shared/table"
	"servicemanager/shared/table/dynamo"
)

// These are behaviours of DynamoDB that the emulator does not have. The contract suite runs under make test-aws.

// dropped is an answer that never arrives.
const dropped = "drop"

const serverFault = `{"__type":"com.amazonaws.dynamodb.v20120810#InternalServerError"}`

// stub gives the answers in order, and the last one for ever. It returns the requests so far.
func stub(t *testing.T, answers ...string) (*dynamo.Table, func() []gjson.Result) {
	var mu sync.Mutex
	var requests []gjson.Result
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		mu.Lock()
		answer := answers[min(len(requests), len(answers)-1)]
		requests = append(requests, gjson.ParseBytes(body))
		mu.Unlock()
		if attempt := r.Header.Get("Amz-Sdk-Request"); !strings.HasPrefix(attempt, "attempt=1;") {
			t.Errorf("the SDK has made a retry of its own: %s", attempt)
		}
		if answer == dropped {
			panic(http.ErrAbortHandler)
		}
		if answer == serverFault {
			w.WriteHeader(http.StatusInternalServerError)
		} else if strings.Contains(answer, "__type") {
			w.WriteHeader(http.StatusBadRequest)
		}
		_, _ = io.WriteString(w, answer)
	}))
	t.Cleanup(server.Close)
	client := dynamodb.New(dynamodb.Options{
		Region: "test", BaseEndpoint: &server.URL, Credentials: aws.AnonymousCredentials{},
	})
	return dynamo.New(client, "t"), func() []gjson.Result {
		mu.Lock()
		defer mu.Unlock()
		return requests
	}
}

func cancelled(reasons ...string) string {
	return `{"__type":"com.amazonaws.dynamodb.v20120810#TransactionCanceledException","CancellationReasons":[{"Code":"` + strings.Join(reasons, `"},{"Code":"`) + `"}]}`
}

const throttled = `{"__type":"com.amazonaws.dynamodb.v20120810#ThrottlingException"}`

// canonical is the JSON with its keys in order. The SDK writes the keys of a map in an order that changes each time.
func canonical(value gjson.Result) string {
	return value.Get(`@pretty:{"sortKeys":true}|@ugly`).Raw
}

func key(sort string) table.Key { return table.Key{Partition: "p", Sort: sort} }

func item(sort string, more ...string) string {
	return fmt.Sprintf(`{"pk":{"S":"p"},"sk":{"S":%q}%s}`, sort, strings.Join(more, ""))
}

var increment = table.Action{Verb: table.Add, Item: table.Item{Key: key("n"), Count: 1}}

func TestConflictsAndThrottlingAreRetried(t *testing.T) {
	tbl, requests := stub(t, cancelled("TransactionConflict"), cancelled("ThrottlingError"), throttled, "{}")
	if err := tbl.Write(t.Context(), increment); err != nil || len(requests()) != 4 {
		t.Errorf("%v after %d requests, want success after 4", err, len(requests()))
	}
}

func TestLooseWritesThatStayUnprocessedAreSentAgain(t *testing.T) {
	tbl, requests := stub(t, `{"UnprocessedItems":{"t":[{"PutRequest":{"Item":`+item("a")+`}}]}}`, "{}")
	err := tbl.Write(t.Context(), table.Action{Item: table.Item{Key: key("a")}, Loose: true})
	if err != nil || len(requests()) != 2 || requests()[1].Get("RequestItems.t.0.PutRequest.Item.sk.S").Str != "a" {
		t.Errorf("%v after %v", err, requests())
	}
}

func TestWhatOutlastsTheRetriesIsUnavailable(t *testing.T) {
	for name, answer := range map[string]string{
		"conflict": cancelled("TransactionConflict"), "throttling": throttled, "no answer": dropped, "5xx": serverFault,
		"unprocessed": `{"UnprocessedKeys":{"t":{"Keys":[` + item("a") + `]}}}`,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			tbl, requests := stub(t, answer)
			var err error
			if name == "unprocessed" {
				_, err = tbl.Get(t.Context(), key("a"))
			} else {
				err = tbl.Write(t.Context(), increment)
			}
			if !errors.Is(err, table.ErrUnavailable) || len(requests()) < 3 {
				t.Errorf("%v after %d requests", err, len(requests()))
			}
		})
	}
}

func TestAFailedConditionDecidesOnlyWithoutAConflictBesideIt(t *testing.T) {
	tbl, requests := stub(t, cancelled("TransactionConflict", "ConditionalCheckFailed"), cancelled("None", "ConditionalCheckFailed"))
	err := tbl.Write(t.Context(), increment, table.Action{Item: table.Item{Key: key("a")}, If: table.Condition{Absent: true}})
	if failure, ok := errors.AsType[*table.ConditionError](err); !ok || fmt.Sprint(failure.Failed) != "[1]" || len(requests()) != 2 {
		t.Errorf("%v after %d requests", err, len(requests()))
	}
}

func TestAWriteWhoseAnswerWasLostIsResentUnderItsToken(t *testing.T) {
	const inProgress = `{"__type":"com.amazonaws.dynamodb.v20120810#TransactionInProgressException"}`
	tbl, requests := stub(t, dropped, dropped, dropped, inProgress, "{}")
	if err := errors.Join(tbl.Write(t.Context(), increment), tbl.Write(t.Context(), increment)); err != nil {
		t.Fatal(err)
	}
	token := func(i int) string { return requests()[i].Get("ClientRequestToken").Str }
	if token(0) == "" || token(5) == token(0) {
		t.Errorf("the two writes have the tokens %q and %q, and each needs its own", token(0), token(5))
	}
	first := canonical(requests()[0])
	if last := canonical(requests()[4]); last != first {
		t.Errorf("the write was sent as %s and resent as %s", first, last)
	}
}

func TestUnprocessedKeysAreFollowed(t *testing.T) {
	expired := fmt.Sprintf(`,"x":{"N":"%d"}`, time.Now().Unix()-1)
	tbl, requests := stub(t, `{"Responses":{"t":[`+item("c")+`]},"UnprocessedKeys":{"t":{"Keys":[`+item("a")+`,`+item("b")+`]}}}`,
		`{"Responses":{"t":[`+item("b", expired)+`,`+item("a")+`]}}`)
	items, err := tbl.Get(t.Context(), key("a"), key("b"), key("c"), key("a"))
	if err != nil || items[0].Sort != "a" || items[1].Exists() || items[2].Sort != "c" || items[3].Sort != "a" {
		t.Errorf("items = %v, %v", items, err)
	}
	for i, want := range []int64{3, 2} {
		if asked := requests()[i].Get("RequestItems.t"); asked.Get("Keys.#").Int() != want || !asked.Get("ConsistentRead").Bool() {
			t.Errorf("request %d = %s, want %d keys read consistently", i, asked, want)
		}
	}
}

func TestShortPagesAreFollowed(t *testing.T) {
	expired := fmt.Sprintf(`,"x":{"N":"%d"}`, time.Now().Unix()-1)
	tbl, requests := stub(t, `{"Items":[`+item("a")+`,`+item("b", expired)+`],"LastEvaluatedKey":`+item("b")+`}`,
		`{"Items":[],"LastEvaluatedKey":`+item("c")+`}`, `{"Items":[`+item("d")+`],"LastEvaluatedKey":`+item("d")+`}`)
	items, err := tbl.Query(t.Context(), table.Range{Partition: "p", Limit: 2})
	if err != nil || len(items) != 2 || items[1].Sort != "d" || len(requests()) != 3 {
		t.Fatalf("items = %v, %v after %d requests", items, err, len(requests()))
	}
	if last := requests()[2]; last.Get("ExclusiveStartKey.sk.S").Str != "c" || last.Get("Limit").Int() != 1 || !last.Get("ConsistentRead").Bool() {
		t.Errorf("the last request = %s", last)
	}
}

// The attributes are part of the stored format.
func TestHowAnItemIsStored(t *testing.T) {
	const stored = `{"d":{"B":"ZA=="},"f":{"N":"1"},"n":{"N":"2"},"pk":{"S":"p"},"r":{"S":"r"},"sk":{"S":"a"},"x":{"N":"9999999999"}}`
	want := table.Item{Key: key("a"), Format: 1, Rev: "r", Data: []byte("d"), Count: 2, Expires: 9999999999}
	tbl, requests := stub(t, "{}", `{"Responses":{"t":[`+stored+`]}}`)
	err := tbl.Write(t.Context(), table.Action{Item: want})
	if written := canonical(requests()[0].Get("TransactItems.0.Put.Item")); err != nil || written != stored {
		t.Errorf("written = %s, %v", written, err)
	}
	if items, err := tbl.Get(t.Context(), key("a")); err != nil || !reflect.DeepEqual(items[0], want) {
		t.Errorf("read = %v, %v", items, err)
	}
}
