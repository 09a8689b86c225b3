package clearing_test

import (
	"errors"
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"dartlab/clearing"
	"dartlab/clearing/grid"
	"dartlab/internal/testmarket"
)

var markets = flag.Int("markets", 1500, "how many random markets each property test draws")

// eachMarket runs a check on seeded random markets, half of them full of ties.
func eachMarket(t *testing.T, flexible bool, check func(t *testing.T, d *testmarket.Drawer, m *clearing.Market)) {
	for seed := range uint64(*markets) {
		shape := testmarket.Shape{
			Buses: 1 + int(seed%9), Periods: 1 + int(seed%2), States: 1 + int(seed/2%2), Scenarios: 3,
			Round: seed/4%2 == 0, Flat: seed/8%3 == 0, Flexible: flexible,
		}
		if seed%50 == 0 {
			shape.Buses = 40
		}
		d := testmarket.New(seed, shape)
		if check(t, d, d.Market()); t.Failed() {
			t.Fatalf("seed %d", seed)
		}
	}
}

func open(t testing.TB, m *clearing.Market, workers int) *clearing.Session {
	t.Helper()
	session, err := clearing.NewSession(m, workers)
	if err != nil {
		t.Fatal(err)
	}
	return session
}

// mayClear returns nil for a market that cannot clear, which a phase shifter between tight lines can cause.
func mayClear(t *testing.T, session *clearing.Session, bids clearing.Bids) *clearing.Outcome {
	t.Helper()
	outcome, err := session.Clear(bids)
	if infeasible := new(clearing.InfeasibleError); err != nil && !errors.As(err, &infeasible) {
		t.Error(err)
	}
	return outcome
}

func near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.10g, want %.10g ± %g", what, got, want, tolerance)
	}
}

func allNear(t testing.TB, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= tolerance }) {
		t.Errorf("%s = %.10g, want %.10g ± %g", what, got, want, tolerance)
	}
}

func TestMoneyBalancesInEveryScenario(t *testing.T) {
	eachMarket(t, false, func(t *testing.T, d *testmarket.Drawer, m *clearing.Market) {
		m.Rules = clearing.Rules{VirtualFee: d.Between(0, 1), Forfeiture: d.IntN(2) == 0}
		session, bids := open(t, m, 1), d.Bids(m)
		outcome := mayClear(t, session, bids)
		if outcome == nil {
			return
		}
		expected, mean := outcome.Welfare.Total(), 0.0
		err := session.Scenarios(bids, func(s *clearing.Scenario) error {
			dayAhead, realTime, value := s.DayAheadRent, s.RealTimeRent, 0.0
			for _, account := range slices.Concat(s.Generators, s.Loads, s.Links, s.Portfolios[0].Virtuals, s.Portfolios[1].Virtuals) {
				dayAhead, realTime = dayAhead+account.DayAhead, realTime+account.RealTime
			}
			for _, account := range s.Loads {
				value -= account.Cost
			}
			near(t, "day-ahead money left over", dayAhead, 0, 1e-4)
			near(t, "real-time money left over", realTime, 0, 1e-4)
			near(t, "welfare", s.Welfare.Total(), value-s.RealTime.Cost, 1e-4)
			byBus := s.Welfare.Operator
			for _, w := range clearing.WelfareByBus(m, bids, &s.Settlement) {
				byBus += w.Total()
			}
			near(t, "welfare summed by bus", byBus, s.Welfare.Total(), 1e-6)
			mean += s.Probability * s.Welfare.Total()
			return nil
		})
		if err != nil {
			t.Error(err)
		}
		near(t, "mean welfare", mean, expected, 1e-3)
	})
}

