package main

import (
	"bytes"
	"encoding/base64"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"

	"servicemanager/e2e/emulator"
)

// serveEmptyTable has only the item which says that no migration is left, as a table has after its first sweeps.
func serveEmptyTable(w http.ResponseWriter, r *http.Request) {
	answer := "{}"
	if request, _ := io.ReadAll(r.Body); bytes.Contains(request, []byte(`"migration"`)) {
		progress := base64.StdEncoding.EncodeToString([]byte(`{"stage":"done","settled":true}`))
		answer = `{"Responses":{"t":[{"pk":{"S":"migration"},"sk":{"S":"2"},"r":{"S":"r"},"d":{"B":"` + progress + `"}}]}}`
	}
	_, _ = io.WriteString(w, answer)
}

// BenchmarkStartUp times the first invocation of each bootstrap, which includes
// starting it. The functions take turns, so that a busy moment costs them alike.
// make bench-lambda runs it.
func BenchmarkStartUp(b *testing.B) {
	bootstraps, _ := filepath.Glob(filepath.Join("..", "..", "bin", runtime.GOARCH, "*", "bootstrap"))
	emptyTable := httptest.NewServer(http.HandlerFunc(serveEmptyTable))
	defer emptyTable.Close()
	env := []string{
		"SM_TABLE=t", "SM_KEY_ID=k", "SM_STATE_MACHINE_ARN=arn", "SM_ISSUER_URL=" + emptyTable.URL, "SM_AWS_ENDPOINT=" + emptyTable.URL,
		"SM_API_URL=" + emptyTable.URL, "SM_CONSOLE_URL=" + emptyTable.URL,
		"AWS_REGION=" + emulator.Region, "AWS_ACCESS_KEY_ID=test", "AWS_SECRET_ACCESS_KEY=test",
	}
	times := make([][]time.Duration, len(bootstraps))
	for b.Loop() {
		for i, bootstrap := range bootstraps {
			rie, err := emulator.StartRIE(os.Getenv("SM_TEST_TOOLS"), bootstrap, env)
			if err != nil {
				b.Fatal(err)
			}
			began := time.Now()
			_, err = rie.Invoke(`{"rawPath":"/console/","operation_id":"none"}`)
			times[i] = append(times[i], time.Since(began))
			if rie.Stop(); err != nil {
				b.Fatal(err)
			}
		}
	}
	for i, bootstrap := range bootstraps {
		slices.Sort(times[i])
		b.ReportMetric(times[i][len(times[i])/2].Seconds()*1000, "ms/"+filepath.Base(filepath.Dir(bootstrap)))
	}
}
