package console

import (
	"errors"
	"net/url"
	"path"
	"strings"

	"servicemanager/shared/settings"
)

// Settings configures the console.
type Settings struct {
	// URL is where browsers reach the console. Only its scheme and host count.
	URL string
	// APIURL is where the console calls the API. PublicAPIURL is the one in the commands that it shows.
	APIURL, PublicAPIURL string
	IssuerURL            string
	// Without a ClientID nobody can sign in, and every page says how to set the console up.
	ClientID, ClientSecret string
	// Scopes are separated by spaces or commas.
	Scopes, Audience string
	// Key seals the cookies. It must be secret, and the same in every process that serves the console.
	Key string
	// SecretPath, if set, is a further part of every page's path. A browser sends a host's cookies to all its
	// ports, but only below their path. So another server on the host gets none unless it knows this.
	SecretPath string
	// AllowHTTP lets the issuer use plain HTTP outside loopback.
	AllowHTTP bool
}

// Variables lists the settings that both runtimes take. Each runtime finds the other fields in its own way.
func (s *Settings) Variables() []settings.Variable {
	return []settings.Variable{
		{
			Name: "SM_CONSOLE_URL",
			Help: "URL at which browsers reach the console",
			Set:  s.setURL,
		},
		{
			Name: "SM_CONSOLE_CLIENT_ID",
			Help: "the console's client at the issuer",
			Set:  optional(&s.ClientID),
		},
		{
			Name: "SM_CONSOLE_CLIENT_SECRET",
			Help: "that client's secret, if it has one",
			Set:  optional(&s.ClientSecret),
		},
		{
			Name:    "SM_CONSOLE_SCOPES",
			Default: "openid,email",
			Help:    "scopes that the console asks for, comma-separated",
			Set:     optional(&s.Scopes),
		},
		{
			Name: "SM_CONSOLE_AUDIENCE",
			Help: "audience that the console asks for, if the issuer needs one",
			Set:  optional(&s.Audience),
		},
	}
}

func optional(target *string) func(string) error {
	return func(value string) error {
		*target = value
		return nil
	}
}

func (s *Settings) setURL(value string) (err error) {
	s.URL = value
	if value != "" {
		_, err = s.home()
	}
	return err
}

// home returns the URL of the first page.
func (s *Settings) home() (*url.URL, error) {
	given, err := url.Parse(s.URL)
	isHTTP := err == nil && (given.Scheme == "https" || given.Scheme == "http")
	if !isHTTP || given.Host == "" || !strings.HasPrefix(Path, given.Path) {
		return nil, errors.New("expected an http or https URL whose path is " + Path)
	}
	return &url.URL{Scheme: given.Scheme, Host: given.Host, Path: path.Join(Path, s.SecretPath) + "/"}, nil
}
