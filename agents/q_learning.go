package agents

import (
	"cmp"
	"math"
	"slices"
)

const (
	defaultRate      = 0.15
	defaultDiscount  = 0.5
	defaultPriceBins = 6

	// By default the chance of exploring falls to exp(−finalDecay) in the last round.
	finalDecay = 10
	// The warm-up lasts a tenth of the run, up to longestWarmUp rounds.
	longestWarmUp = 200
)

func (l Learning) remembersPrices() bool { return l.Memory == "" || l.Memory == "prices" }

func (l Learning) priceBins() int {
	if !l.remembersPrices() {
		return 1
	}
	return cmp.Or(l.PriceBins, defaultPriceBins)
}

// qLearning keeps a value for each state and level. The state is the bins of the last round's day-ahead and
// real-time prices, where the decision trades, or the levels of everyone's last bids for its hour.
//
// It begins with a warm-up of random play. The prices seen in it place the bins, and its mean profit, earned for
// ever, is every value's start.
type qLearning struct {
	rate, discount, decay float64
	levels                int

	dayAhead, realTime priceBins
	remembered         []rememberedBid // nil unless it remembers bids
	warmUpProfit       float64         // $, summed
	values             []float64       // by state, then level; nil during the warm-up
	lastState          int             // in which it last chose; negative before its first choice after the warm-up
}

// qLearner is the strategy whose choosers are all [qLearning].
type qLearner struct {
	*onLevels
	tables       []*qLearning // by decision
	mustFindBids bool         // it remembers bids, and has not yet seen whose
}

func newQLearning(learning Learning, space *Space) Strategy {
	s := &qLearner{mustFindBids: learning.Memory == "bids"}
	s.onLevels = newBandit(learning, space, func(levels int) chooser {
		bins := priceBins{count: learning.priceBins()}
		s.tables = append(s.tables, &qLearning{
			rate: cmp.Or(learning.Rate, defaultRate), discount: valueOr(learning.Discount, defaultDiscount),
			decay: learning.ExplorationDecay, levels: levels, dayAhead: bins, realTime: bins, lastState: -1,
		})
		return s.tables[len(s.tables)-1]
	})
	return s
}

func (s *qLearner) Bid(turn Turn) ([]float64, error) {
	if err := s.findRememberedBids(turn); err != nil {
		return nil, err
	}
	return s.onLevels.Bid(turn)
}

func (q *qLearning) states() int {
	return q.dayAhead.count * q.realTime.count * int(math.Pow(float64(q.levels), float64(len(q.remembered))))
}

func (q *qLearning) stateOf(turn Turn, decision int) int {
	dayAhead, realTime := turn.LastPrices(decision)
	state := q.dayAhead.of(dayAhead)*q.realTime.count + q.realTime.of(realTime)
	for _, bid := range q.remembered {
		state = state*q.levels + bid.level(turn.LastBids(), q.levels)
	}
	return state
}

func (q *qLearning) choose(turn Turn, last feedback) int {
	if q.values == nil {
		if dayAhead, realTime := turn.LastPrices(last.decision); last.level != noLevel {
			q.warmUp(dayAhead, realTime, last.profit, min(turn.Rounds()/10, longestWarmUp))
		}
		return turn.Rand().IntN(q.levels)
	}
	state := q.stateOf(turn, last.decision)
	next := q.values[state*q.levels:][:q.levels]
	if q.lastState >= 0 {
		value := &q.values[q.lastState*q.levels+last.level]
		*value += q.rate * (last.profit + q.discount*slices.Max(next) - *value)
	}
	q.lastState = state
	decay := cmp.Or(q.decay, finalDecay/float64(turn.Rounds()))
	if turn.Rand().Float64() < math.Exp(-decay*float64(turn.Round())) {
		return turn.Rand().IntN(q.levels)
	}
	return greatest(next, turn.Rand())
}

func (q *qLearning) warmUp(dayAhead, realTime, profit float64, rounds int) {
	q.dayAhead.seen, q.realTime.seen = append(q.dayAhead.seen, dayAhead), append(q.realTime.seen, realTime)
	q.warmUpProfit += profit
	if played := len(q.dayAhead.seen); played >= rounds {
		q.dayAhead.place()
		q.realTime.place()
		forEver := q.warmUpProfit / float64(played) / (1 - q.discount)
		q.values = slices.Repeat([]float64{forEver}, q.states()*q.levels)
	}
}

// priceBins sorts prices into bins of equal width. The outer two have no end.
type priceBins struct {
	count     int
	seen      []float64
	lo, width float64
}

// place spreads the bins over the prices seen, less the outer 2% on each side, which may be spikes.
func (b *priceBins) place() {
	slices.Sort(b.seen)
	outer := len(b.seen) / 50
	b.lo = b.seen[outer]
	if b.width = (b.seen[len(b.seen)-1-outer] - b.lo) / float64(b.count); b.width < leastBinWidth {
		b.count, b.width = 1, 1
	}
	b.seen = nil
}

func (b *priceBins) of(price float64) int {
	const nudge = 1e-6 // so that rounding does not split a price that lies on an edge between two bins
	return int(min(max((price-b.lo)/b.width+nudge, 0), float64(b.count-1)))
}
