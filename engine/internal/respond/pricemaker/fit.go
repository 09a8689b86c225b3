package pricemaker

import (
	"errors"
	"math"
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine/internal/respond/accept"
)

// accepted is what read.go models, or what cannot affect the firm's profit against a forecast of real-time prices.
var accepted = accept.List{
	Fields: map[string]string{
		"Market":     "Network Periods PriceCap PriceFloor Generators Loads Links States Scenarios Forecast Rules Solver",
		"Rules":      "VirtualFee PositionLimit OfferCap Forfeiture",
		"Line":       "Name From To Reactance Limit ShiftMW AngleRangeMW Resistance",
		"Generator":  "Name Bus Minimum Capacity Cost FixedCost Ramp InitialMW RealTimeOnly RealTime",
		"Redispatch": "Fixed UpSlope Adjust Peaker", // under a forecast nothing is redispatched
		"Peaker":     "Curve BaseMW",
		"Load":       "Name Bus MW Bid Minimum Deviation Actual BidDeviation",
		"Link":       "Name From To Minimum Capacity LossMW LossShare Cost FixedCost",
		"Portfolio":  "Name Conduct Offers Purchases Virtuals FTRs Collateral SellsAtCost CournotInRealTime",
		"Offer":      "Generator Markup Blocks",
		"Block":      "MW Price",
		"Purchase":   "Load MW",
		"Virtual":    "Bus UpToCongestion Sink MW Price IncReference DecReference",
		"FTR":        "Source Sink MW Price Option",
	},
	Conducts: []clearing.Conduct{clearing.Strategic},
	Kinds:    []clearing.LeverKind{clearing.BlockPrice, clearing.BlockMW, clearing.VirtualMW, clearing.VirtualPrice},
	Refused: map[string]string{
		"conduct":                      "an agent is Cournot or competitive; make it strategic, or remove it",
		"Generator.Commitment":         hasCommitmentOrStorage,
		"Generator.Storage":            hasCommitmentOrStorage,
		"Market.BinaryCommitment":      "commitment is binary; remove market.commitment",
		"Market.PayAsBid":              `offers are paid as bid; set market.payment = "uniform"`,
		"Market.Zonal":                 `prices are zonal; set market.pricing = "nodal"`,
		"Market.RedispatchAtCost":      "redispatch is paid at cost; remove market.redispatch",
		"Market.Security":              "outages are held; remove [security]",
		"Market.Reserves":              "reserves are cleared; remove each [[reserve]]",
		"Market.Losses":                "lines have losses; remove network.losses",
		"Market.LimitScale":            limitsVary,
		"Market.LineLimits":            limitsVary,
		"Market.Horizon":               "hours clear a window at a time; remove [horizon]",
		"Market.RealTimeLimits":        clearsRealTime,
		"Market.Intervals":             clearsRealTime,
		"Generator.RealTimeCapacity":   clearsRealTime,
		"Generator.RealTimeMinimum":    clearsRealTime,
		"Portfolio.Forwards":           "an agent has a forward contract; remove it",
		"Portfolio.DominantInRealTime": "an agent is dominant in real time; remove real_time_conduct",
		"Offer.Slope":                  "an agent chooses slopes; write offer = { price = [lo, hi] }",
		"Offer.Share":                  "an agent chooses quantities alone; write offer = { price = [lo, hi] }",
		"Offer.RealTime":               "an agent has a separate real-time offer; remove offer.real_time",
		"markup":                       "it chooses markups; write offer = { price = [lo, hi] }",
		"purchase":                     ownsLoad,
		"ftr":                          "it chooses an FTR's size; give mw, or bid for it under [ftr_auction]",
	},
}

const (
	limitsVary             = "line limits vary by hour; give each line one limit"
	clearsRealTime         = "real time is cleared; give a forecast, as in [real_time] price = { A = 30 }"
	hasCommitmentOrStorage = "a unit has commitment or storage; remove that"
	ownsLoad               = "it owns a load; leave the load without an owner"
)

// maxFactors bounds the dense table of shift factors, at 32 MB, and maxBlocks the rivals' blocks over all books.
const (
	maxFactors = 4 << 20
	maxBlocks  = 4 << 20
)

// checkFit says why the method cannot serve a firm: the study uses something that is not accepted, or an accepted
// field has a value that the method cannot handle.
func checkFit(m *clearing.Market, bids clearing.Bids, firm int, space *agents.Space) error {
	if m.Forecast == nil {
		return errors.New(clearsRealTime)
	}
	if err := accepted.Check(m, bids, space); err != nil {
		return err
	}
	own, limited := &bids[firm], 0
	for _, l := range m.Network.Lines() {
		if !math.IsInf(l.Limit, 1) {
			limited++
		}
	}
	namesPrice := slices.ContainsFunc(space.Decisions, func(d agents.Decision) bool { return d.Lever.Kind.IsPrice() })
	for _, check := range []struct {
		fails  bool
		reason string
	}{
		{len(own.Purchases) > 0, ownsLoad},
		{!namesPrice, "it names no price; write offer = { price = [lo, hi] } or virtual.priced = true"},
		{slices.ContainsFunc(own.FTRs, func(f clearing.FTR) bool { return f.Option }), "it holds an FTR option; make that an obligation"},
		{m.Rules.Forfeiture && len(own.FTRs) > 0 && len(own.Virtuals) > 0, "its FTRs may be forfeited; turn market.forfeiture off"},
		{math.IsInf(m.PriceCap-m.PriceFloor, 0), "prices have no limit; give a finite price_cap and price_floor"},
		{limited*len(m.Network.Buses()) > maxFactors, "the network is too large; remove the limits of lines that never bind"},
		{m.Periods*len(m.StateProbabilities())*(len(m.Generators)+len(m.Loads)) > maxBlocks, "there are too many hours and day-ahead states; use fewer"},
	} {
		if check.fails {
			return errors.New(check.reason)
		}
	}
	return nil
}
