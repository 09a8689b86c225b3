package gas

import (
	"slices"
	"strings"
)

// maxPoints bounds a sweep, since each point solves every day.
const maxPoints = 10000

// Axis is one dimension of a study's sweep.
type Axis struct {
	Name   string   // the key that it changes, or a name of the study's own
	Labels []string // of its levels

	changes [][]string // by level, as for --set
}

// readSweep reads the axes of sweep.grid: a key with a list of values, or a name with a table of levels that each set some keys.
func readSweep(sweep *entry) (axes []Axis) {
	sweep.allow("grid")
	grid, points := sweep.get("grid"), 1
	for _, name := range grid.names(`grid = { "zone.*.supply.elasticity" = [0.1, 0.5] }`) {
		axis, levels := Axis{Name: name}, grid.get(name)
		values, _ := levels.value().([]any)
		for _, value := range values {
			axis.Labels, axis.changes = append(axis.Labels, inline(value)), append(axis.changes, []string{name + "=" + inline(value)})
		}
		for i := 0; i < len(levels.fields()); i++ {
			label := levels.names("")[i]
			level, changes := levels.get(label), []string{}
			if !level.isTable() {
				level.fail(`is not a level; write { "KEY" = VALUE }, or put the whole key of the grid in quotes`)
				continue
			}
			for _, key := range level.names("") {
				if changes = append(changes, key+"="+inline(level.get(key).value())); !strings.Contains(key, ".") {
					level.get(key).fail(`is not a key of a zone or an arc; write the whole key in quotes, as in "zone.city.price"`)
				}
			}
			axis.Labels, axis.changes = append(axis.Labels, label), append(axis.changes, changes)
		}
		if points *= len(axis.Labels); len(values)+len(levels.fields()) == 0 {
			levels.fail("has no values; write a list of them, or a table of levels")
		} else if points > maxPoints {
			grid.fail("has over %d points; give fewer values", maxPoints)
			break
		}
		axes = append(axes, axis)
	}
	return axes
}

// Points returns the size of the study's sweep, which is zero if it has none.
func (s *Study) Points() int {
	points := min(len(s.Axes), 1)
	for _, axis := range s.Axes {
		points *= len(axis.Labels)
	}
	return points
}

// Point returns the study at one point of its sweep, counting from 0, and each axis's label there. The last axis moves fastest.
func (s *Study) Point(point int) (study *Study, labels []string, err error) {
	var changes []string
	for _, axis := range slices.Backward(s.Axes) {
		level := point % len(axis.Labels)
		point, labels, changes = point/len(axis.Labels), slices.Insert(labels, 0, axis.Labels[level]), slices.Concat(axis.changes[level], changes)
	}
	study, err = s.source.parse(changes)
	return study, labels, err
}
