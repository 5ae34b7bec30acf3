//go:build aws

package e2e_test

import (
	"encoding/json"
	"fmt"
	"html"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/oauth2"

	"servicemanager/e2e/emulator"
	tb "servicemanager/e2e/testbroker"
	"servicemanager/e2e/testissuer"
)

// pool is a stack with its own user pool, on the emulator's Cognito.
type pool struct {
	*system
	t     *testing.T
	d     *deployment
	stack *emulator.Stack
}

// call is what the aws command of the same name sends.
func (p pool) call(action, fields string, args ...any) reply {
	p.t.Helper()
	request := "{" + strings.TrimSuffix(fmt.Sprintf(`"UserPoolId":%q,%s`, p.stack.Outputs["UserPoolId"], fmt.Sprintf(fields, args...)), ",") + "}"
	answer, err := emulator.Call[json.RawMessage](p.d.Emulator, "cognito-idp", "/", "AWSCognitoIdentityProviderService."+action, request)
	noError(p.t, err)
	return p.anonymous(p.t).sent(string(answer))
}

const temporaryPassword = "Temporary-1"

func (p pool) invite(email string, groups ...string) {
	p.call("AdminCreateUser", `"Username":%q,"TemporaryPassword":%q,"UserAttributes":[{"Name":"email","Value":%[1]q}]`, email, temporaryPassword)
	for _, group := range groups {
		p.call("AdminAddUserToGroup", `"Username":%q,"GroupName":%q`, email, group)
	}
}

var hiddenField = regexp.MustCompile(`type="hidden" name="(\w+)" value="([^"]*)"`)

// signIn goes through the page at the stack's SignInUrl, and chooses a password, as a new user must.
func (p pool) signIn(email string) client {
	browser := client{t: p.t, base: p.d.URL, header: map[string][]string{"Content-Type": {"application/x-www-form-urlencoded"}}, unchecked: true}
	submit := func(page reply, form url.Values) reply {
		for _, field := range hiddenField.FindAllStringSubmatch(page.is(200).body, -1) {
			form.Set(field[1], html.UnescapeString(field[2]))
		}
		return browser.do("POST", "/login", form.Encode())
	}
	start, err := url.Parse(p.stack.Outputs["SignInUrl"])
	noError(p.t, err)
	verifier := oauth2.GenerateVerifier()
	page := browser.get(start.RequestURI() + "&code_challenge_method=S256&code_challenge=" + oauth2.S256ChallengeFromVerifier(verifier))
	page = submit(page, url.Values{"username": {email}, "password": {temporaryPassword}})
	callback, err := url.Parse(submit(page, url.Values{"new_password": {"Their-own-2"}, "confirm_password": {"Their-own-2"}}).is(302).header.Get("Location"))
	noError(p.t, err)
	granted := browser.do("POST", "/oauth2/token", url.Values{
		"grant_type": {"authorization_code"}, "client_id": {p.stack.Outputs["SignInClientId"]}, "code": {callback.Query().Get("code")},
		"code_verifier": {verifier}, "redirect_uri": {"http://localhost:8400/"},
	}.Encode()).is(200)
	p.anonymous(p.t).with("Authorization", "Bearer "+granted.str("id_token")).get(whoami).fails(401, "Unauthorized", "token_use")
	return p.withToken(p.t, granted)
}

// clientToken goes through the stack's own token route.
func (p pool) clientToken(described reply) client {
	app := &testissuer.Client{ID: described.str("UserPoolClient.ClientId"), Secret: described.str("UserPoolClient.ClientSecret")}
	granted := requestToken(p.anonymous(p.t), app, "").is(200)
	requestToken(p.anonymous(p.t), app, "").has("access_token", granted.str("access_token"))
	return p.withToken(p.t, granted)
}

