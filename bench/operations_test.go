package bench

import (
	"fmt"
	"math"
	"runtime"
	"testing"

	"dartlab/clearing"
	"dartlab/clearing/grid"
	"dartlab/internal/testenv"
)

// BenchmarkWarmSecureClearing compares clearings that hold every line's outage with plain ones on the same moves. The price
// cap lets a case that cannot be made secure shed load.
func BenchmarkWarmSecureClearing(b *testing.B) {
	for _, c := range []struct {
		name   string
		rating float64
	}{{"pglib_opf_case118_ieee", 1.5}, {"pglib_opf_case118_ieee__api", 1.5}, {"case_ACTIVSg2000", 1.1}, {"pglib_opf_case2000_goc", 1.5}} {
		b.Run(fmt.Sprint(c.name, "/", c.rating), func(b *testing.B) {
			const moves = 100
			plain, secure := loadFile(b, c.name, 1, moves), loadFile(b, c.name, 1, moves)
			plain.PriceCap, plain.PriceFloor, secure.PriceCap, secure.PriceFloor = 1000, -1000, 1000, -1000
			secure.Security = &clearing.Security{EmergencyRating: c.rating}
			each := func(next func()) job {
				return func(func()) {
					for range moves {
						next()
					}
				}
			}
			compare(b, 1, each(warmed(b, plain, 2)), each(warmed(b, secure, 2)))
			var stats runtime.MemStats
			runtime.ReadMemStats(&stats)
			b.ReportMetric(float64(stats.Sys)/1e6, "process-MB")
		})
	}
}

// BenchmarkRollingYear compares a rolling year of case118, with ramps and a store, with 36 days of it.
func BenchmarkRollingYear(b *testing.B) {
	c, err := grid.ReadCase(testenv.SharedData(b, "matpower", "case118.m"))
	if err != nil {
		b.Fatal(err)
	}
	over := func(days int) job {
		m := rolling(c, days)
		return func(whileBusy func()) {
			session, err := clearing.NewSession(m, 1)
			if err == nil {
				_, err = session.Clear(nil)
			}
			if whileBusy(); err != nil {
				b.Fatal(err)
			}
			runtime.KeepAlive(session)
		}
	}
	compare(b, 10, over(36), over(365))
}

// rolling gives a case loads that follow the day and the week, ramps of a tenth of capacity, and a store.
func rolling(c *grid.Case, days int) *clearing.Market {
	m := clearing.FromCase(c, 1)
	m.Periods, m.Horizon, m.PriceCap, m.PriceFloor = 24*days, &clearing.Horizon{Step: 24, LookAhead: 24}, clearing.DefaultPriceCap, clearing.DefaultPriceFloor
	for l := range m.Loads {
		peak := m.Loads[l].MW.At(0, 0)
		m.Loads[l].MW = nil
		for period := range m.Periods {
			hour := float64(period)
			m.Loads[l].MW = append(m.Loads[l].MW, []float64{peak * (0.75 + 0.2*math.Sin(2*math.Pi*(hour-9)/24) + 0.05*math.Sin(hour/27))})
		}
	}
	for g := range m.Generators {
		m.Generators[g].Ramp = clearing.Constant(0.1 * m.Generators[g].Capacity.At(0, 0))
	}
	m.Generators = append(m.Generators, clearing.Generator{
		Name: "store", Bus: 58, Capacity: clearing.Constant(200.0), Cost: clearing.Constant(clearing.Flat(0)),
		Storage: &clearing.Storage{ChargeMW: 200, Energy: 800, Efficiency: 0.9},
	})
	return m
}

func TestFourRollingDaysCostLittleMoreThanClearingThemAtOnce(t *testing.T) {
	for _, name := range []string{"case118.m", "pglib_opf_case118_ieee.m"} {
		c, err := grid.ReadCase(testenv.SharedData(t, "matpower", name))
		if err != nil {
			t.Fatal(err)
		}
		var costs [3]float64
		for i, horizon := range []*clearing.Horizon{nil, {Step: 24, LookAhead: 24}, {Step: 96}} {
			m := rolling(c, 4)
			m.Horizon = horizon
			session, err := clearing.NewSession(m, 1)
			if err != nil {
				t.Fatal(err)
			}
			outcome, err := session.Clear(nil)
			if err != nil {
				t.Fatal(err)
			}
			costs[i] = -outcome.Welfare.Total()
		}
		if ratio := costs[1] / costs[0]; ratio < 1-1e-9 || ratio > 1.005 || costs[2] != costs[0] {
			t.Errorf("%s costs %g at once, %g rolling and %g in one step", name, costs[0], costs[1], costs[2])
		}
	}
}

// BenchmarkJoinedMonth compares 744 joined hours of case118 with 72, each cleared once from cold. Every unit has a ramp limit.
func BenchmarkJoinedMonth(b *testing.B) {
	for _, name := range []string{"case118", "pglib_opf_case118_ieee"} {
		c, err := grid.ReadCase(testenv.SharedData(b, "matpower", name+".m"))
		if err != nil {
			b.Fatal(err)
		}
		for _, with := range []string{"store", "store-and-commitment"} {
			over := func(days int) job {
				m := rolling(c, days)
				m.Horizon = nil
				for g := 0; g < len(m.Generators) && with != "store"; g++ {
					if unit := &m.Generators[g]; unit.Storage == nil && unit.Capacity.At(0, 0) > 0 {
						size := unit.Capacity.At(0, 0)
						unit.Minimum, unit.Commitment = clearing.Constant(size/4), &clearing.Commitment{StartUpCost: 10 * size, NoLoadCost: size}
					}
				}
				return func(whileBusy func()) {
					session, err := clearing.NewSession(m, 1)
					if err == nil {
						_, err = session.DayAhead(nil, 0)
					}
					if whileBusy(); err != nil {
						b.Fatal(err)
					}
					runtime.KeepAlive(session)
				}
			}
			b.Run(name+"/"+with, func(b *testing.B) { compare(b, 10, over(3), over(31)) })
		}
	}
}
