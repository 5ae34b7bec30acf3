// Package cloud runs a function on Lambda. It knows neither the engine nor the table, so that the console
// need not link them. Package backend adds those.
package cloud

import (
	"crypto/x509"
	"fmt"
	"net/http"
	"os"

	"github.com/aws/aws-lambda-go/lambda"

	"servicemanager/shared/settings"
)

// Run runs a function with any handler that Lambda takes. If there is an error in its place, the process ends.
func Run[Handler any](newHandler func() (Handler, error)) {
	settings.CollectLessOften()
	handler, err := newHandler()
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	lambda.Start(handler)
}

// Serve runs a function behind an HTTP API.
func Serve(newHandler func() (http.Handler, error)) {
	Run(func() (Gateway, error) {
		handler, err := newHandler()
		ReadCertificates()
		return NewGateway(handler), err
	})
}

// ReadCertificates parses the system's certificates while a function starts. Go would do that in the first
// TLS call, which a request waits for. The pool is kept for that call, which also reports a failure.
func ReadCertificates() {
	_, _ = x509.SystemCertPool()
}
