package configs

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"dartlab/engine"
	"dartlab/internal/files/input"
	"dartlab/internal/numeric"
)

// Points is a sweep spelled out: each combination of the grid with its last key moving fastest, within it
// each draw, and within that each replication. Nothing is stored for a point, and it is safe for
// concurrent use.
type Points struct {
	sweep  *Sweep
	base   *File // the study without its [sweep] table
	seed   uint64
	labels writer
}

// Point is one study of a sweep.
type Point struct {
	Number            int // from 0, as are the next two
	Draw, Replication int
	Seed              uint64
	Values            []Value // in the order of [Points.Keys]
}

// Value is what a key is set to at one point.
type Value struct {
	Number float64 // NaN if it is anything else
	Text   string  // anything else: text as it is, and the rest as TOML
}

// Points spells out the study's sweep. It refuses a value of the grid that makes no valid study.
func (f *File) Points() (*Points, error) {
	if f.Sweep == nil {
		return nil, &input.Error{File: f.files.study, Key: "sweep", Message: "is missing; " +
			`add a [sweep] table with grid = { "agent.trader.count" = [1, 2, 5] }, random keys or replications`}
	}
	p := newPoints(f.Sweep, f.tree, f.files, f.Study.Seed)
	// A file goes by the name of its copy in the resolved study, so that both label a point alike.
	p.labels.paths = map[*node]string{}
	names, taken := map[*source]string{}, map[string]bool{}
	for _, r := range f.references {
		if _, isNamed := names[r.source]; !isNamed {
			names[r.source] = freeName(filepath.Base(r.source.path), taken)
		}
		p.labels.paths[r.node] = names[r.source]
	}
	return p, p.checkValues()
}

func newPoints(s *Sweep, tree *node, files *files, seed uint64) *Points {
	base := newTable()
	for _, key := range tree.keys {
		if key != "sweep" {
			base.set(key, withoutLines(tree.fields[key].clone()))
		}
	}
	return &Points{sweep: s, base: &File{tree: base, files: files}, seed: seed}
}

// withoutLines keeps the layout of the study file out of the reason why a point is invalid.
func withoutLines(n *node) *node {
	n.line, n.flag = 0, ""
	for _, item := range n.items {
		withoutLines(item)
	}
	for _, key := range n.keys {
		withoutLines(n.fields[key])
	}
	return n
}

// Keys names the keys and variables that the sweep sets. Those of the grid come first.
func (p *Points) Keys() []string { return p.sweep.names() }

// Shape returns the number of values of each key of the grid.
func (p *Points) Shape() []int {
	shape := make([]int, p.sweep.gridKeys)
	for k := range shape {
		shape[k] = p.sweep.keys[k].count
	}
	return shape
}

// Len returns the number of points.
func (p *Points) Len() int {
	points := p.sweep.Draws * p.sweep.Replications
	for _, key := range p.sweep.keys[:p.sweep.gridKeys] {
		points *= key.count
	}
	return points
}

// At returns a point, counting from 0.
func (p *Points) At(number int) Point {
	point, values := p.place(number)
	point.Values = make([]Value, len(values))
	for k, n := range values {
		if x, isNumber := n.number(); isNumber && numeric.IsFinite(x) {
			point.Values[k].Number = x
			continue
		}
		text, isText := n.scalar.(string)
		if !isText {
			text = p.labels.inline(n)
		} else if name := p.labels.paths[n]; name != "" {
			text = name
		}
		point.Values[k] = Value{math.NaN(), text}
	}
	return point
}

// Study loads a point's study. An error names the key at fault, but no file or line.
func (p *Points) Study(number int) (*engine.Study, error) {
	point, values := p.place(number)
	return p.load(values, &point.Seed)
}

func (p *Points) place(number int) (Point, []*node) {
	s := p.sweep
	cell, sample := number/(s.Draws*s.Replications), number%(s.Draws*s.Replications)
	point := Point{Number: number, Draw: sample / s.Replications, Replication: sample % s.Replications, Seed: p.seed}
	positions := make([]int, s.gridKeys)
	for k := s.gridKeys - 1; k >= 0; k-- {
		cell, positions[k] = cell/s.keys[k].count, cell%s.keys[k].count
	}
	values := p.values(positions, func(key string) float64 { return p.quantile(key, point.Draw) })
	if k := s.find("seed"); k >= 0 {
		point.Seed, _ = strconv.ParseUint(values[k].name(), 10, 64) // loading refuses any other value
	}
	point.Seed += uint64(sample)
	return point, values
}

