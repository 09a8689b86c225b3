package published

import (
	"fmt"
	"maps"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"dartlab/clearing"
	"dartlab/engine"
)

// The figures of a day on three nodes. A name that ends in a space goes on with a bus, a unit or another name.
const (
	meanDayAhead, meanRealTime = "mean day-ahead price at ", "mean real-time price at "
	firstHourPrice             = "hour 1's day-ahead price at "
	spreadAtC                  = "mean spread at C"
	dayAheadOutput             = "day-ahead output of "
	commitmentCost, fuelCost   = "commitment cost of ", "fuel cost"
	leaderProfit, rivalProfit  = "leader's profit", "arbitrageur's profit"
	ftrRevenue                 = "leader's FTR revenue"
	leaderPosition, profitAtC  = "leader's position at ", "leader's profit at C"
	losingHours                = "hours in which it loses at C"
	losesInHour5               = "it loses at C in hour 5"
	collateralInUse            = "arbitrageur's collateral in use"
	changeIn                   = "change in "
)

var threeNodeBuses, threeNodeUnits = [3]string{"A", "B", "C"}, [3]string{"G1", "G2", "G3"}

// withHalfOfB names what is unique of a position, since 2 MW at B act like 1 MW each at A and C.
func withHalfOfB(bus string) string { return leaderPosition + bus + ", with half that at B" }

// solvedDays keeps the figures of each day that has been solved, since most cases compare with another.
type solvedDays struct{ byStudy sync.Map }

func (d *solvedDays) figures(l *caseRun, set []string) (map[string]float64, error) {
	day := &caseRun{ctx: l.ctx, options: l.options, caseSpec: &caseSpec{example: l.caseSpec.example, set: set}, figures: map[string]float64{}}
	solve, _ := d.byStudy.LoadOrStore(fmt.Sprintf("%s %q", l.caseSpec.example, set), sync.OnceValues(func() (map[string]float64, error) {
		err := bySolving(readDay).measure(day)
		return day.figures, err
	}))
	return solve.(func() (map[string]float64, error))()
}

func (d *solvedDays) solved(label, example string, set []string, checks ...[]check) caseSpec {
	return d.compared(label, example, set, set, checks...)
}

// compared also notes each figure's change from the day with the overrides base, and the sign of that.
func (d *solvedDays) compared(label, example string, set, base []string, checks ...[]check) caseSpec {
	return caseSpec{label: label, example: example, set: set, checks: slices.Concat(checks...), method: method{"solve", func(l *caseRun) error {
		after, err := d.figures(l, set)
		if err != nil {
			return err
		}
		before, err := d.figures(l, base)
		maps.Copy(l.figures, after)
		for name, value := range before {
			l.figures[changeIn+name], l.figures[signOf+changeIn+name] = after[name]-value, sign(after[name]-value)
		}
		return err
	}}}
}

func readDay(l *caseRun, result *engine.Result) error {
	s, f := result.Summary(), l.figures
	leader, hours := s.Agents["leader"], float64(s.Periods)
	for _, bus := range threeNodeBuses {
		f[meanDayAhead+bus], f[meanRealTime+bus] = floats.Sum(s.DayAhead.Price[bus])/hours, floats.Sum(s.RealTime.Price[bus])/hours
		f[firstHourPrice+bus], f[leaderPosition+bus] = s.DayAhead.Price[bus][0], floats.Sum(leader.Virtual[bus])
		f[withHalfOfB(bus)] = floats.Sum(leader.Virtual[bus]) + floats.Sum(leader.Virtual["B"])/2
		for _, mw := range s.Agents["arbitrageur"].Virtual[bus] {
			const incPrice, decPrice = 75, 11 // the example's reference prices
			f[collateralInUse] += max(incPrice*mw, -decPrice*mw)
		}
	}
	f[spreadAtC], f[fuelCost] = f[meanDayAhead+"C"]-f[meanRealTime+"C"], s.RealTime.Cost
	for _, unit := range result.Study.Market.Generators {
		cost := unit.Commitment.StartUpCost * slices.Max(s.RealTime.Commitment[unit.Name]) // each starts once
		f[dayAheadOutput+unit.Name], f[commitmentCost+unit.Name] = floats.Sum(s.DayAhead.Schedule[unit.Name]), cost
		f[fuelCost] -= cost
	}
	f[leaderProfit], f[rivalProfit], f[ftrRevenue] = leader.Profit, s.Agents["arbitrageur"].Profit, leader.ProfitByPart.FTR

	const cent = 0.01
	f[losingHours], f[losesInHour5] = 0, 0
	for period, profit := range virtualProfit(result, "leader", "C") {
		if f[profitAtC] += profit; profit > -cent {
			continue
		}
		if f[losingHours]++; period == 4 {
			f[losesInHour5] = 1
		}
	}
	return readDayAccounts(l, result)
}

// readDayAccounts works out Guo's welfare and procurement cost.
func readDayAccounts(l *caseRun, result *engine.Result) error {
	f := l.figures
	const slope = 0.1
	readProcurement(l, result)
	f[guoWelfare] = welfareBesideConsumers(result)
	return result.Scenarios(func(scenario *clearing.Scenario) error {
		for _, p := range purchasesOf(result.Study.Market, scenario) {
			worth := p.dayAheadPrice + slope*p.bought // the hour's intercept
			if l.caseSpec.example == cournotRealTime {
				worth = p.realTimePrice + slope*(p.used-p.bought)/2 // the mean of real-time demand beyond the purchase
			}
			f[guoWelfare] += scenario.Probability * p.surplus(slope, worth)
		}
		return nil
	})
}
