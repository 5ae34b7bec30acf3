package model

import (
	"cmp"
	"slices"
	"strings"
	"unicode"
)

// Words splits a name at its separators, and puts it in lower case.
func Words(name string) []string {
	isSeparator := func(c rune) bool { return !unicode.IsLetter(c) && !unicode.IsDigit(c) }
	return strings.FieldsFunc(strings.ToLower(name), isSeparator)
}

// Letters returns a name in lower case, without its separators.
func Letters(name string) string { return strings.Join(Words(name), "") }

// Nearest returns the known name that another was most likely meant to be. There must be at least one.
func Nearest(name string, known []string) string {
	return slices.MinFunc(known, func(a, b string) int { return cmp.Compare(Unlikeness(name, a), Unlikeness(name, b)) })
}

// Unlikeness is the share of letters that must be added, dropped, changed or swapped to turn one name into
// another. It goes from 0 to 1, and ignores case and separators.
func Unlikeness(one, other string) float64 {
	a := []rune(Letters(Clip(one, MaxName)))
	b := []rune(Letters(Clip(other, MaxName)))
	// edits[i][j] is how many it takes for the first i letters of a and the first j of b.
	edits := make([][]int, len(a)+1)
	for i := range edits {
		edits[i] = make([]int, len(b)+1)
		for j := range edits[i] {
			edits[i][j] = fewestEdits(edits, a[:i], b[:j])
		}
	}
	return float64(edits[len(a)][len(b)]) / float64(max(len(a), len(b), 1))
}

// fewestEdits works out one cell of the table from those for shorter beginnings.
func fewestEdits(edits [][]int, a, b []rune) int {
	i := len(a)
	j := len(b)
	switch {
	case i == 0 || j == 0:
		return i + j
	case a[i-1] == b[j-1]:
		return edits[i-1][j-1]
	}
	fewest := min(edits[i-1][j], edits[i][j-1], edits[i-1][j-1])
	if min(i, j) > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
		fewest = min(fewest, edits[i-2][j-2])
	}
	return fewest + 1
}