// checkNetwork tests a dispatch against the DC equations in bus angles, which the kernel never forms.
func checkNetwork(t *testing.T, network *grid.Network, d *clearing.Dispatch, injection []float64) {
	buses, lines := len(network.Buses()), network.Lines()
	imbalance, pull := slices.Clone(injection), make([]float64, buses)
	incidence, drops := mat.NewDense(len(lines)+1, buses, nil), mat.NewVecDense(len(lines)+1, nil)
	for l, line := range lines {
		flow := d.Flow[l]
		imbalance[line.From], imbalance[line.To] = imbalance[line.From]-flow, imbalance[line.To]+flow
		near(t, "flow beyond the limit", max(0, math.Abs(flow)-line.Limit), 0, 1e-6)
		near(t, "shadow price of a line with room", min(d.ShadowPrice[l], line.Limit-math.Abs(flow)), 0, 1e-6)
		// Stationarity in the angles: Σ over a bus's lines of (price difference − signed shadow price)/x = 0.
		gap := (d.Price[line.To] - d.Price[line.From] - math.Copysign(d.ShadowPrice[l], flow)) / line.Reactance
		pull[line.From], pull[line.To] = pull[line.From]-gap, pull[line.To]+gap
		incidence.Set(l, line.From, 1)
		incidence.Set(l, line.To, -1)
		drops.SetVec(l, (flow-line.ShiftMW)*line.Reactance)
	}
	allNear(t, "imbalance", imbalance, make([]float64, buses), 1e-6)
	allNear(t, "stationarity", pull, make([]float64, buses), 1e-4)
	var svd mat.SVD
	var angles, fitted mat.VecDense
	if svd.Factorize(incidence, mat.SVDThin); len(lines) > 0 {
		svd.SolveVecTo(&angles, drops, svd.Rank(1e-10))
		fitted.MulVec(incidence, &angles)
		allNear(t, "angle drops", fitted.RawVector().Data, drops.RawVector().Data, 1e-6)
	}
}

// checkOptimal tests that every asset is where the prices put it. sign is 1 for supply and −1 for demand.
func checkOptimal(t *testing.T, name string, curve clearing.Curve, sign, lo, hi, mw, price float64) {
	const step = 1e-6
	if mw > lo+step && sign*(curve.Price(mw-step)-price) > 1e-5 || mw < hi-step && sign*(price-curve.Price(mw+step)) > 1e-5 || mw > hi+step {
		t.Errorf("%s has %g MW of [%g, %g] at price %g", name, mw, lo, hi, price)
	}
}

func TestDispatchMeetsTheOptimalityConditions(t *testing.T) {
	eachMarket(t, true, func(t *testing.T, _ *testmarket.Drawer, m *clearing.Market) {
		session := open(t, m, 1)
		if mayClear(t, session, nil) == nil {
			return
		}
		err := session.Scenarios(nil, func(s *clearing.Scenario) error {
			for _, d := range []*clearing.Dispatch{&s.DayAhead, &s.RealTime} {
				injection := make([]float64, len(d.Price))
				for g, unit := range m.Generators {
					injection[unit.Bus] += d.Generation[g]
					lo, hi := unit.Bounds(s.Period, s.State)
					checkOptimal(t, unit.Name, unit.Cost.At(0, 0), 1, lo, hi, d.Generation[g], d.Price[unit.Bus])
				}
				for l, load := range m.Loads {
					injection[load.Bus] -= d.Consumption[l]
					lo, hi := load.Bounds(s.Period, s.State)
					if load.Bid != nil && (d == &s.DayAhead || load.Deviation == nil) {
						checkOptimal(t, load.Name, load.Bid.At(0, 0), -1, lo, hi, d.Consumption[l], d.Price[load.Bus])
					}
				}
				for i, link := range m.Links {
					injection[link.From] -= d.LinkFlow[i]
					injection[link.To] += d.LinkFlow[i] * (1 - link.LossShare)
					checkOptimal(t, link.Name, link.Cost, 1, 0, link.Capacity, d.LinkFlow[i], (1-link.LossShare)*d.Price[link.To]-d.Price[link.From])
				}
				for bus, price := range d.Price {
					if d.Unserved[bus] > 1e-6 && price < m.PriceCap-1e-5 || d.Spilled[bus] > 1e-6 && price > m.PriceFloor+1e-5 {
						t.Errorf("bus %d is cut at price %g", bus, price)
					}
				}
				checkNetwork(t, m.Network, d, injection)
			}
			return nil
		})
		if err != nil {
			t.Error(err)
		}
	})
}

func sameDispatch(t *testing.T, got, want *clearing.Dispatch) {
	t.Helper()
	allNear(t, "prices", got.Price, want.Price, 1e-5)
	allNear(t, "energy prices", got.Energy, want.Energy, 1e-5)
	allNear(t, "shadow prices", got.ShadowPrice, want.ShadowPrice, 1e-4)
	allNear(t, "generation", got.Generation, want.Generation, 1e-5)
	allNear(t, "consumption", got.Consumption, want.Consumption, 1e-5)
	allNear(t, "flows", got.Flow, want.Flow, 1e-5)
}

