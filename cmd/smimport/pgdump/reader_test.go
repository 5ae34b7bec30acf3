package pgdump_test

import (
	"bytes"
	"compress/gzip"
	"reflect"
	"strings"
	"testing"
	"time"

	"servicemanager/cmd/smimport/pgdump"
)

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(text)) // a buffer takes everything
	_ = w.Close()
	return packed.String()
}

func oneField(field string) string { return "COPY public.t (c) FROM stdin;\n" + field + "\n\\.\n" }

func readField[T any](dump string, read func(*pgdump.Row, string) T) (values []T, err error) {
	err = pgdump.Read(strings.NewReader(dump), func(pgdump.Table) (func(*pgdump.Row) error, error) {
		return func(row *pgdump.Row) error {
			values = append(values, read(row, "c"))
			return nil
		}, nil
	})
	return values, err
}

func expect[T any](t *testing.T, read func(*pgdump.Row, string) T, good map[string]T, bad ...string) {
	t.Helper()
	for field, want := range good {
		if got, err := readField(oneField(field), read); err != nil || !reflect.DeepEqual(got, []T{want}) {
			t.Errorf("%q = %#v, %v; want %#v", field, got, err, want)
		}
	}
	for _, field := range bad {
		_, err := readField(oneField(field), read)
		if err == nil || !strings.Contains(err.Error(), `line 2, in the table "t": the column "c"`) || strings.Contains(err.Error(), field) {
			t.Errorf("%q must be refused with its place and without its text: %v", field, err)
		}
	}
}

