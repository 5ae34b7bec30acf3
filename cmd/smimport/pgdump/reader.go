// Package pgdump reads the tables in a plain pg_dump file, without PostgreSQL. It skips all SQL but COPY.
// No error quotes a row, which may hold secrets.
package pgdump

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
)

// maxLineBytes bounds the memory that one row takes.
const maxLineBytes = 64 << 20

// Table is the head of one COPY block.
type Table struct {
	// Name has no schema.
	Name    string
	Columns []string
}

// A Visitor is told of each table, and returns what to do with its rows. For nil they are skipped unread.
// A row is valid only during the call.
type Visitor func(Table) (func(*Row) error, error)

var (
	copyLine     = regexp.MustCompile(`^COPY (?:\S+\.)?("[^"]+"|[^\s."]+) +(?:\((.*)\) +)?FROM stdin;$`)
	encodingLine = regexp.MustCompile(`^SET client_encoding = '(\w{1,20})';$`)
)

// Read goes through the whole dump, which may be gzipped and may have CRLF line ends. It stops at the first error.
func Read(file io.Reader, visit Visitor) error {
	text, err := plainText(file)
	if err != nil {
		return err
	}
	r := &reader{text: text}
	for {
		line, err := r.nextLine()
		if errors.Is(err, io.EOF) {
			return r.checkEnd()
		}
		if err != nil {
			return err
		}
		if err := r.readStatement(line, visit); err != nil {
			return err
		}
	}
}

type reader struct {
	text *bufio.Reader
	// line is the buffer of the current line, and number its place in the file.
	line   []byte
	number int
	// isLineCut says that the current line has no line end, and so is the last.
	isLineCut bool

	hasTables, hasInserts bool
}

// nextLine returns a line without its end, or io.EOF. The next call overwrites it.
func (r *reader) nextLine() ([]byte, error) {
	r.line = r.line[:0]
	r.number++
	for {
		part, err := r.text.ReadSlice('\n')
		r.line = append(r.line, part...)
		r.isLineCut = errors.Is(err, io.EOF)
		switch {
		case len(r.line) > maxLineBytes:
			return nil, fmt.Errorf("line %d of the dump is over the limit of %d MiB", r.number, maxLineBytes>>20)
		case errors.Is(err, bufio.ErrBufferFull):
		case r.isLineCut && len(r.line) == 0:
			return nil, io.EOF
		case err != nil && !r.isLineCut:
			return nil, explainRead(err)
		default:
			return bytes.TrimSuffix(bytes.TrimSuffix(r.line, []byte("\n")), []byte("\r")), nil
		}
	}
}

func (r *reader) readStatement(line []byte, visit Visitor) error {
	line = bytes.TrimPrefix(line, []byte("\ufeff"))
	r.hasInserts = r.hasInserts || bytes.HasPrefix(line, []byte("INSERT INTO "))
	if match := encodingLine.FindSubmatch(line); match != nil && !isReadAsUTF8(string(match[1])) {
		return fmt.Errorf("the dump is in the encoding %s: make it with pg_dump --encoding=UTF8", match[1])
	}
	match := copyLine.FindSubmatch(line)
	if match == nil {
		return nil
	}
	r.hasTables = true
	table := Table{Name: unquoted(string(match[1]))}
	for column := range strings.SplitSeq(string(match[2]), ", ") {
		table.Columns = append(table.Columns, unquoted(column))
	}
	take, err := visit(table)
	if err != nil {
		return err
	}
	return r.readRows(table, take)
}

// isReadAsUTF8 includes the encoding of a database that stores bytes as it gets them. Each field is checked anyway.
func isReadAsUTF8(encoding string) bool { return encoding == "UTF8" || encoding == "SQL_ASCII" }

func unquoted(identifier string) string { return strings.Trim(identifier, `"`) }

func (r *reader) readRows(table Table, take func(*Row) error) error {
	row := newRow(table)
	for {
		line, err := r.nextLine()
		switch {
		case err != nil && !errors.Is(err, io.EOF):
			return err
		case string(line) == `\.`:
			return nil
		case r.isLineCut:
			return fmt.Errorf("the dump is cut off: it ends inside the table %q", table.Name)
		case take == nil && copyLine.Match(line):
			return fmt.Errorf("the dump is damaged: the table %q has no end before line %d", table.Name, r.number)
		case take == nil:
			continue
		}
		row.load(line)
		if row.err == nil {
			err = take(row)
		}
		if row.err != nil {
			return fmt.Errorf("the dump is damaged at line %d, in the table %q: %w", r.number, table.Name, row.err)
		}
		if err != nil {
			return err
		}
	}
}

func (r *reader) checkEnd() error {
	switch {
	case r.hasTables:
		return nil
	case r.hasInserts:
		return errors.New("the dump has INSERT statements: make it without --inserts and --column-inserts")
	}
	return errors.New("the dump has no COPY block, so it is cut off, has only the schema, or is no dump: " +
		usePlainFormat)
}
