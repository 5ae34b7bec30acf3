package page

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strings"

	"servicemanager/functions/console/internal/signin"
	"servicemanager/shared/client"
)

// SignedIn runs a handler once the API has said who the person is. It asks for every page, so that
// what a page offers follows the token and never an older copy of its rights.
func SignedIn(handle Handler) Handler {
	return func(v *Visit) (_ Reply, err error) {
		v.session, err = v.SignIn.Resume(v.w, v.Request)
		if errors.Is(err, signin.ErrComeBack) {
			return Reply{location: v.w.Header().Get("Location"), repeats: true}, nil
		}
		if err != nil {
			return Reply{}, err
		}
		saved := v.session.Tenant
		if chosen := v.Request.PostForm.Get(actAsField); chosen != "" {
			v.session.Tenant = chosen
			v.Request.PostForm.Del(actAsField)
		}
		err = v.identify()
		if v.session.Tenant != "" && client.HasStatus(err, http.StatusForbidden) {
			// The token does not have the tenant that was chosen, or no longer has.
			v.session.Tenant = ""
			err = v.identify()
			if err == nil && v.IsPost() && v.Who.HasRole() {
				err = client.Refusal(http.StatusConflict, "You no longer have the tenant that you acted as, "+
					"so nothing was changed. If you send it again, you act as shown beside your name.")
			}
		}
		if v.session.Tenant != saved {
			err = cmp.Or(v.SignIn.Save(v.w, v.session), err)
		}
		if err != nil {
			return Reply{}, err
		}
		return handle(v)
	}
}

// actAsField chooses a tenant in a post that was held up for the lack of one, which then goes on.
const actAsField = "act-as"

func (v *Visit) identify() (err error) {
	v.Client.Token = v.session.AccessToken
	v.Client.Tenant = v.session.Tenant
	v.Who, err = v.Client.WhoAmI(v.Ctx)
	return err
}

// WithRole tells a person who can do nothing what they lack.
func WithRole(handle Handler) Handler {
	return func(v *Visit) (Reply, error) {
		switch {
		case v.Who.HasRole():
			return handle(v)
		case len(v.Who.Tenants) > 0:
			p := &messagePage{Frame: Frame{Title: "Choose a tenant"}, Kept: v.Request.PostForm}
			return Base.Show("choose-tenant", p), nil
		}
		p := newMessage(http.StatusForbidden, "You have no role yet",
			"Ask an admin to put you in a group or a tenant, and then sign in again. "+v.Who.Advice)
		p.Action = Link{"Sign in again", PathTo("sign-in")}
		p.Kept = v.Request.PostForm
		return Base.Show("message", p), nil
	}
}

// SignIn sends the browser to the issuer.
func SignIn(v *Visit) (Reply, error) { return v.beginSignIn(v.Param("return"), v.Param("login_hint")) }

func (v *Visit) beginSignIn(returnTo, hint string) (Reply, error) {
	// The cookie must be set for the host that the issuer returns to, so localhost moves to 127.0.0.1 first.
	// That happens once only, because a proxy may give every request another host.
	if home := v.SignIn.Home; !strings.EqualFold(v.Request.Host, home.Host) && v.Param("moved") == "" {
		return Redirect(With(home.JoinPath("sign-in").String(),
			"return", OwnPage(returnTo), "login_hint", hint, "moved", "true")), nil
	}
	issuerPage, err := v.SignIn.Begin(v.w, v.Request, OwnPage(returnTo), hint)
	return Redirect(issuerPage), err
}

// FinishSignIn takes the browser back from the issuer, and begins the session.
func FinishSignIn(v *Visit) (Reply, error) {
	session, next, err := v.SignIn.Finish(v.w, v.Request)
	v.returnTo = next
	if session == nil || err != nil {
		return Redirect(next), err
	}
	earlier := session.Tenant
	session.Tenant = ""
	v.session = *session
	// The session is checked before it is saved. One that the API refuses would send every page back to the issuer.
	err = v.identify()
	if IsSignedOut(err) {
		refusal := &signin.Error{Description: "The issuer gave a token that the API refuses. " + err.Error()}
		return Reply{}, cmp.Or(v.SignIn.SaveForSignOut(v.w, *session), error(refusal))
	}
	// The forms in the person's other tabs must go on acting for the same tenant.
	if slices.Contains(v.Who.Tenants, earlier) {
		session.Tenant = earlier
	}
	// If the API has failed, the next page says so, and can be loaded again.
	return Redirect(next), v.SignIn.Save(v.w, *session)
}

// ChooseTenant sets the tenant that the session acts as.
func ChooseTenant(v *Visit) (Reply, error) {
	v.session.Tenant = v.Request.PostForm.Get("tenant")
	if v.session.Tenant != "" && !slices.Contains(v.Who.Tenants, v.session.Tenant) {
		return Message(http.StatusForbidden, "You may not do that", "Your token does not have that tenant."), nil
	}
	return Redirect(OwnPage(v.Param("return"))), v.SignIn.Save(v.w, v.session)
}

// SignOut ends the session, here and at the issuer.
func SignOut(v *Visit) (Reply, error) {
	v.SignIn.Forget(v.w)
	// The script keeps there what was typed and not sent.
	v.w.Header().Set("Clear-Site-Data", `"storage"`)
	if err := v.SignIn.Revoke(v.Request); err != nil {
		v.Log.WarnContext(v.Ctx, "a refresh token was not revoked", "error", err)
	}
	issuerPage := v.SignIn.SignOutURL(v.Request)
	if issuerPage == "" {
		return Redirect(PathTo("signed-out")), nil
	}
	// A browser applies the policy's form-action to the redirect after a post, so the page moves on by itself.
	v.w.Header().Set("Refresh", "0; url="+issuerPage)
	p := newMessage(http.StatusOK, "Signing out", "You are signed out of the console. The issuer is next.")
	p.Action = Link{"Sign out at the issuer", issuerPage}
	return Base.Show("message", p), nil
}

// SignedOut is where the issuer sends the browser after that.
func SignedOut(*Visit) (Reply, error) {
	p := newMessage(http.StatusOK, "You are signed out", "You can close this tab.")
	p.Action = Link{"Sign in", PathTo("sign-in")}
	return Base.Show("message", p), nil
}
