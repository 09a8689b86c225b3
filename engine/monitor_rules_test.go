package engine_test

import (
	"context"
	"strings"
	"testing"

	"dartlab/agents"
	"dartlab/configs"
	"dartlab/engine"
)

// In ftr-gaming the hills' price is 20 and the city's mean real-time price 40. With a DEC of x MW by the holder and
// an INC of y MW by the arbitrageur, the city's spread is s = (x − y)/10. The holder earns 90·(20 + s − 18) − s·x,
// which is 180 + s·(90 − x), and the arbitrageur s·y.
const gaming = "ftr-gaming"

const cents = 1e-3

type playFunc = func(context.Context, *engine.Study, engine.Options) (*engine.Result, error)

// screened returns the summary of a study's opening bids or of a run, with its monitor.
func screened(t *testing.T, play playFunc, source string, set ...string) *engine.Summary {
	t.Helper()
	result, err := play(t.Context(), studyOf(t, source, set...), engine.Options{})
	if err == nil {
		err = result.Screen(t.Context(), engine.Options{})
	}
	if err != nil {
		t.Fatal(err)
	}
	return result.Summary()
}

func TestRulesMoveTheEquilibriumOfFTRGaming(t *testing.T) {
	for _, c := range []struct {
		rule                                string
		dec, inc, holder, arbitrageur, fees float64
	}{
		{"market.virtual_fee=0", 60, 30, 270, 90, 0},  // 90 − 2x + y = 0 and x = 2y
		{"market.virtual_fee=1", 50, 20, 250, 40, 70}, // 80 − 2x + y = 0 and x = 2y + 10
		{"market.virtual_fee=10", 0, 0, 180, 0, 0},    // the first MW brings the holder only $9
		{"market.position_limit=40", 40, 20, 280, 40, 0},
		{"market.position_limit=0", 0, 0, 180, 0, 0},
		{"market.forfeiture=true", 0, 0, 180, 0, 0},
	} {
		for name, play := range map[string]playFunc{"run": engine.Run, "solve": engine.Solve} {
			t.Run(name+" "+c.rule, func(t *testing.T) {
				s := screened(t, play, gaming, c.rule)
				holder, arbitrageur := s.Agents["holder"], s.Agents["arbitrageur"]
				allWithin(t, "DEC, INC, both profits and the fees",
					[]float64{-holder.Virtual["city"][0], arbitrageur.Virtual["city"][0], holder.Profit, arbitrageur.Profit, s.Monitor.Fees},
					[]float64{c.dec, c.inc, c.holder, c.arbitrageur, c.fees}, cents)
				// The rent is 100 MW times the price difference, of which the FTRs take 90.
				spread := (c.dec - c.inc) / 10
				within(t, "the operator's share", s.Welfare.Operator, 1820+10*spread+c.fees, cents)
			})
		}
	}
}

func TestTheFeeFallsOnlyOnWhatClears(t *testing.T) {
	// Of an INC of 80 MW at $43, only 30 MW clear: 40 + (60 − 30)/10 = 43.
	s := screened(t, engine.Clear, "ftr-forfeiture", "market={virtual_fee=2}",
		`agent.arbitrageur.virtual={buses=["city"], max_mw=80, priced=true, start={city=80}, start_price={city=43}}`)
	within(t, "the fee", s.Monitor.Agents["arbitrageur"].Fees, 2*30, cents)
	within(t, "the profit", s.Agents["arbitrageur"].Profit, (3-2)*30, cents)
}

func TestPriceTakersKeepToTheFeeAndTheLimit(t *testing.T) {
	const taker = `agent.arbitrageur={name="arbitrageur", conduct="competitive", virtual={buses=["city"]}}`
	s := screened(t, engine.Clear, "ftr-forfeiture", taker, "market={virtual_fee=1}")
	within(t, "the spread that a fee leaves", s.Spread["city"][0], 1, cents)
	s = screened(t, engine.Clear, gaming, taker, "market.position_limit=15", "load.demand.deviation=[-60, -20]")
	within(t, "the INC", s.Agents["arbitrageur"].Virtual["city"][0], 15, cents)
	within(t, "the spread that a limit leaves", s.Spread["city"][0], 4-1.5, cents)
}

func TestAnOpeningBidBeyondThePositionLimitIsRefused(t *testing.T) {
	_, err := configs.Load("ftr-forfeiture", configs.Overrides{Set: []string{"market.position_limit=50"}})
	if err == nil || !strings.Contains(err.Error(), "limit of 50 MW") {
		t.Errorf("got %v", err)
	}
}