// quantile is uniform in (0, 1). It depends on the seed, the key and the draw alone, so each combination
// of the grid meets the same draws, and more draws or keys change none of those before.
func (p *Points) quantile(key string, draw int) float64 {
	const bits = 52
	hash := sha256.Sum256(append(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, p.seed), uint64(draw)), key...))
	return (float64(binary.BigEndian.Uint64(hash[:])>>(64-bits)) + 0.5) / (1 << bits)
}

func (p *Points) values(positions []int, quantile func(key string) float64) []*node {
	values := make([]*node, len(p.sweep.keys))
	for k, key := range p.sweep.keys {
		switch {
		case key.spaced != nil:
			values[k] = &node{scalar: key.spaced(positions[k])}
		case k < len(positions):
			values[k] = key.listed[positions[k]]
		case key.drawn != nil:
			values[k] = &node{scalar: key.drawn(quantile(key.name))}
		case key.listed != nil:
			values[k] = key.listed[min(int(quantile(key.name)*float64(len(key.listed))), len(key.listed)-1)]
		default:
			values[k] = key.fill(key.template, values)
		}
	}
	return values
}

// load gives the study the values, and then the seed if there is one.
func (p *Points) load(values []*node, seed *uint64) (*engine.Study, error) {
	var overrides Overrides
	var plain writer
	for k, n := range values {
		if key := p.sweep.keys[k]; !key.isVariable() {
			overrides.Set = append(overrides.Set, key.name+"="+plain.inline(n))
		}
	}
	if k := p.sweep.find("seed"); k < 0 || isSeed(values[k]) {
		overrides.Seed = seed
	}
	file, err := p.base.With(overrides)
	if err == nil {
		return file.Study, nil
	}
	faults := flatten(err)
	for i, fault := range faults {
		if placed, ok := errors.AsType[*input.Error](fault); ok {
			faults[i] = &input.Error{Key: strings.TrimPrefix(placed.Key, setFlag+" "), Message: placed.Message}
		}
	}
	return nil, errors.Join(faults...)
}

func isSeed(n *node) bool {
	_, err := strconv.ParseUint(n.name(), 10, 64)
	return err == nil
}

// try loads the study with one key of the grid at a position (none, if the key is −1), the others first all
// at their first values and then all at their last, and the random keys at their medians. One valid study is
// enough, since a combination that is invalid is only a row that says so.
func (p *Points) try(key, position int) (first error) {
	lasts := p.Shape()
	for k := range lasts {
		lasts[k]--
	}
	for _, positions := range [][]int{make([]int, len(lasts)), lasts} {
		if key >= 0 {
			positions[key] = position
		}
		_, err := p.load(p.values(positions, func(string) float64 { return 0.5 }), nil)
		if err == nil {
			return nil
		}
		if first == nil {
			first = err
		}
	}
	return first
}

// checkKeys finds keys that the study does not have, and blames each fault on the swept key that it concerns.
func (p *Points) checkKeys(sweep value) {
	if len(p.sweep.keys) == 0 {
		return
	}
	err := p.try(-1, 0)
	if err == nil {
		return
	}
	if _, alsoWithout := p.base.With(Overrides{}); alsoWithout != nil {
		return // the study's own faults are reported at their own lines
	}
	for _, fault := range flatten(err) {
		at := sweep
		if placed, ok := errors.AsType[*input.Error](fault); ok {
			concerns := func(key *sweptKey) bool {
				return strings.HasPrefix(key.name+".", placed.Key+".") || strings.HasPrefix(placed.Key, key.name+".")
			}
			if k := slices.IndexFunc(p.sweep.keys, concerns); k >= 0 {
				at = p.sweep.keys[k].at
			}
		}
		at.fail("makes no valid study: %v", fault)
	}
}

// checkValues tries each value of a short list, which may hold a slip of the pen, and the ends of any other.
func (p *Points) checkValues() error {
	const short = 32
	var faults []error
	for k, key := range p.sweep.keys[:p.sweep.gridKeys] {
		stride := 1
		if key.listed == nil || key.count > short {
			stride = max(1, key.count-1)
		}
		for position := 0; position < key.count; position += stride {
			if err := p.try(k, position); err != nil {
				faults = append(faults, &input.Error{File: p.base.files.study, Line: key.at.node.line, Key: key.at.path,
					Message: "its value " + strconv.Itoa(position+1) + " makes no valid study: " + flatten(err)[0].Error()})
			}
		}
	}
	return errors.Join(faults...)
}
