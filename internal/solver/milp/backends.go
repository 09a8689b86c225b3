package milp

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

// backend is how to call one program and read its answer. None of them tells its result by its exit code.
type backend struct {
	name, source  string // the source is where to get it
	options       string // the text of a file of options, if it reads one
	arguments     func(*job) []string
	read          func(*job, *Solution) error
	isAlternative bool
}

var backends = []backend{
	{name: "highs", source: "conda-forge's highs", options: highsOptions, arguments: highsArguments, read: readHighs},
	{name: "glpsol", source: "Debian's glpk-utils", arguments: glpsolArguments, read: readGlpsol},
	{name: "cbc", source: "Debian's coinor-cbc", arguments: cbcArguments, read: readCbc},
	{name: "lp_solve", source: "Debian's lp-solve", arguments: lpSolveArguments, read: readLpSolve},
}

// job is one run of a program. The MPS file has one more variable and one more row than it counts, both last.
type job struct {
	folder                    string
	variables, integers, rows int
	seconds                   int
	isAlternative             bool
	log                       string
}

const (
	modelFile    = "model.mps"
	solutionFile = "solution.txt"
	optionsFile  = "options.txt"
	doublesFile  = "solution.bin"
)

var errIncomplete = errors.New("the solution is incomplete")

// lastNumber returns the number in the last match of a pattern's one group.
func lastNumber(pattern *regexp.Regexp, text string) (float64, bool) {
	matches := pattern.FindAllStringSubmatch(text, -1)
	if matches == nil {
		return 0, false
	}
	value, err := strconv.ParseFloat(matches[len(matches)-1][1], 64)
	return value, err == nil
}

func glpsolArguments(j *job) []string {
	arguments := []string{"--freemps", modelFile, "--tmlim", strconv.Itoa(j.seconds), "-w", solutionFile}
	if j.integers == 0 {
		arguments = append(arguments, "--nopresol") // or an infeasible program's status is "undefined"
	} else if j.isAlternative {
		arguments = append(arguments, "--nointopt", "--nopresol")
	} else {
		arguments = append(arguments, "--pcost")
	}
	return arguments
}

var glpsolBound = regexp.MustCompile(`>= +([-+.\de]+) `)

// readGlpsol reads the lines "s mip rows columns status objective" or "s bas rows columns primal dual objective", then
// "i row …" and "j column …", which end in a value, and for a linear program a dual.
func readGlpsol(j *job, s *Solution) error {
	text, err := os.ReadFile(filepath.Join(j.folder, solutionFile))
	if err != nil {
		return err
	}
	status := ""
	for line := range strings.Lines(string(text)) {
		fields := strings.Fields(line)
		if len(fields) < 3 || fields[0] == "c" || fields[0] == "e" {
			continue
		}
		at := len(fields) - 1
		if fields[0] == "j" && j.integers == 0 {
			at--
		}
		value, err := strconv.ParseFloat(fields[at], 64)
		switch {
		case err != nil:
			return err
		case fields[0] == "s" && at > 4:
			status, s.Objective = strings.Join(fields[4:at], ""), value
		case fields[0] == "i":
			s.Duals = append(s.Duals, value)
		case fields[0] == "j":
			s.X = append(s.X, value)
		}
	}
	switch {
	case status == "o" || status == "ff":
		s.Status = Optimal
	case strings.HasPrefix(status, "n") || strings.Contains(j.log, "NO PRIMAL FEASIBLE"):
		s.Status = Infeasible
	case status == "fn" || strings.Contains(j.log, "UNBOUNDED") || strings.Contains(j.log, "NO DUAL FEASIBLE"):
		s.Status = Unbounded
	case status == "f":
		s.Status = Feasible
	default:
		s.Status = Undecided
	}
	if bound, found := lastNumber(glpsolBound, j.log); found {
		s.Bound = bound
	}
	return j.trim(s)
}

// trim drops the variable and the row that carry the objective's constant.
func (j *job) trim(s *Solution) error {
	if len(s.X) != j.variables+1 || j.integers == 0 && len(s.Duals) <= j.rows {
		return errIncomplete
	}
	if s.X = s.X[:j.variables]; j.integers == 0 {
		s.Duals = s.Duals[:j.rows]
	} else {
		s.Duals = nil
	}
	return nil
}

