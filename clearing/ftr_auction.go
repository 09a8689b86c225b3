package clearing

import (
	"errors"
	"fmt"
	"math"

	"dartlab/clearing/grid"
	"dartlab/internal/numeric"
	"dartlab/internal/solver/contingency"
	"dartlab/internal/solver/dispatch"
)

// FTRAuction sells FTR obligations before the day-ahead market. It maximises what buyers bid less what sellers ask,
// while all rights, new and existing, could flow at once within the lines' limits.
type FTRAuction struct {
	Bids     []FTRBid
	Existing []FTRPath

	// ExistingFlow is MW by line of rights that are known only by their flows; nil for none.
	ExistingFlow []float64

	market *Market // whose limits and outages hold; nil for the network's own limits
}

// In returns the auction for rights in a market. They must fit each line's lowest day-ahead limit, and also after each
// outage that the day-ahead market holds, or its rent would not cover them.
func (a *FTRAuction) In(market *Market) *FTRAuction {
	own := *a
	own.market = market
	return &own
}

func (a *FTRAuction) limits(network *grid.Network) []float64 {
	if a.market == nil {
		return newKernelGrid(network).limits
	}
	return a.market.LeastLimits()
}

// outages is nil if none are held.
func (a *FTRAuction) outages() *contingency.Table {
	if a.market == nil || !a.market.Security.holdsIn(dayAheadStage) {
		return nil
	}
	return a.market.Security.tableOn(a.market.Network)
}

// FTRPath is some MW of rights from one bus to another.
type FTRPath struct {
	Source, Sink int
	MW           float64
}

// FTRBid buys up to MW on a path at no more than Price, in $/MWh, or with Sells sells them at no less.
type FTRBid struct {
	Name string
	FTRPath
	Price float64
	Sells bool
}

// FTRAward is the result of an auction.
type FTRAward struct {
	MW, Price   []float64 // by bid: what cleared, and its path's price
	Flow        []float64 // by line, of all rights
	ShadowPrice []float64 // by line; zero or more
	Outages     []BindingOutage
	Revenue     float64 // $/h: what buyers pay less what sellers get
}

// side returns the MW of rights that one MW of the bid adds.
func (b *FTRBid) side() float64 {
	if b.Sells {
		return -1
	}
	return 1
}

// Validate returns every fault of the auction on a network, as joined [InvalidError]s.
func (a *FTRAuction) Validate(network *grid.Network) error {
	var faults []error
	require := func(holds bool, field, format string, args ...any) bool {
		if !holds {
			faults = append(faults, &InvalidError{Kind: "market", Field: "ftr_auction." + field, Message: fmt.Sprintf(format, args...)})
		}
		return holds
	}
	buses, lines := network.Buses(), network.Lines()
	checkPath := func(field string, p FTRPath) {
		require(p.MW >= 0 && numeric.IsFinite(p.MW), field, "has %g MW; give a finite number, zero or more", p.MW)
		if require(min(p.Source, p.Sink) >= 0 && max(p.Source, p.Sink) < len(buses), field, "names a bus that is not in the network") {
			require(p.Source != p.Sink && network.Island(p.Source) == network.Island(p.Sink), field,
				"has a path from %q to %q; give two buses that lines connect", buses[p.Source], buses[p.Sink])
		}
	}
	for _, bid := range a.Bids {
		checkPath("bids", bid.FTRPath)
		require(numeric.IsFinite(bid.Price), "bids", "has the price %g; give a finite one", bid.Price)
	}
	for _, right := range a.Existing {
		checkPath("existing", right)
	}
	require(a.ExistingFlow == nil || len(a.ExistingFlow) == len(lines), "existing_flow", "needs one entry for each line")
	if faults == nil {
		flows, limits, sizes := a.StartingFlows(network), a.limits(network), make([]float64, len(lines))
		for l, flow := range flows {
			sizes[l] = math.Abs(flow)
			require(sizes[l] <= limits[l]*(1+bidLimitTolerance), "existing",
				"rights put %.6g MW on line %q, whose limit is %g; make them smaller", sizes[l], lines[l].Name, limits[l])
		}
		if a.market != nil {
			a.market.OutageLimits(sizes, func(l, k int, factor, limit float64) {
				after := math.Abs(flows[l] + factor*flows[k])
				require(after <= limit*(1+bidLimitTolerance) || faults != nil, "existing",
					"rights put %.6g MW on line %q after the outage of %q, past its emergency limit of %g; make them smaller", after, lines[l].Name, lines[k].Name, limit)
			})
		}
	}
	return errors.Join(faults...)
}

