package output

import (
	"context"
	"errors"
	"math"

	"dartlab/experiments/gas"
	"dartlab/internal/parallel"
)

// byDay runs over days. A day without an equilibrium, or a price that is not unique, is null.
type byDay []Number

// GasSummary is a gas study's result.json.
type GasSummary struct {
	Format   int          `json:"format"`
	Title    string       `json:"title"`
	Status   string       `json:"status"`
	Days     []string     `json:"days"`
	Zones    []string     `json:"zones"`
	Arcs     []string     `json:"arcs"`
	Failures []GasFailure `json:"failures"`

	ObservedPrice map[string]byDay `json:"observed_price"` // of the zones that have one
	Without       *GasCase         `json:"without_expansion"`
	With          *GasCase         `json:"with_expansion,omitempty"`
	Expansion     *Surplus         `json:"expansion_effect,omitempty"` // with it less without it

	Sweep *GasSweep `json:"sweep,omitempty"`
}

// GasFailure is a day that has no equilibrium in one case. It counts in no sum of either.
type GasFailure struct {
	Day    string   `json:"day"`
	Case   string   `json:"case"`
	Zones  []string `json:"zones"`
	Reason string   `json:"reason"`
}

// GasCase is the pipeline with or without the expansion.
type GasCase struct {
	Price      map[string]byDay `json:"price"`
	Withdrawal map[string]byDay `json:"withdrawal"`
	Production map[string]byDay `json:"production"`
	Flow       map[string]byDay `json:"flow"`
	Rent       map[string]byDay `json:"rent"`
	Surplus    Surplus          `json:"surplus_change"` // from the observed prices

	name string
	days []*gas.Equilibrium
}

// Surplus is a change in surplus, summed over days.
type Surplus struct {
	Change
	ByZone map[string]Change `json:"by_zone"`
}

// Change is that of consumers and of producers.
type Change struct {
	Consumers float64 `json:"consumers"`
	Producers float64 `json:"producers"`
}

func (s *Surplus) add(zone string, consumers, producers float64) {
	if s.ByZone == nil {
		s.ByZone = map[string]Change{}
	}
	s.ByZone[zone] = Change{s.ByZone[zone].Consumers + consumers, s.ByZone[zone].Producers + producers}
	s.Change = Change{s.Consumers + consumers, s.Producers + producers}
}

func (s *GasSummary) cases() []*GasCase {
	if s.With == nil {
		return []*GasCase{s.Without}
	}
	return []*GasCase{s.Without, s.With}
}

// SolveGas works out every day, with and without the expansion if the study has one.
func SolveGas(ctx context.Context, study *gas.Study, workers int) (*GasSummary, error) {
	s := &GasSummary{Format: 1, Title: study.Title, Status: "finished", Days: study.Days, Arcs: []string{}, Failures: []GasFailure{}, Without: &GasCase{name: "without"}}
	if study.Expanded {
		s.With, s.Expansion = &GasCase{name: "with"}, &Surplus{}
	}
	failed := make([]bool, len(s.Days))
	for i, c := range s.cases() {
		c.days = make([]*gas.Equilibrium, len(s.Days))
		faults := make([]error, len(s.Days))
		err := parallel.Do(workers, len(s.Days), func(day int) error {
			if ctx.Err() == nil {
				c.days[day], faults[day] = study.Market(day, i == 1).Solve()
			}
			return ctx.Err()
		})
		for day, fault := range faults {
			if unbalanced, ok := errors.AsType[*gas.UnbalancedError](fault); ok {
				failed[day], s.Failures = true, append(s.Failures, GasFailure{s.Days[day], c.name, unbalanced.Zones, fault.Error()})
			} else if err == nil {
				err = fault
			}
		}
		if err != nil {
			return nil, err
		}
	}
	s.name(study)
	for _, c := range s.cases() {
		s.collect(c, failed)
	}
	for _, zone := range s.Zones {
		if s.With != nil {
			with, without := s.With.Surplus.ByZone[zone], s.Without.Surplus.ByZone[zone]
			s.Expansion.add(zone, with.Consumers-without.Consumers, with.Producers-without.Producers)
		}
	}
	return s, nil
}

func (s *GasSummary) name(study *gas.Study) {
	s.ObservedPrice = map[string]byDay{}
	for day := range s.Days {
		market := study.Market(day, false)
		for _, zone := range market.Zones {
			if zone.Hub || zone.Price != 0 {
				s.ObservedPrice[zone.Name] = append(s.ObservedPrice[zone.Name], Number(zone.Price))
			}
			if day == 0 {
				s.Zones = append(s.Zones, zone.Name)
			}
		}
		for _, arc := range market.Arcs[len(s.Arcs):] {
			s.Arcs = append(s.Arcs, arc.Name)
		}
	}
}

func (s *GasSummary) collect(c *GasCase, failed []bool) {
	byName := func(names []string, pick func(*gas.Equilibrium) []float64) map[string]byDay {
		all := map[string]byDay{}
		for _, e := range c.days {
			for i, name := range names {
				value := math.NaN()
				if e != nil {
					value = pick(e)[i]
				}
				all[name] = append(all[name], Number(value))
			}
		}
		return all
	}
	c.Price = byName(s.Zones, func(e *gas.Equilibrium) []float64 { return e.Price })
	c.Withdrawal = byName(s.Zones, func(e *gas.Equilibrium) []float64 { return e.Withdrawal })
	c.Production = byName(s.Zones, func(e *gas.Equilibrium) []float64 { return e.Production })
	c.Flow = byName(s.Arcs, func(e *gas.Equilibrium) []float64 { return e.Flow })
	c.Rent = byName(s.Arcs, func(e *gas.Equilibrium) []float64 { return e.Rent })
	for day, e := range c.days {
		for z := 0; z < len(s.Zones) && !failed[day]; z++ {
			c.Surplus.add(s.Zones[z], e.ConsumerChange[z], e.ProducerChange[z])
		}
	}
}

// Write adds zones.csv and arcs.csv, with a row for each day and case that has an equilibrium.
func (s *GasSummary) Write(folder *Folder) error {
	write := func(name, item string, items, columns []string, values func(*gas.Equilibrium, int) []float64) error {
		return folder.WriteRows(name, []string{"day", "expansion", item}, columns, func(add func([]string, ...float64)) {
			for day, label := range s.Days {
				for _, c := range s.cases() {
					for i := 0; i < len(items) && c.days[day] != nil; i++ {
						add([]string{label, c.name, items[i]}, values(c.days[day], i)...)
					}
				}
			}
		})
	}
	err := write("zones", "zone", s.Zones, []string{"price", "withdrawal", "production", "consumer_surplus_change", "producer_surplus_change"},
		func(e *gas.Equilibrium, z int) []float64 {
			return []float64{e.Price[z], e.Withdrawal[z], e.Production[z], e.ConsumerChange[z], e.ProducerChange[z]}
		})
	if err = errors.Join(err, s.Sweep.write(folder, s.Zones)); err != nil {
		return err
	}
	return write("arcs", "arc", s.Arcs, []string{"flow", "rent"}, func(e *gas.Equilibrium, a int) []float64 { return []float64{e.Flow[a], e.Rent[a]} })
}
