package learning

import (
	"math"
	"slices"

	"dartlab/engine/internal/game"
)

const (
	// The closing rounds are the last tenth, but at least leastClosing of them.
	leastClosing = 10
	// The latest rounds are kept whole: up to mostRows of them, fewer if that would pass mostNumbers.
	mostRows, leastRows, mostNumbers = 1000, 32, 1 << 20
	// samples is how many rounds are kept from across the closing ones, to show a drift too slow for the latest.
	samples = 100

	// A decision stands still within the lesser of these shares of its range, and of all that it has moved.
	stillOfRange, stillOfCovered = 1e-3, 1e-2
	// Play has converged if all decisions stand still in this share of rounds, as a learner may still experiment.
	stillRounds = 0.95
	// A cycle repeats within this share of its swing.
	cycleError = 1e-3
)

// history keeps what the verdict on a run needs, in memory that does not grow with the rounds. A row is a round's
// decisions, then its profits.
type history struct {
	run    *Run
	widths []float64 // of each decision's range

	latest, sampled ring
	stride          int
	lo, hi          []float64 // by decision, over all rounds
	closingSum      []float64 // a row

	mostProfitable [][]float64 // the bids at which the players together earned most
	mostProfit     float64
}

// ring holds the last rows given to it.
type ring struct {
	rows  [][]float64
	added int
}

func (r *ring) len() int { return min(r.added, len(r.rows)) }

// back returns the row that came that many before the newest.
func (r *ring) back(age int) []float64 { return r.rows[(r.added-1-age)%len(r.rows)] }

// next returns the place for a new row.
func (r *ring) next(size int) []float64 {
	row := &r.rows[r.added%len(r.rows)]
	if r.added++; *row == nil {
		*row = make([]float64, size)
	}
	return *row
}

func closingOf(rounds int) int { return max(1, min(rounds, max(leastClosing, rounds/10))) }

func newHistory(g *Run) *history {
	h := &history{run: g, mostProfitable: game.Clone(g.Decisions), mostProfit: math.Inf(-1)}
	for _, space := range g.Spaces {
		for _, decision := range space.Decisions {
			h.widths = append(h.widths, decision.Hi-decision.Lo)
		}
	}
	h.lo, h.hi = slices.Concat(g.Decisions...), slices.Concat(g.Decisions...)
	h.closingSum = make([]float64, len(h.widths)+len(g.Spaces))
	rows := min(max(mostNumbers/(len(h.closingSum)+1), leastRows), mostRows)
	h.latest.rows, h.sampled.rows = make([][]float64, rows), make([][]float64, min(rows, samples))
	h.stride = max(1, closingOf(g.settings.Rounds)/len(h.sampled.rows))
	return h
}

// add takes in the game's latest round.
func (h *history) add() {
	g, row := h.run, h.latest.next(len(h.closingSum))[:0]
	for _, bid := range g.Decisions {
		row = append(row, bid...)
	}
	for d, value := range row {
		h.lo[d], h.hi[d] = min(h.lo[d], value), max(h.hi[d], value)
	}
	row = append(row, g.Outcome.Profit...)
	if g.Number%h.stride == 0 {
		copy(h.sampled.next(len(row)), row)
	}
	if g.Number > h.run.settings.Rounds-closingOf(h.run.settings.Rounds) {
		for i, value := range row {
			h.closingSum[i] += value
		}
	}
	if profit := JointProfit(g.Game, g.Outcome.Profit); profit > h.mostProfit {
		h.mostProfit = profit
		for agent, bid := range g.Decisions {
			copy(h.mostProfitable[agent], bid)
		}
	}
}

// band returns how far a decision may stray and still stand still.
func (h *history) band(d int) float64 {
	return max(h.run.settings.Tolerance*h.widths[d], min(stillOfRange*h.widths[d], stillOfCovered*(h.hi[d]-h.lo[d])))
}

// stillShare returns the share of a ring's newest rows in which every decision is within its band of its median.
func (h *history) stillShare(r *ring, rows int) float64 {
	rows = min(max(rows, 2), r.len())
	column, strays := make([]float64, rows), map[int]bool{}
	for d := range h.widths {
		for age := range column {
			column[age] = r.back(age)[d]
		}
		slices.Sort(column)
		for age := range column {
			if math.Abs(r.back(age)[d]-column[rows/2]) > h.band(d) {
				strays[age] = true
			}
		}
	}
	return 1 - float64(len(strays))/float64(rows)
}

// repeatsEvery reports whether the bids move, and over the newest rows are what they were a period before.
func (h *history) repeatsEvery(period, rows int) (moves bool) {
	for d := range h.widths {
		lo, hi := math.Inf(1), math.Inf(-1)
		for age := range period {
			lo, hi = min(lo, h.latest.back(age)[d]), max(hi, h.latest.back(age)[d])
		}
		allowed := h.band(d)
		if hi-lo > allowed {
			moves, allowed = true, max(cycleError*(hi-lo), h.run.settings.Tolerance*h.widths[d])
		}
		for age := period; age < rows; age++ {
			if math.Abs(h.latest.back(age)[d]-h.latest.back(age % period)[d]) > allowed {
				return false
			}
		}
	}
	return moves
}

func (h *history) classify() (isStill bool, cycleLength int) {
	const turns = 3 // that a cycle must have made
	if h.run.Number == 0 {
		return false, 0
	}
	closing := closingOf(h.run.Number)
	for period := 2; turns*period <= h.latest.len(); period++ {
		if h.repeatsEvery(period, min(max(turns*period, closing), h.latest.len())) {
			return false, period
		}
	}
	isStill = h.stillShare(&h.latest, closing) >= stillRounds
	return isStill && (closing <= h.latest.len() || h.stillShare(&h.sampled, closing/h.stride) >= stillRounds), 0
}

// Summary says how play went. Its means are over the closing rounds.
type Summary struct {
	Stop                       Stop
	IsStill                    bool // the bids stood still, or nearly
	CycleLength, ClosingRounds int

	MeanBids       game.Point
	MeanProfits    []float64
	MostProfitable game.Point // the bids at which the players together earned most
}

func (h *history) summarise(stop Stop) *Summary {
	s := &Summary{Stop: stop, IsStill: true, ClosingRounds: 1, MostProfitable: h.mostProfitable}
	mean := append(slices.Concat(h.run.Decisions...), h.run.Outcome.Profit...)
	if stop != FixedPoint {
		s.IsStill, s.CycleLength = h.classify()
		s.ClosingRounds = h.closingMean(mean, s.CycleLength)
	}
	for _, bid := range h.run.Decisions {
		s.MeanBids, mean = append(s.MeanBids, mean[:len(bid)]), mean[len(bid):]
	}
	s.MeanProfits = mean
	return s
}

// closingMean sets mean to that of the closing rows, and returns how many they are.
func (h *history) closingMean(mean []float64, cycleLength int) (rows int) {
	rows = closingOf(h.run.Number)
	copy(mean, h.closingSum)
	if cycleLength > 0 || h.run.Number < h.run.settings.Rounds {
		period := max(cycleLength, 1)
		rows = max(1, min(rows, h.latest.len())/period) * period
		clear(mean)
		for age := range rows {
			for i, value := range h.latest.back(age) {
				mean[i] += value
			}
		}
	}
	for i := range mean {
		mean[i] /= float64(rows)
	}
	return rows
}
