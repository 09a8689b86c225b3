package series

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"dartlab/internal/files/input"
)

// place is the rows of one zone or node.
type place struct {
	name string
	rows []*row
}

// priceParts are the labels under which operators list a price and its components, row by row.
var priceParts = []string{"LMP", "MCC", "MCE", "MEC", "MCL", "MLC", "MGHG"}

// PartsColumn returns the column that labels each row as a price or as one of its components, or "".
func PartsColumn(table *input.Table) string {
	for _, column := range table.Columns() {
		cells, _ := table.Cells(column)
		isOther := func(cell input.Cell) bool { return !slices.Contains(priceParts, cell.Text) }
		if slices.ContainsFunc(cells, func(cell input.Cell) bool { return cell.Text == priceParts[0] }) && !slices.ContainsFunc(cells, isOther) {
			return column
		}
	}
	return ""
}

// matching returns the rows that hold one of some texts in a column.
func (s *Source) matching(column string, texts ...string) []*row {
	cells := s.cells(column)
	return slices.DeleteFunc(slices.Clone(s.rows), func(r *row) bool {
		return !slices.ContainsFunc(texts, func(text string) bool { return strings.EqualFold(cells[r.index].Text, strings.TrimSpace(text)) })
	})
}

// labelColumns returns those that hold neither the time nor the figures.
func (s *Source) labelColumns() []string {
	used := s.time.all()
	for column := range s.values {
		terms, _ := termsOf(s.table, column) // Open has read them
		used = append(used, terms...)
	}
	return slices.DeleteFunc(s.table.Columns(), func(column string) bool {
		return s.cells(column) == nil || slices.ContainsFunc(used, func(other string) bool { return Words(other) == Words(column) })
	})
}

// filter keeps the rows that the settings pick. Of a price's components it keeps the whole price, and of a row's
// versions the current one, unless the settings pick by those columns.
func (s *Source) filter() error {
	isPicked := map[string]bool{}
	for _, where := range s.settings.Where {
		cells, err := s.table.Cells(where[0])
		if err != nil {
			return err
		}
		if s.rows, isPicked[Words(where[0])] = s.matching(where[0], where[1]), true; len(s.rows) == 0 {
			return &input.Error{File: s.Name(), Key: where[0], Message: fmt.Sprintf("no row has %.60q; the first has %.60q", where[1], cells[0].Text)}
		}
	}
	current := s.columnThat(func(words string) bool { return words == "row is current" })
	for _, pick := range [][2]string{{PartsColumn(s.table), priceParts[0]}, {current, "true"}} {
		if pick[0] == "" || isPicked[Words(pick[0])] {
			continue
		}
		if kept := s.matching(pick[0], pick[1]); len(kept) > 0 && len(kept) < len(s.rows) {
			s.rows = kept
			s.note("only the rows with %s = %s were read.", pick[0], pick[1])
		}
	}
	return s.pickPlaces()
}

// pickPlaces looks for the names in every column of labels. Where several hold them, as a node's and its zone's may,
// the one that gives the fewest rows is meant.
func (s *Source) pickPlaces() error {
	var fewest []*row
	var found string
	for _, column := range s.labelColumns() {
		if len(s.settings.Places) == 0 {
			return nil
		}
		if kept := s.matching(column, s.settings.Places...); len(kept) > 0 && (fewest == nil || len(kept) < len(fewest)) {
			fewest, found = kept, column
		}
	}
	if s.HasPlace = fewest != nil; !s.HasPlace {
		return nil
	}
	s.rows = fewest
	for _, name := range s.settings.Places {
		if s.settings.Sum != "" && len(s.matching(found, name)) == 0 {
			return &input.Error{File: s.Name(), Key: found, Message: fmt.Sprintf("no row has %.60q, so it cannot be added up; check its spelling", name)}
		}
	}
	return nil
}

func (s *Source) groupedBy(column string, rows []*row) (places []place) {
	cells, position := s.cells(column), map[string]int{}
	for _, r := range rows {
		name := cells[r.index].Text
		if _, isKnown := position[name]; !isKnown {
			position[name], places = len(places), append(places, place{name: name})
		}
		places[position[name]].rows = append(places[position[name]].rows, r)
	}
	return places
}

// byPlace returns the rows as one place, or as those that are added up.
func (s *Source) byPlace() ([]place, error) {
	if s.settings.Sum == "" {
		return []place{{rows: s.rows}}, nil
	}
	if _, err := s.table.Cells(s.settings.Sum); err != nil {
		return nil, err
	}
	places := s.groupedBy(s.settings.Sum, s.rows)
	s.note("%d places were added up: %s.", len(places), namesOf(places))
	return places, nil
}

func namesOf(places []place) string {
	const most = 12
	var names []string
	for _, p := range places[:min(len(places), most)] {
		names = append(names, fmt.Sprintf("%.40q", p.name))
	}
	if len(places) > most {
		names = append(names, "…")
	}
	return strings.Join(names, ", ")
}

var plainNumber = regexp.MustCompile(`^[-+.$]?\d*[.,]?\d*$`)

// checkOnePlace refuses rows that share their times, if a column of labels tells them apart. Equal figures do not make
// them one row, since two zones may be alike.
func (s *Source) checkOnePlace(line *timeline) error {
	type instant struct {
		unix   int64
		offset time.Duration
	}
	repeats := func(rows []*row) int {
		seen := make(map[instant]bool, len(rows))
		for _, r := range rows {
			seen[instant{r.wall().Unix(), r.Offset}] = true
		}
		return len(rows) - len(seen)
	}
	all := repeats(line.rows)
	if all <= max(len(line.rows)/10, int(time.Hour/line.step)) { // more than a change of the clock explains
		return nil
	}
	var best []place
	var column string
	left, isNumbered := all, true
	for _, candidate := range s.labelColumns() {
		places, remaining := s.groupedBy(candidate, line.rows), 0
		for _, p := range places {
			remaining += repeats(p.rows)
		}
		// A column of other figures would part the rows too, but into far more groups than share a time.
		isLabel := len(places) <= 4*len(line.rows)/(len(line.rows)-all)
		numbered := plainNumber.MatchString(places[0].name)
		if isLabel && remaining < all && cmp.Or(remaining-left, rank(numbered)-rank(isNumbered), rank(best != nil)-1) < 0 {
			best, column, left, isNumbered = places, candidate, remaining, numbered
		}
	}
	if best == nil {
		return nil
	}
	return PlacesError{&input.Error{File: s.Name(), Key: column, Message: fmt.Sprintf("has rows for %d places at the same times: %s; pick one place, as in %s, or add them up with %s",
		len(best), namesOf(best), s.settings.Spell("place", best[0].name), s.settings.Spell("sum", column))}}
}

// PlacesError is the fault of a table that holds several places where one is needed.
type PlacesError struct{ Fault *input.Error }

func (e PlacesError) Error() string { return e.Fault.Error() }
func (e PlacesError) Unwrap() error { return e.Fault }

func rank(isSet bool) int {
	if isSet {
		return 1
	}
	return 0
}
