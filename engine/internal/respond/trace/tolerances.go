package trace

const (
	loadingTolerance = 1e-11 // MW of flow for each MW injected, within which two buses load the lines alike
	fitTolerance     = 1e-12 // share of the collateral, or of a range, by which a point may pass a limit
)
