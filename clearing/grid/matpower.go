package grid

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"dartlab/internal/files/input"
	"dartlab/internal/files/matlab"
	"dartlab/internal/numeric"
)

// maxCaseRows is the most rows in a matrix of a case. The largest public cases have about 100,000.
const maxCaseRows = 1_000_000

// ReadCase reads a MATPOWER case file of format version 1 or 2, by the conventions of MATPOWER's
// DC optimal power flow. Statements in the file are applied, or refused at their line. The error
// lists the faults in the data, each with its line.
func ReadCase(path string) (*Case, error) {
	text, err := input.ReadText(path)
	if err != nil {
		return nil, err
	}
	return parseDecodedCase(path, text, &caseReader{})
}

// ParseCase is ReadCase for a case held in memory. The name stands for the file in messages.
func ParseCase(name, text string) (*Case, error) {
	text, err := input.Decode(name, []byte(text))
	if err != nil {
		return nil, err
	}
	return parseDecodedCase(name, text, &caseReader{})
}

// ParseGrid is ParseCase for a case that may come without generator costs, as one for a power flow does.
func ParseGrid(name, text string) (c *Case, hasCosts bool, err error) {
	r := &caseReader{mayLackCosts: true}
	if text, err = input.Decode(name, []byte(text)); err == nil {
		c, err = parseDecodedCase(name, text, r)
	}
	return c, !r.lacksCosts, err
}

type caseReader struct {
	fields   matlab.Struct
	faults   input.Faults
	position map[float64]int // by bus number: the place in busNames, or isolated
	busNames []string

	mayLackCosts, lacksCosts bool
}

func parseDecodedCase(name, text string, r *caseReader) (*Case, error) {
	file, err := matlab.Run(name, text)
	if err != nil {
		return nil, err
	}
	r.fields, r.faults = caseFields(file), input.Faults{File: name}
	r.respellFields()
	if r.fields["bus"] == nil && r.fields["gen"] == nil {
		return nil, &input.Error{File: name, Message: "this is not a MATPOWER case: it does not return mpc.bus and mpc.gen"}
	}
	r.checkFormat()
	baseMVA := r.baseMVA()
	c := &Case{}
	r.readBuses(c)
	lines := r.readBranches(baseMVA)
	r.readGenerators(c)
	c.DCLines = r.readDCLines()
	if len(file.Outputs) == 1 || file.Variables["bus"] == nil { // else the fields are among a script's other variables
		c.Warnings = append(c.Warnings, r.unreadFields()...)
	}
	if err := r.faults.Err(); err != nil {
		return nil, err
	}
	if c.Network, err = New(r.busNames, lines); err != nil {
		return nil, &input.Error{File: name, Key: "branch", Message: err.Error()}
	}
	return c, nil
}

// caseFields finds the case among a file's variables. Version 1 returns its parts by position.
func caseFields(file *matlab.Result) matlab.Struct {
	switch len(file.Outputs) {
	case 0:
		for _, name := range []string{"mpc", "MPC"} {
			if fields, ok := file.Variables[name].(matlab.Struct); ok {
				return fields
			}
		}
		return file.Variables
	case 1:
		fields, _ := file.Variables[file.Outputs[0]].(matlab.Struct)
		return fields
	}
	fields := matlab.Struct{}
	for i, field := range []string{"baseMVA", "bus", "gen", "branch", "areas", "gencost"} {
		if i < len(file.Outputs) {
			fields[field] = file.Variables[file.Outputs[i]]
		}
	}
	return fields
}

var (
	readFields = []string{"version", "baseMVA", "bus", "gen", "branch", "gencost", "dcline", "dclinecost"}
	// idleFields change no market: they are labels, places on a map, or what a solver left behind.
	idleFields = regexp.MustCompile(`(?i)^(areas|order|x|mu|var|nl[ein]|lin|qdc|cost|raw|om)$|(name|type|fuel|geo|coord|id)s?$`)
)

// unreadFields names the matrices and structs that other programs or MATPOWER's extensions would add to the market.
func (r *caseReader) unreadFields() (warnings []string) {
	for _, name := range slices.Sorted(maps.Keys(r.fields)) {
		m, isMatrix := r.fields[name].(*matlab.Matrix)
		_, isStruct := r.fields[name].(matlab.Struct)
		isRead := slices.ContainsFunc(readFields, func(field string) bool { return strings.EqualFold(field, name) })
		if (isStruct || isMatrix && m.Rows*m.Columns > 1) && !isRead && !idleFields.MatchString(name) {
			warnings = append(warnings, "mpc."+name+" is not read, so the market is cleared without it")
		}
	}
	return warnings
}

