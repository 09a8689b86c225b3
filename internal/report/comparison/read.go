package comparison

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"dartlab/internal/files/input"
	"dartlab/internal/words"
)

type hourly map[string][]float64

type welfare struct{ Consumers, Producers, Traders, Operator, Total float64 }

type dispatch struct {
	Cost                      float64
	CongestionRent            float64 `json:"congestion_rent"`
	Price, Schedule, Unserved hourly
}

// summary is the part of a market's result.json that is compared.
type summary struct {
	Format              int
	Title, Status, Stop string
	Periods             int
	Warnings, Notes     []string
	Certificate         *words.Certificate
	Welfare             *welfare
	DayAhead            dispatch `json:"day_ahead"`
	RealTime            dispatch `json:"real_time"`
	Redispatch          *words.Redispatch
	Design              struct{ Payment string }
	Agents              map[string]struct {
		Profit  float64
		Forward []struct{ Payout float64 }
	}
	Assets map[string]struct {
		Kind, Bus string
		Cost      float64
		DayAhead  float64 `json:"day_ahead"`
		RealTime  float64 `json:"real_time"`
		MakeWhole float64 `json:"make_whole"`
	}
	MarketPower *struct {
		Price       float64 `json:"competitive_mean_price"`
		Lerner, HHI *float64
		Agents      map[string]struct{ Gain float64 }
	} `json:"market_power"`
	Search *struct {
		Stop       string
		Equilibria []struct{}
		Mixed      *mixed
	}
	Play *struct{ Verdict string }
}

type mixed struct {
	words.Certificate
	MeanPrice float64 `json:"mean_price"`
	Welfare   *welfare
	Agents    map[string]struct{ Profit float64 }
}

// ReadResult returns the result.json that a path names, or that its folder holds. It is nil for any other path.
func ReadResult(path string) ([]byte, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, "result.json")
	} else if !strings.EqualFold(filepath.Ext(path), ".json") {
		return nil, nil
	}
	document, err := os.ReadFile(path)
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = fmt.Errorf("cannot be read (%w); name a study, or a folder that clear, run or solve wrote", inner.Err)
	} else if err == nil {
		_, err = read(document)
	}
	if err != nil {
		return nil, &input.Error{File: path, Message: err.Error()}
	}
	return document, nil
}

func read(document []byte) (*Result, error) {
	var s summary
	if err := json.Unmarshal(bytes.TrimPrefix(document, []byte("\ufeff")), &s); err != nil {
		return nil, fmt.Errorf("cannot be read (%w); run its study again", err)
	}
	if s.Format > 1 {
		return nil, fmt.Errorf("has format %d, but this version of dartlab reads only format 1; install a newer one", s.Format)
	}
	if s.Welfare == nil || len(s.DayAhead.Price) == 0 || s.Periods < 1 {
		return nil, errors.New("is not the result of one market; name a result of clear, run or solve")
	}
	for _, lists := range []hourly{s.DayAhead.Price, s.DayAhead.Schedule, s.RealTime.Price, s.RealTime.Schedule} {
		for _, list := range lists {
			if len(list) != s.Periods {
				return nil, errors.New("has figures that do not cover each hour; run its study again")
			}
		}
	}
	r := &Result{Title: s.Title, Status: s.Status, Periods: s.Periods, Figures: map[string]float64{}, Profit: map[string]float64{}}
	s.addPayments(r)
	s.addMarket(r)
	s.addStanding(r)
	if s.Search != nil && s.Search.Mixed != nil && s.Search.Mixed.isNearEquilibrium() {
		s.Search.Mixed.replace(r)
	}
	return r, nil
}

// sorted keeps sums the same from one run to the next.
func sorted[V any](byName map[string]V) []string { return slices.Sorted(maps.Keys(byName)) }

func (s *summary) addPayments(r *Result) {
	var atBusPrices, dayAhead, bought, paid, consumed, unserved float64
	for _, name := range sorted(s.Assets) {
		load, planned := s.Assets[name], s.DayAhead.Schedule[name]
		if load.Kind != "load" || planned == nil || s.DayAhead.Price[load.Bus] == nil {
			continue
		}
		for period, mw := range planned {
			atBusPrices, bought = atBusPrices+max(mw, 0)*s.DayAhead.Price[load.Bus][period], bought+max(mw, 0)
		}
		mwh := floats.Sum(s.RealTime.Schedule[name])
		dayAhead, paid, consumed = dayAhead-load.DayAhead, paid-load.DayAhead-load.RealTime-load.MakeWhole, consumed+mwh
		if load.Cost >= 0 { // a load with a bid has a value, which is a cost below zero
			r.inelasticMWh += mwh
		}
	}
	for _, name := range sorted(s.Agents) {
		r.Profit[name] = s.Agents[name].Profit
		for _, contract := range s.Agents[name].Forward {
			paid += contract.Payout
		}
	}
	for _, bus := range sorted(s.RealTime.Unserved) {
		unserved += floats.Sum(s.RealTime.Unserved[bus])
	}
	if s.Design.Payment != "as-bid" {
		dayAhead = atBusPrices
	}
	r.inelasticMWh += unserved
	if r.Figures["consumer_payments"], r.Figures["consumption"], r.Figures["unserved"] = paid, consumed, unserved; bought > 0 {
		r.Figures["mean_price"] = dayAhead / bought
	}
	if consumed > 0 {
		r.Figures["consumer_price"] = paid / consumed
	}
}

