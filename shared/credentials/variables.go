package credentials

import (
	"regexp"
	"strings"

	"al.essio.dev/pkg/shellescape"
)

// This file has the formats with one variable after another.

// linesOf takes a function that returns a variable's line, or the reason why it has none.
func linesOf(line func(Entry) (string, reason)) func(*File, Binding) {
	return func(f *File, b Binding) {
		var all strings.Builder
		for _, variable := range Variables(b.InstanceName, Entries(b.Credentials)) {
			text, why := line(variable)
			if obstacle := obstacleTo(variable); obstacle != "" {
				why = obstacle
			}
			if why != "" {
				f.leaveOut(variable.Key, why)
				continue
			}
			all.WriteString(text + "\n")
		}
		f.Text = all.String()
	}
}

// obstacleTo says what keeps a variable out of every environment, if anything.
func obstacleTo(variable Entry) reason {
	// Linux starts no program with a longer one.
	const longest = 128<<10 - len("=\x00")
	switch {
	case variable.IsMalformed:
		return malformed
	case strings.Contains(variable.Value, "\x00"):
		return hasNUL
	case len(variable.Key)+len(variable.Value) > longest:
		return tooLong
	}
	return ""
}

// bare matches what needs no quotes in any reader. Without them, zsh would expand an = at the start or after a colon.
var bare = regexp.MustCompile(`^([\w@%+,./?-][\w@%+,./?=-]*|:)*$`)

// ShellWord returns a value as a shell needs it after the = of an assignment.
func ShellWord(value string) string {
	switch quoted := shellescape.Quote(value); {
	case bare.MatchString(value):
		return value
	case quoted == value:
		return "'" + value + "'"
	default:
		return quoted
	}
}

func shellLine(variable Entry) (string, reason) {
	return "export " + variable.Key + "=" + ShellWord(variable.Value), ""
}

// dockerLine has no quotes, because Docker and kubectl take all that follows the = as it is.
func dockerLine(variable Entry) (string, reason) {
	const longest = 64<<10 - len("\n")
	line := variable.Key + "=" + variable.Value
	switch {
	case strings.ContainsAny(variable.Value, "\r\n"):
		return "", hasLines
	case len(line) > longest:
		return "", tooLong
	}
	return line, ""
}

var (
	// Whatever the quotes are, python-dotenv and Node drop a carriage return. The first also expands ${NAME}, takes
	// \\ for one backslash, and takes a final backslash for the escape of the closing quote.
	misreadInAnyQuotes = regexp.MustCompile(`\r|\$\{|\\\\|\\$`)
	// In double quotes, a shell expands $ and `, and each reader has escapes of its own.
	misreadInDoubleQuotes = regexp.MustCompile("[\"`]" + `|\$[^ %&'),./:;<>|\]}]|\\[$'abfnrtv\n]`)
	// plainJSON writes those characters as escapes. They can stand only inside the strings of a JSON value.
	plainJSON = strings.NewReplacer(`\\`, `\u005c`, `'`, `\u0027`, `${`, `\u0024{`)
)

func dotenvLine(variable Entry) (string, reason) {
	value := variable.Value
	if variable.IsJSON {
		value = plainJSON.Replace(value)
	}
	switch {
	case misreadInAnyQuotes.MatchString(value):
		return "", unspellable
	case !strings.Contains(value, "'"):
		return variable.Key + "=" + ShellWord(value), ""
	case misreadInDoubleQuotes.MatchString(value):
		return "", unspellable
	}
	return variable.Key + `="` + value + `"`, ""
}