func TestWarmEqualsCold(t *testing.T) {
	eachMarket(t, false, func(t *testing.T, d *testmarket.Drawer, m *clearing.Market) {
		session, bids := open(t, m, 1), d.Bids(m)
		for range 4 {
			for p := range bids { // new numbers in the same shape, so that the active set is kept
				for period := range m.Periods {
					bids[p].Purchases[0].MW[period], bids[p].Virtuals[0].MW[period] = d.Between(0, 40), d.Between(-20, 20)
					if offer := bids[p].Offers[0]; offer.Markup != nil {
						offer.Markup[period] = d.Between(0, 1)
					}
				}
			}
			warm, cold := mayClear(t, session, bids), mayClear(t, open(t, m, 1), bids)
			if (warm == nil) != (cold == nil) {
				t.Error("only one of the two cleared")
			}
			for i := 0; warm != nil && cold != nil && i < m.Periods; i++ {
				sameDispatch(t, &warm.Hours[i].DayAhead, &cold.Hours[i].DayAhead)
				sameDispatch(t, &warm.Hours[i].RealTime, &cold.Hours[i].RealTime)
			}
		}
	})
}

// shuffle renumbers a market and its bids. Each list gives the new position of an old one.
type shuffle struct{ buses, lines, generators, loads []int }

func moved[T any](list []T, to []int) []T {
	result := make([]T, len(list))
	for i, item := range list {
		result[to[i]] = item
	}
	return result
}

func shuffled(t *testing.T, random *rand.Rand, m *clearing.Market, bids clearing.Bids) (*clearing.Market, clearing.Bids, shuffle) {
	s := shuffle{random.Perm(len(m.Network.Buses())), random.Perm(len(m.Network.Lines())), random.Perm(len(m.Generators)), random.Perm(len(m.Loads))}
	other, lines := *m, moved(m.Network.Lines(), s.lines)
	other.Generators, other.Loads, other.Links = moved(m.Generators, s.generators), moved(m.Loads, s.loads), slices.Clone(m.Links)
	var buses []*int
	for i := range lines {
		buses = append(buses, &lines[i].From, &lines[i].To)
	}
	for i := range other.Generators {
		buses = append(buses, &other.Generators[i].Bus)
	}
	for i := range other.Loads {
		buses = append(buses, &other.Loads[i].Bus)
	}
	for i := range other.Links {
		buses = append(buses, &other.Links[i].From, &other.Links[i].To)
	}
	bids = bids.Clone()
	slices.Reverse(bids)
	for _, p := range bids {
		p.Offers[0].Generator, p.Purchases[0].Load = s.generators[p.Offers[0].Generator], s.loads[p.Purchases[0].Load]
		buses = append(buses, &p.FTRs[0].Source, &p.FTRs[0].Sink, &p.Virtuals[0].Bus, &p.Virtuals[0].Sink, &p.Virtuals[1].Bus, &p.Virtuals[1].Sink)
	}
	for _, bus := range buses {
		*bus = s.buses[*bus]
	}
	var err error
	if other.Network, err = grid.New(moved(m.Network.Buses(), s.buses), lines); err != nil {
		t.Fatal(err)
	}
	return &other, bids, s
}

func (s shuffle) apply(d *clearing.Dispatch) *clearing.Dispatch {
	return &clearing.Dispatch{
		Price: moved(d.Price, s.buses), Energy: moved(d.Energy, s.buses), Flow: moved(d.Flow, s.lines), ShadowPrice: moved(d.ShadowPrice, s.lines),
		Generation: moved(d.Generation, s.generators), Consumption: moved(d.Consumption, s.loads),
	}
}

func TestShufflingTheInputChangesNothing(t *testing.T) {
	eachMarket(t, false, func(t *testing.T, d *testmarket.Drawer, m *clearing.Market) {
		bids := d.Bids(m)
		other, otherBids, order := shuffled(t, d.Rand, m, bids)
		want, got := mayClear(t, open(t, m, 1), bids), mayClear(t, open(t, other, 1), otherBids)
		if (got == nil) != (want == nil) {
			t.Error("only one of the two cleared")
		}
		if got == nil || want == nil {
			return
		}
		for i := range want.Hours {
			sameDispatch(t, &got.Hours[i].DayAhead, order.apply(&want.Hours[i].DayAhead))
			sameDispatch(t, &got.Hours[i].RealTime, order.apply(&want.Hours[i].RealTime))
		}
		allNear(t, "profits", got.Profit, []float64{want.Profit[1], want.Profit[0]}, 1e-2)
	})
}
