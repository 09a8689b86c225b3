package matlab

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"dartlab/internal/files/input"
)

const prelude = "A = [1 2 3; 4 5 6]; v = [10 20 30]; "

type rows = [][]float64

var programs = map[string]rows{
	"x = 1 + 2*3^2 - 8/4/2":                                           {{18}},
	"x = [-2^2, 2^-1, 2^3^2, -3 - -1]":                                {{-4, 0.5, 64, -2}},
	"x = [1 -2 + 3, 4 - 5 +6, 7-8]":                                   {{1, 1, -1, 6, -1}},
	"x = [(1 -2) v (2) v(2)]":                                         {{-1, 10, 20, 30, 2, 20}},
	"x = [50/3 12/sqrt(3) 2 * 3 4 /2]":                                {{50.0 / 3, 4 * math.Sqrt(3), 6, 2}},
	"x = [1e2 1D-1 .5 +2. 1.E+1 -Inf]":                                {{100, 0.1, 0.5, 2, 10, math.Inf(-1)}},
	"x = [60./v; 2.^[1 2 3]; 1.*v]":                                   {{6, 3, 2}, {2, 4, 8}, {10, 20, 30}},
	"x = [1 ... 9\n 2 % 9\n\n 3... 9\n 4;;]":                          {{1, 2}, {3, 4}},
	"x = [1 -...\n2]":                                                 {{-1}},
	"x = [A' v.']":                                                    {{1, 4, 10}, {2, 5, 20}, {3, 6, 30}},
	"x = [A; []; v]":                                                  {{1, 2, 3}, {4, 5, 6}, {10, 20, 30}},
	"x = A .* v + [1; 2]":                                             {{11, 41, 91}, {42, 102, 182}},
	"x = [1:3, 5:-2:1, 3:1, 1+1:2+1]":                                 {{1, 2, 3, 5, 3, 1, 2, 3}},
	"x = [A(end, 1) A(1, end) A(end) A(2)]":                           {{4, 3, 6, 4}},
	"x = A(:)'":                                                       {{1, 4, 2, 5, 3, 6}},
	"x = A([1 2; 3 4])":                                               {{1, 4}, {2, 5}},
	"x = v([3; 1])":                                                   {{30, 10}},
	"x = A(A(:, 1) > 2, v(end)/10 - [1 0])":                           {{5, 6}},
	"x = [1 < 2 & 2 ~= 2, ~0 | 0, 0 || 1 && 1]":                       {{0, 1, 1}},
	"x = find(isinf([1 -Inf NaN]) | isnan([1 2 NaN]))":                {{2, 3}},
	"x = [size(A, 1) size(A, 2) numel(A) length(A) isempty([]) true]": {{2, 3, 6, 3, 1, 1}},
	"x = [zeros(1, 2) ones(1, 1)]":                                    {{0, 0, 1}},
	"pf = 0.6; x = [sin(acos(pf)) cos(pi) abs(-2) round(-2.5)]":       {{0.8, -1, 2, -3}},
	"pi = 3; x = pi":                                                  {{3}},

	"x = A; x(:, [1 3]) = x(:, [3, 1]) / 2":     {{1.5, 2, 0.5}, {3, 5, 2}},
	"x = A; x(:, [3 2 1]) = x":                  {{3, 2, 1}, {6, 5, 4}},
	"x = A; A(1, 1) = 9":                        {{1, 2, 3}, {4, 5, 6}},
	"x = A; x(:, 2) = [7 8]":                    {{1, 7, 3}, {4, 8, 6}},
	"x = A; x(x > 4) = 0":                       {{1, 2, 3}, {4, 0, 0}},
	"x = A; x([2 3]) = [8 9]":                   {{1, 9, 3}, {8, 5, 6}},
	"x = A; x(find(v > 99), 1) = 0":             {{1, 2, 3}, {4, 5, 6}},
	"x = v; x(end+1, :) = 1; x(1, 4) = 2":       {{10, 20, 30, 2}, {1, 1, 1, 0}},
	"x = A; x(1, :) = []; x(:, [1 1]) = []":     {{5, 6}},
	"s.a.b = A; s.a.b(2, :) = 0; x = s.a.b":     {{1, 2, 3}, {0, 0, 0}},
	"c = {'a''%' \"b}\"; 1, {v'}}; x = 1":       {{1}},
	"x = 1;\n%{\n %{\n %}\nx = 2;\n%}\n# x = 3": {{1}},
	"x = 1; %{\nx = 2;\n%}":                     {{2}},

	"define_constants; x = [PD BASE_KV BR_X ANGMIN PF PMAX MU_PMAX APF NCOST NONE]": {{3, 10, 4, 12, 14, 9, 22, 21, 4, 4}},
	"[~, ~, ref, ~, ...\n number, PD] = idx_bus; x = [ref number PD]":               {{3, 1, 2}},

	"x = 1; if 0, x = 2; end":                                       {{1}},
	"if [1 0]\n x = 1;\nelseif v\n x = 2;\nelse\n x = 3;\nend":      {{2}},
	"if 1, x = 1; elseif unknown(), x = 2; else x = 3; end":         {{1}},
	"if 0, x = 1; else if 0, x = 2; else x = 3; end, end":           {{3}},
	"x = 1; if 0\n for k = v\n s.if = f(v(end), 'end');\n end\nend": {{1}},
	"x = 1; if true, return; end, x = 2":                            {{1}},
}

