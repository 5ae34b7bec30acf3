// Package settings reads and checks the environment variables that both runtimes take.
package settings

import (
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"strconv"
	"strings"
	"time"

	"servicemanager/shared/cleartext"
	"servicemanager/shared/osb"
)

// Settings configures the Service Manager.
type Settings struct {
	IssuerURL   string
	Audiences   []string
	TenantClaim string
	AdminScope  string
	ReadScope   string
	TenantScope string
	// RolesClaims are the claims that hold a token's roles. They have no default, because
	// some issuers give a scope to anyone who asks for it.
	RolesClaims []string
	// AllowHTTP lets the issuer, the console and smlocal use plain HTTP outside loopback.
	AllowHTTP bool

	PollInterval    time.Duration
	SweepInterval   time.Duration
	BrokerTimeout   time.Duration
	ResponseBudget  time.Duration
	PlatformSilence time.Duration
	BrokerNetworks  osb.Networks
	// CatalogMaxAge is how old a stored catalog may be when a platform asks for it. Zero means any age.
	CatalogMaxAge time.Duration
	// UpgradeGrace is how long an older release may still be running after a deploy. A migration waits that long.
	UpgradeGrace time.Duration
	// EventLife is how long events are kept.
	EventLife time.Duration
	// MaxWaiting and MaxOrphans bound what one tenant can pile up at one broker.
	MaxWaiting, MaxOrphans int
	// PlatformAliases are further names for the platform type service-manager.
	PlatformAliases []string

	LogLevel         slog.Level
	MetricsNamespace string
}

// CheckIssuer refuses settings under which an issuer's tokens could not be trusted.
func (s *Settings) CheckIssuer() error {
	var faults []error
	if len(s.RolesClaims) == 0 {
		faults = append(faults, errors.New("SM_ROLES_CLAIM (RolesClaim): your own issuer needs it. Name the claims "+
			"that hold a token's roles and that people cannot choose, such as roles, groups or realm_access.roles"))
	}
	return errors.Join(append(faults, RequireHTTPS("SM_ISSUER_URL", s.IssuerURL, s.AllowHTTP))...)
}

// RequireHTTPS refuses a variable's URL if it is plain HTTP outside loopback, unless that is allowed.
func RequireHTTPS(variable, address string, allowHTTP bool) error {
	if allowHTTP || !cleartext.Exposes(address) {
		return nil
	}
	return fmt.Errorf("%s: with plain http, secrets would cross the network unencrypted. "+
		"Use https, or set SM_ALLOW_HTTP (AllowHttp) to true", variable)
}

// Variable is one setting. Set checks a value and stores it.
type Variable struct {
	Name, Default, Help string
	Set                 func(string) error
}

// Variables lists the settings that fill s. The caller gives the default of
// SM_BROKER_NETWORKS, because the two runtimes differ in where brokers may be.
func (s *Settings) Variables(defaultNetworks string) []Variable {
	return []Variable{
		{
			Name: "SM_ISSUER_URL",
			Help: "OIDC issuer of bearer tokens",
			Set:  s.setIssuer,
		},
		{
			Name:    "SM_AUDIENCE",
			Default: "service-manager",
			Help:    "accepted aud or client_id values, comma-separated",
			Set:     list(&s.Audiences, "value"),
		},
		{
			Name: "SM_ROLES_CLAIM",
			Help: "claims that hold a token's roles, comma-separated; each may be a path such as realm_access.roles",
			Set:  s.setRolesClaims,
		},
		AllowHTTP(&s.AllowHTTP),
		{
			Name:    "SM_TENANT_CLAIM",
			Default: "tenant",
			Help:    "claim that names a tenant; it may be a path",
			Set:     Text(&s.TenantClaim),
		},
		{
			Name:    "SM_SCOPE_ADMIN",
			Default: "sm/admin",
			Help:    "scope of admins",
			Set:     Text(&s.AdminScope),
		},
		{
			Name:    "SM_SCOPE_READ",
			Default: "sm/read",
			Help:    "scope of readers",
			Set:     Text(&s.ReadScope),
		},
		{
			Name:    "SM_SCOPE_TENANT",
			Default: "sm/tenant",
			Help:    "scope of tenants",
			Set:     Text(&s.TenantScope),
		},
		{
			Name:    "SM_POLL_INTERVAL",
			Default: "2s",
			Help:    "first wait of polls and retries; later waits scale with it",
			Set:     duration(&s.PollInterval),
		},
		{
			Name:    "SM_SWEEP_INTERVAL",
			Default: "1m",
			Help:    "how often overdue operations are looked for",
			Set:     duration(&s.SweepInterval),
		},
		{
			Name:    "SM_BROKER_TIMEOUT",
			Default: "60s",
			Help:    "longest that one broker call may take",
			Set:     duration(&s.BrokerTimeout),
		},
		{
			Name:    "SM_RESPONSE_BUDGET",
			Default: "25s",
			Help:    "longest that a request waits before it answers",
			Set:     duration(&s.ResponseBudget),
		},
		{
			Name:    "SM_PLATFORM_SILENCE",
			Default: "15m",
			Help:    "how long a platform may leave its operation unpolled",
			Set:     duration(&s.PlatformSilence),
		},
		{
			Name:    "SM_CATALOG_MAX_AGE",
			Default: "1m",
			Help:    "age at which a platform's request refreshes a stored catalog",
			Set:     duration(&s.CatalogMaxAge),
		},
		{
			Name:    "SM_UPGRADE_GRACE",
			Default: "0s",
			Help:    "how long a migration waits for the functions of an older release to end",
			Set:     durationFromZero(&s.UpgradeGrace),
		},
		{
			Name:    "SM_EVENT_RETENTION_DAYS",
			Default: "400",
			Help:    "how many days events are kept",
			Set:     s.setEventLife,
		},
		{
			Name:    "SM_TENANT_MAX_WAITING",
			Default: "2000",
			Help:    "how many of a tenant's operations may wait for one broker before its creates there get 429",
			Set:     count(&s.MaxWaiting),
		},
		{
			Name:    "SM_TENANT_MAX_ORPHANS",
			Default: "20",
			Help:    "how many orphans a tenant may have at one broker before its creates there get 429",
			Set:     count(&s.MaxOrphans),
		},
		{
			Name: "SM_PLATFORM_ALIASES",
			Help: "further names for the type service-manager in supportedPlatforms, comma-separated",
			Set:  s.setPlatformAliases,
		},
		{
			Name:    "SM_BROKER_NETWORKS",
			Default: defaultNetworks,
			Help:    "where brokers may be: public, private, loopback",
			Set:     s.BrokerNetworks.Set,
		},
		{
			Name:    "SM_LOG_LEVEL",
			Default: "info",
			Help:    "debug, info, warn or error",
			Set:     s.setLogLevel,
		},
		{
			Name: "SM_METRICS_NAMESPACE",
			Help: "CloudWatch namespace; without one, no metrics are written",
			Set:  s.setMetricsNamespace,
		},
	}
}