// This follows docs/sign-in.md and docs/tenants.md.
func TestPeopleAndClientsOfTheStacksOwnPool(t *testing.T) {
	d := awsOnly(t)
	stack, err := d.Deploy("pooled", d.template, "Architecture="+emulator.Architecture(), "AwsEndpoint="+d.URL, "BrokerNetworks=loopback", "SweepSchedule='rate(1 day)'")
	noError(t, err)
	// The template has the pool's address at AWS. This must be replaced before a function gets any token.
	noError(t, d.SetVariable(stack, "SM_ISSUER_URL", d.URL+"/"+stack.Outputs["UserPoolId"]))
	p := pool{system: &system{url: stack.URL}, t: t, d: d, stack: stack}
	p.anonymous(t).get("/v1/info").is(200).has("token_issuer_url", d.URL+"/"+stack.Outputs["UserPoolId"])
	if t.Failed() {
		return
	}
	p.call("DescribeUserPool", "").has("UserPool.AdminCreateUserConfig.AllowAdminCreateUserOnly", "true")

	p.call("DescribeUserPoolClient", `"ClientId":%q`, stack.Outputs["SignInClientId"]).has("UserPoolClient.AllowedOAuthScopes|@ugly", `["openid","email"]`)
	p.clientToken(p.call("DescribeUserPoolClient", `"ClientId":%q`, stack.Outputs["ClientId"])).get(whoami).has("role", "admin")
	p.call("CreateGroup", `"GroupName":"sm/tenant/team-a"`)
	p.invite("admin@example.com", "sm/admin")
	p.invite("reader@example.com", "sm/read")
	p.invite("member@example.com", "sm/tenant/team-a")
	p.invite("nobody@example.com")
	admin, member := p.signIn("admin@example.com"), p.signIn("member@example.com")
	p.signIn("reader@example.com").get(whoami).has("role", "reader")
	p.signIn("nobody@example.com").get(instances).fails(403, "Forbidden", "cognito:groups")
	subject := member.get(whoami).has("role", "tenant", "tenant", "team-a").str("subject")

	admin.post(brokers, `{"name":"b","broker_url":%q,"public_plans":true,%s}`, serve(t, tb.New(usualCatalog)).URL, brokerCredentials).created(brokers)
	const order = `{"name":%q,"service_offering_name":"db","service_plan_name":"small"}`
	instance := member.post(instances+"?async=false", order, "a-persons").created(instances)

	created := p.call("CreateUserPoolClient",
		`"ClientName":"team-a","GenerateSecret":true,"AllowedOAuthFlowsUserPoolClient":true,"AllowedOAuthFlows":["client_credentials"],"AllowedOAuthScopes":["sm/tenant"]`)
	program := p.clientToken(created)
	program.get(instance).fails(401, "Unauthorized", "client_ids")
	admin.post(tenants, `{"name":"team-a","client_ids":[%q],"quota":{"instances":2}}`, created.str("UserPoolClient.ClientId")).is(201)
	program.get(instance).is(200).has("last_operation.requested_by", subject)
	program.post(instances+"?async=false", order, "a-programs").created(instances)
	member.post(instances, order, "one-too-many").fails(403, "QuotaExceeded")

	// An invited person goes from the stack's ConsoleUrl to credentials, with nothing set up for the console.
	p.call("CreateGroup", `"GroupName":"sm/tenant/team-b"`)
	p.invite("new@example.com", "sm/tenant/team-b")
	page := newBrowser(t, stack.Outputs["ConsoleUrl"]).get(strings.TrimSuffix(stack.Outputs["ConsoleUrl"], "console/"))
	page = page.press("", "username", "new@example.com", "password", temporaryPassword)
	page = page.press("", "new_password", "Their-own-2", "confirm_password", "Their-own-2").shows("new@example.com", "team-b")
	page = page.follow("db").follow("Choose small").press("Create instance", "name", "by-console").settled().shows("The instance is ready")
	page = page.follow("Create a binding").press("Create binding", "name", "app").settled()
	page.lacks(tb.Secret).press("Show credentials").shows(tb.Password(page.id()))
	admin.get(where(instances, "name eq 'by-console'")).has("items.0.labels.tenant.0", "team-b")
	page.press("Sign out").follow("Sign out at the issuer").shows("You are signed out")
}
