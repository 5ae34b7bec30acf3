package signin

import (
	"net/http"
	"time"

	"golang.org/x/oauth2"
)

const (
	sessionCookie = "session"
	// sessionLife ends a session however long its token would last or could be renewed.
	sessionLife = 12 * time.Hour
	// renewalLead leaves time for several tries while the token still works. A short token is renewed halfway.
	renewalLead = 5 * time.Minute
	// expiryLead keeps a token from expiring between the calls of one page.
	expiryLead = 2 * time.Second
)

// Session is what the console knows of a person.
type Session struct {
	AccessToken  string `json:"access"`
	RefreshToken string `json:"refresh,omitempty"`
	// IDToken is kept only because some issuers want it back at a sign-out.
	IDToken string `json:"id,omitempty"`
	// RenewAt and ExpiresAt are zero if the issuer did not say when the access token expires.
	RenewAt   time.Time `json:"renew,omitzero"`
	ExpiresAt time.Time `json:"expires,omitzero"`
	EndsAt    time.Time `json:"ends"`
	// Name is only for showing.
	Name string `json:"name,omitempty"`
	// Tenant is the one that the person has chosen.
	Tenant string `json:"tenant,omitempty"`
}

func (s *Session) take(token *oauth2.Token) {
	s.AccessToken = token.AccessToken
	s.RefreshToken = token.RefreshToken
	s.ExpiresAt = token.Expiry
	s.RenewAt = time.Time{}
	if !token.Expiry.IsZero() {
		lead := min(renewalLead, time.Until(token.Expiry)/2)
		s.RenewAt = token.Expiry.Add(-max(lead, expiryLead))
	}
}

func (s *Session) isDue() bool {
	return s.RefreshToken != "" && !s.RenewAt.IsZero() && !time.Now().Before(s.RenewAt)
}

// stillWorks is for a session that is due.
func (s *Session) stillWorks() bool { return time.Until(s.ExpiresAt) > expiryLead }

// current returns the request's session, unless it has none or that has ended.
func (f *Flow) current(r *http.Request) (Session, bool) {
	session, ok := get[Session](f.jar, r, sessionCookie)
	return session, ok && time.Now().Before(session.EndsAt)
}

// Save puts a session in the browser. If it is too large, the ID token is left out, and then the refresh token.
func (f *Flow) Save(w http.ResponseWriter, session Session) error {
	err := put(f.jar, w, sessionCookie, session, 0)
	for _, dispensable := range []*string{&session.IDToken, &session.RefreshToken} {
		if err != nil {
			*dispensable = ""
			err = put(f.jar, w, sessionCookie, session, 0)
		}
	}
	if err != nil {
		return &Error{Description: "Your token is too large for the console: " + err.Error() +
			". Have the issuer put fewer groups or claims in it."}
	}
	return nil
}

// SaveForSignOut takes a session that cannot be used. It keeps only what lets the person sign out at the issuer.
func (f *Flow) SaveForSignOut(w http.ResponseWriter, session Session) error {
	return f.Save(w, Session{IDToken: session.IDToken, RefreshToken: session.RefreshToken})
}

// Forget removes the session from the browser. No sign-in that was begun before can be finished afterwards.
func (f *Flow) Forget(w http.ResponseWriter) {
	f.jar.drop(w, sessionCookie)
	f.jar.drop(w, browserCookie)
}
