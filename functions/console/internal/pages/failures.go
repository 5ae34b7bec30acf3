package pages

import (
	"errors"
	"net/http"
	"net/url"

	"servicemanager/functions/console/internal/signin"
	"servicemanager/shared/client"
)

// liveHeader marks the requests of the console's script. Those must not begin a sign-in.
const liveHeader = "X-Console-Script"

// messagePage says one thing, and what to do next.
type messagePage struct {
	frame
	Text string
	// Code is something to copy.
	Code   string
	Action link
	// Kept is the post that failed, which the page can send again.
	Kept url.Values
}

func newMessage(status int, title, text string) *messagePage {
	return &messagePage{
		frame:  frame{Title: title, Section: "none", status: status},
		Text:   text,
		Action: link{"Go to the console", Root},
	}
}

func message(status int, title, text string) reply {
	return show("message", newMessage(status, title, text))
}

func unknownPage(*visit) (reply, error) {
	return message(http.StatusNotFound, "There is no such page", "Check the address, or start again."), nil
}

func crossOriginPost(*visit) (reply, error) {
	return message(http.StatusForbidden, "That request came from another site",
		"The console takes changes only from its own pages, so nothing was changed."), nil
}

func notSetUp(v *visit) reply {
	p := newMessage(http.StatusServiceUnavailable, "The console is not set up yet",
		"Register a client for the authorization code flow at your issuer, with the redirect address below. "+
			"Then give its ID in the parameter ConsoleClientId, or locally in the setting SM_CONSOLE_CLIENT_ID.")
	p.Code = v.SignIn.Home.JoinPath("callback").String()
	p.Action = link{}
	return show("message", p)
}

func isSignedOut(err error) bool {
	return errors.Is(err, signin.ErrSignedOut) || client.HasStatus(err, http.StatusUnauthorized)
}

// failure returns the page for a handler's error. After a post, that page keeps all that was typed.
func (v *visit) failure(err error) reply {
	if isSignedOut(err) && !v.isPost() && v.r.Header.Get(liveHeader) == "" {
		answer, beginErr := v.beginSignIn(v.r.URL.RequestURI(), "")
		if beginErr == nil {
			return answer
		}
		err = beginErr
	}
	status, text := v.explain(err)
	p := newMessage(status, "That did not work", text)
	_, isOfSignIn := errors.AsType[*signin.Error](err)
	switch {
	case isSignedOut(err):
		p = newMessage(http.StatusUnauthorized, "Your sign-in has expired",
			"Nothing was changed, and what you typed is kept on this page. "+
				"Sign in again in a new tab, then come back here and send it again.")
		p.Action = link{"Sign in again", pathTo("sign-in")}
	case isOfSignIn:
		p.Title = "You could not be signed in"
		p.Action = link{"Sign in again", pathTo("sign-in")}
	case status == http.StatusNotFound:
		p.Title = "That is not here"
	case status == http.StatusForbidden:
		p.Title = "You may not do that"
	case !v.isPost() && status >= http.StatusInternalServerError:
		p.Action = link{"Try again", v.here()}
	}
	p.Kept = v.r.PostForm
	return show("message", p)
}

// explain returns the status and the words for an error, and logs a cause that those do not tell.
func (v *visit) explain(err error) (status int, text string) {
	logged := func(cause error) string {
		v.Log.ErrorContext(v.ctx, "a page failed", "error", cause)
		return " Try again. The log has the cause under the ID " + v.apiClient.CorrelationID + "."
	}
	if failure, ok := errors.AsType[*signin.Error](err); ok {
		if failure.Cause != nil {
			return http.StatusBadGateway, failure.Description + logged(failure.Cause)
		}
		return http.StatusBadRequest, failure.Description
	}
	refusal, ok := errors.AsType[*client.Error](err)
	switch {
	case isSignedOut(err):
		return http.StatusUnauthorized, err.Error()
	case !ok:
		logged(err)
		return http.StatusInternalServerError, hiddenFailure(v.apiClient.CorrelationID)
	case refusal.Cause != nil:
		return http.StatusBadGateway, refusal.Description + logged(refusal.Cause)
	case refusal.ReferenceID != "":
		return refusal.Status, refusal.Description + " The reference_id is " + refusal.ReferenceID + "."
	case refusal.Status < http.StatusBadRequest:
		return http.StatusBadGateway, refusal.Description
	}
	return refusal.Status, refusal.Description
}

func hiddenFailure(correlationID string) string {
	return "Something went wrong in the console. The log has the cause under the ID " + correlationID + "."
}
