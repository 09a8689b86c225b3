package milp

import (
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

// highsOptions asks for the optimum itself, as the other solvers give it, on one thread.
const highsOptions = "mip_rel_gap = 0\nmip_abs_gap = 1e-7\nthreads = 1\n"

func highsArguments(j *job) []string {
	arguments := []string{"--options_file", optionsFile, "--time_limit", strconv.Itoa(j.seconds), "--solution_file", solutionFile}
	if j.isAlternative {
		arguments = append(arguments, "--presolve", "off")
	}
	return append(arguments, modelFile)
}

var highsBound = regexp.MustCompile(`Dual bound +(\S+)`)

// readHighs reads the status on the solution file's second line. Under each heading "# Primal solution values" and
// "# Dual solution values" follow "# Columns N" and "# Rows N", each with that many lines of a name and a number.
func readHighs(j *job, s *Solution) error {
	data, err := os.ReadFile(filepath.Join(j.folder, solutionFile))
	if err != nil {
		return err
	}
	if bound, found := lastNumber(highsBound, j.log); found {
		s.Bound = bound
	}
	primal, dual, _ := strings.Cut(strings.ReplaceAll(string(data), "\r", ""), "# Dual solution values")
	head, primal, isWhole := strings.Cut(primal, "# Primal solution values\n")
	switch status := strings.TrimSpace(strings.TrimPrefix(head, "Model status")); {
	case !isWhole:
		return errIncomplete
	case status == "Infeasible":
		s.Status = Infeasible
	case strings.Contains(strings.ToLower(status), "unbounded"):
		s.Status = Unbounded
	case status == "Optimal":
		s.Status = Optimal
	case j.integers > 0 && strings.HasPrefix(primal, "Feasible"):
		s.Status = Feasible
	default:
		s.Status = Undecided
	}
	if s.Status != Optimal && s.Status != Feasible {
		return nil
	}
	objective, err := listAfter(primal, "\n", 1)
	if err == nil {
		s.Objective = objective[0]
		s.X, err = listAfter(primal, "# Columns", j.variables+1)
	}
	if err == nil && j.integers == 0 {
		s.Duals, err = listAfter(dual, "# Rows", j.rows+1)
	}
	if err != nil {
		return err
	}
	return j.trim(s)
}
