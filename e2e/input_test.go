package e2e_test

import (
	"encoding/json"
	"fmt"
	"net/url"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	tb "servicemanager/e2e/testbroker"
)

func TestRefusalsNameTheCauseAndLeaveNothing(t *testing.T) {
	f := setup(t)
	tenant := f.as(shared.tenant(t, unique("tenant")))
	taken := unique("db")
	first := tenant.instance("small", `"name":"`+taken+`"`)

	tenant.post(instances, "{\n  \"name\": \"x\",,\n}").fails(400, "BadRequest", "line 2, column 15")
	tenant.post(instances, `[]`).fails(400, "BadRequest", "JSON object")
	tenant.post(instances, `null`).fails(400, "BadRequest", "required")
	tenant.provision("small", "", `"name":7`).fails(400, "BadRequest", "field name must be a string")
	tenant.provision("small", "", `"name":" "`).fails(400, "BadRequest", "name")
	tenant.provision("small", "", `"id":"mine"`).fails(400, "BadRequest", "id")
	tenant.provision("small", "", `"parameters":"text"`).fails(400, "BadRequest", "parameters")
	tenant.provision("small", "", `"labels":{"a":"b"}`).fails(400, "BadRequest", "labels")
	tenant.provision("small", "", `"labels":{"a b":["c"]}`).fails(400, "BadRequest", "a b")
	tenant.provision("small", "", `"labels":{"tenant":["other"]}`).fails(400, "BadRequest", "tenant")
	tenant.post(instances, `{"name":"x","service_plan_id":"unknown"}`).fails(404, "NotFound", "service plan", "unknown")
	tenant.provision("small", "", `"name":"`+taken+`"`).fails(409, "Conflict", taken)
	tenant.bind("unknown", "").fails(404, "NotFound", "service instance")
	tenant.as(f.with("Authorization", "Bearer nonsense")).provision("small", "").fails(401, "Unauthorized", "JWT")
	f.called(tb.Provision, 1)
	tenant.get(operations).has("num_items", "1")

	f.server.Close()
	tenant.provision("small", "").fails(502, "BrokerError", f.brokerName, "could not be reached")
	name := unique("broker")
	f.post(brokers, `{"name":%q,"broker_url":%q,%s}`, name, f.server.URL, brokerCredentials).fails(502, "BrokerError", name, "could not be reached")
	f.get(where(brokers, "name eq '%s'", name)).has("num_items", "0")
	sameSet(t, "instances", tenant.all(instances, "id"), idIn(first))
	sameSet(t, "orphans", f.orphans(instances))
}

