// Package gas finds the prices and flows at which shippers have nothing left to gain on a pipeline, day by day,
// with and without an expansion. The model is that of Nongchao Guo's thesis (2018), chapter 1.
//
// Quantities and prices may be in any units; money is their product.
package gas

import (
	"fmt"
	"math"
	"strings"
)

// Market is a pipeline on one day.
type Market struct {
	Zones []Zone
	Arcs  []Arc
}

// Zone is a place with one price.
type Zone struct {
	Name string
	// Price is the observed price, through which the curves pass. A zone without curves needs none.
	Price float64
	// Hub makes the zone buy and sell any amount at Price.
	Hub            bool
	Demand, Supply []Curve
	Injection      float64 // a fixed amount; negative for a withdrawal
}

// Curve is Quantity·(price / observed price)^Elasticity. The elasticity is negative for demand and positive
// for supply.
type Curve struct{ Quantity, Elasticity float64 }

// Arc carries gas one way. A shipper pays Cost plus Share of the price at From, and no gas is lost.
type Arc struct {
	Name        string
	From, To    int // positions among the zones
	Cost, Share float64
	Capacity    float64 // +Inf for no limit
}

// Equilibrium is a day on which every zone balances, and no arc with room to spare offers a profit.
type Equilibrium struct {
	// Price is by zone. It is NaN at a junction where a range of prices would do, as when no gas passes.
	Price []float64
	// Withdrawal and Production are by zone: what its curves take and give, or a hub's net trade.
	Withdrawal, Production []float64
	// ConsumerChange and ProducerChange are by zone: the change in surplus from the observed price.
	ConsumerChange, ProducerChange []float64

	Flow []float64 // by arc; where routes tie, one of the ways to split it
	Rent []float64 // by arc: the margin on each unit when it is full; NaN if a price is
}

// UnbalancedError says that no prices were found at which these zones balance.
type UnbalancedError struct{ Zones []string }

func (e *UnbalancedError) Error() string {
	return fmt.Sprintf("no prices were found that balance %s; check that gas can reach all demand, and that all supply can get out",
		strings.Join(e.Zones, ", "))
}

// quantity returns the sum of curves at a ratio of prices, and its derivative by the log of the price.
func quantity(curves []Curve, logRatio float64) (sum, slope float64) {
	for _, c := range curves {
		if c.Quantity > 0 {
			q := c.Quantity * math.Exp(c.Elasticity*logRatio)
			sum, slope = sum+q, slope+c.Elasticity*q
		}
	}
	return sum, slope
}

// area returns ∫ quantity d(price) from the observed price: Q·p₀·((p/p₀)^(1+e) − 1)/(1+e), which is
// Q·p₀·ln(p/p₀) at e = −1.
func area(curves []Curve, observed, logRatio float64) (sum float64) {
	for _, c := range curves {
		growth := logRatio
		if power := 1 + c.Elasticity; power != 0 {
			growth = math.Expm1(power*logRatio) / power
		}
		sum += c.Quantity * observed * growth
	}
	return sum
}

// responds reports whether the zone's own trade moves with its price.
func (z *Zone) responds() bool {
	demand, _ := quantity(z.Demand, 0)
	supply, _ := quantity(z.Supply, 0)
	return demand+supply > 0
}

func (m *Market) validate() error {
	within := func(x, least float64) bool { return x >= least && !math.IsInf(x, 0) }
	for _, z := range m.Zones {
		isValid := within(z.Injection, math.Inf(-1)) && within(z.Price, math.Inf(-1)) && (z.Price > 0 || !z.responds())
		for sign, curves := range [][]Curve{z.Demand, z.Supply} {
			for _, c := range curves {
				isValid = isValid && !z.Hub && within(c.Quantity, 0) && within(float64(2*sign-1)*c.Elasticity, math.SmallestNonzeroFloat64)
			}
		}
		if !isValid {
			return fmt.Errorf("zone %q: curves need a price above zero, quantities of zero or more, "+
				"demand that falls and supply that rises; a hub has none", z.Name)
		}
	}
	for _, a := range m.Arcs {
		if min(a.From, a.To) < 0 || max(a.From, a.To) >= len(m.Zones) || a.From == a.To ||
			!within(a.Cost, math.Inf(-1)) || !within(a.Share, 0) || !(a.Capacity >= 0) {
			return fmt.Errorf("arc %q: it must join two zones, with a finite cost, and a share and a capacity of zero or more", a.Name)
		}
	}
	return nil
}
