package clearing

import (
	"strings"
	"testing"
)

// everyKindOfBid has a number for each kind of lever, in two periods.
func everyKindOfBid() Bids {
	return Bids{{
		Offers:    []Offer{{Markup: []float64{1, 2}, Slope: []float64{14, 15}, Share: []float64{16, 17}, Blocks: [][]Block{{{MW: 3, Price: 4}}, {{MW: 5, Price: 6}}}}},
		Purchases: []Purchase{{MW: []float64{7, 8}}},
		Virtuals:  []Virtual{{MW: []float64{9, 10}, Price: []float64{11, 12}}},
		FTRs:      []FTR{{MW: []float64{13, 13}}},
		Forwards:  []Forward{{MW: []float64{18, 18}}},
	}}
}

func TestEachKindOfLeverHasItsOwnNumber(t *testing.T) {
	for kind := range leverKindCount {
		row := kind.row()
		if row.Name == "" || row.Unit == "" || row.at == nil || row.periods == nil {
			t.Fatalf("the row of kind %d is incomplete", kind)
		}
		bids, lever := everyKindOfBid(), Lever{Kind: kind, Period: 1}
		if zero := bids.zero().Get(lever); zero != 0 {
			t.Errorf("%s is %g in bids of zeros", row.Name, zero)
		}
		changed := bids.Clone()
		changed.Set(lever, -1)
		for other := range leverKindCount {
			for period := range 2 {
				at := Lever{Kind: other, Period: period}
				want := everyKindOfBid().Get(at)
				if bids.Get(at) != want {
					t.Errorf("setting %s in a clone changed the original", row.Name)
				}
				if other == kind && (period == lever.Period || row.AllPeriods) {
					want = -1
				}
				if got := changed.Get(at); got != want {
					t.Errorf("after setting %s, %s in period %d is %g, not %g", row.Name, other.row().Name, period, got, want)
				}
			}
		}
		if row.AllPeriods && *row.at(&changed[0], 0, 1, 0, false) != -1 {
			t.Errorf("%s was not set in every period", row.Name)
		}
	}
}

func TestAnUnknownKindOfLeverPanics(t *testing.T) {
	for _, kind := range []LeverKind{-1, leverKindCount} {
		for name, use := range map[string]func(){
			"Get":  func() { everyKindOfBid().Get(Lever{Kind: kind}) },
			"Set":  func() { everyKindOfBid().Set(Lever{Kind: kind}, 1) },
			"Info": func() { kind.Info() },
		} {
			t.Run(name, func(t *testing.T) {
				defer func() {
					if err, _ := recover().(error); err == nil || !strings.Contains(err.Error(), "is not a LeverKind") {
						t.Errorf("kind %d gave %v", kind, err)
					}
				}()
				use()
			})
		}
	}
}
