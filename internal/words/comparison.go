package words

// Comparison says what a market with virtual trading is set against.
type Comparison struct {
	IsReplayed bool // the other agents have answered its absence
	IsSettled  bool // the replay converged
	IsSolved   bool // by a search, and not by a run
}

// Against names that other market, as in "Against …".
func (c Comparison) Against() string {
	switch {
	case !c.IsReplayed:
		return "the same bids without the virtual ones"
	case c.IsSolved:
		return "the market solved again without virtual trading"
	}
	return "the market played again without virtual trading"
}

// Caveat returns what limits the comparison, or "".
func (c Comparison) Caveat() string {
	switch {
	case !c.IsReplayed:
		return "The other strategic bids are held fixed there, so this is not what a ban on virtual trading would do."
	case !c.IsSettled && c.IsSolved:
		return "That second search found no equilibrium, so this compares with its best point."
	case !c.IsSettled:
		return "That second run did not converge, so this compares with its last round only."
	}
	return ""
}
