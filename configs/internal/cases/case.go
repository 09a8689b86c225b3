// Package cases reads the grids of other programs. Each format has one reader, and all give a [Case].
package cases

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"dartlab/clearing"
)

// Case is a grid with its assets. Many studies may share one, so none may change it.
type Case struct {
	// Market has the network, assets and reserves, and the format's own intervals and horizon. Its Periods
	// are the hours that its tables run over, or 0 if none does. A generator without costs has a nil Cost.
	Market clearing.Market

	Areas    []string        // by bus; nil if the format has none
	Owners   []string        // by generator, "" for none; nil if the format has none
	IsShunt  map[string]bool // by load: it is part of the grid, and not demand
	Warnings []string        // what would change a market, and is not read as it stands

	// These apply only to a study of several hours, or to one that sets no ramps of its own.
	HourlyWarnings, RampWarnings []string
}

// Span picks days of a case's time series. Each is as in 2020-07-01, or empty for the first or last.
type Span struct {
	From, To string
	Hours    int // the most that are needed; 0 for all
}

func (c *Case) warn(format string, args ...any) {
	c.Warnings = append(c.Warnings, fmt.Sprintf(format, args...))
}

// remarks gathers one kind of warning about many parts into one sentence.
type remarks struct {
	order   []string
	names   map[string][]string
	isAdded map[[2]string]bool
}

func (r *remarks) add(sentence, name string) {
	if r.names == nil {
		r.names, r.isAdded = map[string][]string{}, map[[2]string]bool{}
	}
	if r.names[sentence] == nil {
		r.order = append(r.order, sentence)
	}
	if key := [2]string{sentence, name}; !r.isAdded[key] {
		r.names[sentence], r.isAdded[key] = append(r.names[sentence], name), true
	}
}

func (r *remarks) sentences() (all []string) {
	const mostShown = 3
	for _, sentence := range r.order {
		names := r.names[sentence]
		shown := strings.Join(names[:min(len(names), mostShown)], ", ")
		if len(names) > mostShown {
			shown += " and " + strconv.Itoa(len(names)-mostShown) + " more"
		}
		all = append(all, sentence+" ("+shown+")")
	}
	return all
}

// byRow makes a table with one number in each row, or a constant one if they are all the same.
func byRow(numbers []float64) clearing.Table[float64] {
	if !slices.ContainsFunc(numbers, func(x float64) bool { return x != numbers[0] }) {
		return clearing.Constant(numbers[0])
	}
	table := make(clearing.Table[float64], len(numbers))
	for row := range table {
		table[row] = numbers[row : row+1 : row+1]
	}
	return table
}

// names hands out names that no other part has.
type names map[string]bool

// claim returns the name, or if that is taken the name with #2, #3… after it.
func (n names) claim(name string) string {
	free := name
	for count := 2; n[free]; count++ {
		if free = name + "#" + strconv.Itoa(count); count > manyTwins {
			free = name + "#" + strconv.Itoa(count+len(n))
		}
	}
	n[free] = true
	return free
}

// manyTwins is the number of parts of one name from which they are no longer numbered in turn, as that takes time.
const manyTwins = 100

// baseMVA is the power on which a network's impedances are per unit.
const baseMVA = 100
