package pgdump

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// Row is one line of a table. Its methods return the zero value for a null, and also for a field that cannot be
// read. That makes Read fail once the row has been visited, so that the visitor needs no checks of its own.
type Row struct {
	table   Table
	placeOf map[string]int
	// fields are still escaped.
	fields [][]byte
	err    error
}

func newRow(table Table) *Row {
	row := &Row{table: table, placeOf: map[string]int{}}
	for place, column := range table.Columns {
		row.placeOf[column] = place
	}
	return row
}

func (r *Row) load(line []byte) {
	r.fields = r.fields[:0]
	if count := bytes.Count(line, []byte("\t")) + 1; count != len(r.table.Columns) {
		r.err = fmt.Errorf("it has %d fields, and the table has %d columns", count, len(r.table.Columns))
		return
	}
	for field := range bytes.SplitSeq(line, []byte("\t")) {
		r.fields = append(r.fields, field)
	}
}

func (r *Row) fail(column, fault string) {
	if r.err == nil {
		r.err = fmt.Errorf("the column %q %s", column, fault)
	}
}

// IsNull reports whether a field is null.
func (r *Row) IsNull(column string) bool {
	place, exists := r.placeOf[column]
	if !exists {
		r.fail(column, "is missing")
		return true
	}
	return string(r.fields[place]) == `\N`
}

// Text returns a field without its escapes.
func (r *Row) Text(column string) string {
	if r.IsNull(column) {
		return ""
	}
	text, isWellEscaped := unescape(r.fields[r.placeOf[column]])
	switch {
	case !isWellEscaped:
		r.fail(column, "has an escape that pg_dump does not write")
	case !utf8.ValidString(text) || strings.ContainsRune(text, 0):
		r.fail(column, "is not text in UTF-8")
	default:
		return text
	}
	return ""
}

func unescape(field []byte) (string, bool) {
	const letters, meanings = `\tnrbfv`, "\\\t\n\r\b\f\v"
	var text strings.Builder
	text.Grow(len(field))
	for {
		plain, rest, hasEscape := bytes.Cut(field, []byte(`\`))
		text.Write(plain)
		if !hasEscape {
			return text.String(), true
		}
		if len(rest) == 0 || !strings.Contains(letters, string(rest[:1])) {
			return "", false
		}
		text.WriteByte(meanings[strings.IndexByte(letters, rest[0])])
		field = rest[1:]
	}
}

// Bool reads a boolean.
func (r *Row) Bool(column string) bool {
	text := r.Text(column)
	if text != "t" && text != "f" && !r.IsNull(column) {
		r.fail(column, "is neither t nor f")
	}
	return text == "t"
}

// Int reads a whole number.
func (r *Row) Int(column string) int64 {
	number, err := strconv.ParseInt(r.Text(column), 10, 64)
	if err != nil && !r.IsNull(column) {
		r.fail(column, "is not a whole number")
	}
	return number
}

// Bytes reads a bytea.
func (r *Row) Bytes(column string) []byte {
	digits, isHex := strings.CutPrefix(r.Text(column), `\x`)
	data, err := hex.DecodeString(digits)
	if (!isHex || err != nil) && !r.IsNull(column) {
		r.fail(column, "is not a bytea in hex, which PGOPTIONS='-c bytea_output=hex' makes pg_dump write")
	}
	return data
}

// timeLayouts have each form of the zone. Parsing takes a fraction of a second without being told.
var timeLayouts = []string{time.DateTime + "-07", time.DateTime + "-07:00", time.DateTime + "-07:00:00", time.DateTime}

// Time reads a timestamp, in UTC. One without a zone is taken to be in UTC. The year 1 stands for none, and
// the dump's zone can move that into the year before.
func (r *Row) Time(column string) time.Time {
	text := r.Text(column)
	if r.IsNull(column) || strings.HasPrefix(text, "0001-") {
		return time.Time{}
	}
	for _, layout := range timeLayouts {
		moment, err := time.Parse(layout, text)
		if year := moment.UTC().Year(); err == nil && year > 1 && year <= 9999 {
			return moment.UTC().Truncate(time.Microsecond)
		}
	}
	r.fail(column, "is not a time")
	return time.Time{}
}