// respellFields takes a field in another letter case for the one that it means. Two spellings are two fields
// to MATLAB, so statements on one would silently miss the other.
func (r *caseReader) respellFields() {
	for _, typed := range slices.Sorted(maps.Keys(r.fields)) {
		for _, field := range readFields {
			if typed == field || !strings.EqualFold(typed, field) {
				continue
			}
			if m, isMatrix := r.fields[typed].(*matlab.Matrix); r.fields[field] == nil {
				r.fields[field] = r.fields[typed]
			} else if isMatrix {
				r.faults.Add(m.Line(0), typed, "the case has this field in two letter cases; write %s throughout", field)
			}
		}
	}
}

func (r *caseReader) checkFormat() {
	version := "2"
	switch given := r.fields["version"].(type) {
	case matlab.Text:
		version = string(given)
	case *matlab.Matrix:
		if given.Rows == 1 && given.Columns == 1 {
			version = fmt.Sprint(given.Row(0)[0])
		}
	}
	if version != "1" && version != "2" {
		r.faults.Add(0, "version", "format version %.20q is not known; versions '1' and '2' are read", version)
	}
	// MATPOWER would add these to the problem, so leaving them out would change the answer.
	for _, field := range []string{"A", "N"} {
		if m, ok := r.fields[field].(*matlab.Matrix); ok && m.Rows*m.Columns > 0 {
			r.faults.Add(m.Line(0), field, "user-defined constraints and costs are not supported; delete the field")
		}
	}
}

func (r *caseReader) baseMVA() float64 {
	m, ok := r.fields["baseMVA"].(*matlab.Matrix)
	line := 0
	if ok {
		line = m.Line(0)
	}
	if !ok || m.Rows*m.Columns != 1 || !(m.Row(0)[0] > 0) || !numeric.IsFinite(m.Row(0)[0]) {
		r.faults.Add(line, "baseMVA", "the case needs one positive number here, as in mpc.baseMVA = 100;")
		return 1
	}
	return m.Row(0)[0]
}

// matrix returns a field that has at least so many columns. An empty one stands in for a field
// that is absent or at fault.
func (r *caseReader) matrix(field string, columns int) (m *matlab.Matrix, ok bool) {
	m, isMatrix := r.fields[field].(*matlab.Matrix)
	switch {
	case r.fields[field] == nil:
		r.faults.Add(0, field, "the case has no such matrix; add mpc.%s = [ … ];", field)
	case !isMatrix:
		r.faults.Add(0, field, "this must be a matrix of numbers in [ ]")
	case m.Rows > maxCaseRows:
		r.faults.Add(m.Line(0), field, "there are %d rows, more than the limit of %d", m.Rows, maxCaseRows)
	case m.Rows > 0 && m.Columns < columns:
		r.faults.Add(m.Line(0), field, "the rows have %d columns, but need at least %d", m.Columns, columns)
	default:
		return m, true
	}
	return &matlab.Matrix{}, false
}

// caseRow is a row of a matrix, with what a message about it needs.
type caseRow struct {
	reader       *caseReader
	values       []float64
	label        string // with number, the row's name: gen7, branch row 12
	number, line int
}

// column is a column of a matrix: its place, from 0, and its heading in MATPOWER's files.
type column struct {
	place int
	name  string
}

func (r *caseReader) row(m *matlab.Matrix, index int, label string) caseRow {
	return caseRow{r, m.Row(index), label, index + 1, m.Line(index)}
}

func (row caseRow) fault(format string, args ...any) {
	row.reader.faults.Add(row.line, row.label+strconv.Itoa(row.number), format, args...)
}

// finite returns a value, or reports it and returns 1 so that no further fault follows from it.
func (row caseRow) finite(c column) float64 {
	value := row.values[c.place]
	if !numeric.IsFinite(value) {
		row.fault("%s is %g; give a finite number", c.name, value)
		return 1
	}
	return value
}

// bounds returns a range of MW, which may be open at either end.
func (row caseRow) bounds(lower, upper column) (minimum, capacity float64) {
	minimum, capacity = row.values[lower.place], row.values[upper.place]
	if !(minimum <= capacity) || math.IsInf(minimum, 1) || math.IsInf(capacity, -1) {
		row.fault("%s is %g and %s is %g; give numbers with %[1]s ≤ %[3]s", lower.name, minimum, upper.name, capacity)
		return 0, 0
	}
	return minimum, capacity
}

// bus returns the position of the bus that a column names; ok is false if it is isolated or unknown.
func (row caseRow) bus(c column) (position int, ok bool) {
	position, known := row.reader.position[row.values[c.place]]
	if !known && len(row.reader.position) > 0 {
		row.fault("%s is %s, which is not in the bus matrix; add that bus or correct the number", c.name, busName(row.values[c.place]))
	}
	return position, known && position != isolated
}

// isIsolated reports whether a column names an isolated bus. Such a row is dropped unread, while one at an
// unknown bus is still searched for further faults.
func (row caseRow) isIsolated(columns ...column) bool {
	return slices.ContainsFunc(columns, func(c column) bool { return row.reader.position[row.values[c.place]] == isolated })
}

func busName(number float64) string { return strconv.FormatFloat(number, 'g', 16, 64) }
