package pages

import (
	"net/http"
	"slices"
	"strings"

	"servicemanager/functions/console/internal/signin"
	"servicemanager/shared/client"
)

// signedIn runs a handler once the API has said who the person is. It asks for every page, so that
// what a page offers follows the token and never an older copy of its rights.
func signedIn(handle handler) handler {
	return func(v *visit) (_ reply, err error) {
		v.session, err = v.SignIn.Resume(v.w, v.r)
		if err != nil {
			return reply{}, err
		}
		err = v.identify()
		if v.session.Tenant != "" && client.HasStatus(err, http.StatusForbidden) {
			// The renewed token no longer has the tenant that was chosen.
			v.session.Tenant = ""
			return redirect(Root), v.SignIn.Save(v.w, v.session)
		}
		if err != nil {
			return reply{}, err
		}
		return handle(v)
	}
}

func (v *visit) identify() (err error) {
	v.apiClient.Token = v.session.AccessToken
	v.apiClient.Tenant = v.session.Tenant
	v.who, err = v.apiClient.WhoAmI(v.ctx)
	return err
}

// withRole tells a person who can do nothing what they lack.
func withRole(handle handler) handler {
	return func(v *visit) (reply, error) {
		switch {
		case v.who.HasRole():
			return handle(v)
		case len(v.who.Tenants) > 0:
			return show("choose-tenant", &frame{Title: "Choose a tenant"}), nil
		}
		p := newMessage(http.StatusForbidden, "You have no role yet",
			"Ask an admin to put you in a group or a tenant, and then sign in again. "+v.who.Advice)
		p.Action = link{"Sign in again", pathTo("sign-in")}
		return show("message", p), nil
	}
}

func signIn(v *visit) (reply, error) { return v.beginSignIn(v.param("return"), v.param("login_hint")) }

func (v *visit) beginSignIn(returnTo, hint string) (reply, error) {
	// The cookie must be set for the host that the issuer returns to, so localhost moves to 127.0.0.1 first.
	// That happens once only, because a proxy may give every request another host.
	if home := v.SignIn.Home; !strings.EqualFold(v.r.Host, home.Host) && v.param("moved") == "" {
		return redirect(with(home.JoinPath("sign-in").String(),
			"return", ownPage(returnTo), "login_hint", hint, "moved", "true")), nil
	}
	issuerPage, err := v.SignIn.Begin(v.w, v.r, ownPage(returnTo), hint)
	return redirect(issuerPage), err
}

func finishSignIn(v *visit) (reply, error) {
	session, returnTo, err := v.SignIn.Finish(v.w, v.r)
	if err != nil {
		return reply{}, err
	}
	earlier := session.Tenant
	session.Tenant = ""
	v.session = session
	// The session is checked before it is saved. One that the API refuses would send every page back to the issuer.
	err = v.identify()
	if isSignedOut(err) {
		return reply{}, &signin.Error{Description: "The issuer gave a token that the API refuses. " + err.Error()}
	}
	// The forms in the person's other tabs must go on acting for the same tenant.
	if slices.Contains(v.who.Tenants, earlier) {
		session.Tenant = earlier
	}
	if err := v.SignIn.Save(v.w, session); err != nil {
		return reply{}, err
	}
	return redirect(returnTo), err
}

func chooseTenant(v *visit) (reply, error) {
	v.session.Tenant = v.r.PostForm.Get("tenant")
	if v.session.Tenant != "" && !slices.Contains(v.who.Tenants, v.session.Tenant) {
		return message(http.StatusForbidden, "You may not do that", "Your token does not have that tenant."), nil
	}
	return redirect(Root), v.SignIn.Save(v.w, v.session)
}

func signOut(v *visit) (reply, error) {
	v.SignIn.Forget(v.w)
	if err := v.SignIn.Revoke(v.r); err != nil {
		v.Log.WarnContext(v.ctx, "a refresh token was not revoked", "error", err)
	}
	issuerPage := v.SignIn.SignOutURL(v.r)
	if issuerPage == "" {
		return redirect(pathTo("signed-out")), nil
	}
	// A browser applies the policy's form-action to the redirect after a post, so the page moves on by itself.
	v.w.Header().Set("Refresh", "0; url="+issuerPage)
	p := newMessage(http.StatusOK, "Signing out", "You are signed out of the console. The issuer is next.")
	p.Action = link{"Sign out at the issuer", issuerPage}
	return show("message", p), nil
}

func signedOut(*visit) (reply, error) {
	p := newMessage(http.StatusOK, "You are signed out", "You can close this tab.")
	p.Action = link{"Sign in", pathTo("sign-in")}
	return show("message", p), nil
}