func TestEachLimitIsNamed(t *testing.T) {
	f := setup(t)
	tenant := f.as(shared.tenant(t, unique("tenant")))
	long := func(n int) string { return strings.Repeat("x", n) }
	var values []string
	for i := range 1100 {
		values = append(values, fmt.Sprintf(`"%d%s"`, i, long(240)))
	}
	tenant.provision("small", "", `"padding":"`+long(1<<20)+`"`).fails(413, "PayloadTooLarge", "1 MiB")
	tenant.provision("small", "", `"parameters":{"a":`+strings.Repeat("[", 64)+strings.Repeat("]", 64)+`}`).fails(400, "BadRequest", "64 levels")
	tenant.provision("small", "", `"parameters":{"a":"`+long(256<<10)+`"}`).fails(400, "BadRequest", "parameters", "256 KiB")
	tenant.provision("small", "", `"labels":{"a":[`+strings.Join(values, ",")+`]}`).fails(400, "BadRequest", "labels", "256 KiB")
	tenant.provision("small", "", `"name":"`+long(256)+`"`).fails(400, "BadRequest", "name", "255")
	tenant.provision("small", "", `"labels":{"`+long(101)+`":["v"]}`).fails(400, "BadRequest", "100")
	tenant.provision("small", "", `"labels":{"k":["`+long(256)+`"]}`).fails(400, "BadRequest", "255")
	tenant.get(where(instances, "name eq '%s'", long(10240))).fails(413, "PayloadTooLarge", "10240")
	tenant.get(operations).has("num_items", "0")

	p := f.platform("kubernetes")
	p.create(p.at(unique("i")), "small", `"context":{"a":"`+long(32<<10)+`"}`).fails(400, "BadRequest", "context", "32 KiB")
	f.called(tb.Provision, 0)
	f.refresh(tb.WithPlans(tb.Plan("fat", `"metadata":{"a":"`+long(256<<10)+`"}`))).fails(400, "BadRequest", "fat", "metadata", "256 KiB")
	f.refresh(`{"services":[],"a":"`+long(4<<20)+`"}`).fails(400, "BadRequest", "4 MiB")
	f.get(f.own(plans)).has("num_items", "3")

	f.broker.Next(tb.Provision, tb.Answer{Status: 400, Body: `{"description":"` + long(10_000) + `"}`})
	if n := len(f.provision("small", "").is(400).str("broker_error.Description")); n > 4<<10 || n < 4000 {
		t.Errorf("the broker's text was kept to %d bytes, want 4 KiB", n)
	}
	instance := f.instance("small")
	f.broker.Next(tb.Bind, tb.Answer{Status: 201, Effect: true, Body: `{"credentials":{"a":"` + long(256<<10) + `"}}`})
	f.bind(instance, "").fails(502, "BrokerError", "256 KiB")
	f.agrees()
}

func TestEverythingAtItsLimitFitsOneRecord(t *testing.T) {
	f := setup(t)
	var values []string
	for i := range 1000 {
		values = append(values, fmt.Sprintf(`"%d%s"`, i, strings.Repeat("v", 240)))
	}
	filler := strings.Repeat("x", 255<<10)
	large := []string{`"parameters":{"a":"` + filler + `"}`, `"labels":{"k":[` + strings.Join(values, ",") + `]}`}
	instance := f.instance("small", large...)
	f.patch(instance, `{"parameters":{"a":"%s"}}`, strings.ToUpper(filler)).succeeded()
	f.patch(instance, `{"parameters":{"b":"%s"}}`, filler).fails(400, "BadRequest", "256 KiB")
	f.broker.Next(tb.Bind, tb.Answer{Status: 201, Effect: true, Body: `{"credentials":{"a":"` + filler + `"}}`})
	binding := f.binding(instance, large...)
	f.get(binding).is(200).has("credentials.a", filler, "labels.k.#", "1000")
	f.delete(instance + "?cascade=true").ends("succeeded")
}

func TestBodiesAsPeopleSaveThem(t *testing.T) {
	parallel(t)
	utf16 := func(order unicode.Endianness) func(string) string {
		return func(s string) string {
			encoded, _ := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(s)
			return encoded
		}
	}
	const description = "Zürich café 東京 🙂"
	for name, save := range map[string]func(string) string{
		"plain":                 func(s string) string { return s },
		"BOM":                   func(s string) string { return "\ufeff" + s },
		"CRLF":                  func(s string) string { return strings.ReplaceAll(s, "\n", "\r\n") },
		"UTF-16 LE":             utf16(unicode.LittleEndian),
		"UTF-16 with two marks": func(s string) string { return utf16(unicode.LittleEndian)("\ufeff" + s) },
		"UTF-16 BE":             utf16(unicode.BigEndian),
	} {
		t.Run(name, func(t *testing.T) {
			for _, contentType := range []string{"", "application/json", "application/x-www-form-urlencoded", "text/plain"} {
				if shared.aws != nil && strings.HasPrefix(name, "UTF-16") && contentType != "" {
					contentType = "application/octet-stream" // the emulator's gateway reads the other types as UTF-8 text
				}
				body := fmt.Sprintf("{\n\t\"name\": %q,\n\t\"type\": \"k\",\n\t\"suspended\": false,\n\t\"description\": %q\n}\n", unique("p"), description)
				shared.admin(t).with("Content-Type", contentType).do("POST", platforms, save(body)).is(201).has("description", description)
			}
		})
	}
	binary := shared.admin(t).with("Content-Type", "application/octet-stream")
	binary.post(platforms, "{\"name\":\"caf\xe9\",\"type\":\"k\"}").fails(400, "BadRequest", "not UTF-8", "column 13")
}

