package e2e_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"servicemanager/cmd/smlocal/server"
	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/osb"
)

func TestBrokerFields(t *testing.T) {
	f := setup(t)
	f.get(f.brokerPath).is(200).has("credentials", "", "api_version", "2.17", "broker_url", f.server.URL, "slow", "false", "ready", "true")
	register := func(fields string) reply {
		return f.do("POST", brokers, join(fmt.Sprintf(`"name":%q,"broker_url":%q`, unique("b"), f.server.URL), []string{fields}))
	}
	register(`"description":"none"`).fails(400, "BadRequest", "credentials")
	register(`"credentials":{"basic":{"username":"u","password":"p"},"token":"t"}`).fails(400, "BadRequest", "not both")
	register(`"credentials":{"token":"a\nb"}`).fails(400, "BadRequest", "control character")
	register(`"credentials":{"tls":{"client_certificate":"x","client_key":"y"}}`).fails(400, "BadRequest", "PEM")
	register(brokerCredentials+`,"broker_url":"ftp://h"`).fails(400, "BadRequest", "broker_url")
	register(brokerCredentials+`,"api_version":"3"`).fails(400, "BadRequest", "api_version")
	register(brokerCredentials+`,"name":"`+f.brokerName+`"`).fails(409, "Conflict", f.brokerName)
	register(brokerCredentials+`,"id":"`+f.brokerID+`"`).fails(409, "Conflict", f.brokerID)

	register(`"credentials":{"token":"`+tb.Secret+`-token"},"metadata":{"n":1.0}`).is(201).has("metadata.n", "1.0", "credentials", "")
	calls := f.called(tb.Catalog, 2)
	equal(t, "authorization", calls[1].Header.Get("Authorization"), "Bearer "+tb.Secret+"-token")

	moved := serve(t, f.broker)
	f.patch(f.brokerPath, `{"broker_url":%q}`, moved.URL).fails(400, "BadRequest", "credentials")
	f.patch(f.brokerPath, `{"credentials":null}`).fails(400, "BadRequest", "credentials")
	f.patch(f.brokerPath, `{"broker_url":%q,"description":"moved",%s}`, moved.URL, brokerCredentials).is(200).has("broker_url", moved.URL)
	f.patch(f.brokerPath, `{"description":null}`).is(200).has("description", "")
	f.called(tb.Catalog, 4)
}

func TestABrokerWithMutualTLS(t *testing.T) {
	parallel(t)
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	noError(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}}
	der, err := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	noError(t, err)
	certificate, err := x509.ParseCertificate(der)
	noError(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	noError(t, err)
	inPEM := func(kind string, der []byte) string {
		return string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
	}
	secrets.Store(strings.Split(inPEM("PRIVATE KEY", keyDER), "\n")[2], true)

	broker := tb.New(usualCatalog)
	s := httptest.NewUnstartedServer(broker)
	s.TLS = &tls.Config{ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: x509.NewCertPool()}
	s.TLS.ClientCAs.AddCert(certificate)
	s.Config.ErrorLog = log.New(&syncBuffer{}, "", 0) // the refused handshakes are expected
	s.StartTLS()
	t.Cleanup(s.Close)

	f, authority := &fixture{client: shared.admin(t), broker: broker}, inPEM("CERTIFICATE", s.Certificate().Raw)
	const withPair = `{"name":%q,"broker_url":%q,"ca_certificate":%q,"credentials":{"tls":{"client_certificate":%q,"client_key":%q}}}`
	f.post(brokers, `{"name":%q,"broker_url":%q,"ca_certificate":%q,%s}`, unique("b"), s.URL, authority, brokerCredentials).fails(502, "BrokerError")
	f.post(brokers, withPair, unique("b"), s.URL, "", inPEM("CERTIFICATE", der), inPEM("PRIVATE KEY", keyDER)).fails(502, "BrokerError", "certificate")
	f.brokerID = f.post(brokers, withPair, unique("b"), s.URL, authority, inPEM("CERTIFICATE", der), inPEM("PRIVATE KEY", keyDER)).is(201).id()
	f.readPlans()
	f.instance("small")
	equal(t, "authorization", f.called(tb.Provision, 1)[0].Header.Get("Authorization"), "")
}

func TestVersionStepsDownOn412AndIsRemembered(t *testing.T) {
	parallel(t)
	refuse := tb.Answer{Status: 412, Body: `{"description":"too new"}`}
	f := shared.register(t, usualCatalog)
	f.broker.Next(tb.Catalog, refuse, refuse)
	f.patch(f.brokerPath, `{}`).is(200).has("api_version", "2.15")
	f.broker.Next(tb.Provision, refuse)
	f.instance("small")
	f.get(f.brokerPath).has("api_version", "2.14")
	f.instance("small")
	equal(t, "version", f.called(tb.Provision, 3)[2].Header.Get("X-Broker-API-Version"), "2.14")
	f.broker.Always(tb.Provision, refuse)
	f.provision("small", "").fails(502, "BrokerError", "412", "too new")
	f.get(f.brokerPath).has("api_version", "2.14")
}

func TestRedirectsAreNotFollowed(t *testing.T) {
	f := setup(t)
	f.broker.Next(tb.Catalog, tb.Answer{Status: 302, Header: http.Header{"Location": {f.server.URL + "/elsewhere"}}})
	f.patch(f.brokerPath, `{}`).fails(502, "BrokerError", "302")
	f.called(tb.Stray, 0)
}

func TestTheAddressGuardAppliesToTheResolvedAddress(t *testing.T) {
	s := private(t, "needs other settings", func(o *server.Options) { o.BrokerNetworks = osb.Networks{Private: true} })
	broker := tb.New(usualCatalog)
	own := serve(t, broker).URL
	for _, url := range []string{own, strings.Replace(own, "127.0.0.1", "localhost", 1)} {
		s.admin(t).post(brokers, `{"name":"b","broker_url":%q,%s}`, url, brokerCredentials).fails(400, "BadRequest", "loopback", "SM_BROKER_NETWORKS")
	}
	equal(t, "calls", len(broker.Calls(tb.Catalog)), 0)
}

func TestABrokerURLEndingInASlash(t *testing.T) {
	f := setup(t)
	f.patch(f.brokerPath, `{"broker_url":%q}`, f.server.URL+"/").is(200)
	f.instance("small")
	f.called(tb.Catalog, 2)
	f.called(tb.Stray, 0)
}

func TestAFailedBrokerUpdateKeepsTheOldCredentials(t *testing.T) {
	f := setup(t)
	f.broker.Next(tb.Catalog, tb.Answer{Status: 401, Body: "{}"})
	f.patch(f.brokerPath, `{"name":"renamed","credentials":{"token":"wrong"}}`).fails(502, "BrokerError", "401")
	f.get(f.brokerPath).has("name", f.brokerName)
	f.instance("small")
	equal(t, "credentials", f.called(tb.Provision, 1)[0].Header.Get("Authorization"), f.called(tb.Catalog, 2)[0].Header.Get("Authorization"))
}