func TestTheOfferCapHoldsAPivotalGenerator(t *testing.T) {
	for _, c := range []struct {
		offer, rules string
		price        float64
	}{
		{"markup=[0, 3]", "", 120},
		{"markup=[0, 3]", "offer_cap=45", 45},
		{"markup=[0, 3]", "offer_cap=25", 30}, // an offer at cost is always allowed
		{"price=[0, 500]", "", 500},
		{"price=[0, 500]", "offer_cap=45", 45},
		{"price=[0, 500]", "offer_cap=25", 30},
	} {
		study := studyOf(t, gaming, "generator.gas.cost=30", "market={"+c.rules+"}", `agent=[{name="gas", owns=["gas"], offer={`+c.offer+`}}]`)
		// The dearest offer that the agent may make, of all its MW.
		study.Run.Rounds = 1
		study.Agents[0].Learning.Custom = func(space *agents.Space) (agents.Strategy, error) {
			return scripted(func(agents.Turn) (bid []float64, _ error) {
				for _, decision := range space.Decisions {
					bid = append(bid, decision.Hi)
				}
				return bid, nil
			}), nil
		}
		result, err := engine.Run(t.Context(), study, engine.Options{})
		if err != nil {
			t.Fatal(err)
		}
		within(t, "the price with "+c.offer+" "+c.rules, result.Summary().DayAhead.Price["city"][0], c.price, cents)
	}
}

func TestForfeitureTakesOnlyProfitThatTheHoldersBidsRaised(t *testing.T) {
	const right, start = "agent.holder.ftr=", "agent.holder.virtual.start.city="
	for _, c := range []struct {
		name           string
		set            []string
		forfeited, ftr float64
	}{
		{"a DEC at the sink", nil, 90 * (23 - 18), 0},
		{"however small", []string{start + "-0.01", "agent.arbitrageur.virtual.start.city=0"}, 90 * (20.001 - 18), 0},
		{"no rule", []string{"market.forfeiture=false"}, 0, 90 * (23 - 18)},
		{"another's DEC", []string{start + "0", "agent.arbitrageur.virtual.start.city=-30"}, 0, 90 * (23 - 18)},
		{"an INC that lowers the payout", []string{start + "10", "agent.arbitrageur.virtual.start.city=0"}, 0, 90 * (19 - 18)},
		{"a bid that moves no price", []string{`agent.holder.virtual={buses=["hills"], max_mw=80, start={hills=20}}`, "agent.arbitrageur.virtual.start.city=0"}, 0, 180},
		{"an FTR that loses all the same", []string{right + `[{source="hills", sink="city", mw=90, price=25}]`}, 0, 90 * (23 - 25)},
		{"a counterflow FTR and a DEC", []string{right + `[{source="city", sink="hills", mw=10, price=-30}]`}, 0, 10 * (30 - 23)},
		{"a counterflow FTR and an INC", []string{right + `[{source="city", sink="hills", mw=10, price=-30}]`, start + "20"}, 10 * (30 - 15), 0},
		{"a sold FTR and an INC", []string{right + `[{source="hills", sink="city", mw=-10, price=30}]`, start + "20"}, 10 * (30 - 15), 0},
		{"one hour of two", []string{"periods=2", start + "[-60, 0]", "agent.arbitrageur.virtual.start.city=[30, 0]"}, 90 * (23 - 18), 180},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := screened(t, engine.Clear, "ftr-forfeiture", c.set...)
			within(t, "the sum forfeited", s.Monitor.Forfeited, c.forfeited, cents)
			within(t, "the holder's part of it", s.Monitor.Agents["holder"].Forfeited, c.forfeited, cents)
			within(t, "the FTR's profit", s.Agents["holder"].ProfitByPart.FTR, c.ftr, cents)
			within(t, "what the operator keeps", s.Welfare.Operator, s.DayAhead.CongestionRent-c.ftr, cents)
		})
	}
}

func TestTheForfeitureExampleEndsInHonestBids(t *testing.T) {
	within(t, "the opening profit", screened(t, engine.Clear, "ftr-forfeiture").Agents["holder"].Profit, -3*60, cents)
	s := screened(t, engine.Run, "ftr-forfeiture")
	allWithin(t, "the spread, the profit and the regret",
		[]float64{s.Spread["city"][0], s.Agents["holder"].Profit, s.Certificate.MaxRegret}, []float64{0, 180, 0}, cents)
}
