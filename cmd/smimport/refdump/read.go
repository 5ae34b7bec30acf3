package refdump

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"servicemanager/cmd/smimport/pgdump"
)

// reading is a dump that is being read. Its tables come in the order of their names, so children may precede parents.
type reading struct {
	*Dump
	seen map[string]bool
	// lacking names the columns that the dump should have and has not.
	lacking []string

	version int64
	isDirty bool
	safe    [][]byte
	labels  map[labelled][]Label
	latest  map[resource]*Operation
}

// labelled names an entity by the column that leads to it from its table of labels.
type labelled struct{ column, id string }

// resource names an entity as an operation does.
type resource struct{ collection, id string }

// Read reads and checks a whole dump. The key is the reference's setting storage.encryption_key.
func Read(file io.Reader, key string) (*Dump, error) {
	outer, err := cipherOfKey(key)
	if err != nil {
		return nil, err
	}
	r := &reading{
		Dump:   &Dump{OperationLabels: map[string]bool{}},
		seen:   map[string]bool{},
		labels: map[labelled][]Label{},
		latest: map[resource]*Operation{},
	}
	if err := pgdump.Read(file, r.visit); err != nil {
		return nil, err
	}
	if err := r.checkSchema(); err != nil {
		return nil, err
	}
	if err := r.decrypt(outer); err != nil {
		return nil, err
	}
	return r.Dump, r.link()
}

func (r *reading) visit(found pgdump.Table) (func(*pgdump.Row) error, error) {
	known, isKnown := tables[found.Name]
	if !isKnown {
		return r.noteUnknownTable(found.Name), nil
	}
	if r.seen[found.Name] {
		return nil, fmt.Errorf("the dump has the table %s twice: dump one database and one schema", found.Name)
	}
	r.seen[found.Name] = true
	if known.read == nil || !r.checkColumns(found, strings.Fields(known.columns)) {
		return nil, nil
	}
	return func(row *pgdump.Row) error {
		known.read(r, row)
		return nil
	}, nil
}

func (r *reading) noteUnknownTable(name string) func(*pgdump.Row) error {
	isNoted := false
	return func(*pgdump.Row) error {
		if !isNoted {
			r.Unknown = append(r.Unknown, fmt.Sprintf("table %q", name))
		}
		isNoted = true
		return nil
	}
}

// checkColumns reports whether the table has all its columns. One that lacks some is refused only at the
// end, when the schema's version is known, as that says more.
func (r *reading) checkColumns(found pgdump.Table, wanted []string) (isWhole bool) {
	for _, column := range found.Columns {
		if !slices.Contains(wanted, column) {
			r.Unknown = append(r.Unknown, fmt.Sprintf("column %q of the table %s", column, found.Name))
		}
	}
	lackingBefore := len(r.lacking)
	for _, column := range wanted {
		if !slices.Contains(found.Columns, column) {
			r.lacking = append(r.lacking, found.Name+"."+column)
		}
	}
	return len(r.lacking) == lackingBefore
}

func (r *reading) checkSchema() error {
	missing := slices.DeleteFunc(slices.Sorted(maps.Keys(tables)), func(name string) bool { return r.seen[name] })
	switch {
	case len(r.seen) == 0:
		return errors.New("the dump has none of the reference's tables: it is of another database")
	case r.version != 0 && r.version < SchemaVersion:
		return fmt.Errorf("the dump has the schema version %d: upgrade the reference to version %d, and dump it again",
			r.version, int64(SchemaVersion))
	case r.version > SchemaVersion:
		return fmt.Errorf("the dump has the schema version %d, and the newest that can be read is %d",
			r.version, int64(SchemaVersion))
	case len(missing) > 0:
		return fmt.Errorf("the dump is cut off or partial: it lacks the tables %s", strings.Join(missing, ", "))
	case len(r.lacking) > 0:
		return fmt.Errorf("the dump lacks the columns %s", strings.Join(r.lacking, ", "))
	case r.version == 0:
		return errors.New("the dump has no schema version: its table schema_migrations is empty")
	case r.isDirty:
		return errors.New("the reference's last change of its schema did not finish: schema_migrations is dirty")
	}
	return nil
}
