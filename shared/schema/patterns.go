package schema

import (
	"cmp"
	"errors"
	"regexp"
	"strings"
	"time"

	"github.com/dlclark/regexp2/v2"
	"github.com/santhosh-tekuri/jsonschema/v6"
)

// maxBacktracking limits one match of a backtracking pattern. A check also begins no further match once
// its matches have taken this long together.
const maxBacktracking = 250 * time.Millisecond

// backtracker matches the patterns that Go's own engine cannot read, such as those with a lookahead. They
// can take exponential time, so each check has a backtracker that adds their time up. With a nil one,
// only each single match is limited.
type backtracker struct {
	// isNeeded says that the schema has such a pattern.
	isNeeded bool
	spent    time.Duration
	// gaveUp says that a match was cut off or skipped, so that the validator's verdict is worth nothing.
	gaveUp bool
}

// compile is the validator's engine. It prefers Go's own, whose time is linear.
func (b *backtracker) compile(expression string) (jsonschema.Regexp, error) {
	if linear, err := regexp.Compile(expression); err == nil {
		return linear, nil
	}
	// The other engine reads some syntax of other languages as plain letters, and would then refuse valid
	// values. So it gets a pattern only if Go's engine can read all but the parts that need it.
	if _, err := regexp.Compile(withoutBacktracking(expression)); err != nil {
		return nil, err
	}
	if strings.Contains(expression, "&&") {
		return nil, errors.New("&& has different meanings in different languages")
	}
	compiled, err := regexp2.Compile(expression, regexp2.RE2)
	if err != nil {
		return nil, err
	}
	compiled.MatchTimeout = maxBacktracking
	if b != nil {
		b.isNeeded = true
	}
	return &backtrackingPattern{compiled: compiled, matcher: b}, nil
}

// beyondGo matches a lookaround's opening, a back reference, a \u escape, and a count of repeats, which
// Go limits to 1,000. It also matches every other escape, so that none is taken apart.
var beyondGo = regexp.MustCompile(`\(\?<?[=!]|\\[1-9]|\\u[[:xdigit:]]{4}|\{\d+(,\d*)?\}|\\.`)

// withoutBacktracking returns a pattern of the same shape that Go's engine could read. It matches other texts.
func withoutBacktracking(expression string) string {
	return beyondGo.ReplaceAllStringFunc(expression, func(part string) string {
		switch {
		case part[0] == '(':
			return "(?:"
		case part[0] == '{':
			return "{1}"
		case len(part) == len(`\u0000`):
			return `\x{` + part[2:] + "}"
		case strings.ContainsAny(part, "123456789"):
			return "x"
		}
		return part
	})
}

type backtrackingPattern struct {
	compiled *regexp2.Regexp
	matcher  *backtracker
}

func (p *backtrackingPattern) String() string { return p.compiled.String() }

// MatchString reports true if the time runs out.
func (p *backtrackingPattern) MatchString(text string) bool {
	b := cmp.Or(p.matcher, &backtracker{})
	if b.gaveUp {
		return true
	}
	began := time.Now()
	matches, err := p.compiled.MatchString(text)
	b.spent += time.Since(began)
	b.gaveUp = err != nil || b.spent >= maxBacktracking
	return matches || b.gaveUp
}
