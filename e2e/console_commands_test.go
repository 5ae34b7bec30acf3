package e2e_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

// runScript runs what a page shows in a folder, whose programs come before the real ones.
func runScript(t *testing.T, dir, script string, env ...string) string {
	t.Helper()
	for _, tool := range []string{"sh", "curl", "jq"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skip("it needs " + tool)
		}
	}
	command := exec.Command("sh", "-ec", script)
	command.Dir = dir
	command.Env = append(command.Environ(), append(env, "no_proxy=*", "PATH="+dir+string(os.PathListSeparator)+os.Getenv("PATH"))...)
	printed, err := command.Output()
	noError(t, err)
	return string(printed)
}

func TestACommandTakesItsSecretsFromVariablesAndCreatesOnce(t *testing.T) {
	f, b := tenantOn(t, planWith("small", `{"properties":{"access_token":{"type":"string"},"backup_passphrase":{"type":"string"},
		"private_key":{"type":"string"},"api_key":{"type":"string"},"x":{"type":"string","title":"Client secret"},"token_url":{"type":"string"}}}`))
	form := f.orderForm(b, "small").press("Update the command", "name", "db", "p/token_url", "shown", "p/x", tb.Secret,
		"p/access_token", tb.Secret, "p/backup_passphrase", tb.Secret, "p/private_key", tb.Secret, "p/api_key", tb.Secret)
	command := form.dom.Find("#curl code").Text()
	if strings.Contains(command, tb.Secret) || !strings.Contains(command, `"shown"`) {
		t.Fatalf("the command is %s", command)
	}
	env := []string{"TOKEN=" + strings.TrimPrefix(f.header.Get("Authorization"), "Bearer ")}
	equal(t, "what it prints without the variables", runScript(t, t.TempDir(), "("+command+") || echo stopped", env...), "stopped\n")
	for _, name := range regexp.MustCompile(`SECRET_\w+`).FindAllString(command, -1) {
		env = append(env, name+"="+hostile+"\n"+name)
	}
	for range 2 {
		f.sent(runScript(t, t.TempDir(), command, env...)).has("error", "")
	}
	f.until(instances, "items.0.ready", "true").has("num_items", "1")
	f.lastSent(tb.Provision).has("parameters.private_key", hostile+"\nSECRET_PRIVATE_KEY", "parameters.x", hostile+"\nSECRET_X")
}

// These stand-ins refuse to create what exists, and to update what does not, as the real programs do.
const (
	cfStandIn = `#!/bin/sh
case $1 in
create-service-broker) test ! -e "$2" && echo "$3 $4 $5" > "$2" ;;
update-service-broker) test -e "$2" && echo "$3 $4 $5" > "$2" ;;
enable-service-access) echo "$2" >> "$4.enabled" ;;
*) exit 1 ;;
esac`
	kubectlStandIn = `#!/bin/sh
case "$*" in
create*--dry-run=client*) echo "metadata: {name: secret}"; echo "$*" ;;
create*) test ! -e secret && echo "$*" > secret ;;
"apply -f -") cat > new; mv new "$(sed -n 's/^metadata: {name: \(.*\)}/\1/p' new)" ;;
*) exit 1 ;;
esac`
)

func TestAPlatformsCommandsApplyItsLatestCredentials(t *testing.T) {
	s := private(t, "needs to know the brokers", noChange)
	for _, name := range []string{"a_b", "a-b"} {
		f := s.register(t, usualCatalog)
		f.patch(f.brokerPath, `{"name":%q}`, name).succeeded()
	}
	for kind, holder := range map[string]string{"Cloud Foundry": "sm-a-b", "k8s": "secret"} {
		dir := t.TempDir()
		noError(t, os.WriteFile(filepath.Join(dir, "cf"), []byte(cfStandIn), 0o700))
		noError(t, os.WriteFile(filepath.Join(dir, "kubectl"), []byte(kubectlStandIn), 0o700))
		name := unique("platform")
		first := s.adminsBrowser(t).get("register-platform").press("Register platform", "name", name, "type", kind)
		runScript(t, dir, first.dom.Find(".code code").Text())
		form := first.follow("Done").follow("Make new credentials")
		renewed := form.press("Make new credentials", "confirm", name)
		form.press("Make new credentials", "confirm", name).is(412).shows("reloaded").lacks("SM_PASSWORD")
		login := renewed.all(".secrets code")
		for range 2 {
			runScript(t, dir, renewed.dom.Find(".code code").Text())
			equal(t, kind+" has the new password", strings.Contains(runScript(t, dir, "cat "+holder), login[1]), true)
		}
		s.anonymous(t).basic(login[0], login[1]).get(platforms).is(200)
		equal(t, "the brokers of "+kind, runScript(t, dir, "ls | grep -v enabled | grep -c ^sm-a-b"), "2\n")
		if holder != "secret" {
			equal(t, "the offerings that are enabled", runScript(t, dir, "cat *.enabled"), "db\ndb\n")
		}
	}
	name := unique("platform")
	other := s.adminsBrowser(t).get("register-platform").press("Register platform", "name", name, "type", "nomad").lacks("ends the old pair")
	equal(t, "it fetches the catalogs", strings.Count(runScript(t, t.TempDir(), other.dom.Find(".code code").Text()), `"services"`), 2)
	other.follow("Done").follow("Make new credentials").press("Make new credentials", "confirm", name).shows("ends the old pair")
}

func TestEachDownloadNamesItsReadersAndWhatItLeavesOut(t *testing.T) {
	f, b := tenantOn(t, tb.Plan("small"))
	f.broker.Next(tb.Bind, tb.Answer{Status: 201, Effect: true, Body: `{"credentials":{"password":"it's-4711","uri":"pg://h?a=1&b=2","pem":"a\r\nb"}}`})
	shown := b.get(pageOf(f.binding(f.instance("small", `"name":"db"`)))).press("Show credentials")
	shown.shows("python-dotenv", "kubectl --from-env-file", "DB_PEM is left out, because it has several lines", "A page cannot show it exactly")
	for label, want := range map[string]string{
		".env": "DB_PASSWORD=\"it's-4711\"\nDB_URI='pg://h?a=1&b=2'\n", "Docker": "DB_PASSWORD=it's-4711\nDB_URI=pg://h?a=1&b=2\n", "Shell": "export DB_PEM='a\r\nb'\n",
	} {
		file := shown.press("Download " + label).is(200).body
		equal(t, file+" ends with "+want, strings.HasSuffix(file, want), true)
	}
}
