package market

import (
	"errors"
	"io/fs"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"dartlab/internal/files/table"
)

const (
	// A trajectory is thinned to at most mostRows rows, and fewer if it is so wide that they would pass mostCells.
	mostRows, leastRows, mostCells = 1200, 60, 1 << 19
	// lastRounds is how many rounds at the end are kept whole.
	lastRounds = 40
)

// track is one column of a trajectory.
type track struct {
	agent, name string // for a bid, the name is the decision's; for a spread, the bus's
	column      int
}

// trajectory holds the columns that the page draws.
type trajectory struct {
	bids, profits, spreads, regrets []track

	rows     *sample // bids, profits and spreads
	measured *sample // regrets, which most rounds lack
}

// sample keeps some rows of a stream of unknown length: the first few, the last few, and a share of the rest that
// halves whenever they grow too many. Which ones is settled by a hash. Every k-th row would not do, as a cycle whose
// length divides k would look like rest.
type sample struct {
	columns []int
	most    int
	share   float64
	seen    int
	kept    []sampledRow
}

type sampledRow struct {
	round  float64
	draw   float64   // the row stays while this is below the share
	values []float64 // by place in columns
}

func newSample(tracks ...[]track) *sample {
	s := &sample{share: 1}
	for _, t := range slices.Concat(tracks...) {
		s.columns = append(s.columns, t.column)
	}
	slices.Sort(s.columns)
	s.most = min(max(mostCells/(len(s.columns)+1), leastRows), mostRows)
	return s
}

// offer reads the table's row only if it is to be kept.
func (s *sample) offer(r *table.Reader, round float64, isLast bool) {
	s.seen++
	hash := uint64(s.seen) * 0x9e3779b97f4a7c15 // SplitMix64
	hash = (hash ^ hash>>30) * 0xbf58476d1ce4e5b9
	hash = (hash ^ hash>>27) * 0x94d049bb133111eb
	draw := float64(hash>>11) / (1 << 53)
	// Learning is quickest at the start, so the n-th row has a chance of at least early/n.
	if early := float64(s.most) / 100; isLast || draw*float64(s.seen) < max(early, 1) {
		draw = 0
	}
	if draw >= s.share {
		return
	}
	values := make([]float64, len(s.columns))
	for i, column := range s.columns {
		values[i] = r.Number(column)
	}
	if s.kept = append(s.kept, sampledRow{round, draw, values}); len(s.kept) > s.most && draw > 0 {
		s.share /= 2
		s.kept = slices.DeleteFunc(s.kept, func(row sampledRow) bool { return row.draw >= s.share })
	}
}

func (s *sample) rounds() []float64 {
	return each(s.kept, func(row sampledRow) float64 { return row.round })
}

func (s *sample) values(t track) []float64 {
	at, _ := slices.BinarySearch(s.columns, t.column)
	return each(s.kept, func(row sampledRow) float64 { return row.values[at] })
}

// readTrajectory returns nil if the folder has none. Its memory does not grow with the rounds.
func (b *builder) readTrajectory() (*trajectory, error) {
	r, err := table.Open(filepath.Join(b.dir, "trajectory"))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	t := findTracks(r.Columns)
	t.rows, t.measured = newSample(t.bids, t.profits, t.spreads), newSample(t.regrets)
	for first := r.Index("round"); r.Next(); {
		round := r.Number(first)
		isLast := math.Abs(round-float64(b.Rounds)) < lastRounds
		t.rows.offer(r, round, isLast)
		if len(t.regrets) > 0 && !r.IsEmpty(t.regrets[len(t.regrets)-1].column) {
			t.measured.offer(r, round, isLast)
		}
	}
	if err := r.Close(); err != nil {
		return nil, err
	}
	if t.rows.seen == 0 || len(t.spreads) == 0 || r.Columns[0] != "round" {
		return nil, b.mismatch("trajectory", "it has no rows, or its columns have been changed")
	}
	return t, nil
}

func findTracks(columns []string) *trajectory {
	t, owner := &trajectory{}, ""
	// An agent's name may hold a colon, so it is taken from the profit column that follows its bids.
	for c, column := range slices.Backward(columns) {
		switch quantity, name, _ := strings.Cut(column, ":"); quantity {
		case "profit":
			owner, t.profits = name, append(t.profits, track{name, name, c})
		case "bid":
			t.bids = append(t.bids, track{owner, strings.TrimPrefix(name, owner+":"), c})
		case "spread":
			t.spreads = append(t.spreads, track{"", name, c})
		case "regret":
			t.regrets = append(t.regrets, track{name, name, c})
		}
	}
	for _, tracks := range [][]track{t.bids, t.profits, t.spreads, t.regrets} {
		slices.Reverse(tracks)
	}
	return t
}
