package clearing

// standingOffer is the offer that stands for a generator in one market and period. Its Offer is nil at cost.
type standingOffer struct {
	*Offer
	place Lever // names its numbers, but for their kind and block
}

// offerIn returns a generator's offer in one of the markets.
func (w *window) offerIn(market stageKind, g, period int) standingOffer {
	owner := w.plan.generatorOwner[g]
	if owner.portfolio == nobody {
		return standingOffer{}
	}
	portfolio := &w.bids[owner.portfolio]
	if portfolio.Conduct != Strategic || market == realTimeStage && portfolio.DominantInRealTime {
		return standingOffer{}
	}
	isSeparate := market == realTimeStage && portfolio.Offers[owner.item].RealTime != nil
	return standingOffer{portfolio.offer(owner.item, isSeparate), Lever{Portfolio: owner.portfolio, Item: owner.item, Period: period, RealTime: isSeparate}}
}

// plainFactor is a short cut for the usual offer: the true prices times a factor that has no rates, in both markets.
func (w *window) plainFactor(g, period int) (factor float64, isPlain bool) {
	owner := w.plan.generatorOwner[g]
	if w.conductOf(owner) != Strategic || owner.portfolio == nobody {
		return 1, true
	}
	portfolio := &w.bids[owner.portfolio]
	offer := &portfolio.Offers[owner.item]
	if offer.Markup == nil || offer.RealTime != nil || portfolio.DominantInRealTime || w.directions > 0 && owner.portfolio == w.focused {
		return 0, false
	}
	return 1 + offer.Markup[period], true
}

func (o *standingOffer) hasBlocks() bool { return o.Offer != nil && o.Blocks != nil }

func (w *window) readOffer(o *standingOffer, kind LeverKind, block int) differential {
	lever := o.place
	lever.Kind, lever.Block = kind, block
	return w.read(lever)
}

// offeredPrices returns the terms on which a true curve is offered: its prices become scale·price + shift.
func (w *window) offeredPrices(o *standingOffer, cost Curve) (scale, shift differential) {
	switch {
	case o.Offer == nil:
	case o.Markup != nil:
		return one.Plus(1, w.readOffer(o, Markup, 0)), differential{}
	case o.Slope != nil:
		steeper := w.readOffer(o, OfferSlope, 0)
		return one.Plus(1, steeper), steeper.Times(-cost.Price(0))
	}
	return one, differential{}
}

// offeredCapacity returns the most that a unit with these bounds offers. What must run cannot be withheld.
func (w *bookWriter) offeredCapacity(s *stage, o *standingOffer, g int, lo, hi float64) differential {
	if o.Offer == nil || o.Share == nil || hi <= 0 {
		return fixed(hi)
	}
	offered, least := w.readOffer(o, OfferShare, 0).Times(hi), w.mustRun(s, g, o.place.Period-w.first, lo)
	if least.Moves() {
		return w.clamp(w.max(offered, least), lo, hi)
	}
	return w.clamp(offered, min(least.Value, hi), hi)
}