func TestTextStaysText(t *testing.T) {
	f := setup(t)
	tenant := unique("tenant")
	mine, neighbour := f.as(shared.tenant(t, tenant)), f.as(shared.tenant(t, tenant+"/a"))
	neighbour.instance("small", `"name":"b"`) // would share a key with "a/b" if parts were only joined
	for _, name := range []string{"a/b", "a%2Fb", "a#b", "a\nb", "a\x00b", "it's", "a b+c&d=e;f", "Ä", "ä", strings.Repeat("東", 255)} {
		quoted, err := json.Marshal(name)
		noError(t, err)
		instance := mine.instance("small", `"name":`+string(quoted))
		literal := strings.ReplaceAll(name, "'", "''")
		mine.get(where(instances, "name eq '%s'", literal)).is(200).has("num_items", "1", "items.0.id", idIn(instance), "items.0.name", name)
		f.lastSent(tb.Provision).has("context.instance_name", name)
	}
	instance := mine.instance("small", `"labels":{"a/b":["c"],"a":["b/d"]}`)
	mine.get(labelled(instances, "a/b eq 'c'")).has("num_items", "1", "items.0.id", idIn(instance))
	mine.get(labelled(instances, "a eq 'b/c'")).has("num_items", "0")

	mine.get(instances+"/"+url.PathEscape("x\r\nSet-Cookie: a=b")).fails(404, "NotFound")
	mine.get(instances+"/100%25").fails(404, "NotFound", "100%")
	replaced := mine.with("X-Correlation-ID", "tab\tinside").get(instances).is(200).header.Get("X-Correlation-ID")
	equal(t, "length of the generated correlation ID", len(replaced), 36)
	equal(t, "correlation ID", mine.with("X-Request-ID", "a, b").get(instances).header.Get("X-Correlation-ID"), "a, b")
	if shared.log != nil {
		for line := range strings.Lines(shared.log.String()) {
			if !json.Valid([]byte(line)) {
				t.Fatalf("a log line is not JSON: %q", line)
			}
		}
	}
}

func TestALimitDoesNotCountWhiteSpace(t *testing.T) {
	f := setup(t)
	// Each element takes 2 bytes when it is compact, and 11 when it is indented.
	indented := func(compactKiB int) string { return `{"a": [` + strings.Repeat("\n        1,", compactKiB<<9) + "1]}" }
	instance := f.instance("small", `"parameters":`+indented(100), `"context":`+indented(10))
	f.get(instance+"/parameters?source=stored").has("a.#", "51201")
	f.patch(instance, `{"parameters":%s}`, indented(110)).succeeded()
	f.broker.Next(tb.Bind, tb.Answer{Status: 201, Effect: true, Body: `{"credentials":` + indented(100) + `,"metadata":` + indented(10) + `}`})
	f.get(f.binding(instance, `"parameters":`+indented(100), `"bind_resource":`+indented(10))).has("credentials.a.#", "51201", "metadata.a.#", "5121")
	f.patch(f.brokerPath, `{"metadata":%s}`, indented(10)).succeeded()
	p := f.platform("kubernetes")
	p.create(p.at(unique("i")), "small", `"context":`+indented(10)).is(201)

	f.provision("small", "", `"parameters":{"a":"`+strings.Repeat("x", 279<<10)+`"}`).fails(400, "BadRequest", "256 KiB")
	f.provision("small", "", `"parameters":{"a":"`+strings.Repeat(" ", 279<<10)+`"}`).fails(400, "BadRequest", "256 KiB")
}
