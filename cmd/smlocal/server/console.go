package server

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"net/url"
	"path/filepath"

	"servicemanager/cmd/smlocal/issuer"
	"servicemanager/functions/console"
	"servicemanager/shared/datadir"
)

// completeConsole fills in the console's settings that depend on where the server listens.
func (s *Server) completeConsole(o *Options) error {
	given, err := url.Parse(cmp.Or(o.Console.URL, s.URL))
	if err != nil {
		return err
	}
	key, err := datadir.LoadKey(filepath.Join(o.DataDir, ConsoleKeyFile), true)
	origin := given.Scheme + "://" + given.Host
	s.ConsoleURL = origin + console.Path
	o.Console.URL = s.ConsoleURL
	o.Console.APIURL = s.URL
	o.Console.PublicAPIURL = origin
	o.Console.Key = hex.EncodeToString(key)
	o.Console.AllowHTTP = o.AllowHTTP
	return err
}

// admitConsole makes the console a client of the built-in issuer. It also moves the console below
// a path that only the printed link tells.
func (s *Server) admitConsole(o *Options) {
	o.Console.ClientID = issuer.ConsoleClientID
	o.Console.ClientSecret = ""
	sum := sha256.Sum256([]byte("path " + o.Console.Key))
	o.Console.SecretPath = hex.EncodeToString(sum[:16])
	s.ConsoleURL += o.Console.SecretPath + "/"
	s.SignInURL = s.ConsoleURL + "sign-in?login_hint=" + s.Issuer.AdmitConsole(s.ConsoleURL+"callback")
}

// serveConsole adds the console. It calls the API over HTTP, as it does on AWS.
func (s *Server) serveConsole(o Options) error {
	o.Console.IssuerURL = o.IssuerURL
	handler, err := console.New(o.Console, ownTransport(), s.Engine.Log)
	if err != nil {
		return err
	}
	s.mux.Handle(console.Path, handler)
	return nil
}

// ownTransport is for calls that may come back to this server. It keeps no connection, which would hold Close up.
func ownTransport() http.RoundTripper {
	return &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true}
}
