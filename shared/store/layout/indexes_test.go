package layout

import (
	"slices"
	"testing"

	"servicemanager/shared/query"
)

// A wrong row would otherwise show only as a panic in a write, or as an index that no query reads.
func TestEachRowIsOneThatItsReadersUnderstand(t *testing.T) {
	for n, index := range Indexes {
		field := query.Indexed(index.Kind, index.Field)
		isField := field.Get != nil
		isByValue := index.Key == ByValue
		hasOptions := index.Only != nil || index.Next != nil || index.Parent != "" || index.Tally != 0
		for fault, isSo := range map[string]bool{
			"its kind is not in kinds":                         index.Kind != "" && !slices.Contains(indexesByKind[index.Kind], &Indexes[n]),
			"its format does not exist":                        index.Since < 1 || index.Since > Format,
			"package query lacks its field":                    (isByValue || index.Key == ByTime) && !isField,
			"only a text or a boolean can be indexed by value": isByValue && field.Type != query.String && field.Type != query.Boolean,
			"only a time can be indexed by time":               index.Key == ByTime && field.Type != query.Time,
			"its options need the key ByValue":                 hasOptions && !isByValue,
			"an earlier row has its field":                     isField && index.Until == 0 && IndexOn(index.Kind, index.Field) != &Indexes[n],
			"older records would be missing from its tally":    index.Tally != 0 && index.Since > 1,
		} {
			if isSo {
				t.Errorf("row %d, on %s %s: %s", n, index.Kind, index.Field, fault)
			}
		}
	}
}