func TestFields(t *testing.T) {
	long := strings.Repeat("é", 400_000)
	expect(t, (*pgdump.Row).Text, map[string]string{
		`a\tb\nc\rd\be\ff\vg\\h`: "a\tb\nc\rd\be\ff\vg\\h", `\\N`: `\N`, `\N`: "", ``: "", `\\.`: `\.`, long: long,
		`COPY public.u (c) FROM stdin;`: `COPY public.u (c) FROM stdin;`,
	}, `secret\`, `secret\q`, "secret\xff", "secret\x00")
	expect(t, (*pgdump.Row).IsNull, map[string]bool{`\N`: true, ``: false, `\\N`: false})
	expect(t, (*pgdump.Row).Bool, map[string]bool{"t": true, "f": false, `\N`: false}, "true")
	expect(t, (*pgdump.Row).Int, map[string]int64{"20220711181000": 20220711181000, `\N`: 0}, "1.5")
	expect(t, (*pgdump.Row).Bytes, map[string][]byte{`\\x00ff`: {0, 255}, `\\x`: {}, `\N`: {}}, `\\x0`, `\\001abc`)
	noon := time.Date(2020, time.February, 3, 12, 0, 0, 120_000, time.UTC)
	expect(t, (*pgdump.Row).Time, map[string]time.Time{
		"2020-02-03 12:00:00.00012+00": noon, "2020-02-03 17:30:00.00012+05:30": noon, "2020-02-03 07:00:00.00012-05": noon,
		"2020-02-03 12:00:00.00012": noon, "2020-02-03 17:53:28.00012+05:53:28": noon,
		"0001-01-01 00:00:00+00": {}, "0001-01-01 05:53:28+05:53:28": {}, "0001-12-31 19:03:58-04:56:02 BC": {}, `\N`: {},
	}, "infinity", "02/03/2020 12:00:00 UTC", "9999-12-31 23:00:00-05")
}

func TestEverySpellingOfADumpReadsAlike(t *testing.T) {
	const plain = "\\restrict k\nSET client_encoding = 'UTF8';\nCREATE TABLE x (\n  c text\n);\nCOPY public.t (b, c) FROM stdin;\n1\tone\n2\ttwo\n\\.\n"
	for name, dump := range map[string]string{
		"plain": plain, "gzip": gzipped(plain), "CRLF": strings.ReplaceAll(plain, "\n", "\r\n"), "no last line end": strings.TrimSuffix(plain, "\n"),
		"quoted": strings.Replace(plain, "public.t (b, c)", `"public"."t" ("b", "c")`, 1), "no schema": strings.Replace(plain, "public.", "", 1),
		"two gzip members": gzipped(plain[:50]) + gzipped(plain[50:]), "byte order mark": "\ufeff" + oneField("one\ntwo"),
	} {
		if got, err := readField(dump, (*pgdump.Row).Text); err != nil || !reflect.DeepEqual(got, []string{"one", "two"}) {
			t.Errorf("%s: %q, %v", name, got, err)
		}
	}
}

func TestWhatIsNoPlainDumpIsNamed(t *testing.T) {
	whole := oneField("value")
	packed := gzipped(whole)
	for dump, cause := range map[string]string{
		"": "empty", gzipped(""): "empty", "PGDMP\x01\x0e": "custom format", gzipped("PGDMP\x01"): "custom format",
		strings.Repeat("\x00", 257) + "ustar": "tar archive", "\x28\xb5\x2f\xfd": "zstd", "\xff\xfeC\x00": "UTF-16", gzipped(packed): "twice",
		"INSERT INTO public.t VALUES (1);\n": "--inserts", "CREATE TABLE t ();\n": "no COPY block", "<html>": "no COPY block",
		"SET client_encoding = 'LATIN1';\n" + whole: "LATIN1",
		whole[:len(whole)-3]:                        "cut off", whole[:len(whole)-2]: "cut off", whole[:len(whole)-6]: "cut off", packed[:len(packed)-4]: "cut off", packed[:5]: "cut off",
		packed[:len(packed)-8] + "12345678": "damaged", oneField("a\tb"): "2 fields", "COPY t (b) FROM stdin;\n1\n\\.\n": `"c" is missing`,
	} {
		if _, err := readField(dump, (*pgdump.Row).Text); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%.40q: want %q in the error %v", dump, cause, err)
		}
	}
}

// FuzzRead holds that no input makes the reader panic, that gzip changes nothing, and that a table which is
// skipped ends where it would if it were read.
func FuzzRead(f *testing.F) {
	f.Add(oneField(`a\tb\\`))
	f.Add("COPY public.t (c, d) FROM stdin;\r\n\\\\x00\t2020-02-03 12:00:00+05:30\r\n\\.\r\nCOPY \"u\" (c) FROM stdin;\n\\N\n\\.")
	f.Add(gzipped(oneField("t")))
	f.Fuzz(func(t *testing.T, dump string) {
		read := func(dump string, skips bool) (tables []pgdump.Table, fields []string, err error) {
			err = pgdump.Read(strings.NewReader(dump), func(table pgdump.Table) (func(*pgdump.Row) error, error) {
				if tables = append(tables, table); skips {
					return nil, nil
				}
				return func(row *pgdump.Row) error {
					for _, column := range table.Columns {
						fields = append(fields, row.Text(column))
						probe := *row // a copy keeps its failures to itself
						_, _, _, _ = probe.Bool(column), probe.Int(column), probe.Bytes(column), probe.Time(column)
					}
					return nil
				}, nil
			})
			return tables, fields, err
		}
		tables, fields, err := read(dump, false)
		if skipped, _, skipErr := read(dump, true); err == nil && skipErr == nil && !reflect.DeepEqual(skipped, tables) {
			t.Errorf("reading finds %q, and skipping %q", tables, skipped)
		}
		if strings.HasPrefix(dump, "\x1f\x8b") {
			return
		}
		if _, unpacked, packedErr := read(gzipped(dump), false); (err == nil) != (packedErr == nil) || !reflect.DeepEqual(unpacked, fields) {
			t.Errorf("plain gives %q and %v, and gzipped %q and %v", fields, err, unpacked, packedErr)
		}
	})
}
