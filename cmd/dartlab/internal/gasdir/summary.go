// Package gasdir works out a gas study over its days, writes its result folder, and draws its report.
package gasdir

import (
	"context"
	"errors"
	"math"

	"dartlab/cmd/dartlab/internal/output"
	"dartlab/experiments/gas"
	"dartlab/internal/parallel"
)

// series runs over days. A day without an equilibrium, or a price that is not unique, is null.
type series []output.Number

// Summary is a gas study's result.json.
type Summary struct {
	Format   int       `json:"format"`
	Title    string    `json:"title"`
	Status   string    `json:"status"`
	Days     []string  `json:"days"`
	Zones    []string  `json:"zones"`
	Arcs     []string  `json:"arcs"`
	Failures []Failure `json:"failures"`

	ObservedPrice map[string]series `json:"observed_price"` // of the zones that have one
	Without       *Case             `json:"without_expansion"`
	With          *Case             `json:"with_expansion,omitempty"`
	Expansion     *Surplus          `json:"expansion_effect,omitempty"` // with it less without it
}

// Failure is a day that has no equilibrium in one case. It counts in no sum of either.
type Failure struct {
	Day    string   `json:"day"`
	Case   string   `json:"case"`
	Zones  []string `json:"zones"`
	Reason string   `json:"reason"`
}

// Case is the pipeline with or without the expansion.
type Case struct {
	Price      map[string]series `json:"price"`
	Withdrawal map[string]series `json:"withdrawal"`
	Production map[string]series `json:"production"`
	Flow       map[string]series `json:"flow"`
	Rent       map[string]series `json:"rent"`
	Surplus    Surplus           `json:"surplus_change"` // from the observed prices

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

func (s *Summary) cases() []*Case {
	if s.With == nil {
		return []*Case{s.Without}
	}
	return []*Case{s.Without, s.With}
}

// Solve works out every day, with and without the expansion if the study has one.
func Solve(ctx context.Context, study *gas.Study, workers int) (*Summary, error) {
	s := &Summary{Format: 1, Title: study.Title, Status: "finished", Days: study.Days, Arcs: []string{}, Failures: []Failure{}, Without: &Case{name: "without"}}
	if study.Expanded {
		s.With, s.Expansion = &Case{name: "with"}, &Surplus{}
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
				failed[day], s.Failures = true, append(s.Failures, Failure{s.Days[day], c.name, unbalanced.Zones, fault.Error()})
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

func (s *Summary) name(study *gas.Study) {
	s.ObservedPrice = map[string]series{}
	for day := range s.Days {
		market := study.Market(day, false)
		for _, zone := range market.Zones {
			if zone.Hub || zone.Price != 0 {
				s.ObservedPrice[zone.Name] = append(s.ObservedPrice[zone.Name], output.Number(zone.Price))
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

func (s *Summary) collect(c *Case, failed []bool) {
	byName := func(names []string, pick func(*gas.Equilibrium) []float64) map[string]series {
		all := map[string]series{}
		for _, e := range c.days {
			for i, name := range names {
				value := math.NaN()
				if e != nil {
					value = pick(e)[i]
				}
				all[name] = append(all[name], output.Number(value))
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
func (s *Summary) Write(folder *output.Folder) error {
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
	if err != nil {
		return err
	}
	return write("arcs", "arc", s.Arcs, []string{"flow", "rent"}, func(e *gas.Equilibrium, a int) []float64 { return []float64{e.Flow[a], e.Rent[a]} })
}
