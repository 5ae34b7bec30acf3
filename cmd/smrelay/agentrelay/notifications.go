package agentrelay

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/coder/websocket"

	"servicemanager/shared/model"
)

const (
	// maxPingPeriod is what the reference server tells the agent, which hangs up if it is not told one.
	maxPingPeriod = "30s"
	// looksBeforeRetry spaces the resyncs of an agent whose requests keep failing while the revision can be read.
	looksBeforeRetry = 5
)

// watch is one agent's open socket.
type watch struct {
	relay         *Relay
	authorization string
	// revision is the platform's from before the socket was opened, and so from before the agent's resync.
	revision string
	// owesResync is set once one of the agent's requests has failed.
	owesResync atomic.Bool
}

func (r *Relay) serveNotifications(w http.ResponseWriter, request *http.Request) {
	if !strings.EqualFold(request.Header.Get("Upgrade"), "websocket") {
		refuse(w, http.StatusUpgradeRequired, model.BadRequest, "This route takes a websocket's handshake.")
		return
	}
	watch := &watch{relay: r, authorization: request.Header.Get("Authorization")}
	revision, err := r.revisionFor(request.Context(), watch.authorization)
	if refusal, isRefused := errors.AsType[*refusedError](err); isRefused {
		r.options.Log.Warn("an agent was refused", "error", err)
		refuse(w, refusal.status, refusal.code(), refusal.Error())
		return
	}
	if err != nil {
		r.options.Log.Warn("an agent must wait", "error", err)
		refuse(w, http.StatusServiceUnavailable, model.Unavailable, "The relay cannot read the revision: "+err.Error())
		return
	}
	if request.URL.Query().Has("last_notification_revision") {
		// The agent has this number from the reference server. A 410 makes it forget that, and so resync.
		refuse(w, http.StatusGone, model.Gone, "The relay has no notifications to replay. Connect without a revision.")
		return
	}
	watch.revision = revision
	defer r.enlist(watch)()
	w.Header().Set("max_ping_period", maxPingPeriod)
	socket, err := websocket.Accept(w, request, nil)
	if err != nil {
		// Accept has answered the request.
		r.options.Log.Warn("a handshake failed", "error", err)
		return
	}
	r.options.Log.Info("an agent has connected", "revision", revision)
	// CloseRead answers the agent's pings, and ends its context when the agent hangs up.
	reason := watch.waitForReason(socket.CloseRead(request.Context()))
	r.options.Log.Info("an agent's socket is closed", "reason", reason)
	// The agent redials however the socket ends, so an error changes nothing.
	_ = socket.Close(websocket.StatusNormalClosure, reason)
}

// waitForReason returns once the socket should be closed, and says why. While the Service Manager is down
// it keeps the socket open, because a resync could only fail.
func (w *watch) waitForReason(ctx context.Context) string {
	ticker := time.NewTicker(w.relay.options.Interval)
	defer ticker.Stop()
	wasDown := false
	for looks := 1; ; looks++ {
		select {
		case <-ctx.Done():
			return "the agent has gone, or the relay is stopping"
		case <-ticker.C:
		}
		revision, err := w.relay.revisionFor(ctx, w.authorization)
		_, isRefused := errors.AsType[*refusedError](err)
		mayRetry := wasDown || looks >= looksBeforeRetry
		switch {
		case isRefused:
			return "the credentials are refused"
		case err != nil:
			if !wasDown && ctx.Err() == nil {
				w.relay.options.Log.Warn("the revision cannot be read, and is tried again", "error", err)
			}
		case revision != w.revision:
			return "the revision has changed"
		case mayRetry && w.owesResync.Load():
			return "a request of the agent has failed"
		case wasDown:
			w.relay.options.Log.Info("the revision can be read again")
		}
		wasDown = err != nil
	}
}
