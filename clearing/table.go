package clearing

// Table holds a value for each period and scenario, as table[period][scenario]. A single row stands for
// every period and a single entry in a row for every scenario. A nil table means "not given".
type Table[T any] [][]T

// Constant returns a table with one value throughout.
func Constant[T any](value T) Table[T] { return Table[T]{{value}} }

// At returns the value in a period and scenario, or the zero value if the table is nil.
func (t Table[T]) At(period, scenario int) (value T) {
	if len(t) == 0 {
		return value
	}
	row := t[min(period, len(t)-1)]
	return row[min(scenario, len(row)-1)]
}

// Or returns the value in a period and scenario, or otherwise if the table is nil.
func (t Table[T]) Or(otherwise T, period, scenario int) T {
	if len(t) == 0 {
		return otherwise
	}
	return t.At(period, scenario)
}

func (t Table[T]) isConstant() bool { return len(t) == 1 && len(t[0]) == 1 }

func (t Table[T]) fits(periods, scenarios int) bool {
	for _, row := range t {
		if len(row) != 1 && len(row) != scenarios {
			return false
		}
	}
	return len(t) <= 1 || len(t) == periods
}
