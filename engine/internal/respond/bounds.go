package respond

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"dartlab/clearing"
	"dartlab/engine/internal/respond/residual"
)

// separateClearings bounds an agent that meets several clearings, as if it could bid in each on its own.
type separateClearings struct{ *Responder }

func (m separateClearings) Fits(t *Task) error {
	switch {
	case !t.Certifies || t.SkipsBounds:
		return errNotAsked
	case t.Against != nil:
		return errMixed
	case t.wasBounded:
		return errSettled
	}
	return residual.Fits(m.game.Market, t.Bids, t.Space)
}

func (m separateClearings) Best(ctx context.Context, t *Task) (Response, error) {
	hours, total := m.separateHours(t), 0.0
	if hours == nil {
		hours = []hour{{Task: t}}
	}
	for _, hour := range hours {
		bound, err := m.residual.Bound(ctx, t.Bids, hour.Space, cmp.Or(t.Work, boundingWork)/int64(len(hours)))
		if total += bound; err != nil {
			return Response{}, err
		}
	}
	return withBound(Response{}, total, Proved), nil
}

// bySolver bounds a firm that meets one clearing, by a MILP on that clearing's optimality conditions. It takes what is
// left of the task's time.
type bySolver struct{ *Responder }

func (m bySolver) Fits(t *Task) error {
	if !t.UsesSolver || !t.wasBounded {
		return errNotAsked
	}
	return nil
}

func (m bySolver) Best(ctx context.Context, t *Task) (Response, error) {
	solver, err := m.settings.FindSolver()
	deadline, isSet := ctx.Deadline()
	// A solver counts whole seconds, and may take one more to write its answer.
	limit := min(time.Until(deadline)-time.Second, time.Duration(2*t.Work)).Truncate(time.Second)
	if solver == nil || !isSet || limit <= 0 {
		return Response{}, err
	}
	bound, err := m.residual.BoundBySolver(ctx, t.Bids, t.Space, solver, limit)
	if err != nil { // the other bounds stand without it
		return Response{}, ctx.Err()
	}
	return withBound(Response{}, bound, Assumed), nil
}

// priceLimits is the last resort: the profit if every price were at the cap or the floor, whichever pays more. It is
// wide, and rests on an assumption, as congestion or a ramp can take a price beyond those limits.
type priceLimits struct{ *Responder }

func (m priceLimits) Fits(t *Task) error {
	switch {
	case !t.Certifies || t.SkipsBounds:
		return errNotAsked
	case t.Against != nil:
		return errMixed
	case t.hasBound:
		return errSettled
	case len(t.Bids[t.agent()].Purchases) > 0:
		return errors.New("it owns a load")
	}
	atOnce := *m.game.Market // these limits hold however the hours are cleared
	atOnce.Horizon = nil
	return residual.Fits(&atOnce, t.Bids, t.Space)
}

func (m priceLimits) Best(_ context.Context, t *Task) (Response, error) {
	market, own := m.game.Market, &t.Bids[t.agent()]
	levers, isTouched := make([]clearing.Lever, len(t.Space.Decisions)), make([]bool, market.Periods)
	widest, most := max(market.PriceCap, 0)-min(market.PriceFloor, 0), 0.0
	for d, decision := range t.Space.Decisions {
		if levers[d], isTouched[decision.Lever.Period] = decision.Lever, true; decision.Lever.Kind == clearing.VirtualMW {
			mw := max(decision.Hi, -decision.Lo)
			if most += mw * widest; own.Virtuals[decision.Lever.Item].UpToCongestion {
				most += mw * widest
			}
		}
	}
	for period := range market.Periods {
		if !isTouched[period] && !market.JoinsPeriods(t.Bids) {
			continue
		}
		for _, offer := range own.Offers {
			most += mostEarned(market, offer.Generator, period, widest)
		}
		for _, right := range own.FTRs {
			most += math.Abs(right.MW[period]) * (widest + math.Abs(right.Price))
		}
		for _, contract := range own.Forwards {
			if contract.Price != nil {
				most += math.Abs(contract.MW[period]) * (widest + math.Abs(contract.Price[period]))
			}
		}
	}
	focus, err := m.session.Focus(t.Bids, t.agent(), levers)
	if err != nil {
		return Response{}, err
	}
	profit, err := focus.Profit(t.current())
	return withBound(Response{}, most-profit, Assumed), err
}

// mostEarned bounds what a generator earns in an hour if no two prices, nor any price and zero, are further apart
// than widest. Costs count only where they can be negative.
func mostEarned(market *clearing.Market, g, period int, widest float64) (most float64) {
	unit, forReserves := &market.Generators[g], 0.0
	for _, reserve := range market.Reserves {
		if slices.ContainsFunc(reserve.Providers, func(p clearing.Provider) bool { return p.Generator == g }) {
			forReserves += 2 * max(widest, *cmp.Or(reserve.ShortagePrice, &widest))
		}
	}
	for state := range market.StateProbabilities() {
		lo, hi := unit.Bounds(period, state)
		lo, hi = min(lo, 0), max(hi, 0)
		for _, row := range clearing.InHour(market, unit.RealTimeCapacity, period) {
			hi = max(hi, slices.Max(row))
		}
		steepest := func(cost clearing.Curve, from, to float64) float64 {
			return max(math.Abs(cost.Price(from)), math.Abs(cost.Price(to)))
		}
		rate := steepest(unit.Cost.At(period, state), lo, hi)
		for _, row := range clearing.InHour(market, unit.RealTime.Adjust, period) {
			for _, cost := range row {
				rate = max(rate, steepest(cost, lo-hi, hi-lo))
			}
		}
		most = max(most, (hi-lo)*(widest+2*rate+forReserves)+math.Abs(unit.FixedCost))
	}
	return most
}
