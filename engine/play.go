package engine

// PlaySummary says how a run went.
type PlaySummary struct{}
