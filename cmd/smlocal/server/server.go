// Package server is the local runtime: all the functions in one process, on one file.
package server

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"servicemanager/cmd/smlocal/demo"
	"servicemanager/cmd/smlocal/issuer"
	"servicemanager/shared/auth"
	"servicemanager/shared/datadir"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/store"
	"servicemanager/shared/store/list"
	"servicemanager/shared/table"
	"servicemanager/shared/table/bolt"
	"servicemanager/shared/telemetry"
	"servicemanager/shared/vault"
	"servicemanager/shared/web"
)

// Server is a running local runtime.
type Server struct {
	URL    string
	Engine *lifecycle.Engine
	Table  *bolt.Table
	// Issuer is nil if the settings name another issuer.
	Issuer *issuer.Issuer
	// SignInURL is the secret link that leads into the console. It is set only with the built-in issuer.
	ConsoleURL, SignInURL string

	// mux serves what is not the API: the console, the built-in issuer, the backup and the demo broker.
	mux     *http.ServeMux
	demo    demo.Broker
	http    *http.Server
	auth    *auth.Authenticator
	brokers *osb.Client
	timers  *timers
	// abort cancels the context of all steps and requests.
	abort context.CancelFunc
}

// Start opens the data, listens, and resumes the operations that were at work.
func Start(o Options) (_ *Server, err error) {
	if err := os.MkdirAll(o.DataDir, 0o700); err != nil {
		return nil, fmt.Errorf("SM_DATA_DIR: %w", err)
	}
	listener, err := net.Listen("tcp", o.Addr)
	if err != nil {
		return nil, fmt.Errorf("SM_ADDR: %w", err)
	}
	if err := o.check(listener); err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	s := &Server{URL: urlOf(listener), mux: http.NewServeMux(), brokers: &osb.Client{Networks: o.BrokerNetworks}}
	s.Table, err = openTable(o.DataDir)
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	if err := s.assemble(o); err != nil {
		return nil, errors.Join(err, listener.Close(), s.Table.Close())
	}
	ctx := s.serve(listener)
	if err := s.Engine.Operations.Resume(ctx); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	if o.Demo {
		if err := s.registerDemo(ctx); err != nil {
			return nil, errors.Join(err, s.Close())
		}
	}
	s.timers.wg.Go(s.timers.sweepForEver)
	return s, nil
}

// assemble makes the issuer, the engine and the console.
func (s *Server) assemble(o Options) error {
	var t table.Table = s.Table
	if o.WrapTable != nil {
		t = o.WrapTable(t)
	}
	st := store.New(t)
	v, err := datadir.Claim(context.Background(), o.DataDir, st)
	if err != nil {
		return err
	}
	if err := s.completeConsole(&o); err != nil {
		return err
	}
	if err := s.startIssuer(&o); err != nil {
		return err
	}
	s.buildEngine(o, st, v)
	if err := s.holdRehearsal(o); err != nil {
		return err
	}
	s.serveBackup(o.DataDir)
	return s.serveConsole(o)
}

// holdRehearsal keeps imported data from reaching remote brokers, unless the options say that it is the real thing.
func (s *Server) holdRehearsal(o Options) error {
	if o.ImportIsLive {
		return nil
	}
	return list.WalkAll(context.Background(), s.Engine.Store, list.Listing{Kind: model.Brokers}, func(e model.Entity) {
		s.brokers.IsRehearsal = s.brokers.IsRehearsal || e.Base().WasImported
	})
}

// IsRehearsal reports whether the server calls no remote broker, because its data was imported.
func (s *Server) IsRehearsal() bool { return s.brokers.IsRehearsal }

func urlOf(listener net.Listener) string {
	if address := listener.Addr().(*net.TCPAddr); address.IP.IsUnspecified() {
		return "http://127.0.0.1:" + strconv.Itoa(address.Port)
	}
	return "http://" + listener.Addr().String()
}

