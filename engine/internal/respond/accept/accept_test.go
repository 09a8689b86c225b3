package accept_test

import (
	"strings"
	"testing"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/clearing/grid"
	"dartlab/engine/internal/respond/accept"
)

type study struct {
	market *clearing.Market
	bids   clearing.Bids
	space  *agents.Space
}

func newStudy(t *testing.T, shiftMW float64) *study {
	network, err := grid.New([]string{"A", "B"}, []grid.Line{{Name: "AB", To: 1, Reactance: 0.1, Limit: 50, ShiftMW: shiftMW}})
	if err != nil {
		t.Fatal(err)
	}
	return &study{
		&clearing.Market{Network: network, Periods: 1, Generators: []clearing.Generator{{Name: "first"}, {Name: "second"}}},
		clearing.Bids{{Name: "firm", Offers: []clearing.Offer{{Blocks: [][]clearing.Block{{{MW: 5}}}}}}},
		&agents.Space{Decisions: []agents.Decision{{Name: "quantity:first", Lever: clearing.Lever{Kind: clearing.BlockMW}}}},
	}
}

func shortList() *accept.List {
	return &accept.List{
		Fields: map[string]string{
			"Market": "Network Periods Generators Rules", "Line": "Name From To Reactance Limit", "Generator": "Name RealTime",
			"Redispatch": "Peaker", "Peaker": "Curve", "Portfolio": "Name Conduct Offers", "Offer": "Blocks", "Block": "MW Colour",
		},
		Conducts: []clearing.Conduct{clearing.Strategic},
		Kinds:    []clearing.LeverKind{clearing.BlockMW},
		Refused:  map[string]string{"Generator.Storage": "no stores", "markup": "no markups"},
	}
}

func TestWhatIsNotListedIsRefused(t *testing.T) {
	for want, change := range map[string]func(s *study){
		"":                 func(s *study) { s.market.Links = []clearing.Link{} },
		"no stores":        func(s *study) { s.market.Generators[1].Storage = &clearing.Storage{} },
		"Rules.VirtualFee": func(s *study) { s.market.Rules.VirtualFee = 1 },
		"Peaker.BaseMW":    func(s *study) { s.market.Generators[0].RealTime.Peaker = &clearing.Peaker{BaseMW: 1} },
		"Line.ShiftMW":     func(s *study) { *s = *newStudy(t, 3) },
		"Block.Price":      func(s *study) { s.bids[0].Offers[0].Blocks[0][0].Price = 1 },
		`agent "firm"`:     func(s *study) { s.bids[0].Conduct = clearing.Cournot },
		"no markups":       func(s *study) { s.space.Decisions[0].Lever.Kind = clearing.Markup },
		`"quantity:first"`: func(s *study) { s.space.Decisions[0].Lever.Kind = clearing.VirtualMW },
	} {
		s := newStudy(t, 0)
		change(s)
		if err := shortList().Check(s.market, s.bids, s.space); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAnIncompleteListSaysWhatItLacks(t *testing.T) {
	message := shortList().Complete().Error()
	for text, want := range map[string]bool{
		"Generator.Ramp is not listed": true, "Peaker.BaseMW is not listed": true, "Block.Colour is listed, but": true,
		"Generator.Storage": false, "Generator.Name": false, "Storage.Energy": false,
	} {
		if strings.Contains(message, text) != want {
			t.Errorf("%q: want %t in\n%s", text, want, message)
		}
	}
}