func cbcArguments(j *job) []string {
	arguments := []string{modelFile, "timeMode", "elapsed", "sec", strconv.Itoa(j.seconds), "increment", "1e-7"}
	if j.isAlternative {
		arguments = append(arguments, "preprocess", "off", "cuts", "off", "heur", "off")
	}
	return append(arguments, "solve", "solution", solutionFile, "saveSolution", doublesFile)
}

var cbcBound = regexp.MustCompile(`Lower bound: +(\S+)`)

// readCbc takes the status from the first line of the text file, and the numbers from the binary one: two counts, the
// objective, and then the rows' values and duals and the columns' values.
func readCbc(j *job, s *Solution) error {
	text, err := os.ReadFile(filepath.Join(j.folder, solutionFile))
	if err != nil {
		return err
	}
	if bound, found := lastNumber(cbcBound, j.log); found {
		const printedTo = 1e-3
		s.Bound = bound - printedTo
	}
	switch first, _, _ := strings.Cut(strings.ToLower(string(text)), "\n"); {
	case strings.HasPrefix(first, "optimal"):
		s.Status = Optimal
	case strings.Contains(first, "infeasible"):
		s.Status = Infeasible
		return nil
	case strings.Contains(first, "unbounded"):
		s.Status = Unbounded
		return nil
	case j.integers == 0 || strings.Contains(first, "no integer solution"): // what follows is only the relaxation
		s.Status = Undecided
		return nil
	default:
		s.Status = Feasible
	}
	data, err := os.ReadFile(filepath.Join(j.folder, doublesFile))
	if err != nil {
		return err
	}
	var counts [2]int32
	rows, reader := j.rows+1, bytes.NewReader(data)
	numbers := make([]float64, 1+2*rows+j.variables+1)
	if err := errors.Join(binary.Read(reader, binary.NativeEndian, &counts), binary.Read(reader, binary.NativeEndian, numbers)); err != nil {
		return err
	}
	if int(counts[0]) != rows {
		return errIncomplete
	}
	s.Objective, s.Duals, s.X = numbers[0], numbers[1+rows:1+2*rows], numbers[1+2*rows:]
	return j.trim(s)
}

func lpSolveArguments(j *job) []string {
	arguments := []string{"-fmps", modelFile, "-timeout", strconv.Itoa(j.seconds), "-S3"}
	if j.integers == 0 {
		arguments = append(arguments, "-S4")
	}
	if j.isAlternative {
		return append(arguments, "-s0")
	}
	return append(arguments, "-s7") // its default scaling has called a worse solution optimal
}

var lpSolveObjective = regexp.MustCompile(`Value of objective function: +(\S+)`)

func readLpSolve(j *job, s *Solution) error {
	objective, found := lastNumber(lpSolveObjective, j.log)
	switch log := strings.ToLower(j.log); {
	case strings.Contains(log, "problem is infeasible"):
		s.Status = Infeasible
		return nil
	case strings.Contains(log, "problem is unbounded") || objective <= -noLimit:
		s.Status = Unbounded
		return nil
	case !found && (strings.Contains(log, "timeout") || strings.Contains(log, "accuracy error") || strings.Contains(log, "failed")):
		s.Status = Undecided
		return nil
	case !found:
		return errors.New("it printed no objective")
	case strings.Contains(log, "suboptimal") || strings.Contains(log, "sub-optimal"):
		s.Status = Feasible
	default:
		s.Status = Optimal
	}
	var err error
	if s.Objective = objective; j.integers == 0 {
		s.Duals, err = listAfter(j.log, "\nDual value", j.rows+1)
	}
	if err == nil {
		s.X, err = listAfter(j.log, "Actual values of the variables", j.variables+1)
	}
	if err != nil {
		return err
	}
	return j.trim(s)
}

// listAfter reads the second field of the first lines after a heading that have a number there.
func listAfter(text, heading string, count int) ([]float64, error) {
	_, text, _ = strings.Cut(text, heading)
	var values []float64
	for line := range strings.Lines(text) {
		if fields := strings.Fields(line); len(fields) >= 2 {
			if value, err := strconv.ParseFloat(fields[1], 64); err == nil {
				values = append(values, value)
			}
		}
		if len(values) == count {
			return values, nil
		}
	}
	return nil, fmt.Errorf("%w under %q", errIncomplete, strings.TrimSpace(heading))
}
