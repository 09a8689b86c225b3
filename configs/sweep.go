package configs

// Sweep is a study's [sweep] table.
type Sweep struct{}

func (d *decoder) readSweep(top *table) {}
