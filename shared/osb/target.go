package osb

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"net/url"
	"slices"
	"strings"
	"unicode"

	"servicemanager/shared/cleartext"
	"servicemanager/shared/model"
)

// Versions are the OSB versions that we speak, the newest first.
var Versions = []string{"2.17", "2.16", "2.15", "2.14", "2.13", "2.12", "2.11"}

// Target is where a broker is, and how to authenticate to it.
type Target struct {
	URL           string
	Credentials   Credentials
	CACertificate string
}

// Credentials is the API's credentials object, and what is sealed for a broker.
type Credentials struct {
	Basic *BasicCredentials `json:"basic,omitempty"`
	Token string            `json:"token,omitempty"`
	TLS   *TLSCredentials   `json:"tls,omitempty"`
}

// BasicCredentials is a pair for basic authentication.
type BasicCredentials struct {
	Username string `json:"username"`
	Password string `json:"password"`
}

// TLSCredentials is a client certificate and its key, in PEM.
type TLSCredentials struct {
	Certificate string `json:"client_certificate"`
	Key         string `json:"client_key"`
}

const maxCredentialBytes = 32 << 10

// Check validates credentials, and drops the empty objects that clients send for unused kinds.
func (c *Credentials) Check() error {
	if c.Basic != nil && *c.Basic == (BasicCredentials{}) {
		c.Basic = nil
	}
	if c.TLS != nil && *c.TLS == (TLSCredentials{}) {
		c.TLS = nil
	}
	switch {
	case *c == Credentials{}:
		return model.Invalid("The field credentials is required, with basic, token or tls.")
	case c.Basic != nil && c.Token != "":
		return model.Invalid("The credentials may have basic or token, not both.")
	case c.Basic != nil && !c.Basic.valid():
		return model.Invalid("The basic credentials need a username without ':' and a password.")
	case strings.ContainsFunc(c.Token, unicode.IsControl):
		return model.Invalid("The token in the credentials contains a control character.")
	case c.tooLarge():
		return model.Invalid("The credentials are over the limit of %d KiB.", maxCredentialBytes>>10)
	}
	_, err := Target{Credentials: *c}.tlsConfig()
	return err
}

func (b *BasicCredentials) valid() bool {
	return b.Username != "" && b.Password != "" && !strings.Contains(b.Username, ":")
}

func (c *Credentials) tooLarge() bool {
	if len(c.authorization()) > maxCredentialBytes {
		return true
	}
	return c.TLS != nil && len(c.TLS.Certificate)+len(c.TLS.Key) > maxCredentialBytes
}

// authorization returns the value of the Authorization header, or "" if there is only a client certificate.
func (c *Credentials) authorization() string {
	switch {
	case c.Basic != nil:
		return "Basic " + base64.StdEncoding.EncodeToString([]byte(c.Basic.Username+":"+c.Basic.Password))
	case c.Token != "":
		return "Bearer " + c.Token
	}
	return ""
}

func (t Target) tlsConfig() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if t.CACertificate != "" {
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM([]byte(t.CACertificate)) {
			return nil, model.Invalid("The field ca_certificate holds no PEM certificate.")
		}
	}
	if pair := t.Credentials.TLS; pair != nil {
		certificate, err := tls.X509KeyPair([]byte(pair.Certificate), []byte(pair.Key))
		if err != nil {
			return nil, model.Invalid(
				"The tls credentials are not a PEM client_certificate and its client_key: %v.", err)
		}
		config.Certificates = []tls.Certificate{certificate}
	}
	return config, nil
}

// AllowsHTTP reports whether a stored broker may have a plain http URL outside loopback. One that has such a
// URL may, because it was imported with it or stored before that needed allowing.
func AllowsHTTP(s *model.BrokerSettings) bool { return s.AllowHTTP || cleartext.Exposes(s.URL) }

// CheckURL validates the URL of a broker.
func CheckURL(address string) error {
	u, err := url.Parse(address)
	switch {
	case address == "":
		return model.CheckRequired("broker_url", "")
	case err != nil || !isAbsoluteHTTP(u):
		return model.Invalid("The field broker_url must be an absolute http or https URL.")
	case u.User != nil || strings.ContainsAny(address, "?#"):
		return model.Invalid(
			"The field broker_url must have no user, query or fragment. Put a password in credentials.")
	}
	return model.CheckLength("broker_url", address, model.MaxText)
}

// CheckSettings validates the other parts of a broker's settings that decide how it is called.
func CheckSettings(s *model.BrokerSettings) error {
	switch {
	case cleartext.Exposes(s.URL) && !s.AllowHTTP:
		return model.Invalid("The field broker_url is plain http, so secrets would cross the network unencrypted. " +
			"Use https, or set allow_http to true.")
	case !slices.Contains(Versions, s.APIVersion):
		return model.Invalid("The field api_version must be one of %s.", strings.Join(Versions, ", "))
	case len(s.CACertificate) > maxCredentialBytes:
		return model.Invalid("The field ca_certificate is over the limit of %d KiB.", maxCredentialBytes>>10)
	}
	_, err := Target{CACertificate: s.CACertificate}.tlsConfig()
	return err
}

func isAbsoluteHTTP(u *url.URL) bool {
	return u.Hostname() != "" && (u.Scheme == "http" || u.Scheme == "https")
}

// IsSameURL reports whether two broker URLs lead to the same routes.
func IsSameURL(a, b string) bool { return strings.TrimRight(a, "/") == strings.TrimRight(b, "/") }
