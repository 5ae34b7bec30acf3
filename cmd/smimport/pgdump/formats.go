package pgdump

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
)

const usePlainFormat = "make it with pg_dump --format=plain, and compress it with gzip or not at all"

// otherFormats are the files that people give by mistake, each with the bytes that show it.
var otherFormats = []struct {
	offset      int
	magic, name string
}{
	{0, "PGDMP", "in pg_dump's custom format"},
	{257, "ustar", "a tar archive"},
	{0, "\x28\xb5\x2f\xfd", "compressed with zstd"},
	{0, "\x04\x22\x4d\x18", "compressed with lz4"},
	{0, "\xfd7zXZ", "compressed with xz"},
	{0, "BZh", "compressed with bzip2"},
	{0, "PK\x03\x04", "a zip archive"},
	{0, gzipMagic, "compressed twice"},
	{0, "\xff\xfe", "in UTF-16, which PowerShell's > writes in place of pg_dump's --file"},
	{0, "\xfe\xff", "in UTF-16"},
}

const (
	gzipMagic = "\x1f\x8b"
	// headBytes holds every magic.
	headBytes   = 512
	bufferBytes = 256 << 10
)

// plainText returns the dump's text, unpacked if it is gzipped. It refuses the formats that it knows to be others.
func plainText(file io.Reader) (*bufio.Reader, error) {
	text := bufio.NewReaderSize(file, bufferBytes)
	head, err := headOf(text)
	if err != nil {
		return nil, err
	}
	if bytes.HasPrefix(head, []byte(gzipMagic)) {
		unpacked, err := gzip.NewReader(text)
		if err != nil {
			return nil, explainRead(err)
		}
		text = bufio.NewReaderSize(unpacked, bufferBytes)
		head, err = headOf(text)
		if err != nil {
			return nil, err
		}
	}
	for _, format := range otherFormats {
		if bytes.HasPrefix(head[min(format.offset, len(head)):], []byte(format.magic)) {
			return nil, fmt.Errorf("the dump is %s: %s", format.name, usePlainFormat)
		}
	}
	return text, nil
}

func headOf(text *bufio.Reader) ([]byte, error) {
	head, err := text.Peek(headBytes)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, explainRead(err)
	case len(head) == 0:
		return nil, errors.New("the dump is empty")
	}
	return head, nil
}

// explainRead names the cause of an error that gzip or the file gave.
func explainRead(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the dump is cut off: its gzip stream ends too early")
	}
	return fmt.Errorf("the dump is damaged or cannot be read: %w", err)
}
