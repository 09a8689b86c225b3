package engine

// MonitorSummary compares a result with the same market without virtual trading.
type MonitorSummary struct{}
