package engine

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

	// A decision stands still within the lesser of these shares of its range, and of the ground that it has covered.
	stillOfRange, stillOfCovered = 1e-3, 1e-2
	// Play has converged if all decisions stand still in this share of rounds, as a learner may still experiment.
	stillRounds = 0.95
	// A cycle repeats within this share of its swing.
	cycleError = 1e-3
)

// history keeps what the verdict on a run needs, in memory that does not grow with the rounds. A row is a round's
// decisions, then its profits.
type history struct {
	studyGame *studyGame
	settings  RunSettings
	widths    []float64 // of each decision's range

	latest, sampled ring
	stride          int
	lo, hi          []float64 // by decision, over all rounds
	closingSum      []float64 // a row

	richest       [][]float64 // the bids at which the players together earned most
	richestProfit float64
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

func newHistory(g *studyGame, settings RunSettings) *history {
	h := &history{studyGame: g, settings: settings, richest: game.Clone(g.Decisions), richestProfit: math.Inf(-1)}
	for _, space := range g.Spaces {
		for _, decision := range space.Decisions {
			h.widths = append(h.widths, decision.Hi-decision.Lo)
		}
	}
	h.lo, h.hi = slices.Concat(g.Decisions...), slices.Concat(g.Decisions...)
	h.closingSum = make([]float64, len(h.widths)+len(g.Spaces))
	rows := min(max(mostNumbers/(len(h.closingSum)+1), leastRows), mostRows)
	h.latest.rows, h.sampled.rows = make([][]float64, rows), make([][]float64, min(rows, samples))
	h.stride = max(1, closingOf(settings.Rounds)/len(h.sampled.rows))
	return h
}

// add takes in the game's latest round.
func (h *history) add() {
	g, row := h.studyGame, h.latest.next(len(h.closingSum))[:0]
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
	if g.Number > h.settings.Rounds-closingOf(h.settings.Rounds) {
		for i, value := range row {
			h.closingSum[i] += value
		}
	}
	if profit := g.jointProfit(g.Outcome.Profit); profit > h.richestProfit {
		h.richestProfit = profit
		for agent, bid := range g.Decisions {
			copy(h.richest[agent], bid)
		}
	}
}

// band returns how far a decision may stray and still stand still.
func (h *history) band(d int) float64 {
	return max(h.settings.Tolerance*h.widths[d], min(stillOfRange*h.widths[d], stillOfCovered*(h.hi[d]-h.lo[d])))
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
			moves, allowed = true, max(cycleError*(hi-lo), h.settings.Tolerance*h.widths[d])
		}
		for age := period; age < rows; age++ {
			if math.Abs(h.latest.back(age)[d]-h.latest.back(age % period)[d]) > allowed {
				return false
			}
		}
	}
	return moves
}

func (h *history) judge() (verdict Verdict, cycleLength int) {
	const turns = 3 // that a cycle must have made
	if h.studyGame.Number == 0 {
		return Wandered, 0
	}
	closing := closingOf(h.studyGame.Number)
	for period := 2; turns*period <= h.latest.len(); period++ {
		if h.repeatsEvery(period, min(max(turns*period, closing), h.latest.len())) {
			return Cycled, period
		}
	}
	isStill := h.stillShare(&h.latest, closing) >= stillRounds
	if isStill && (closing <= h.latest.len() || h.stillShare(&h.sampled, closing/h.stride) >= stillRounds) {
		return Converged, 0
	}
	return Wandered, 0
}

// summarise returns the summary without its benchmarks.
func (h *history) summarise(stop Stop) *PlaySummary {
	g := h.studyGame
	s := &PlaySummary{Verdict: Converged, ClosingRounds: 1, MeanProfits: map[string]float64{}}
	mean := append(slices.Concat(g.Decisions...), g.Outcome.Profit...)
	if stop != FixedPoint {
		s.Verdict, s.CycleLength = h.judge()
		s.ClosingRounds = h.closingMean(mean, s.CycleLength)
	}
	bids := make([][]float64, len(g.Decisions))
	for agent, bid := range g.Decisions {
		bids[agent], mean = mean[:len(bid)], mean[len(bid):]
	}
	for agent, profit := range mean {
		s.MeanProfits[g.Bids[agent].Name] = unsignedZero(profit)
	}
	s.MeanBids, s.Profit = g.profileOf(bids), g.jointProfit(mean)
	return s
}

// closingMean sets mean to that of the closing rows, and returns how many they are.
func (h *history) closingMean(mean []float64, cycleLength int) (rows int) {
	rows = closingOf(h.studyGame.Number)
	copy(mean, h.closingSum)
	if cycleLength > 0 || h.studyGame.Number < h.settings.Rounds {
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
