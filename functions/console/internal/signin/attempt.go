package signin

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"net/http"
	"slices"
	"strings"
	"time"

	"golang.org/x/oauth2"
)

// Any number of tabs can sign in at once. So each attempt travels sealed in its own parameter state, and one
// cookie ties them all to the browser that began them.

const (
	browserCookie = "sign-in"
	attemptState  = "state"
	// attemptLife is how long a person may take at the issuer.
	attemptLife = 30 * time.Minute
)

// browser is what the attempts of one browser share.
type browser struct {
	ID string `json:"id"`
	// Tenant is the one that the earlier session had chosen, and Hint the latest login_hint.
	Tenant string `json:"tenant,omitempty"`
	Hint   string `json:"hint,omitempty"`
	// Redeemed holds hashes of the latest codes. An issuer may end the session if it is given one again.
	Redeemed []string `json:"redeemed,omitempty"`
}

// attempt is a sign-in that is under way.
type attempt struct {
	BrowserID string    `json:"browser"`
	Verifier  string    `json:"verifier"`
	Return    string    `json:"return"`
	EndsAt    time.Time `json:"ends"`
	// IsRepeat marks one that has taken a stale attempt's place. It is not begun again in its turn.
	IsRepeat bool `json:"repeat,omitempty"`
}

// Begin returns the issuer's page. Finish will return the path. The hint, if any, tells the issuer who is coming.
func (f *Flow) Begin(w http.ResponseWriter, r *http.Request, path, hint string) (string, error) {
	// The way back must fit API Gateway's limit, and some issuers have one for the state.
	const longestPath = 600
	if len(path) > longestPath {
		path, _, _ = strings.Cut(path, "?")
	}
	return f.begin(w, r, attempt{Return: path}, hint)
}

func (f *Flow) begin(w http.ResponseWriter, r *http.Request, a attempt, hint string) (string, error) {
	_, client, err := f.client(r.Context())
	if err != nil {
		return "", err
	}
	earlier, hasEarlier := get[Session](f.jar, r, sessionCookie)
	if f.jar.isSplit(r, sessionCookie) {
		// The way back has a code that can be long. Beside a large session, API Gateway would refuse it every time.
		f.jar.drop(w, sessionCookie)
	}
	b, _ := get[browser](f.jar, r, browserCookie)
	b.ID = cmp.Or(b.ID, rand.Text())
	b.Hint = hint
	if hasEarlier {
		b.Tenant = earlier.Tenant
	}
	a.BrowserID = b.ID
	a.Verifier = oauth2.GenerateVerifier()
	a.EndsAt = time.Now().Add(attemptLife)
	options := []oauth2.AuthCodeOption{oauth2.S256ChallengeOption(a.Verifier)}
	for name, value := range map[string]string{"login_hint": hint, "audience": f.Audience} {
		if value != "" {
			options = append(options, oauth2.SetAuthURLParam(name, value))
		}
	}
	return client.AuthCodeURL(seal(f.jar, attemptState, a), options...), f.remember(w, b)
}

func (f *Flow) remember(w http.ResponseWriter, b browser) error {
	return put(f.jar, w, browserCookie, b, int(attemptLife.Seconds()))
}

// staleErrors are what issuers say of a page of theirs that was left open, or that another tab has finished.
var staleErrors = []string{"temporarily_unavailable", "login_required", "interaction_required"}

// Finish redeems the code that the issuer has sent the browser back with, and returns where to go next. The caller
// saves the session, once it has checked that the tenant, which is that of the earlier session, is still the person's.
// There is no session if the attempt has gone stale, as it does through Back or in a tab that was left open.
func (f *Flow) Finish(w http.ResponseWriter, r *http.Request) (session *Session, next string, err error) {
	query := r.URL.Query()
	a, isSealed := open[attempt](f.jar, attemptState, query.Get("state"))
	b, _ := get[browser](f.jar, r, browserCookie)
	sum := sha256.Sum256([]byte(query.Get("code")))
	code := hex.EncodeToString(sum[:6])
	isOurs := isSealed && subtle.ConstantTimeCompare([]byte(a.BrowserID), []byte(b.ID)) == 1
	if !isOurs || time.Now().After(a.EndsAt) || slices.Contains(b.Redeemed, code) {
		next, err = f.goOnWithout(w, r, a, &Error{Description: "This sign-in took too long, " +
			"or was not begun in this browser. The console needs cookies."})
		return nil, next, err
	}
	if query.Has("error") {
		refusal := refusedBy(query.Get("error"), query.Get("error_description"))
		if !slices.Contains(staleErrors, refusal.code) {
			return nil, a.Return, refusal
		}
		next, err = f.goOnWithout(w, r, a, refusal)
		return nil, next, err
	}
	ctx, client, err := f.client(r.Context())
	if err != nil {
		return nil, a.Return, err
	}
	token, err := client.Exchange(ctx, query.Get("code"), oauth2.VerifierOption(a.Verifier))
	if err != nil {
		failure := tokenFailure(err)
		if failure.code != "invalid_grant" {
			return nil, a.Return, failure
		}
		next, err = f.goOnWithout(w, r, a, failure)
		return nil, next, err
	}
	const mostCodes = 5
	b.Redeemed = append(b.Redeemed[max(len(b.Redeemed)-mostCodes+1, 0):], code)
	session = &Session{Tenant: b.Tenant, EndsAt: time.Now().Add(sessionLife)}
	if earlier, isSignedIn := f.current(r); isSignedIn {
		session.Tenant = earlier.Tenant
	}
	session.take(token)
	session.takeIDToken(token)
	return session, a.Return, f.remember(w, b)
}

// goOnWithout returns the page for a stale attempt. That is its own if the person is signed in by now, and
// otherwise the issuer's once more. The attempt is zero if the state was none of ours.
func (f *Flow) goOnWithout(w http.ResponseWriter, r *http.Request, stale attempt, why *Error) (string, error) {
	if _, isSignedIn := f.current(r); isSignedIn && stale.Return != "" {
		return stale.Return, nil
	}
	if stale.Return == "" || stale.IsRepeat {
		return stale.Return, why
	}
	b, _ := get[browser](f.jar, r, browserCookie)
	return f.begin(w, r, attempt{Return: stale.Return, IsRepeat: true}, b.Hint)
}
