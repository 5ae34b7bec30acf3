package main

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// maxTerms is how many terms a condition may join before some of them need a name.
const maxTerms = 3

const (
	initialiserAdvice = "An initialiser only declares what its condition tests. Give this statement its own line."
	assignmentAdvice  = "Write one assignment a line."
	conditionAdvice   = "This condition joins more than three terms. Give a part of it a name."
)

// fault is a place in a file that breaks a rule.
type fault struct {
	at     token.Pos
	advice string
}

func check(file *ast.File) []fault {
	var faults []fault
	// A loop's header has room for only one statement, so it may assign several variables.
	inLoopHeader := map[ast.Node]bool{}
	ast.Inspect(file, func(node ast.Node) bool {
		advice := ""
		switch node := node.(type) {
		case *ast.ForStmt:
			inLoopHeader[node.Init] = true
			inLoopHeader[node.Post] = true
		case *ast.IfStmt:
			advice = checkInitialiser(node.Init, node.Cond)
		case *ast.SwitchStmt:
			advice = checkInitialiser(node.Init, testedBy(node)...)
		case *ast.AssignStmt:
			if len(node.Rhs) > 1 && !inLoopHeader[node] && !isSwap(node) {
				advice = assignmentAdvice
			}
		case *ast.BinaryExpr:
			if countTerms(node) > maxTerms {
				faults = append(faults, fault{node.Pos(), conditionAdvice})
				return false
			}
		}
		if advice != "" {
			faults = append(faults, fault{node.Pos(), advice})
		}
		return true
	})
	return faults
}

// checkInitialiser accepts a declaration of which at least one name is tested, as in "v, ok := m[k]; ok".
func checkInitialiser(initialiser ast.Stmt, tested ...ast.Expr) (advice string) {
	if initialiser == nil {
		return ""
	}
	declaration, ok := initialiser.(*ast.AssignStmt)
	if !ok || declaration.Tok != token.DEFINE {
		return initialiserAdvice
	}
	for _, declared := range declaration.Lhs {
		if slices.ContainsFunc(tested, func(e ast.Expr) bool { return mentions(e, types.ExprString(declared)) }) {
			return ""
		}
	}
	return initialiserAdvice
}

// testedBy returns the expression that a switch looks at, or else those of its cases.
func testedBy(statement *ast.SwitchStmt) []ast.Expr {
	if statement.Tag != nil {
		return []ast.Expr{statement.Tag}
	}
	var tested []ast.Expr
	for _, clause := range statement.Body.List {
		tested = append(tested, clause.(*ast.CaseClause).List...)
	}
	return tested
}

func mentions(e ast.Expr, name string) bool {
	for node := range ast.Preorder(e) {
		if identifier, ok := node.(*ast.Ident); ok && identifier.Name == name {
			return true
		}
	}
	return false
}

func isSwap(assignment *ast.AssignStmt) bool {
	same := func(left, right int) bool {
		return types.ExprString(assignment.Lhs[left]) == types.ExprString(assignment.Rhs[right])
	}
	return len(assignment.Rhs) == 2 && same(0, 1) && same(1, 0)
}

// countTerms counts what an expression joins with && and ||.
func countTerms(e ast.Expr) int {
	switch e := ast.Unparen(e).(type) {
	case *ast.BinaryExpr:
		if e.Op == token.LAND || e.Op == token.LOR {
			return countTerms(e.X) + countTerms(e.Y)
		}
	case *ast.UnaryExpr:
		return countTerms(e.X)
	}
	return 1
}
