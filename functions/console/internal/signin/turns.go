package signin

import (
	"crypto/rand"
	random "math/rand/v2"
	"net/http"
	"net/url"
	"strings"
	"time"

	"servicemanager/shared/sleep"
)

// An issuer may take a refresh token only once, and end the session if it comes again. Two tabs' requests reach
// two Lambda environments, which share nothing but the browser's cookies. So they take turns through those.
//
// A request sets a cookie of its own, its claim, and has itself sent again. It may renew if it then comes with that
// claim and no other. Of two requests, the later one always sees the other's claim, or else the new session.

const (
	// TurnParameter names the claim that a request has made.
	TurnParameter = "turn"
	claimCookie   = "turn-"
	// claimLife is longer than renewalTimeout. It ends the claim of a request that never came back.
	claimLife = 10 * time.Second
)

// turn is one request's part in that.
type turn struct {
	jar jar
	w   http.ResponseWriter
	r   *http.Request
	// id is set if the request has come with its claim.
	id          string
	isContested bool
}

func (f *Flow) turnOf(w http.ResponseWriter, r *http.Request) turn {
	t := turn{jar: f.jar, w: w, r: r}
	for _, cookie := range r.Cookies() {
		switch id, isClaim := strings.CutPrefix(cookie.Name, f.jar.prefix+claimCookie); {
		case !isClaim:
		case id == r.URL.Query().Get(TurnParameter):
			t.id = id
		default:
			t.isContested = true
		}
	}
	return t
}

// hasCome always holds for a client that is no browser, as that has no tabs and may follow no redirect.
func (t turn) hasCome() bool {
	isBrowser := t.r.Header.Get("Sec-Fetch-Site") != ""
	return !isBrowser || (t.id != "" && !t.isContested)
}

// await makes a claim, or steps back for a while if there is another. It returns ErrComeBack.
func (t turn) await() error {
	if !t.isContested {
		id := rand.Text()[:10]
		t.setClaim(id, int(claimLife.Seconds()))
		return t.comeBack(id)
	}
	t.giveUp()
	// A claim's whole life then takes fewer than the 20 redirects that browsers follow.
	const shortestWait = 700 * time.Millisecond
	sleep.For(t.r.Context(), shortestWait+random.N(shortestWait))
	return t.comeBack("")
}

func (t turn) giveUp() {
	if t.id != "" {
		t.setClaim(t.id, -1)
	}
}

func (t turn) setClaim(id string, seconds int) {
	cookie := t.jar.cookie("", 0)
	cookie.Name = t.jar.prefix + claimCookie + id
	cookie.Value = "1"
	cookie.MaxAge = seconds
	http.SetCookie(t.w, cookie)
}

// comeBack takes the claim to come back with, if any.
func (t turn) comeBack(id string) error {
	query := t.r.URL.Query()
	query.Del(TurnParameter)
	if id != "" {
		query.Set(TurnParameter, id)
	}
	t.w.Header().Set("Location", (&url.URL{Path: t.r.URL.Path, RawQuery: query.Encode()}).String())
	return ErrComeBack
}
