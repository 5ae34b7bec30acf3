package server

import (
	"errors"
	"fmt"
	"io"
	"net"
	"slices"

	"servicemanager/functions/console"
	"servicemanager/shared/settings"
	"servicemanager/shared/table"
)

// Options configures the local runtime.
type Options struct {
	settings.Settings
	Addr, DataDir string
	// Console needs only the fields that its Variables fill.
	Console console.Settings
	// Demo serves and registers a sample broker.
	Demo bool
	// ImportIsLive says that imported data is the real installation, and no rehearsal.
	ImportIsLive bool
	Log          io.Writer
	// WrapTable, if set, lets a test count or disturb the table's calls.
	WrapTable func(table.Table) table.Table
}

// Variables lists the settings that fill o.
func (o *Options) Variables() []settings.Variable {
	return slices.Concat([]settings.Variable{
		{Name: "SM_ADDR", Default: "127.0.0.1:8080", Help: "address to listen on", Set: settings.Text(&o.Addr)},
		{
			Name:    "SM_DATA_DIR",
			Default: ".smlocal",
			Help:    "directory of the data and the keys",
			Set:     settings.Text(&o.DataDir),
		},
		{
			Name:    "SM_IMPORT_IS_LIVE",
			Default: "false",
			Help:    "imported data is no rehearsal, and may call remote brokers",
			Set:     settings.Switch(&o.ImportIsLive),
		},
	}, o.Settings.Variables("public,private,loopback"), o.Console.Variables())
}

// check refuses the options under which the address would be unsafe.
func (o *Options) check(listener net.Listener) error {
	isLoopback := listener.Addr().(*net.TCPAddr).IP.IsLoopback()
	var faults []error
	switch {
	case o.IssuerURL == "" && !isLoopback:
		faults = append(faults, fmt.Errorf("SM_ADDR=%q: the built-in issuer serves only a loopback address; "+
			"set SM_ISSUER_URL to listen elsewhere", o.Addr))
	case !isLoopback && !o.AllowHTTP:
		faults = append(faults, fmt.Errorf("SM_ADDR=%q: smlocal serves plain http, so outside loopback secrets "+
			"would cross the network unencrypted; set SM_ALLOW_HTTP to true if that is safe there", o.Addr))
	}
	if o.IssuerURL != "" {
		faults = append(faults, o.CheckIssuer())
	}
	return errors.Join(append(faults, settings.RequireHTTPS("SM_CONSOLE_URL", o.Console.URL, o.AllowHTTP))...)
}
