package batch

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"dartlab/experiments"
	"dartlab/internal/files/input"
)

// Rows are those of a sweep of which every point is saved.
type Rows struct {
	Figures []string // every figure that a row has, in the order in which they first appear

	sweep   *experiments.Sweep
	holders []*Folder // by shard, from 0
}

// Gather finds each shard in one of the folders, and names those that are missing or unfinished.
func Gather(ctx context.Context, folders ...*Folder) (*Rows, error) {
	if len(folders) == 0 {
		return nil, errors.New("there is no folder to gather")
	}
	sweep := folders[0].Sweep
	for _, f := range folders[1:] {
		if difference := f.identity.differs(folders[0].identity); difference != "" {
			return nil, &input.Error{File: f.path, Message: fmt.Sprintf("unlike %s, it holds %s; merge the folders of one sweep", folders[0].path, difference)}
		}
	}
	count, err := countShards(folders...)
	if err != nil {
		return nil, err
	}
	w := &Rows{sweep: sweep, holders: make([]*Folder, max(count, 1))}
	first := firstPlaces{}
	var missing []int
	var unfinished []string
	for i := range w.holders {
		shard, most := Shard{i + 1, len(w.holders)}, 0
		for _, f := range folders {
			saved, err := f.survey(ctx, shard, first)
			if err != nil {
				return nil, err
			}
			if most = max(most, saved); saved == shard.Len(sweep.Len()) {
				w.holders[i] = f
				break
			}
		}
		switch {
		case w.holders[i] != nil:
		case most == 0:
			missing = append(missing, shard.Index)
		default:
			unfinished = append(unfinished, fmt.Sprintf("shard %s is unfinished, with %d of its %d points", shard, most, shard.Len(sweep.Len())))
		}
	}
	if len(missing)+len(unfinished) > 0 {
		return nil, incomplete(folders[0], len(w.holders), missing, unfinished)
	}
	w.Figures = first.inOrder(sweep.Totals())
	return w, nil
}

func incomplete(f *Folder, count int, missing []int, unfinished []string) error {
	var lines []string
	for _, span := range spansOf(missing) {
		if span[0] == span[1] {
			lines = append(lines, fmt.Sprintf("shard %d/%d is missing", span[0], count))
		} else {
			lines = append(lines, fmt.Sprintf("shards %d/%d to %d/%[2]d are missing", span[0], count, span[1]))
		}
	}
	return &input.Error{File: f.path, Message: "the sweep is not whole:\n" + strings.Join(append(lines, unfinished...), "\n") +
		"\nrun the sweep again with --shard for each, or with --slurm, or with neither to finish it here"}
}

// spansOf returns the first and last of each run of consecutive numbers.
func spansOf(ascending []int) (spans [][2]int) {
	for i, number := range ascending {
		if i == 0 || number != ascending[i-1]+1 {
			spans = append(spans, [2]int{number, number})
		}
		spans[len(spans)-1][1] = number
	}
	return spans
}

// firstPlaces holds the point and position at which each figure first appears, whatever the order of reading.
type firstPlaces map[string][2]int

func (f *Folder) survey(ctx context.Context, shard Shard, first firstPlaces) (saved int, err error) {
	r, err := openReader(f.journal(shard), f.identity.Digest, shard)
	if err != nil {
		return 0, err
	}
	defer r.close()
	var seen []experiments.Figure
	saved, err = r.readAll(func(row *experiments.Row) {
		for position, figure := range row.Figures {
			if position < len(seen) && seen[position].Name == figure.Name {
				continue
			}
			if place, isKnown := first[figure.Name]; !isKnown || row.Point < place[0] {
				first[figure.Name] = [2]int{row.Point, position}
			}
		}
		seen = row.Figures
	})
	if err != nil {
		return 0, err
	}
	return saved, ctx.Err()
}

func (f firstPlaces) inOrder(totals []string) []string {
	var others []string
	for name := range f {
		if !slices.Contains(totals, name) {
			others = append(others, name)
		}
	}
	slices.SortFunc(others, func(a, b string) int {
		placeA, placeB := f[a], f[b]
		return slices.Compare(placeA[:], placeB[:])
	})
	return append(totals, others...)
}

// Each visits every row in order.
func (w *Rows) Each(ctx context.Context, visit func(*experiments.Row) error) error {
	readers := make([]*reader, len(w.holders))
	for i, f := range w.holders {
		shard := Shard{i + 1, len(readers)}
		r, err := openReader(f.journal(shard), f.identity.Digest, shard)
		if err != nil {
			return err
		}
		defer r.close()
		readers[i] = r
	}
	for point := range w.sweep.Len() {
		row, err := readers[point%len(readers)].read()
		switch {
		case err != nil:
			return err
		case ctx.Err() != nil:
			return ctx.Err()
		case row == nil:
			return fmt.Errorf("point %d went missing from %s during the merge", point+1, w.holders[point%len(readers)].path)
		}
		if err := visit(row); err != nil {
			return err
		}
	}
	return nil
}
