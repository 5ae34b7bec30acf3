// Command smsmoke takes a deployed Service Manager through a harmless check. With
// an admin's TOKEN in the environment it also makes and deletes one platform.
package main

import (
	"crypto/rand"
	"encoding/base64"
	"flag"
	"fmt"
	"net/http"
	"os"
	"strings"
	"time"

	"servicemanager/shared/api"
	"servicemanager/shared/cleartext"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

func main() {
	version := flag.String("expect-version", "", "fail unless the stack has this version")
	console := flag.String("console", "", "also check the console at this URL, which is the output ConsoleUrl")
	allowHTTP := flag.Bool("allow-http", false, "send TOKEN over plain http outside loopback too")
	flag.Parse()
	if flag.NArg() != 1 || !strings.HasPrefix(flag.Arg(0), "http") {
		fmt.Fprintln(os.Stderr, "usage: TOKEN=... smsmoke https://..., or TOKEN=... make smoke URL=https://...")
		os.Exit(2)
	}
	s := smoke{client: client.New(strings.TrimRight(flag.Arg(0), "/"), &http.Client{Timeout: 35 * time.Second})}
	if os.Getenv("TOKEN") != "" && cleartext.Exposes(s.client.URL) && !*allowHTTP {
		fmt.Fprintln(os.Stderr, "smsmoke: TOKEN would cross the network unencrypted; use https, or give -allow-http")
		os.Exit(2)
	}
	s.checkPublicRoutes(*version)
	s.checkIssuer()
	if *console != "" {
		s.checkConsole(*console)
	}
	s.client.Token = strings.TrimSpace(os.Getenv("TOKEN"))
	if s.client.Token == "" {
		fmt.Println("skipped  all that needs an admin's token: set TOKEN")
	} else {
		s.checkAsAdmin()
	}
	if s.failed {
		os.Exit(1)
	}
}

type smoke struct {
	client client.Client
	failed bool
}

// check prints the outcome of one check, with the hint if it failed. It reports whether it passed.
func (s *smoke) check(what string, err error, hint string) bool {
	if err != nil {
		s.failed = true
		fmt.Printf("FAILED   %s: %v\n         %s\n", what, err, hint)
	} else {
		fmt.Println("ok      ", what)
	}
	return err == nil
}

const seeTheLog = "See the function's lines in the stack's LogGroup."

func (s *smoke) checkPublicRoutes(version string) {
	info, err := get[api.Info](s, "/v1/info", http.StatusOK)
	if s.check("the API answers", err, "Check the URL against the stack's ApiUrl output.") {
		fmt.Printf("         version %q, issuer %q\n", info.Version, info.IssuerURL)
	}
	if err == nil && version != "" && info.Version != version {
		s.check("the stack is up to date", fmt.Errorf("its version is not %q", version),
			"Nothing is deployed unless you confirm the change set.")
	}
	s.check("the table can be read and written", s.expect("/v1/monitor/health", http.StatusOK), seeTheLog)
	s.check("unknown routes get our error", s.expect("/v1/nothing", http.StatusNotFound),
		"The $default route must lead to the info function.")
	s.check("the OSB proxy wants credentials", s.expect("/v1/osb/none/v2/catalog", http.StatusUnauthorized), seeTheLog)
}

// collections has one for each function that checks tokens.
var collections = []string{
	"platforms", "service_brokers", "service_plans", "visibilities",
	"service_instances", "service_bindings", "operations", "events", "tenants",
}

// checkIssuer sends a token that nobody has signed. A function can refuse it only after it has fetched the
// issuer's keys. So this shows that each one starts and reaches the issuer, even if this machine cannot.
func (s *smoke) checkIssuer() {
	encode := func(text string) string { return base64.RawURLEncoding.EncodeToString([]byte(text)) }
	s.client.Token = encode(`{"alg":"RS256"}`) + "." + encode("{}") + "." + encode("unsigned")
	for _, collection := range collections {
		s.check(collection+" can check a token", s.expect("/v1/"+collection, http.StatusUnauthorized),
			"503: check IssuerUrl. An issuer that only the VPC reaches needs IssuerInVpc=true. "+seeTheLog)
	}
}

func (s *smoke) checkAsAdmin() {
	for _, collection := range collections {
		s.check(collection+" can be listed", s.expect("/v1/"+collection+"?max_items=0", http.StatusOK),
			"401 or 403: check the token's audience and scope. "+
				"503 from a function in a VPC: check its route to DynamoDB.")
	}
	name := "smoke-" + strings.ToLower(rand.Text()[:8])
	body := api.PlatformFields{Name: model.Some(name), Type: model.Some("smoke")}
	create := client.Change(http.MethodPost, client.Platforms.Path, body)
	platform, _, err := call[api.Platform](s, create, http.StatusCreated)
	if !s.check("the table can be written", err, seeTheLog) {
		return
	}
	s.check("the state machine drives the worker", s.cascade(client.Platforms.At(platform.ID)),
		"See the state machine's executions. The platform "+platform.ID+" goes once they work.")
	s.check("the key seals and opens", s.followPageToken(), "Check that the KMS key is enabled. "+seeTheLog)
}

// followPageToken exercises the key, because a page token is sealed for one request and opened in the next.
func (s *smoke) followPageToken() error {
	page, err := get[api.Page[api.Operation]](s, "/v1/operations?max_items=1", http.StatusOK)
	if err != nil {
		return err
	}
	return s.expect("/v1/operations?max_items=1&token="+page.Token, http.StatusOK)
}

// cascade deletes with cascade=true and waits for the outcome. That is the only operation which goes
// through the state machine and needs no broker.
func (s *smoke) cascade(path string) error {
	request := client.WithFlag(client.Request{Method: http.MethodDelete, Path: path}, "cascade")
	_, location, err := call[struct{}](s, request, http.StatusAccepted)
	if err != nil {
		return err
	}
	op := api.Operation{State: model.InProgress}
	deadline := time.Now().Add(30 * time.Second)
	for op.State == model.InProgress && time.Now().Before(deadline) {
		time.Sleep(500 * time.Millisecond)
		op, err = get[api.Operation](s, location, http.StatusOK)
		if err != nil {
			return err
		}
	}
	if op.State != model.Succeeded {
		return fmt.Errorf("the operation %s is %s", location, op.State)
	}
	return nil
}
