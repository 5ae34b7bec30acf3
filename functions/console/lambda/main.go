// Command lambda is the bootstrap of the console function. It makes no call to AWS.
package main

import (
	"log/slog"
	"net/http"
	"os"

	"servicemanager/functions/console"
	"servicemanager/shared/cloud"
	"servicemanager/shared/settings"
	"servicemanager/shared/telemetry"
)

func main() { cloud.Serve(newConsole) }

func newConsole() (http.Handler, error) {
	s := console.Settings{Key: os.Getenv("SM_CONSOLE_KEY"), PublicAPIURL: os.Getenv("SM_PUBLIC_API_URL")}
	var level slog.Level
	setLevel := func(value string) error { return level.UnmarshalText([]byte(value)) }
	err := settings.Read(append(s.Variables(),
		settings.Variable{Name: "SM_API_URL", Set: settings.Text(&s.APIURL)},
		settings.Variable{Name: "SM_ISSUER_URL", Set: settings.Text(&s.IssuerURL)},
		settings.AllowHTTP(&s.AllowHTTP),
		settings.Variable{Name: "SM_LOG_LEVEL", Default: "info", Set: setLevel},
	), os.Getenv)
	if err != nil {
		return nil, err
	}
	return console.New(s, http.DefaultTransport, telemetry.NewLogger(os.Stdout, level))
}
