package residual

import (
	"slices"

	"dartlab/internal/solver/book"
	"dartlab/internal/solver/contingency"
	"dartlab/internal/solver/dispatch"
)

// maxListedOutageLimits is the most lines times outages for which each such limit is made a line of its own.
const maxListedOutageLimits = 2500

// kernel is what clears books on one grid, kept warm.
type kernel struct {
	auction *dispatch.Auction // clears whole books, as the market does

	// The searches run on a network with a fixed list of lines, and without losses.
	network dispatch.Network
	rate    func(own []float64) []float64 // completes its limits from the grid's own; nil if there are no more
	solvers map[int]*dispatch.Solver      // by agent

	// If there are too many outages to list, network has those that the auction's has come to watch.
	unlisted *contingency.Network
	watched  int
}

// hasTwoGrids reports whether the two markets' books need a kernel each.
func (r *Responder) hasTwoGrids() bool {
	m := r.market
	return m.Zonal != nil || m.Intervals > 1 || m.Security != nil && (m.Security.DayAheadOnly || m.Security.RealTimeOnly)
}

func (r *Responder) kernelFor(b *book.Book) *kernel {
	k := &r.kernels[0]
	if r.hasTwoGrids() && b.Scenario != book.DayAhead {
		k = &r.kernels[1]
	}
	if k.auction != nil {
		return k
	}
	whole := b.NewNetwork()
	*k = kernel{auction: dispatch.NewAuction(whole, b.Hours), network: b.NewNetwork(), solvers: map[int]*dispatch.Solver{}}
	if secured, isSecured := whole.(*contingency.Network); isSecured {
		if k.network, k.rate = secured.Listed(maxListedOutageLimits); k.network == nil {
			k.unlisted, k.watched = secured, -1
		}
	}
	return k
}

// isFaithful reports whether the searches see a book's grid as it is. If not, they only suggest bids.
func (r *Responder) isFaithful(b *book.Book) bool {
	return len(b.Limits) == 0 && len(b.Losses.Delivery) == 0 && r.kernelFor(b).unlisted == nil
}

// watchOutagesOf gives the searches' network the limits after outages that a book meets.
func (k *kernel) watchOutagesOf(b *book.Book) {
	if k.unlisted == nil {
		return
	}
	_, _ = k.auction.Clear(&b.Book) // the search finds out for itself if the book does not clear
	if len(k.unlisted.Watched) != k.watched {
		k.network, k.rate = k.unlisted.Frozen()
		k.watched, k.solvers = len(k.unlisted.Watched), map[int]*dispatch.Solver{}
	}
}

// ratedNetwork is a network with one hour's limits.
type ratedNetwork struct {
	dispatch.Network
	limits []float64
}

func (n ratedNetwork) Limits() []float64 { return n.limits }

// marketIn returns an empty market on the grid as it is in one of a book's hours.
func (k *kernel) marketIn(b *book.Book, hour int) *market {
	m := &market{network: k.network}
	if lines := len(b.LineLimits) / b.Hours; lines > 0 {
		if m.limits = slices.Clone(b.LineLimits[hour*lines : (hour+1)*lines]); k.rate != nil {
			m.limits = k.rate(m.limits)
		}
		m.network = ratedNetwork{k.network, m.limits}
	}
	return m
}

// solverFor returns the solver that keeps a firm's clearings warm.
func (r *Responder) solverFor(f *firm, in *reading) *dispatch.Solver {
	k := in.kernel
	if len(k.network.Limits()) != len(in.network.Limits()) { // more outages have been watched since it was read
		return dispatch.NewSolverOfAnyOptimum(in.network)
	}
	if k.solvers[f.agent] == nil {
		k.solvers[f.agent] = dispatch.NewSolverOfAnyOptimum(k.network)
	}
	return k.solvers[f.agent]
}
