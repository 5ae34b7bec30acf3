package main

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/BurntSushi/toml"

	"servicemanager/infra/bundle"
)

// options are those of one sam deploy, as SAM finds them: on the command line, or else in its configuration.
type options struct {
	args       []string
	configFile string
	configured environment
}

// environment is one of a configuration file's, such as "prod".
type environment struct {
	Global, Deploy struct{ Parameters map[string]setting }
}

// setting is the value of an option as text. The file may also give it as a list or a flag.
type setting string

var _ toml.Unmarshaler = (*setting)(nil)

// UnmarshalTOML implements toml.Unmarshaler.
func (s *setting) UnmarshalTOML(value any) error {
	*s = setting(fmt.Sprint(value))
	return nil
}

func readOptions(args []string) (o options, err error) {
	o.args = args
	o.configFile, err = filepath.Abs(cmp.Or(o.get("config-file"), bundle.ConfigFile))
	if err != nil {
		return o, err
	}
	var sections map[string]toml.Primitive
	file, err := toml.DecodeFile(o.configFile, &sections)
	if err != nil {
		return o, fmt.Errorf("%s: %w", o.configFile, err)
	}
	name := cmp.Or(o.get("config-env"), "default")
	// SAM would go on without a mistyped environment's settings.
	section, found := sections[name]
	if !found {
		return o, fmt.Errorf("%s has no environment %q", o.configFile, name)
	}
	return o, file.PrimitiveDecode(section, &o.configured)
}

// get returns the value of an option such as "stack-name", or "". Several values are joined by spaces.
func (o options) get(name string) string {
	var values []string
	collecting := false
	for _, arg := range o.args {
		option, attached, hasValue := strings.Cut(arg, "=")
		switch {
		case option == "--"+name && hasValue:
			values = []string{attached}
			collecting = false
		case option == "--"+name:
			values = nil
			collecting = true
		case strings.HasPrefix(arg, "-"):
			collecting = false
		case collecting:
			values = append(values, arg)
		}
	}
	key := strings.ReplaceAll(name, "-", "_")
	inFile := cmp.Or(o.configured.Deploy.Parameters[key], o.configured.Global.Parameters[key])
	return cmp.Or(strings.Join(values, " "), string(inFile))
}

// architectureOverride matches both of the forms that SAM takes.
var architectureOverride = regexp.MustCompile(`\bArchitecture(?:,ParameterValue)?=["']?(\w*)`)

// architecture returns the one that the options set, or else the template's default. A wrong result
// does no harm, because the bundle's template refuses any other architecture than its own.
func (o options) architecture() (bundle.Architecture, error) {
	if override := architectureOverride.FindStringSubmatch(o.get("parameter-overrides")); override != nil {
		return bundle.ParseArchitecture(override[1])
	}
	return bundle.DefaultArchitecture()
}