func TestProgramsComputeWhatMatlabDefines(t *testing.T) {
	for program, want := range programs {
		result, err := Run("case.m", prelude+program)
		if err != nil {
			t.Errorf("%q: %v", program, err)
			continue
		}
		x := result.Variables["x"].(*Matrix)
		var got rows
		for r := range x.Rows {
			got = append(got, x.Row(r))
		}
		near := func(a, b float64) bool { return a == b || math.Abs(a-b) < 1e-14 }
		if !slices.EqualFunc(got, want, func(a, b []float64) bool { return slices.EqualFunc(a, b, near) }) {
			t.Errorf("%q gives %v, want %v", program, got, want)
		}
	}
}

func TestFunctionHeaders(t *testing.T) {
	for text, want := range map[string][]string{
		"% about\n\nfunction s = f\ns.a = 1;":        {"s"},
		"function [s] = case-2.1()\ns.a = 1;\nend\n": {"s"},
		"function [a, b c] = f\nreturn;":             {"a", "b", "c"},
		"a = 1":                                      nil,
	} {
		if result, err := Run("case.m", text); err != nil || !slices.Equal(result.Outputs, want) {
			t.Errorf("%q: got %v, %v; want outputs %v", text, result, err, want)
		}
	}
}

func TestRowsRememberTheirLines(t *testing.T) {
	result, err := Run("case.m", "x = [\n1 1\n%{\n%}\n2 ...\n2\n3 3];\nx = [x; 4 4];\nx(1, :) = [];\nx(4, :) = 5;")
	if err != nil {
		t.Fatal(err)
	}
	for row, want := range []int{5, 7, 8, 10} {
		if got := result.Variables["x"].(*Matrix).Line(row); got != want {
			t.Errorf("row %d is on line %d, want %d", row, got, want)
		}
	}
}

