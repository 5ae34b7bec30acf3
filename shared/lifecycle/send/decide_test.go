package send

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

func TestTheDocsHaveTheDecisionTable(t *testing.T) {
	docs, err := os.ReadFile("../../../docs/operations.md")
	if err != nil {
		t.Fatal(err)
	}
	for verdict, actions := range decisions {
		row := fmt.Sprintf("| %s | %s | %s | %s | %s |\n", verdict, actions.create, actions.update, actions.delete, actions.duringCleanUp)
		if !strings.Contains(string(docs), row) {
			t.Errorf("the docs lack the row %s", row)
		}
	}
}
