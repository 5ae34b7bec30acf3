package signin

import (
	"context"
	"crypto/sha256"
	"errors"
	"net/http"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/sync/singleflight"

	"servicemanager/shared/memo"
)

// ScriptHeader marks the requests of the console's script. They begin no sign-in, and leave a renewal to the pages
// for as long as the token works.
const ScriptHeader = "X-Console-Script"

// ErrComeBack means that the browser must send its request again, because of a renewal. The answer has its Location.
var ErrComeBack = errors.New("the request must be sent again")

const (
	// renewalTimeout leaves a page the time to be served all the same.
	renewalTimeout = 6 * time.Second
	// renewalMemory is how long a refresh token that has been used still gets what it was exchanged for.
	renewalMemory = 20 * time.Second
)

// Resume returns the request's session, or ErrSignedOut. It renews a token that is about to expire. If that fails,
// the session goes on while its token works. After that, only the issuer's refusal ends it.
func (f *Flow) Resume(w http.ResponseWriter, r *http.Request) (Session, error) {
	session, ok := f.current(r)
	if !ok {
		return Session{}, ErrSignedOut
	}
	own := f.turnOf(w, r)
	if !session.isDue() || (session.stillWorks() && (own.isContested || r.Header.Get(ScriptHeader) != "")) {
		own.giveUp()
		return session, nil
	}
	if !own.hasCome() {
		return Session{}, own.await()
	}
	token, err := f.renew(r.Context(), session.RefreshToken)
	if err != nil {
		failure := tokenFailure(err)
		f.Log.WarnContext(r.Context(), "a token was not renewed", "refusal", failure.code, "error", failure.Cause)
		if session.stillWorks() {
			// The claim stays until it expires, so that the next pages leave the issuer alone.
			return session, nil
		}
		own.giveUp()
		if failure.Cause != nil {
			return Session{}, failure
		}
		return Session{}, ErrSignedOut
	}
	session.take(token)
	own.giveUp()
	if err := f.Save(w, session); err != nil || own.id == "" || session.isDue() {
		return session, err
	}
	// The other tabs are waiting for the new cookies, and this request may take long.
	return Session{}, own.comeBack("")
}

// renewals lets the requests that reach one process with one refresh token share one use of it. That also saves the
// session of a browser that has left a page before the new cookies came.
type renewals struct {
	running singleflight.Group
	done    memo.Memo[[sha256.Size]byte, renewal]
}

type renewal struct {
	token *oauth2.Token
	at    time.Time
}

func (f *Flow) renew(ctx context.Context, refreshToken string) (*oauth2.Token, error) {
	// The issuer may take the token, so its answer must be heard even if the browser has gone.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), renewalTimeout)
	defer cancel()
	key := sha256.Sum256([]byte(refreshToken))
	shared, err, _ := f.renewals.running.Do(string(key[:]), func() (any, error) {
		if earlier, _ := f.renewals.done.Get(key); time.Since(earlier.at) < renewalMemory {
			return earlier.token, nil
		}
		ctx, client, err := f.client(ctx)
		if err != nil {
			return nil, err
		}
		token, err := client.TokenSource(ctx, &oauth2.Token{RefreshToken: refreshToken}).Token()
		if err == nil && token.RefreshToken != refreshToken {
			f.renewals.done.Put(key, renewal{token: token, at: time.Now()}, 64*memo.Small)
		}
		return token, err
	})
	token, _ := shared.(*oauth2.Token)
	return token, err
}
