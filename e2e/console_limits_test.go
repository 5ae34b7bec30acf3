//go:build slow

package e2e_test

import (
	"io"
	"strings"
	"testing"

	tb "servicemanager/e2e/testbroker"
	"servicemanager/e2e/testissuer"
)

// post returns the answer's text. A page that gives a large post back is over the size of usual pages.
func (p page) post(name, value string) (status int, text string) {
	p.t.Helper()
	posted := values(p.dom.Find("main form").Last())
	posted.Set("do", "send")
	posted.Set("name", unique("db"))
	posted[name] = strings.Split(value, "\x00")
	response, err := p.client.PostForm(p.url.String(), posted)
	noError(p.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	noError(p.t, err)
	if len(body) > 6e6 {
		p.t.Errorf("a function could not send the page of %d bytes", len(body))
	}
	return response.StatusCode, string(body)
}

func TestTheConsoleHasTheAPIsLimits(t *testing.T) {
	localOnly(t, "measures the process that has the console")
	g := newGauge(t)
	f := g.register(t, tb.WithPlans(tb.Plan("small"), planWith("large", `{"properties":{"choice":{"enum":[1,2]},
		"pairs":{"type":"object","additionalProperties":{"type":"string"}},"lines":{"type":"array","items":{"type":"string"}}}}`)))
	g.process.args = append(g.process.args, "-console-client-id", testissuer.ConsoleID, "-console-client-secret", testissuer.ConsoleSecret)
	g.console = g.url + "/console/"
	lines := func(n int, format string) string { return strings.ReplaceAll(repeated(n, format), ",", "\n") }
	deep := strings.Repeat("[", 9000) + strings.Repeat("]", 9000)
	g.measure("Console forms past each limit", "console", f, func(*fixture) {
		b := g.adminsBrowser(t)
		plain, withSchema := f.orderForm(b, "small"), f.orderForm(b, "large")
		for _, c := range []struct {
			form               page
			name, value, cause string
		}{
			{plain, "p:json", `{"a":` + deep + `}`, "more than 64 deep"},
			{plain, "p:json", "{" + repeated(70_000, `"%[1]d":0`) + "}", "256 KiB"},
			{plain, "labels", lines(45_000, "k=v%[1]d"), "256 KiB"},
			{plain, "name", strings.Repeat("'", 600_000), "256 KiB"},
			{plain, "p:json", strings.Repeat("x", 1_500_000), "1 MiB"},
			{b.get("add-tenant"), "clients", strings.Repeat("a\n", 400_000), "256 KiB"},
			{b.get("add-tenant"), "clients", lines(40_000, "%[1]d"), "limit is 20"},
			{withSchema, "p/pairs", lines(90_000, "%[1]d=v"), "256 KiB"},
			{withSchema, "p/lines", lines(100_000, "%[1]d"), "256 KiB"},
			{withSchema, "p:rest", `{"a":` + deep + `}`, "more than 64 deep"},
			{b.get("visibilities"), "cell", strings.ReplaceAll(repeated(5000, "a %[1]d"), ",", "\x00"), "too many cells"},
		} {
			if status, text := c.form.post(c.name, c.value); status/100 != 4 || !strings.Contains(text, c.cause) {
				t.Errorf("a post of %s got %d, and lacks %q", c.name, status, c.cause)
			}
		}
		b.get("marketplace?q=" + strings.Repeat("a+", 6000)).is(400).shows("too long")
	})
	f.called(tb.Provision, 0)
}
