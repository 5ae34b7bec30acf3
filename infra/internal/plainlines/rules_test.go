package main

import (
	"go/parser"
	"go/token"
	"testing"
)

func TestEachRule(t *testing.T) {
	for statement, want := range map[string]string{
		"if err := f(); err != nil {}":         "",
		"if v, ok := m[k]; ok {}":              "",
		"if x.done = true; y {}":               initialiserAdvice,
		"if err = f(); err != nil {}":          initialiserAdvice,
		"if f(); y {}":                         initialiserAdvice,
		"if v := f(); y {}":                    initialiserAdvice,
		"switch v := f(); { case v > 1: }":     "",
		"switch v := f(); kind { case v: }":    initialiserAdvice,
		"switch x.next = next; { case y: }":    initialiserAdvice,
		"a, b := f()":                          "",
		"a, b = b, a":                          "",
		"for i, n := 0, 1; ; i, n = i+1, n {}": "",
		"a, b = 1, 2":                          assignmentAdvice,
		"if a && (b || c) {}":                  "",
		"if a && !(b || c) && d {}":            conditionAdvice,
		"return a || b || c || d || e":         conditionAdvice,
	} {
		file, err := parser.ParseFile(token.NewFileSet(), "", "package p\nfunc _() {\n"+statement+"\n}", 0)
		if err != nil {
			t.Fatal(err)
		}
		got := ""
		for _, fault := range check(file) {
			got += fault.advice
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", statement, got, want)
		}
	}
}
