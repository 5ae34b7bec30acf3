// Package brokercall makes one call to a broker, and parses the answer. Every answer
// from a broker comes through here, and the other packages are given it parsed.
package brokercall

import (
	"context"
	"log/slog"
	"net/http"
	"slices"
	"time"

	"github.com/google/uuid"

	"servicemanager/shared/lifecycle/internal/secret"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/store"
	"servicemanager/shared/telemetry"
	"servicemanager/shared/vault"
)

// Client connects to registered brokers.
type Client struct {
	Store      *store.Store
	Vault      *vault.Vault
	Operations *operation.Runner
	Caller     osb.Caller
	Log        *slog.Logger
	Metrics    telemetry.Metrics
	// Timeout is how long one call may take. A worker can wait all of it.
	Timeout time.Duration
}

// TimeoutInRequest is how long a call may take while a client is waiting for our response.
func (c *Client) TimeoutInRequest(ctx context.Context) time.Duration {
	return min(c.Timeout, time.Until(c.Operations.Deadline(ctx)))
}

// Connection is one broker, with its credentials unsealed.
type Connection struct {
	// Version is the OSB version that the broker last took, or else the one in its settings.
	Version string
	// IsPaced is false for an address that is not the registered one, whose calls do not count as the broker's.
	IsPaced bool

	client     *Client
	broker     *model.Broker
	brokerName string
	goneOn404  bool
	target     osb.Target
}

// Connect prepares calls to a broker with the given settings, which need not be saved yet.
func (c *Client) Connect(ctx context.Context, broker *model.Broker, s model.BrokerSettings) (*Connection, error) {
	place := vault.At(broker, secret.Credentials)
	credentials, err := secret.OpenJSON[osb.Credentials](ctx, c.Vault, place, s.Credentials)
	if err != nil {
		return nil, err
	}
	return &Connection{
		Version:    s.APIVersion,
		IsPaced:    broker.Exists() && osb.IsSameURL(s.URL, broker.URL),
		client:     c,
		broker:     broker,
		brokerName: s.Name,
		goneOn404:  s.GoneOn404,
		target:     osb.Target{URL: s.URL, Credentials: credentials, CACertificate: s.CACertificate},
	}, nil
}

// Forward sends a platform's request as it is.
func (c *Connection) Forward(ctx context.Context, request osb.Request, timeout time.Duration) osb.ParsedAnswer {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	return c.call(ctx, request).Parse()
}

// CatalogRequest asks a broker for its catalog.
func CatalogRequest() osb.Request { return osb.Request{Method: http.MethodGet} }

// CatalogIn returns the catalog in an answer, both as compact text and parsed. The caller may read every error.
func (c *Connection) CatalogIn(answer osb.Answer) ([]byte, *osb.Catalog, error) {
	if answer.Failure == osb.AddressRefused {
		return nil, nil, model.Invalid("The broker_url is refused: %s.", answer.Cause)
	}
	if answer.Status != http.StatusOK {
		return nil, nil, answer.Parse().Fault(c.brokerName)
	}
	text, err := osb.CompactCatalog(answer)
	if err != nil {
		return nil, nil, err
	}
	catalog, err := osb.ParseCatalog(text)
	return text, catalog, err
}

// callAsPlatform sends a request of our own, with the headers that OSB asks of a platform.
// A broker answers 412 to a version that it does not speak, so we try each older one in turn.
func (c *Connection) callAsPlatform(ctx context.Context, request osb.Request) osb.Answer {
	var answer osb.Answer
	first := max(slices.Index(osb.Versions, c.Version), 0)
	for _, version := range osb.Versions[first:] {
		request.Header = platformHeaders(version, telemetry.OriginOf(ctx))
		answer = c.call(ctx, request)
		if answer.Status == http.StatusPreconditionFailed {
			continue
		}
		if answer.Failure == "" {
			c.Version = version
		}
		break
	}
	return answer
}

func platformHeaders(version string, origin telemetry.Origin) http.Header {
	header := http.Header{osb.VersionHeader: {version}, osb.RequestIdentityHeader: {uuid.NewString()}}
	if origin.CorrelationID != "" {
		header.Set(osb.CorrelationHeader, origin.CorrelationID)
	}
	if origin.User != "" {
		header.Set(osb.OriginatingIdentityHeader, osb.OriginatingIdentity(origin.User))
	}
	return header
}

// call sends one request, and logs and measures it.
func (c *Connection) call(ctx context.Context, request osb.Request) osb.Answer {
	began := time.Now()
	answer := c.client.Caller.Call(ctx, c.target, request)
	took := time.Since(began)

	about := []slog.Attr{
		slog.String("broker", c.broker.ID),
		slog.String("method", request.Method),
		slog.Int("status", answer.Status),
	}
	c.client.Metrics.Put(ctx, telemetry.BrokerLatency, float64(took.Microseconds())/1000, about...)
	level := slog.LevelDebug
	if answer.Failure != "" || answer.Status >= http.StatusInternalServerError {
		c.client.Metrics.Put(ctx, telemetry.BrokerErrors, 1, about...)
		level = slog.LevelWarn
	}
	about = append(about,
		slog.String("path", request.Route.Path()),
		slog.String("failure", string(answer.Failure)),
		slog.Int64("ms", took.Milliseconds()),
	)
	c.client.Log.LogAttrs(ctx, level, "broker call", about...)
	if request.Method == http.MethodDelete && c.goneOn404 && answer.Status == http.StatusNotFound {
		return gone(answer)
	}
	return answer
}

// PollOf returns the answer to the poll of an operation as OSB would have it. A broker that is gone_on_404
// means 410 when it answers a delete's poll with 404. The answers to deletes themselves need no such call.
func PollOf(t model.OperationType, broker *model.Broker, answer osb.ParsedAnswer) osb.ParsedAnswer {
	if t == model.Delete && broker.GoneOn404 && answer.Status == http.StatusNotFound {
		return gone(answer.Answer).Parse()
	}
	return answer
}

func gone(notFound osb.Answer) osb.Answer {
	return osb.Answer{Status: http.StatusGone, Header: notFound.Header, Body: []byte("{}")}
}

// Remember stores what a call showed about a broker, such as that it is slow. It records
// no operation, and only logs a failure, because a later call will show the same again.
func (c *Client) Remember(ctx context.Context, brokerID string, change func(*model.BrokerSettings)) {
	ctx = telemetry.Unasked(ctx)
	err := c.Operations.Transact(ctx, func(tx operation.Tx) error {
		broker := &model.Broker{Meta: model.Meta{ID: brokerID}}
		if err := c.Store.Fetch(ctx, broker); err != nil {
			return err
		}
		change(&broker.BrokerSettings)
		tx.Save(broker)
		return nil
	})
	if err != nil {
		c.Log.WarnContext(ctx, "broker not updated", "broker", brokerID, "error", err)
	}
}

// LostAnswer stands for the answers to a request that we will not send again, because
// every worker that sent it died. It counts as a lost connection.
func LostAnswer() osb.ParsedAnswer {
	return osb.Answer{Failure: osb.ConnectionLost, Cause: "its answers were lost"}.Parse()
}