// startIssuer sets up the built-in issuer and puts its URL in the options, unless they name an issuer already.
func (s *Server) startIssuer(o *Options) error {
	if o.IssuerURL != "" {
		return nil
	}
	if len(o.RolesClaims) == 0 {
		o.RolesClaims = []string{"scope", "scp"}
	}
	o.IssuerURL = s.URL + "/issuer"
	seed, seedErr := datadir.LoadKey(filepath.Join(o.DataDir, SigningKeyFile), true)
	secret, err := datadir.LoadKey(filepath.Join(o.DataDir, SecretFile), true)
	if err := errors.Join(seedErr, err); err != nil {
		return err
	}
	s.Issuer, err = issuer.New(o.Settings, hex.EncodeToString(secret), seed)
	if err != nil {
		return err
	}
	s.admitConsole(o)
	s.mux.Handle("/issuer/", http.StripPrefix("/issuer", s.Issuer.Handler()))
	token, err := s.Issuer.Token(o.AdminScope, "")
	if err != nil {
		return err
	}
	return datadir.WriteSecret(filepath.Join(o.DataDir, TokenFile), token)
}

func (s *Server) buildEngine(o Options, st *store.Store, v *vault.Vault) {
	s.timers = &timers{running: map[string]*time.Timer{}}
	s.timers.untilStopped, s.timers.endWaits = context.WithCancel(context.Background())
	s.Engine = lifecycle.New(lifecycle.Config{
		Store:    st,
		Vault:    v,
		Brokers:  s.brokers,
		Workflow: s.timers,
		Settings: o.Settings,
		Log:      telemetry.NewLogger(o.Log, o.LogLevel),
		Metrics:  telemetry.NewMetrics(o.Log, o.MetricsNamespace),
	})
	s.timers.engine = s.Engine
	s.auth = auth.New(o.Settings, st, ownTransport())
	if o.Demo {
		s.demo.Released = s.refreshDemo
		s.mux.Handle(demoPath+"/", http.StripPrefix(demoPath, s.demo.Handler()))
	}
}

// serve starts to answer requests. It returns the context of all steps and requests, which Close cancels.
func (s *Server) serve(listener net.Listener) context.Context {
	ctx, abort := context.WithCancel(context.Background())
	s.timers.stepContext = ctx
	s.abort = abort
	e := s.Engine
	api := web.NewHandler(e.Store, s.auth, e.Log, Routes(e))
	// This is the functions' timeout, unless a longer response budget needs more.
	requestLimit := max(29*time.Second, e.Settings.ResponseBudget+4*time.Second)
	s.http = &http.Server{
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       30 * time.Second,
		// A client that does not read its answer is dropped, so that the answer does not stay in memory.
		WriteTimeout: requestLimit + 5*time.Second,
		IdleTimeout:  2 * time.Minute,
		ErrorLog:     slog.NewLogLogger(e.Log.Handler(), slog.LevelWarn),
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if !strings.HasPrefix(r.URL.Path, "/v1/") {
				if _, pattern := s.mux.Handler(r); pattern != "" {
					s.mux.ServeHTTP(w, r)
					return
				}
			}
			// As on Lambda, a request goes on even if its client has gone, and has a time limit.
			invocation, cancel := context.WithTimeout(ctx, requestLimit)
			defer cancel()
			api.ServeHTTP(w, r.WithContext(invocation))
		}),
	}
	go func() {
		if err := s.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			e.Log.Error("the listener failed", "error", err)
		}
	}()
	return ctx
}

// Close gives the steps and requests under way a few seconds. What they leave undone, the next Start resumes.
func (s *Server) Close() error {
	const grace = 3 * time.Second
	idle := s.timers.stop()
	// The steps end before the HTTP server does, because a step may be calling the demo broker.
	select {
	case <-idle:
	case <-time.After(grace):
		s.abort()
	}
	defer time.AfterFunc(grace, s.abort).Stop()
	s.brokers.CloseIdleConnections()
	ctx, cancel := context.WithTimeout(context.Background(), grace+time.Second)
	defer cancel()
	if s.http.Shutdown(ctx) != nil {
		// The clients that are left hold a connection open and send nothing.
		_ = s.http.Close()
	}
	s.abort()
	<-idle
	return s.Table.Close()
}
