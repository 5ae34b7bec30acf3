package e2e_test

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"
	"github.com/aws/aws-sdk-go-v2/service/sfn"
	"github.com/tidwall/gjson"

	"servicemanager/e2e/emulator"
	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/telemetry"
)

var encodedText = regexp.MustCompile(`[A-Za-z0-9+/_-]{12,}`)

// leak returns a secret that the data holds, also inside base64 and gzip, or "".
func leak(data []byte, known []string, depth int) string {
	for _, secret := range known {
		if bytes.Contains(data, []byte(secret)) {
			return secret
		}
	}
	if depth == 0 {
		return ""
	}
	var inner bytes.Buffer
	if at := bytes.Index(data, []byte{0x1f, 0x8b, 8}); at >= 0 {
		if r, err := gzip.NewReader(bytes.NewReader(data[at:])); err == nil {
			_, _ = io.Copy(&inner, r)
		}
	}
	for _, text := range encodedText.FindAll(data, -1) {
		decoded, _ := base64.RawStdEncoding.DecodeString(strings.NewReplacer("-", "+", "_", "/").Replace(string(text)))
		inner.Write(decoded)
		inner.WriteByte('\n')
	}
	if inner.Len() == 0 {
		return ""
	}
	return leak(inner.Bytes(), known, depth-1)
}

func TestTheSearchForSecretsCanFail(t *testing.T) {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = io.WriteString(w, `{"a":"`+base64.StdEncoding.EncodeToString([]byte("sm:"+brokerPassword))+`"}`)
	noError(t, w.Close())
	hidden, err := json.Marshal(packed.Bytes())
	noError(t, err)
	equal(t, "found", leak(hidden, []string{tb.Secret}, 3), tb.Secret)
}

func TestNoSecretIsLeftAfterTheSuite(t *testing.T) {
	t.Parallel()
	f := shared.register(t, usualCatalog) // so that there is something to find when this test runs alone
	f.binding(f.instance("small", `"parameters":{"k":"`+tb.Secret+`"}`))
	running.Wait()
	places := map[string][][]byte{}
	if d := shared.aws; d != nil {
		places["table"], places["log"] = d.scan(t), d.logs(t, time.Now().Add(-time.Hour).UnixMilli(), time.Now().UnixMilli())
		for _, arn := range d.executions(t) {
			history, err := json.Marshal(d.history(t, arn))
			noError(t, err)
			places["execution histories"] = append(places["execution histories"], history)
		}
	} else {
		items, err := shared.local.Table.Items()
		noError(t, err)
		for _, item := range items {
			places["table"] = append(places["table"], append([]byte(item.Partition+" "+item.Sort+" "), item.Data...))
		}
		places["log"] = bytes.Split([]byte(shared.log.String()), []byte("\n"))
	}
	known := []string{tb.Secret}
	secrets.Range(func(secret, _ any) bool {
		known = append(known, secret.(string))
		return true
	})
	for name, records := range places {
		all := bytes.Join(records, []byte("\n"))
		if !bytes.Contains(all, []byte(f.brokerID)) && name != "execution histories" {
			t.Errorf("the %s was not read: it lacks the ID of a broker", name)
		}
		for _, record := range records { // one by one for gzip
			if bytes.Contains(record, []byte{0x1f, 0x8b, 8}) && leak(record, known, 3) != "" {
				t.Errorf("a secret is in the %s: %.300q", name, record)
			}
		}
		if secret := leak(all, known, 3); secret != "" {
			t.Errorf("the secret %q is in the %s", secret, name)
		}
		t.Logf("searched %d records of the %s for %d secrets", len(records), name, len(known))
	}
	checkMetrics(t, places["log"])
}

func checkMetrics(t *testing.T, logs [][]byte) {
	all := string(bytes.Join(logs, []byte("\n")))
	for _, metric := range []telemetry.Metric{telemetry.OperationsSucceeded, telemetry.BrokerLatency, telemetry.OpenOrphans, telemetry.OldestOverdue, telemetry.BindingsDue} {
		line := regexp.MustCompile(`\{"time".*"` + metric.Name + `":.*`).FindString(all)
		directive := gjson.Get(line, "_aws.CloudWatchMetrics.0")
		if directive.Get("Metrics.0.Name").Str != metric.Name || directive.Get("Namespace").Str != shared.MetricsNamespace || gjson.Get(line, metric.Name).Type != gjson.Number {
			t.Errorf("the log has no %s in the embedded metric format: %q", metric.Name, line)
		}
	}
}

func (d *deployment) scan(t *testing.T) (records [][]byte) {
	for pages := dynamodb.NewScanPaginator(d.dynamo, &dynamodb.ScanInput{TableName: new(d.stack.Outputs["TableName"])}); pages.HasMorePages(); {
		page, err := pages.NextPage(t.Context())
		noError(t, err)
		for _, item := range page.Items {
			var record []byte
			for _, value := range item {
				switch value := value.(type) {
				case *types.AttributeValueMemberS:
					record = append(record, value.Value+" "...)
				case *types.AttributeValueMemberB:
					record = append(append(record, value.Value...), ' ')
				}
			}
			records = append(records, record)
		}
	}
	return records
}

// logs halves a span of time until it fits one answer, because the emulator cuts at its limit and gives no token.
func (d *deployment) logs(t *testing.T, from, to int64) (lines [][]byte) {
	const limit = 10_000
	page, err := emulator.Call[struct{ Events []struct{ Message string } }](d.Emulator, "logs", "/", "Logs_20140328.FilterLogEvents",
		fmt.Sprintf(`{"logGroupName":%q,"startTime":%d,"endTime":%d,"limit":%d}`, d.stack.Outputs["LogGroup"], from, to, limit))
	if noError(t, err); len(page.Events) == limit {
		return append(d.logs(t, from, (from+to)/2), d.logs(t, (from+to)/2, to)...)
	}
	for _, event := range page.Events {
		lines = append(lines, []byte(event.Message))
	}
	return lines
}

func (d *deployment) executions(t *testing.T) (arns []string) {
	for pages := sfn.NewListExecutionsPaginator(d.sfn, &sfn.ListExecutionsInput{StateMachineArn: new(d.stack.Outputs["StateMachineArn"])}); pages.HasMorePages(); {
		page, err := pages.NextPage(t.Context())
		noError(t, err)
		for _, execution := range page.Executions {
			arns = append(arns, *execution.ExecutionArn)
		}
	}
	return arns
}
