package page

import (
	"errors"
	"net/http"
	"net/url"

	"servicemanager/functions/console/internal/signin"
	"servicemanager/shared/client"
)

// messagePage says one thing, and what to do next.
type messagePage struct {
	Frame
	Text string
	// Code is something to copy.
	Code   string
	Action Link
	// Kept is the post that failed, which the page can send again.
	Kept url.Values
	// OffersSignOut lets someone whose sign-in has failed come back as another.
	OffersSignOut bool
}

func newMessage(status int, title, text string) *messagePage {
	return &messagePage{
		Frame:  Frame{Title: title, Section: "none", status: status},
		Text:   text,
		Action: Link{"Go to the console", Root},
	}
}

// Message returns a page that says one thing, with that status.
func Message(status int, title, text string) Reply {
	return Base.Show("message", newMessage(status, title, text))
}

func unknownPage(*Visit) (Reply, error) {
	return Message(http.StatusNotFound, "There is no such page", "Check the address, or start again."), nil
}

func crossOriginPost(*Visit) (Reply, error) {
	return Message(http.StatusForbidden, "That request came from another site",
		"The console takes changes only from its own pages, so nothing was changed."), nil
}

func notSetUp(v *Visit) Reply {
	p := newMessage(http.StatusServiceUnavailable, "The console is not set up yet",
		"Register a client for the authorization code flow at your issuer, with the redirect address below. "+
			"Then give its ID in the parameter ConsoleClientId, or locally in the setting SM_CONSOLE_CLIENT_ID.")
	p.Code = v.SignIn.Home.JoinPath("callback").String()
	p.Action = Link{}
	return Base.Show("message", p)
}

// IsSignedOut reports whether an error means that the person must sign in again.
func IsSignedOut(err error) bool {
	return errors.Is(err, signin.ErrSignedOut) || client.HasStatus(err, http.StatusUnauthorized)
}

// failure returns the page for a handler's error. After a post, that page keeps all that was typed.
func (v *Visit) failure(err error) Reply {
	if IsSignedOut(err) && !v.IsPost() && !v.IsOfScript() {
		answer, beginErr := v.beginSignIn(v.Request.URL.RequestURI(), "")
		if beginErr == nil {
			return answer
		}
		err = beginErr
	}
	status, text := v.Explain(err)
	text, mentions := v.InPlainWords(text)
	p := newMessage(status, "That did not work", text)
	p.Mentions = mentions
	_, isOfSignIn := errors.AsType[*signin.Error](err)
	switch {
	case IsSignedOut(err):
		p = newMessage(http.StatusUnauthorized, "Your sign-in has expired",
			"Nothing was changed, and what you typed is kept on this page. "+
				"Sign in again in a new tab, then come back here and send it again.")
		p.Action = Link{"Sign in again", PathTo("sign-in")}
	case isOfSignIn && v.Request.URL.Path == PathTo("callback"):
		p.Title = "You could not be signed in"
		p.Action = Link{"Sign in again", With(PathTo("sign-in"), "return", v.returnTo)}
		p.OffersSignOut = true
	case status == http.StatusNotFound:
		p.Title = "That is not here"
	case status == http.StatusForbidden:
		p.Title = "You may not do that"
	case !v.IsPost() && status >= http.StatusInternalServerError:
		p.Action = Link{"Try again", v.Here()}
	}
	p.Kept = v.Request.PostForm
	return Base.Show("message", p)
}

// Explain returns the status and the words for an error, and logs a cause that those do not tell.
func (v *Visit) Explain(err error) (status int, text string) {
	logged := func(cause error) string {
		v.Log.ErrorContext(v.Ctx, "a page failed", "error", cause)
		return " Try again. The log has the cause under the ID " + v.Client.CorrelationID + "."
	}
	if failure, ok := errors.AsType[*signin.Error](err); ok {
		if failure.Cause != nil {
			return http.StatusBadGateway, failure.Description + logged(failure.Cause)
		}
		return http.StatusBadRequest, failure.Description
	}
	refusal, ok := errors.AsType[*client.Error](err)
	switch {
	case IsSignedOut(err):
		return http.StatusUnauthorized, err.Error()
	case !ok:
		logged(err)
		return http.StatusInternalServerError, hiddenFailure(v.Client.CorrelationID)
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
