// Package osb speaks the Open Service Broker API to brokers: the client, the
// wire types, what an answer means, and catalogs.
package osb

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/netip"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

// Caller sends a request to a broker. It returns no error: the Answer describes every failure.
type Caller interface {
	Call(ctx context.Context, target Target, request Request) Answer
}

// Client is the Caller over HTTP. It follows no redirect and uses no proxy,
// since either would get around the check of the broker's address.
type Client struct {
	Networks Networks
	// IsRehearsal keeps every call on this machine, because the data is a copy that has real brokers' credentials.
	IsRehearsal bool

	mu         sync.Mutex
	transports map[tlsIdentity]*http.Transport
}

// tlsIdentity holds the TLS settings of a broker. Brokers share a transport only if these are equal.
type tlsIdentity struct {
	authority string
	pair      TLSCredentials
}

// Call implements Caller. The context's deadline covers the whole exchange.
func (c *Client) Call(ctx context.Context, target Target, request Request) Answer {
	transport, err := c.transport(target)
	if err != nil {
		return failure(err, false)
	}
	// A broker cannot have acted on a call that never got a connection, so the answer tells that case apart.
	var connected atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		GotConn: func(httptrace.GotConnInfo) { connected.Store(true) },
	})
	outgoing, err := request.HTTP(ctx, target)
	if err != nil {
		return failure(err, false)
	}
	response, err := transport.RoundTrip(outgoing)
	if err != nil {
		return failure(errors.Join(ctx.Err(), err), connected.Load())
	}
	defer response.Body.Close()
	limit := request.answerLimit()
	body, err := io.ReadAll(io.LimitReader(response.Body, int64(limit)+1))
	if err != nil {
		return failure(errors.Join(ctx.Err(), err), true)
	}
	answer := Answer{Status: response.StatusCode, Header: response.Header, Body: body}
	if len(body) > limit {
		answer.Body = body[:limit]
		answer.Limit = limit
	}
	if !answer.OK() {
		answer.Body = redact(answer.Body, target.Credentials)
	}
	if location := answer.Header.Get("Location"); location != "" {
		answer.Header.Set("Location", string(redact([]byte(location), target.Credentials)))
	}
	return answer
}

// CloseIdleConnections releases the connections that no call is using.
func (c *Client) CloseIdleConnections() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, transport := range c.transports {
		transport.CloseIdleConnections()
	}
}

func failure(err error, connected bool) Answer {
	refused, isRefused := errors.AsType[*AddressError](err)
	switch {
	case isRefused:
		return Answer{Failure: AddressRefused, Cause: refused.Error()}
	case !connected:
		return Answer{Failure: NeverConnected, Cause: rootCause(err)}
	case errors.Is(err, context.DeadlineExceeded):
		return Answer{Failure: TimedOut}
	}
	return Answer{Failure: ConnectionLost, Cause: rootCause(err)}
}

// rootCause describes an error without its URLs and addresses, which whoever reads it may not be allowed to know.
func rootCause(err error) string {
	if dns, ok := errors.AsType[*net.DNSError](err); ok {
		return "name lookup: " + dns.Err
	}
	if op, ok := errors.AsType[*net.OpError](err); ok {
		err = op.Err
	} else if u, ok := errors.AsType[*url.Error](err); ok {
		err = u.Err
	}
	return err.Error()
}

// redact keeps an error page that echoes our request from showing the broker's credentials.
func redact(body []byte, c Credentials) []byte {
	// A shorter secret could be an ordinary word of the page, and is left alone.
	const shortest = 8
	_, header, _ := strings.Cut(c.authorization(), " ")
	secrets := []string{header}
	if c.Basic != nil {
		secrets = append(secrets, c.Basic.Password)
	}
	for _, secret := range secrets {
		if len(secret) >= shortest {
			body = bytes.ReplaceAll(body, []byte(secret), []byte("[redacted]"))
		}
	}
	return body
}

func (c *Client) transport(target Target) (*http.Transport, error) {
	const maxTransports = 100
	identity := tlsIdentity{authority: target.CACertificate}
	if pair := target.Credentials.TLS; pair != nil {
		identity.pair = *pair
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if transport := c.transports[identity]; transport != nil {
		return transport, nil
	}
	config, err := target.tlsConfig()
	if err != nil {
		return nil, err
	}
	if c.transports == nil || len(c.transports) >= maxTransports {
		c.transports = map[tlsIdentity]*http.Transport{}
	}
	c.transports[identity] = &http.Transport{
		DialContext:         (&net.Dialer{Timeout: 10 * time.Second, Control: c.checkAddress}).DialContext,
		TLSClientConfig:     config,
		TLSHandshakeTimeout: 10 * time.Second,
		// A create that is sent on a connection which the broker has just closed looks like a lost answer,
		// and causes an orphan mitigation. So we close idle connections sooner than any server would.
		IdleConnTimeout:        2 * time.Second,
		MaxIdleConnsPerHost:    32,
		MaxResponseHeaderBytes: 64 << 10,
	}
	return c.transports[identity], nil
}

// checkAddress refuses an address outside the allowed networks. The dialer calls it after the name is
// resolved, so no DNS answer can get around it.
func (c *Client) checkAddress(_, address string, _ syscall.RawConn) error {
	resolved, err := netip.ParseAddrPort(address)
	if err != nil {
		return err
	}
	if c.IsRehearsal && !resolved.Addr().Unmap().IsLoopback() {
		return &AddressError{"this data was imported, and counts as a rehearsal that calls no remote broker " +
			"until smlocal is started with -import-is-live"}
	}
	return c.Networks.Check(resolved.Addr())
}