func (w *welfare) addTo(figures map[string]float64) {
	figures["welfare_consumers"], figures["welfare_producers"], figures["welfare_traders"] = w.Consumers, w.Producers, w.Traders
	figures["welfare_operator"], figures["welfare_total"] = w.Operator, w.Total
}

func (s *summary) addMarket(r *Result) {
	f := r.Figures
	s.Welfare.addTo(f)
	f["production_cost"], f["congestion_rent"] = s.RealTime.Cost, s.DayAhead.CongestionRent+s.RealTime.CongestionRent
	if f["redispatch_volume"], f["redispatch_cost"] = 0, 0; s.Redispatch != nil {
		f["redispatch_volume"], f["redispatch_cost"] = s.Redispatch.Volume, s.Redispatch.Cost
		f["oversold"], f["withheld"] = s.Redispatch.Oversold, s.Redispatch.Withheld
	}
	if power := s.MarketPower; power != nil {
		f["competitive_price"] = power.Price
		for _, name := range sorted(power.Agents) {
			f["market_power_gain"] += power.Agents[name].Gain
		}
		for key, value := range map[string]*float64{"lerner": power.Lerner, "hhi": power.HHI} {
			if value != nil {
				f[key] = *value
			}
		}
	}
	if s.Certificate != nil {
		f["max_regret"] = s.Certificate.MaxRegret
	}
	means := func(prices hourly) map[string]float64 {
		byBus := make(map[string]float64, len(prices))
		for bus, list := range prices {
			byBus[bus] = floats.Sum(list) / float64(len(list))
		}
		return byBus
	}
	r.DayAheadPrice, r.RealTimePrice = means(s.DayAhead.Price), means(s.RealTime.Price)
}

func (s *summary) addStanding(r *Result) {
	say := func(standing, caveat string) { r.Standing, r.Caveats = standing, append(r.Caveats, caveat) }
	switch {
	case s.Stop == "interrupted" || s.Search != nil && s.Search.Stop == "interrupted":
		say("interrupted", "It was interrupted, and its figures are those of the point that it had reached.")
	case s.Status == "cleared":
		say("opening bids", "It is cleared once, on the opening bids.")
	case len(s.Agents) == 0:
		say("at cost", "It has no agents, so everything is bid at cost.")
	case s.Status == "finished" && s.Play != nil && s.Play.Verdict != "converged":
		say("last round", "Play did not converge, and its figures are those of the last round.")
	case s.Status == "finished":
		say("last round", "Its figures are those of the last round of play.")
	case s.Status != "equilibrium":
		say("no equilibrium", "No equilibrium was found, and its figures are those of the point of least regret.")
	case s.Certificate != nil && s.Certificate.Strength != "global":
		say("local", "A local search finds no better bid for any agent; a distant one may exist.")
	default:
		say("equilibrium", "It is an equilibrium.")
	}
	if s.Search != nil && len(s.Search.Equilibria) > 1 {
		r.Caveats = append(r.Caveats, fmt.Sprintf("It is the first of %d that were found.", len(s.Search.Equilibria)))
	}
	if c := s.Certificate; c != nil && len(s.Agents) > 0 {
		r.Caveats = append(r.Caveats, fmt.Sprintf("The largest regret is %s.", c.Of(c.MaxRegret, c.MaxRegretBound)))
		if c.Conjecture == "cournot" {
			r.Caveats = append(r.Caveats, "That holds only under Cournot's conjecture.")
			if r.Standing == "equilibrium" {
				r.Standing = "if Cournot"
			}
		}
	}
	r.Caveats = slices.Concat(r.Caveats, s.Warnings, s.Notes)
}

// isNearEquilibrium reports whether mixed play has figures of its own, and a regret that is small beside the profits.
func (m *mixed) isNearEquilibrium() bool {
	const nearEnough = 0.06 // of the largest profit
	most := 0.0
	for _, agent := range m.Agents {
		most = max(most, agent.Profit)
	}
	return m.Welfare != nil && m.MaxRegret <= nearEnough*most
}

// replace puts the expectation over mixed play in the place of one pure point's figures.
func (m *mixed) replace(r *Result) {
	r.Standing = "mixed play"
	r.Caveats = []string{fmt.Sprintf("No pure equilibrium was found. Its figures are expected over mixed strategies, which leave a largest regret of $%s. "+
		"Those that are known only for one pure point are left out.", words.Dollars(m.MaxRegret))}
	r.Figures = map[string]float64{"mean_price": m.MeanPrice, "max_regret": m.MaxRegret}
	r.Profit, r.DayAheadPrice, r.RealTimePrice = map[string]float64{}, map[string]float64{}, map[string]float64{}
	m.Welfare.addTo(r.Figures)
	for name, agent := range m.Agents {
		r.Profit[name] = agent.Profit
	}
}
