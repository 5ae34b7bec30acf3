package signin

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"
	"testing/synctest"
	"time"
)

// willingIssuer redeems any code for a token that never expires. It needs no socket, so the clock can be a fake one.
type willingIssuer struct{}

func (willingIssuer) RoundTrip(*http.Request) (*http.Response, error) {
	answer := httptest.NewRecorder()
	answer.Header().Set("Content-Type", "application/json")
	_, err := answer.WriteString(`{"issuer":"https://issuer.test","authorization_endpoint":"https://issuer.test/authorize",
		"token_endpoint":"https://issuer.test/token","access_token":"token"}`)
	return answer.Result(), err
}

// after returns the next request of the browser that got the answer.
func after(answer *httptest.ResponseRecorder, query string) *http.Request {
	request := httptest.NewRequest(http.MethodGet, "/?"+query, nil)
	for _, line := range answer.Header().Values("Set-Cookie") {
		if cookie, err := http.ParseSetCookie(line); err == nil {
			request.AddCookie(cookie)
		}
	}
	return request
}

func TestACopiedCookieWorksOnlyForItsTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		check := func(err error) {
			t.Helper()
			if err != nil {
				t.Fatal(err)
			}
		}
		flow, err := New(Config{Home: &url.URL{Path: "/"}, IssuerURL: "https://issuer.test", HTTP: &http.Client{Transport: willingIssuer{}}})
		check(err)
		begun := httptest.NewRecorder()
		address, err := flow.Begin(begun, after(begun, ""), "/", "")
		check(err)
		issuerPage, err := url.Parse(address)
		check(err)
		callback := after(begun, "code=c&state="+issuerPage.Query().Get("state"))

		time.Sleep(29 * time.Minute)
		session, _, err := flow.Finish(httptest.NewRecorder(), callback)
		check(err)
		saved := httptest.NewRecorder()
		check(flow.Save(saved, *session))

		time.Sleep(12*time.Hour - time.Minute)
		if late, _, _ := flow.Finish(httptest.NewRecorder(), callback); late != nil {
			t.Error("a sign-in was finished hours after it began")
		}
		_, err = flow.Resume(httptest.NewRecorder(), after(saved, ""))
		check(err)
		time.Sleep(2 * time.Minute)
		if _, err := flow.Resume(httptest.NewRecorder(), after(saved, "")); !errors.Is(err, ErrSignedOut) {
			t.Errorf("a session of over 12 hours gave %v", err)
		}
	})
}
