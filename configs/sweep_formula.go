package configs

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"math"
	"regexp"
	"strconv"
	"strings"
)

const maxFormulaBytes = 4096

// formula gives a value from those of a sweep's earlier keys.
type formula func(earlier []*node) *node

// arithmetic is a formula whose value is a number. Each operation is a call of its own, so no processor
// fuses two of them and rounds differently.
type arithmetic func(earlier []*node) float64

var (
	mention = regexp.MustCompile(`\$\{[^{}]*\}|\$\w+`)

	operators = map[token.Token]func(x, y float64) float64{
		token.ADD: func(x, y float64) float64 { return x + y },
		token.SUB: func(x, y float64) float64 { return x - y },
		token.MUL: func(x, y float64) float64 { return x * y },
		token.QUO: func(x, y float64) float64 { return x / y },
	}
	functionsOfOne = map[string]func(float64) float64{"abs": math.Abs, "sqrt": math.Sqrt, "exp": math.Exp, "log": math.Log, "round": math.Round}
	functionsOfTwo = map[string]func(x, y float64) float64{"min": math.Min, "max": math.Max, "pow": math.Pow}

	errFormula = errors.New("write numbers, $variables and ${swept.keys}, joined by + - * / and brackets, " +
		"or in abs(x), sqrt(x), exp(x), log(x), round(x), min(x, y), max(x, y) and pow(x, y)")
)

// compile reads a formula. One that only mentions a key copies its value, whatever its type.
func (s *Sweep) compile(text string) (formula, error) {
	if len(text) > maxFormulaBytes {
		return nil, fmt.Errorf("it is longer than the limit of %d bytes; name its parts as variables", maxFormulaBytes)
	}
	// The grammar is Go's, once each mention is made a name.
	mentioned, err := map[string]int{}, error(nil)
	source := mention.ReplaceAllStringFunc(text, func(name string) string {
		if name[1] == '{' {
			name = name[2 : len(name)-1]
		}
		key := s.find(name)
		if key < 0 {
			err = fmt.Errorf("%s is not swept above it; %s", name, suggest(name, s.names()))
		}
		identifier := "_key" + strconv.Itoa(key)
		mentioned[identifier] = key
		return " " + identifier + " "
	})
	if err != nil {
		return nil, err
	}
	if key, isAlone := mentioned[strings.TrimSpace(source)]; isAlone {
		return func(earlier []*node) *node { return earlier[key] }, nil
	}
	tree, err := parser.ParseExpr(source)
	if err != nil || strings.Contains(source, "//") || strings.Contains(source, "/*") {
		return nil, errFormula
	}
	number, err := s.compileExpression(tree, mentioned)
	return func(earlier []*node) *node { return &node{scalar: number(earlier)} }, err
}

func (s *Sweep) names() []string {
	names := make([]string, len(s.keys))
	for i, key := range s.keys {
		names[i] = key.name
	}
	return names
}

func (s *Sweep) compileExpression(tree ast.Expr, mentioned map[string]int) (arithmetic, error) {
	apply := func(operation func(x, y float64) float64, left, right ast.Expr) (arithmetic, error) {
		x, leftErr := s.compileExpression(left, mentioned)
		y, err := s.compileExpression(right, mentioned)
		if leftErr != nil {
			return nil, leftErr
		}
		return func(earlier []*node) float64 { return operation(x(earlier), y(earlier)) }, err
	}
	switch tree := tree.(type) {
	case *ast.ParenExpr:
		return s.compileExpression(tree.X, mentioned)
	case *ast.BasicLit:
		if x, err := strconv.ParseFloat(tree.Value, 64); err == nil {
			return func([]*node) float64 { return x }, nil
		}
	case *ast.Ident:
		if key, isMention := mentioned[tree.Name]; isMention {
			return s.numberOf(key)
		}
	case *ast.UnaryExpr:
		if tree.Op == token.ADD || tree.Op == token.SUB {
			return apply(operators[tree.Op], &ast.BasicLit{Value: "0"}, tree.X)
		}
	case *ast.BinaryExpr:
		if operation := operators[tree.Op]; operation != nil {
			return apply(operation, tree.X, tree.Y)
		}
	case *ast.CallExpr:
		name, _ := tree.Fun.(*ast.Ident)
		if function := functionsOfTwo[name.String()]; function != nil && len(tree.Args) == 2 {
			return apply(function, tree.Args[0], tree.Args[1])
		}
		if function := functionsOfOne[name.String()]; function != nil && len(tree.Args) == 1 {
			x, err := s.compileExpression(tree.Args[0], mentioned)
			return func(earlier []*node) float64 { return function(x(earlier)) }, err
		}
	}
	return nil, errFormula
}

func (s *Sweep) numberOf(key int) (arithmetic, error) {
	for _, item := range s.keys[key].listed {
		if _, isNumber := item.number(); !isNumber {
			return nil, fmt.Errorf("%s may be %s, which is not a number", s.keys[key].name, describe(item))
		}
	}
	return func(earlier []*node) float64 {
		if x, isNumber := earlier[key].number(); isNumber {
			return x
		}
		return math.NaN() // no key takes it, so the point is invalid
	}, nil
}

// fill returns a part of the key's template with its formulas worked out.
func (k *sweptKey) fill(n *node, earlier []*node) *node {
	if formula := k.formulas[n]; formula != nil {
		return formula(earlier)
	}
	filled := n.clone()
	for i, item := range n.items {
		filled.items[i] = k.fill(item, earlier)
	}
	for _, key := range n.keys {
		filled.fields[key] = k.fill(n.fields[key], earlier)
	}
	return filled
}