// StartingFlows returns the MW on each line before a valid auction: of the existing rights, and of phase shifters.
func (a *FTRAuction) StartingFlows(network *grid.Network) []float64 {
	injection, flows := make([]float64, len(network.Buses())), make([]float64, len(network.Lines()))
	for _, right := range a.Existing {
		injection[right.Source] += right.MW
		injection[right.Sink] -= right.MW
	}
	network.Flows(flows, injection, network.NewScratch())
	addScaled(flows[:len(a.ExistingFlow)], 1, a.ExistingFlow)
	return flows
}

// loadedGrid is a grid on which something flows already.
type loadedGrid struct {
	*kernelGrid
	starting []float64
}

func (g loadedGrid) Flows(flows, injection []float64) {
	g.TransferFlows(flows, injection)
	addScaled(flows, 1, g.starting)
}

// Clear clears the auction. Tied bids share pro rata, and where a range of prices clears it, the paths' prices are
// those nearest zero.
func (a *FTRAuction) Clear(network *grid.Network) (*FTRAward, error) {
	if err := a.Validate(network); err != nil {
		return nil, err
	}
	problem := dispatch.Problem{Fixed: make([]float64, len(network.Buses()))}
	for _, bid := range a.Bids {
		at := [2]dispatch.Injection{{Bus: bid.Source, Weight: bid.side()}, {Bus: bid.Sink, Weight: -bid.side()}}
		problem.Variables = append(problem.Variables, dispatch.Variable{Shift: -bid.side() * bid.Price, Hi: bid.MW, At: at})
	}
	problem.LineLimits = a.limits(network)
	var loaded dispatch.Network = loadedGrid{newKernelGrid(network), a.StartingFlows(network)}
	var secured *contingency.Network
	if table := a.outages(); table != nil {
		secured = table.Secure(loaded)
		loaded = secured
	}
	solution, err := dispatch.NewSolver(loaded).Solve(&problem)
	if err != nil {
		return nil, fmt.Errorf("the FTR auction: %w", err)
	}
	lines := len(network.Lines())
	award := &FTRAward{MW: solution.X, Flow: solution.Flow[:lines]}
	for k, bid := range a.Bids {
		award.Price = append(award.Price, solution.Price[bid.Sink]-solution.Price[bid.Source])
		award.Revenue += bid.side() * award.MW[k] * award.Price[k]
	}
	for _, price := range solution.LinePrice[:lines] {
		award.ShadowPrice = append(award.ShadowPrice, math.Abs(price))
	}
	if secured != nil {
		award.Outages = a.market.Security.addBinding(nil, award.ShadowPrice, secured, solution.LinePrice[lines:], 1)
	}
	return award, nil
}

// Adequacy returns the day-ahead congestion rent of an outcome, and what all rights are owed from it, in $. Rights that
// could flow at once are never owed more than the rent, unless the grid has changed since the auction.
func (a *FTRAuction) Adequacy(award *FTRAward, outcome *Outcome) (rent, owed float64) {
	for h := range outcome.Hours {
		cleared := &outcome.Hours[h].DayAhead
		rent += outcome.Hours[h].DayAheadRent
		for k, bid := range a.Bids {
			owed += bid.side() * award.MW[k] * (cleared.Price[bid.Sink] - cleared.Price[bid.Source])
		}
		for _, right := range a.Existing {
			owed += right.MW * (cleared.Price[right.Sink] - cleared.Price[right.Source])
		}
		for l, mw := range a.ExistingFlow {
			owed += mw * math.Copysign(cleared.ShadowPrice[l], cleared.Flow[l])
		}
		for i := 0; i < len(cleared.Outages) && a.ExistingFlow != nil && a.market != nil; i++ {
			// Its price is in its line's, but is owed on the flow after the outage.
			binding := &cleared.Outages[i]
			mw := a.ExistingFlow[binding.Line]
			owed += binding.signedPrice*(mw+binding.factor*a.ExistingFlow[binding.Outage]) -
				mw*math.Copysign(a.market.Security.rating()*binding.ShadowPrice, cleared.Flow[binding.Line])
		}
	}
	return rent, owed
}
