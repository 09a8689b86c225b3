package configs

const (
	stepTolerance = 1e-9 // share of a step: 0.3 is not quite three steps of 0.1
)
