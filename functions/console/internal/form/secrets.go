package form

import (
	"cmp"
	"encoding/json"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"servicemanager/shared/model"
)

// This file keeps the secrets among parameters out of pages and commands.

var (
	// secretWords matches the words of a secret's name, and the word after them.
	secretWords = regexp.MustCompile(`(?:pass_?(?:word|wd|phrase|code)|secret|token|credential|connection_?string|` +
		`(?:api|private|access|secret|license|licence|account|encryption|master|auth|signing|shared|client|` +
		`subscription|app|application|admin|primary|secondary|tls|ssl|sas|storage|session|hmac|jwt|consumer)_?key|` +
		`(?:^|_|root|db|admin|user)(?:pass|pwd|pw)|(?:^|_)(?:pin|psk|bearer|authorization|kubeconfig))` +
		`s?\d*(?:$|_([a-z]*))`)
	// aboutASecret holds the words that make a name one for a fact about a secret, as in token_url.
	aboutASecret = strings.Fields("id ids name names arn url uri endpoint type types length ttl policy path ref " +
		"version validity lifetime expiry rotation method mode format user username host port through scope scopes " +
		"region store count prefix issuer audience")
	// holdsSecret matches a private key, and a URL with a password.
	holdsSecret = regexp.MustCompile(`PRIVATE KEY-----|://[^/@\s]*:[^/@\s]+@`)
)

// namesSecret reports whether a key or a title marks a secret, in any of the usual spellings.
func namesSecret(name string) bool {
	words := wordsOf(model.Clip(name, maxHelpBytes))
	// The search begins anew after each match, as a word that follows one may begin the next.
	for {
		match := secretWords.FindStringSubmatchIndex(words)
		if match == nil {
			return false
		}
		if match[2] < 0 {
			return true
		}
		following := words[match[2]:match[3]]
		words = words[match[2]:]
		if !slices.Contains(aboutASecret, following) && !secretWords.MatchString(words) {
			return true
		}
	}
}

// text is a string within parameters.
type text struct {
	gjson.Result
	// key is that of the innermost object around it.
	key, pointer string
	isSecret     bool
}

// withTexts returns a value in which each string is replaced.
func (n *node) withTexts(at text, replace func(text) gjson.Result) gjson.Result {
	words := wordsOf(at.key)
	lastWord := words[strings.LastIndex(words, "_")+1:]
	isWithinSecret := at.isSecret && !slices.Contains(aboutASecret, lastWord)
	at.isSecret = (n.blank.Secret || isWithinSecret) && n.blank.Options == nil
	switch {
	case at.IsObject():
		all := membersInOrder(at.Result)
		for i, m := range all {
			inner := text{m.value, m.key, at.pointer + model.PointerStep(m.key), at.isSecret}
			all[i].value = n.property(m.key).withTexts(inner, replace)
		}
		return valueOf(all)
	case at.IsArray():
		return mapItems(at.Result, func(i int, item gjson.Result) gjson.Result {
			inner := text{item, at.key, at.pointer + "/" + strconv.Itoa(i), at.isSecret}
			return cmp.Or(n.item, &node{}).withTexts(inner, replace)
		})
	case at.Str == "":
		return at.Result
	}
	at.isSecret = at.isSecret || holdsSecret.MatchString(at.Str)
	return replace(at)
}

// property returns the node of a key. For a key that the schema does not name, it goes by the key alone.
func (n *node) property(key string) *node {
	if i := slices.IndexFunc(n.properties, func(property *node) bool { return property.key == key }); i >= 0 {
		return n.properties[i]
	}
	isOfSecrets := n.blank.Control == Pairs && n.item.blank.Secret
	return &node{blank: Field{Secret: isOfSecrets || namesSecret(key)}}
}

// Vault lets a page carry a secret that nobody can read there.
type Vault interface {
	Hide(secret string) string
	Reveal(text string) (secret string, ok bool)
}

// hiddenStart begins the string that a form holds in place of a secret.
const hiddenStart = "hidden-secret:"

func isHidden(text string) bool { return strings.HasPrefix(text, hiddenStart) }

// HasHiddenSecret reports whether the field keeps a secret for as long as nothing is typed.
func (f *Field) HasHiddenSecret() bool { return isHidden(gjson.Parse(f.Standing).Str) }

// ShowsStandIns reports whether the field's text has what stands for a secret.
func (f *Field) ShowsStandIns() bool { return strings.Contains(f.Value, hiddenStart) }

// hidden returns parameters without their secrets. What the create's schema marks as one is hidden in an update too.
func (f *Form) hidden(parameters gjson.Result) gjson.Result {
	for _, schema := range f.judges {
		parameters = schema.withTexts(text{Result: parameters}, func(t text) gjson.Result {
			if !t.isSecret || isHidden(t.Str) {
				return t.Result
			}
			return gjson.ParseBytes(quote(hiddenStart + f.vault.Hide(t.Raw)))
		})
	}
	return parameters
}

// revealed is the counterpart of hidden. It marks the field of a secret that it cannot read.
func (f *Form) revealed(parameters gjson.Result) gjson.Result {
	return f.schema.withTexts(text{Result: parameters}, func(t text) gjson.Result {
		if !strings.Contains(t.Str, hiddenStart) {
			return t.Result
		}
		secret, ok := f.vault.Reveal(strings.TrimPrefix(t.Str, hiddenStart))
		if !ok {
			f.Blame(t.pointer, "What stands for the hidden secret has been changed. Replace all of it by the secret.")
			return t.Result
		}
		return gjson.Parse(secret)
	})
}

// SecretVariable begins the name of each variable from which a command takes a secret.
const SecretVariable = "SECRET_"

// InVariable returns what a request's body has in place of a secret that its command takes from a variable.
func InVariable(name string) string { return "\x00" + SecretVariable + name }

// VariableInBody matches the JSON of that, and has the variable's name as its group.
var VariableInBody = regexp.MustCompile(`"\\u0000(` + SecretVariable + `\w*)"`)

var notInVariable = regexp.MustCompile(`\W`)

// WithoutSecrets takes a request's body, and puts a variable in the place of each secret among its parameters.
func (f *Form) WithoutSecrets(body json.RawMessage) json.RawMessage {
	count := map[string]int{}
	replace := func(t text) gjson.Result {
		if !t.isSecret || VariableInBody.MatchString(t.Raw) {
			return t.Result
		}
		name := strings.ToUpper(notInVariable.ReplaceAllString(wordsOf(model.Clip(t.key, maxLabelBytes)), ""))
		if count[name]++; count[name] > 1 {
			name += "__" + strconv.Itoa(count[name])
		}
		return gjson.ParseBytes(quote(InVariable(name)))
	}
	all := membersInOrder(gjson.ParseBytes(body))
	for i, m := range all {
		for _, schema := range f.judges {
			if m.key == "parameters" {
				all[i].value = schema.withTexts(text{Result: all[i].value}, replace)
			}
		}
	}
	return json.RawMessage(valueOf(all).Raw)
}
