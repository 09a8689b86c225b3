package words

import (
	"strings"
	"testing"
)

func TestARegretSaysWhatIsKnownOfIt(t *testing.T) {
	for want, c := range map[string]Certificate{
		"is between $0 and $7.50, by local":              {Strength: "local", MaxRegretBound: new(7.5)},
		"is between $1,234.50 and $2,000.01":             {Strength: "local", MaxRegret: 1234.5, MaxRegretBound: new(2000.001)},
		"is at least $0, by local best responses. No bo": {Strength: "local"},
		"is $12.00, by global":                           {Strength: "global", MaxRegret: 12, MaxRegretBound: new(12.0001)},
		"is $0, by global":                               {Strength: "global"},
		"(a big-M) that were not proved":                 {Strength: "local", MaxRegretBound: new(1.0), BoundBasis: "assumed"},
		"allows a gap of 0.5%":                           {Strength: "global", GlobalGap: 0.005},
		"only under Cournot's conjecture":                {Strength: "global", Conjecture: "cournot"},
	} {
		if got := strings.Join(c.Sentences(), " "); !strings.Contains(got, want) {
			t.Errorf("%q lacks %q", got, want)
		}
	}
}

func TestASearchSaysWhyItStopped(t *testing.T) {
	for want, s := range map[string]Search{
		"within the time limit":       {Status: "not_converged", Stop: "time_limit", Sweeps: 2},
		"was interrupted before":      {Status: "not_converged", Stop: "interrupted"},
		"starting bids are not shown": {Status: "not_converged", Stop: "budget"},
		"between 26.13 and 99.55":     {Status: "cycle", Stop: "cycle", PriceRange: &[2]float64{26.126, 99.55}},
		"a distant one may exist":     {Status: "equilibrium", Certificate: &Certificate{Strength: "local"}},
		"looked for other equilibria": {Status: "equilibrium", Stop: "interrupted"},
	} {
		if got := s.Verdict("") + strings.Join(s.Advice(), " "); !strings.Contains(got, want) {
			t.Errorf("%q lacks %q", got, want)
		}
	}
}
