package engine

import (
	"context"

	"dartlab/engine/internal/respond"
)

// BiddingSettings says how a price maker's bids are chosen.
type BiddingSettings struct{}

// BiddingSummary describes a price maker's optimal bids.
type BiddingSummary struct{}

func (s *Study) checkBidding() []error { return nil }

// solveBidding is Solve for a study of one price maker. It returns nil for any other study.
func (g *game) solveBidding(ctx context.Context) (*Result, error) { return nil, nil }

// priceMakerResponse is an agent's best response, if it is one that the search of price levels serves.
func (g *game) priceMakerResponse(ctx context.Context, agent int, effort respond.Effort) (response respond.Response, isPriceMaker bool, err error) {
	return response, false, nil
}