// Each of these stands on line 2, and must be refused there.
var refusals = map[string]string{
	"for k = 1:2\nA(k, 1) = 0;\nend": `"for" block is not supported`,
	"s = loadcase('case9');":         `"loadcase" is not a variable set above, nor a supported function`,
	"scale_load(2, A);":              `starts with "scale_load" is not supported`,
	"clear A":                        `starts with "clear" is not supported`,
	"A(1, 1) += 1;":                  "is not supported",
	"B(1, 1) = 1;":                   "existing matrix",
	"Vbase = 1; x = vbase;":          "did you mean Vbase?",
	"s.a = 1; x = s.b;":              "used before it is set",
	"s.a = 1; r = s;":                "copying a whole struct",
	"A.b = 1;":                       "cannot be given a field",
	"x = A * A';":                    `write ".*"`,
	"x = 1 / v;":                     `write "./"`,
	"x = A ^ 2;":                     `write ".^"`,
	"x = 2^-1^2;":                    "ambiguous",
	"x = A + [1 2];":                 "does not match",
	"x = sqrt(-1);":                  "not a real number",
	"x = (-8)^(1/3);":                "not a real number",
	"x = round(1.25, 1);":            "only with one argument",
	"x = size(A, 3);":                "dimensions 1 and 2",
	"x = zeros(1.5, 1);":             "whole number",
	"x = 0:0.1:1;":                   "whole numbers",
	"x = 'a' + 1;":                   "not text",
	"x = v && 1;":                    "one number is needed",
	"x = A(3, 1);":                   "there is no row 3",
	"x = A(0, 1);":                   "0 cannot be an index",
	"x = A(7);":                      "there is no element 7",
	"x = A(1, 1, 1);":                `expected ")"`,
	"A(:, 1) = v;":                   "cannot be assigned",
	"A([1 2]) = v;":                  "cannot be assigned",
	"A(1, 1) = [];":                  "only whole rows or columns",
	"m = v > 1; m(1) = 2;":           "logical mask",
	"x = [1 2; 3];":                  "the row has 1 values",
	"x = [A 1];":                     "cannot stand beside",
	"x = [1 0,5 2];":                 "write decimals with a point",
	"x = [1(2)];":                    "expected a space",
	"x = [1 2\n3 4":                  "never closed",
	"x = [1 2\ns.y = [3 4];":         "not closed before line 3",
	"x = {'a'\ns.y = 1;":             "never closed",
	"x = 'a\n';":                     "no closing '",
	"%{\nx = 1;":                     "block comment is never closed",
	"x = 2i;":                        `"2i" is not a real number`,
	"x = [1.2.3];":                   `"1.2.3" is not a real number`,
	"x = 0x1p4;":                     "not a real number",
	"x = 1e999;":                     "in range",
	"x = \u22121;":                   "U+2212",
	"x = [1\u00A0500];":              "U+00A0",
	"x = 1 2;":                       "expected the statement to end",
	"1 2 3;":                         "cannot start with",
	"end":                            "stands outside",
	"if 1\nx = 1;":                   "has no end",
	"if 0\nx = 1;":                   "has no end",
	"if 0, x = 1 end":                "on a line of its own",
	"if NaN, end":                    "neither true nor false",
	"if [], end":                     "the condition is empty",
	"[a, b] = size(A);":              "only idx_bus",
	"[a b c d e f g h] = idx_cost;":  "returns 7 values, not 8",
	"x = zeros(1e6, 1e6);":           "more than the limit",
	"x = zeros(1e300, 0);":           "more than the limit",
	"x = 1:1e18;":                    "more than the limit",
	"A(1e7, 1e7) = 1;":               "more than the limit",
	"x = (1:1e5)' + (1:1e5);":        "more than the limit",
	"k = ones(1, 1e5); A(k, k) = 0;": "more than the limit",

	"x = " + strings.Repeat("(", 100):            "nests deeper",
	"x = " + strings.Repeat("[", 100):            "nests deeper",
	"x = " + strings.Repeat("~", 100):            "nests deeper",
	strings.Repeat("if 1, ", 100):                "nests deeper",
	"s" + strings.Repeat(".a", 100) + " = 1;":    "nests deeper",
	"if 0, x = " + strings.Repeat("{", 100):      "nests deeper",
	"[" + strings.Repeat("a ", maxNames+1) + "]": "more than the limit",
}

func TestWhatCannotBeRunIsRefusedAtItsLine(t *testing.T) {
	for program, want := range refusals {
		_, err := Run("case.m", prelude+"\n"+program)
		fault, ok := errors.AsType[*input.Error](err)
		if !ok || fault.File != "case.m" || fault.Line != 2 || !strings.Contains(fault.Message, want) {
			t.Errorf("%.60q: got %v, want %q on line 2", program, err, want)
		}
	}
}

func FuzzRun(f *testing.F) {
	for program := range programs {
		f.Add(program)
	}
	for program := range refusals {
		f.Add(program[:min(len(program), 200)])
	}
	f.Fuzz(func(t *testing.T, program string) {
		result, err := Run("case.m", prelude+program)
		if err != nil {
			if fault, ok := errors.AsType[*input.Error](err); !ok || fault.Line < 1 || fault.Line > 1+strings.Count(program, "\n") {
				t.Fatalf("the fault has no line in the file: %v", err)
			}
			return
		}
		for name, value := range result.Variables {
			if m, ok := value.(*Matrix); ok && len(m.data) != m.Rows*m.Columns {
				t.Fatalf("%s is %d by %d with %d values", name, m.Rows, m.Columns, len(m.data))
			}
		}
	})
}