// Read sets every variable from get, or to its default where that gives "". The error names each bad one.
func Read(variables []Variable, get func(name string) string) error {
	var faults []error
	for _, v := range variables {
		value := strings.TrimSpace(get(v.Name))
		if value == "" {
			value = v.Default
		}
		if err := v.Set(value); err != nil {
			faults = append(faults, fmt.Errorf("%s=%q: %w", v.Name, value, err))
		}
	}
	return errors.Join(faults...)
}

// Text returns the Set function for a text variable that must not be empty.
func Text(target *string) func(string) error {
	return func(value string) error {
		*target = value
		if value == "" {
			return errors.New("a value is required")
		}
		return nil
	}
}

// Switch returns the Set function for a variable that is true or false.
func Switch(target *bool) func(string) error {
	return func(value string) (err error) {
		*target, err = strconv.ParseBool(value)
		if err != nil {
			return errors.New("expected true or false")
		}
		return nil
	}
}

// AllowHTTP returns the variable that allows plain HTTP outside loopback.
func AllowHTTP(target *bool) Variable {
	return Variable{
		Name:    "SM_ALLOW_HTTP",
		Default: "false",
		Help:    "let the issuer, the console and smlocal use plain http outside loopback",
		Set:     Switch(target),
	}
}

func duration(target *time.Duration) func(string) error {
	return func(value string) (err error) {
		*target, err = time.ParseDuration(value)
		if err != nil || *target <= 0 {
			return errors.New("expected a positive duration such as 30s")
		}
		return nil
	}
}

func durationFromZero(target *time.Duration) func(string) error {
	return func(value string) (err error) {
		*target, err = time.ParseDuration(value)
		if err != nil || *target < 0 {
			return errors.New("expected a duration such as 20m, or 0s")
		}
		return nil
	}
}

// count returns the Set function for a limit on what a tenant can pile up.
func count(target *int) func(string) error {
	const highest = 10_000
	return func(value string) (err error) {
		*target, err = strconv.Atoi(value)
		if err != nil || *target < 1 || *target > highest {
			return fmt.Errorf("expected a whole number from 1 to %d", highest)
		}
		return nil
	}
}

func (s *Settings) setEventLife(value string) error {
	const longest = 36_500
	days, err := strconv.Atoi(value)
	if err != nil || days < 1 || days > longest {
		return fmt.Errorf("expected a whole number of days from 1 to %d", longest)
	}
	s.EventLife = time.Duration(days) * 24 * time.Hour
	return nil
}

func (s *Settings) setIssuer(value string) error {
	s.IssuerURL = value
	if value != "" && !isHTTPURL(value) {
		return errors.New("expected an http or https URL")
	}
	return nil
}

func isHTTPURL(text string) bool {
	u, err := url.Parse(text)
	if err != nil {
		return false
	}
	return u.Host != "" && (u.Scheme == "https" || u.Scheme == "http")
}

func (s *Settings) setMetricsNamespace(value string) error {
	s.MetricsNamespace = value
	return nil
}

func splitList(value string) []string {
	return strings.FieldsFunc(value, func(r rune) bool { return r == ',' || r == ' ' })
}

func (s *Settings) setRolesClaims(value string) error {
	s.RolesClaims = splitList(value)
	return nil
}

func (s *Settings) setPlatformAliases(value string) error {
	s.PlatformAliases = splitList(value)
	return nil
}

// list returns the Set function for a list that must not be empty. The noun names one of its items.
func list(target *[]string, noun string) func(string) error {
	return func(value string) error {
		*target = splitList(value)
		if len(*target) == 0 {
			return errors.New("expected at least one " + noun)
		}
		return nil
	}
}

func (s *Settings) setLogLevel(value string) error {
	if s.LogLevel.UnmarshalText([]byte(value)) != nil {
		return errors.New("expected debug, info, warn or error")
	}
	return nil
}
