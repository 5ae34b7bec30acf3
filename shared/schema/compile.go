package schema

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"servicemanager/shared/memo"
)

// resourceName is the URL that the compiler knows every schema by.
const resourceName = "plan:///parameters"

// Compile reads a schema, as draft 4 unless it declares another. It loads no reference, from a file or a network.
func Compile(text json.RawMessage) (*jsonschema.Schema, error) {
	document, err := decodeSchema(text)
	if err != nil {
		return nil, err
	}
	return compile(document, nil)
}

func decodeSchema(text json.RawMessage) (any, error) {
	if hasHugeNumber(text) {
		return nil, errors.New("it has a number too large to compute with")
	}
	return jsonschema.UnmarshalJSON(bytes.NewReader(text))
}

func compile(document any, matcher *backtracker) (*jsonschema.Schema, error) {
	compiler := jsonschema.NewCompiler()
	compiler.DefaultDraft(jsonschema.Draft4)
	compiler.UseLoader(refuseAll{})
	// Equal patterns share one program. The compiled schema also calls the engine, for values
	// of the format regex, and from many goroutines. So nothing is remembered after this call.
	programs := map[string]jsonschema.Regexp{}
	defer func() { programs = nil }()
	compiler.UseRegexpEngine(func(expression string) (jsonschema.Regexp, error) {
		if program := programs[expression]; program != nil {
			return program, nil
		}
		program, err := matcher.compile(expression)
		if err == nil && programs != nil {
			programs[expression] = program
		}
		return program, err
	})
	if err := compiler.AddResource(resourceName, document); err != nil {
		return nil, err
	}
	return compiler.Compile(resourceName)
}

// compileSound is compile that also refuses a schema that contradicts itself, or is too costly.
func compileSound(text json.RawMessage, matcher *backtracker) (*jsonschema.Schema, size, error) {
	if !bytes.HasPrefix(text, []byte("{")) {
		return nil, size{}, errors.New("it is not a JSON object")
	}
	document, err := decodeSchema(text)
	if err != nil {
		return nil, size{}, err
	}
	measured := sizeOf(document)
	if err := measured.check(); err != nil {
		return nil, size{}, err
	}
	compiled, err := compile(document, matcher)
	if err != nil {
		return nil, size{}, err
	}
	if err := measured.checkReferences(reachable(compiled, children)); err != nil {
		return nil, size{}, err
	}
	if err := findContradiction(compiled); err != nil {
		return nil, size{}, err
	}
	return compiled, measured, nil
}

var compiledByHash memo.Memo[[sha256.Size]byte, *jsonschema.Schema]

// applicable returns the compiled schema, or nil if there is none or it is not applied. A schema that
// needs the matcher is tied to it, and so is compiled anew for each check. Any other comes from a cache.
func applicable(text json.RawMessage, matcher *backtracker) *jsonschema.Schema {
	if text == nil {
		return nil
	}
	hash := sha256.Sum256(text)
	if compiled, ok := compiledByHash.Get(hash); ok {
		return compiled
	}
	// The reason why a schema is not applied is in the plan's warnings.
	compiled, measured, _ := compileSound(text, matcher)
	if compiled == nil || !matcher.isNeeded {
		compiledByHash.Put(hash, compiled, measured.share())
	}
	return compiled
}

// hasHugeNumber finds a number such as 1e999999999, which exact arithmetic would take minutes to expand.
func hasHugeNumber(text []byte) bool {
	const maxDigits = 1000
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	for {
		token, err := decoder.Token()
		if err != nil {
			return false
		}
		number, _ := token.(json.Number)
		_, exponentText, hasExponent := strings.Cut(strings.ToLower(string(number)), "e")
		// For an exponent that overflows an int, Atoi returns the nearest int, which is huge as well.
		exponent, _ := strconv.Atoi(exponentText)
		hugeExponent := hasExponent && (exponent > maxDigits || exponent < -maxDigits)
		if len(number) > maxDigits || hugeExponent {
			return true
		}
	}
}

// refuseAll is a loader that keeps a broker's schema from making us read a file or a URL.
type refuseAll struct{}

func (refuseAll) Load(url string) (any, error) { return nil, fmt.Errorf("%s is not fetched", url) }
