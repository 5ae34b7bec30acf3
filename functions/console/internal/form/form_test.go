package form

import (
	"encoding/hex"
	"encoding/json"
	"flag"
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
	"pgregory.net/rapid"
)

var (
	keys  = rapid.SampledFrom([]string{"a", "b", "", "a/b", "0", "p:json", "k=v", "\n", "token"})
	texts = rapid.SampledFrom([]string{`"a"`, `"b"`, `""`, `" a"`, `"1"`, `"a\nb"`, `"\na"`, `"a\r\nb"`, `"\u0000"`, `"\ud800"`, `"a=b"`, `"<&>"`})
	atoms = rapid.OneOf(texts, rapid.SampledFrom([]string{"1", "1.0", "-0", "1e400", "12345678901234567890", "true", "false", "null"}))
)

func anObject(values *rapid.Generator[string]) *rapid.Generator[string] {
	return rapid.Custom(func(t *rapid.T) string {
		var parts []string
		for _, key := range rapid.SliceOfNDistinct(keys, 0, 4, rapid.ID).Draw(t, "keys") {
			parts = append(parts, fmt.Sprintf("%q:%s", key, values.Draw(t, "value")))
		}
		return "{" + strings.Join(parts, ",") + "}"
	})
}

func within(format string, inner *rapid.Generator[string]) *rapid.Generator[string] {
	return rapid.Map(inner, func(text string) string { return fmt.Sprintf(format, text) })
}

func aValue(depth int) *rapid.Generator[string] {
	if depth == 0 {
		return atoms
	}
	inner := aValue(depth - 1)
	list := rapid.Map(rapid.SliceOfN(inner, 0, 3), func(items []string) string { return "[" + strings.Join(items, ",") + "]" })
	return rapid.OneOf(atoms, list, anObject(inner))
}

func aSchema(depth int) *rapid.Generator[string] {
	simple := rapid.OneOf(atoms, rapid.SampledFrom([]string{
		`{}`, `{"type":"string"}`, `{"type":["number","null"]}`, `{"type":"boolean"}`, `{"enum":["a","b","",1,null]}`, `{"$ref":"#"}`, `{"$ref":"#/none"}`,
	}))
	if depth == 0 {
		return simple
	}
	inner := aSchema(depth - 1)
	return rapid.OneOf(simple, within(`{"type":"array","items":%s}`, inner), within(`{"type":"object","additionalProperties":%s}`, inner),
		within(`{"required":["b"],"properties":%s}`, anObject(inner)))
}

type hexVault struct{}

func (hexVault) Hide(secret string) string { return hex.EncodeToString([]byte(secret)) }

func (hexVault) Reveal(text string) (string, bool) {
	secret, err := hex.DecodeString(text)
	return string(secret), err == nil
}

// posted returns what a browser sends for the form, which changes line breaks and loses some characters.
func posted(f *Form, button string) url.Values {
	values := url.Values{"schema": {f.Version}, Button: {button}}
	f.Root.each(func(field *Field) {
		values.Set(field.Name+standingSuffix, field.Standing)
		switch field.Control {
		case Group:
		case Rows:
			for _, row := range field.Fields {
				values.Add(field.Name, row.Name)
			}
		case Choice, Several:
			for _, option := range field.Options {
				if option.Selected {
					values.Add(field.Name, option.Value)
				}
			}
		default:
			values.Set(field.Name, strings.NewReplacer("\r\n", "\r\n", "\r", "\r\n", "\n", "\r\n", "\x00", "\uFFFD").Replace(field.Value))
		}
	})
	return values
}

func TestNoValueChangesOnItsWayThroughAForm(t *testing.T) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "3000", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			t.Fatal(err)
		}
	}
	rapid.Check(t, func(t *rapid.T) {
		schema := json.RawMessage(within(`{"properties":%s}`, anObject(aSchema(2))).Draw(t, "schema"))
		value := anObject(aValue(3)).Filter(func(text string) bool { return text != "{}" }).Draw(t, "value")
		f := NewUpdate(schema, nil, hexVault{})
		f.Fill(json.RawMessage(value))
		for _, button := range []string{"draw", "as-json", "as-form", "draw"} {
			values := posted(f.Form, button)
			f = NewUpdate(schema, nil, hexVault{})
			f.Read(values)
			// The decoder is a second opinion, so that a fault of equal cannot hide itself.
			got := f.revealed(f.encode())
			if !f.isSound() || !equal(got, gjson.Parse(value)) || decoded(t, got.Raw) != decoded(t, value) {
				t.Fatalf("after %s the form holds %s", button, got)
			}
			if changes, ok := f.Changes(Snapshot(json.RawMessage(value))); changes != nil || !ok {
				t.Fatalf("after %s the form has the changes %s", button, changes)
			}
		}
	})
}

func decoded(t *rapid.T, text string) string {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	var value any
	if err := decoder.Decode(&value); err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf("%#v", value)
}

func TestASchemaThatNoFormFitsGetsTheEditor(t *testing.T) {
	var many []string
	for i := range 400 {
		many = append(many, fmt.Sprintf(`"key%d":{"type":"string"}`, i))
	}
	for _, schema := range []string{
		"", "null", "7", `{"type":"string"}`, `{"$ref":"#"}`, `{"$ref":"https://example.com/schema"}`, `{"oneOf":[{"properties":{"a":{}}}]}`,
		`{"properties":{` + strings.Join(many, ",") + `}}`,
	} {
		f := New(json.RawMessage(schema), hexVault{})
		f.Read(url.Values{"schema": {f.Version}, f.Root.Name: {`{"a": 1.0}`}})
		if got, _ := f.Parameters(); f.HasControls() || string(got) != `{"a":1.0}` {
			t.Errorf("the form of %.40s gives %s", schema, got)
		}
		f.Read(url.Values{"schema": {f.Version}, f.Root.Name: {`[1]`}})
		if _, ok := f.Parameters(); ok {
			t.Errorf("the form of %.40s takes a list", schema)
		}
	}
}

func TestASecretIsKnownByItsNameInAnySpelling(t *testing.T) {
	for _, name := range strings.Split("password,adminPassword,ADMIN_PASSWD,dbpassword2,db-pass,pwd,access_token,backup_passphrase,private_key,"+
		"api_key,apiKey,APIKey,apikey,clientSecret,AWSSecretAccessKey,secret_key,Password of the admin,API token,tokens,connectionString,"+
		"license-key,token_url_secret,credentials,tls_key,rootpw,dbpass,Authorization", ",") {
		if !namesSecret(name) {
			t.Errorf("%s is shown", name)
		}
	}
	for _, name := range strings.Split("key,bypass,passive,tokenizer,token_url,secretName,kms_key_id,access_key_id,public_key,"+
		"secret_access_key_id,Password length,partitionKey,spinner,token_scopes", ",") {
		if namesSecret(name) {
			t.Errorf("%s is hidden", name)
		}
	}
}
