package sparse

import "math"

const (
	// leastPivotShare is the least share of its column's largest entry that a pivot may be.
	leastPivotShare = 0.05
	// leastPivot is the size below which an entry is rounding, in a matrix whose entries are of order one.
	leastPivot = 1e-10
	// negligible is the size below which a number is dropped, from the factors and from solutions.
	negligible = 1e-14
	// pivotSearch is how many rows and columns are searched for a pivot, once there is a candidate.
	pivotSearch = 3
)

// LU is the factors of any sparse matrix, by Gaussian elimination with Markowitz's order of pivots. Its solves take time
// in proportion to the entries that they meet, and not to its size.
type LU struct {
	// RowStep and ColumnStep give the step at which each was eliminated, or −1 for one that depends on the others.
	RowStep, ColumnStep []int32

	columnAt     []int32 // by step
	inverse      []float64
	lower, upper Lists // by step, with entries by step
	upperRows    Lists

	remaining
	frontier Frontier
	work     []float64
}

// remaining is the part of the matrix that is yet to be eliminated.
type remaining struct {
	byRow                   Lists
	rowLeft, columnLeft     []int32 // counts, while singletons are taken
	singletons              []int32
	columns                 [][]Entry
	rows                    [][]int32
	rowCounts, columnCounts buckets
	entryArena              []Entry
	indexArena              []int32
	place                   []int32 // by row: its place in the column being updated, plus one
}

// buckets keeps rows, or columns, in lists by their number of entries.
type buckets struct{ head, next, previous []int32 } // each holds an index plus one

func (b *buckets) reset(items, most int) {
	b.head, b.next, b.previous = zeroed(b.head, most+2), zeroed(b.next, items+1), zeroed(b.previous, items+1)
}

func (b *buckets) insert(item int32, count int) {
	item++
	b.next[item], b.previous[item], b.previous[b.head[count]], b.head[count] = b.head[count], 0, item, item
}

func (b *buckets) remove(item int32, count int) {
	item++
	next, previous := b.next[item], b.previous[item]
	if b.previous[next] = previous; previous == 0 {
		b.head[count] = next
	} else {
		b.next[previous] = next
	}
}

// Factorise takes a matrix by its columns, none of which names a row twice, and returns its rank.
func (f *LU) Factorise(columns *Lists, rows int) (rank int) {
	f.RowStep, f.ColumnStep = unset(f.RowStep, rows), unset(f.ColumnStep, columns.Len())
	f.columnAt, f.inverse = f.columnAt[:0], f.inverse[:0]
	f.lower.Reset()
	f.upperRows.Reset()
	f.takeSingletons(columns, rows)
	f.loadRest(columns, rows)
	for row, column := f.choosePivot(); column >= 0; row, column = f.choosePivot() {
		f.eliminate(row, column)
	}
	if rank = len(f.columnAt); rank == rows && rank == columns.Len() {
		for k, e := range f.lower.Entries {
			f.lower.Entries[k].Index = f.RowStep[e.Index]
		}
		for k, e := range f.upperRows.Entries {
			f.upperRows.Entries[k].Index = f.ColumnStep[e.Index]
		}
		f.upper.Transpose(&f.upperRows, rank)
		f.work = zeroed(f.work, rank)
		f.frontier.Reset(rank)
	}
	return rank
}

func unset(list []int32, n int) []int32 {
	list = zeroed(list, n)
	for i := range list {
		list[i] = -1
	}
	return list
}

func (f *LU) endStep(row, column int32, pivot float64) {
	f.RowStep[row], f.ColumnStep[column] = int32(len(f.columnAt)), int32(len(f.columnAt))
	f.columnAt, f.inverse = append(f.columnAt, column), append(f.inverse, 1/pivot)
	f.lower.End()
	f.upperRows.End()
}

// takeSingletons eliminates each row or column that has one entry left, which changes no other. Most of a basis goes so.
func (f *LU) takeSingletons(columns *Lists, rows int) {
	f.byRow.Transpose(columns, rows)
	f.rowLeft, f.columnLeft, f.singletons = zeroed(f.rowLeft, rows), zeroed(f.columnLeft, columns.Len()), f.singletons[:0]
	for i := range int32(rows) { // a row is listed as its complement
		if f.rowLeft[i] = int32(len(f.byRow.At(i))); f.rowLeft[i] == 1 {
			f.singletons = append(f.singletons, ^i)
		}
	}
	for j := range int32(columns.Len()) {
		if f.columnLeft[j] = int32(len(columns.At(j))); f.columnLeft[j] == 1 {
			f.singletons = append(f.singletons, j)
		}
	}
	for next := 0; next < len(f.singletons); next++ {
		row, column, pivot := f.singleton(columns, f.singletons[next])
		if math.Abs(pivot) < leastPivot {
			continue
		}
		for _, e := range columns.At(column) {
			if e.Index != row && f.RowStep[e.Index] < 0 {
				f.lower.Add(e.Index, e.Value/pivot)
				if f.rowLeft[e.Index]--; f.rowLeft[e.Index] == 1 {
					f.singletons = append(f.singletons, ^e.Index)
				}
			}
		}
		for _, e := range f.byRow.At(row) {
			if e.Index != column && f.ColumnStep[e.Index] < 0 {
				f.upperRows.Add(e.Index, e.Value)
				if f.columnLeft[e.Index]--; f.columnLeft[e.Index] == 1 {
					f.singletons = append(f.singletons, e.Index)
				}
			}
		}
		f.endStep(row, column, pivot)
	}
}

// singleton returns the one entry of a listed row or column. Its value is zero if that is gone.
func (f *LU) singleton(columns *Lists, item int32) (row, column int32, value float64) {
	if item >= 0 && f.ColumnStep[item] < 0 {
		for _, e := range columns.At(item) {
			if f.RowStep[e.Index] < 0 {
				return e.Index, item, e.Value
			}
		}
	} else if item < 0 && f.RowStep[^item] < 0 {
		for _, e := range f.byRow.At(^item) {
			if f.ColumnStep[e.Index] < 0 {
				return ^item, e.Index, e.Value
			}
		}
	}
	return 0, 0, 0
}

// loadRest copies what is left into lists that can grow.
func (f *LU) loadRest(columns *Lists, rows int) {
	const room = 3 // for fill, in each list
	f.columns, f.rows, f.place = zeroed(f.columns, columns.Len()), zeroed(f.rows, rows), zeroed(f.place, rows)
	f.rowCounts.reset(rows, columns.Len())
	f.columnCounts.reset(columns.Len(), rows)
	f.entryArena, f.indexArena = f.entryArena[:0], f.indexArena[:0]
	for j := range int32(columns.Len()) {
		if f.ColumnStep[j] < 0 {
			f.columns[j] = carve(&f.entryArena, int(f.columnLeft[j])+room)
			for _, e := range columns.At(j) {
				if f.RowStep[e.Index] < 0 {
					f.columns[j] = append(f.columns[j], e)
				}
			}
			f.columnCounts.insert(j, len(f.columns[j]))
		}
	}
	for i := range int32(rows) {
		if f.RowStep[i] < 0 {
			f.rows[i] = carve(&f.indexArena, int(f.rowLeft[i])+room)
			for _, e := range f.byRow.At(i) {
				if f.ColumnStep[e.Index] < 0 {
					f.rows[i] = append(f.rows[i], e.Index)
				}
			}
			f.rowCounts.insert(i, len(f.rows[i]))
		}
	}
}

// carve returns an empty list with room for n, from memory that many share.
func carve[T any](arena *[]T, n int) []T {
	if len(*arena)+n > cap(*arena) {
		*arena = make([]T, 0, 2*cap(*arena)+n)
	}
	first := len(*arena)
	*arena = (*arena)[:first+n]
	return (*arena)[first : first : first+n]
}

func largestOf(column []Entry) (most float64) {
	for _, e := range column {
		if size := math.Abs(e.Value); size > most {
			most = size
		}
	}
	return most
}

// choosePivot returns a stable entry with few others in its row and column, or −1 if none is left.
func (f *LU) choosePivot() (row, column int32) {
	column = -1
	least, searched := math.MaxInt, 0
	consider := func(i, j int32, value, largest float64) {
		if cost := (len(f.rows[i]) - 1) * (len(f.columns[j]) - 1); cost < least && math.Abs(value) >= max(leastPivotShare*largest, leastPivot) {
			row, column, least = i, j, cost
		}
	}
	for count := 1; count < max(len(f.columnCounts.head), len(f.rowCounts.head)); count++ {
		for next := at(f.columnCounts.head, count); next > 0; {
			j := next - 1
			next = f.columnCounts.next[next]
			largest := largestOf(f.columns[j])
			if largest < leastPivot {
				f.dropColumn(j)
			}
			for _, e := range f.columns[j] {
				consider(e.Index, j, e.Value, largest)
			}
			if searched++; column >= 0 && (searched >= pivotSearch || least <= (count-1)*(count-1)) {
				return row, column
			}
		}
		for next := at(f.rowCounts.head, count); next > 0; next = f.rowCounts.next[next] {
			for _, j := range f.rows[next-1] {
				if (count-1)*(len(f.columns[j])-1) < least {
					consider(next-1, j, f.columns[j][placeIn(f.columns[j], next-1)].Value, largestOf(f.columns[j]))
				}
			}
			if searched++; column >= 0 && (searched >= pivotSearch || least <= count*(count-1)) {
				return row, column
			}
		}
		if column >= 0 && least <= count*count {
			break
		}
	}
	return row, column
}

func at(heads []int32, count int) int32 {
	if count < len(heads) {
		return heads[count]
	}
	return 0
}

func placeIn(column []Entry, row int32) (k int) {
	for column[k].Index != row {
		k++
	}
	return k
}

// dropColumn takes a column out of what remains.
func (f *LU) dropColumn(j int32) {
	f.columnCounts.remove(j, len(f.columns[j]))
	for _, e := range f.columns[j] {
		f.unlist(e.Index, j)
	}
	f.columns[j] = nil
}

func (f *LU) unlist(i, j int32) {
	list, k := f.rows[i], 0
	for f.rowCounts.remove(i, len(list)); list[k] != j; {
		k++
	}
	list[k] = list[len(list)-1]
	f.rows[i] = list[:len(list)-1]
	f.rowCounts.insert(i, len(list)-1)
}

func (f *LU) eliminate(row, column int32) {
	entries, first := f.columns[column], len(f.lower.Entries)
	pivot := entries[placeIn(entries, row)].Value
	for _, e := range entries {
		if e.Index != row && math.Abs(e.Value) > negligible {
			f.lower.Add(e.Index, e.Value/pivot)
		}
	}
	f.dropColumn(column)
	multipliers := f.lower.Entries[first:]
	f.rowCounts.remove(row, len(f.rows[row]))
	for _, e := range multipliers {
		f.rowCounts.remove(e.Index, len(f.rows[e.Index]))
	}
	for _, j := range f.rows[row] {
		own := f.columns[j]
		f.columnCounts.remove(j, len(own))
		k := placeIn(own, row)
		value := own[k].Value
		own[k] = own[len(own)-1]
		if own = own[:len(own)-1]; math.Abs(value) > negligible {
			f.upperRows.Add(j, value)
			own = f.subtract(own, j, value, multipliers)
		}
		f.columns[j] = own
		f.columnCounts.insert(j, len(own))
	}
	for _, e := range multipliers {
		f.rowCounts.insert(e.Index, len(f.rows[e.Index]))
	}
	f.rows[row] = nil
	f.endStep(row, column, pivot)
}

// subtract takes value times the multipliers from column j.
func (f *LU) subtract(own []Entry, j int32, value float64, multipliers []Entry) []Entry {
	for k, e := range multipliers {
		f.place[e.Index] = int32(k + 1)
	}
	for k, e := range own {
		if at := f.place[e.Index]; at > 0 {
			own[k].Value, f.place[e.Index] = e.Value-value*multipliers[at-1].Value, 0
		}
	}
	for _, e := range multipliers {
		if f.place[e.Index] > 0 {
			own, f.rows[e.Index], f.place[e.Index] = append(own, Entry{e.Index, -value * e.Value}), append(f.rows[e.Index], j), 0
		}
	}
	return own
}

// Size returns how many entries the factors have.
func (f *LU) Size() int { return len(f.inverse) + len(f.lower.Entries) + len(f.upperRows.Entries) }

// Load adds to one row of the right-hand side of the next solve. The matrix must be square, and of full rank.
func (f *LU) Load(row int32, value float64) {
	f.work[f.RowStep[row]] += value
	f.frontier.Add(f.RowStep[row])
}

// Solve appends the solution's entries that are not zero, by column, and clears the right-hand side.
func (f *LU) Solve(solution []Entry) []Entry {
	first := len(solution)
	for step := f.frontier.PopLeast(); step >= 0; step = f.frontier.PopLeast() {
		if f.spread(f.lower.At(step), f.work[step]) {
			solution = append(solution, Entry{Index: step})
		} else {
			f.work[step] = 0
		}
	}
	for _, e := range solution[first:] {
		f.frontier.Add(e.Index)
	}
	solution = solution[:first]
	for step := f.frontier.PopGreatest(); step >= 0; step = f.frontier.PopGreatest() {
		value := f.work[step] * f.inverse[step]
		if f.work[step] = 0; f.spread(f.upper.At(step), value) {
			solution = append(solution, Entry{f.columnAt[step], value})
		}
	}
	return solution
}

// spread takes value times some entries from the right-hand side, and reports whether that value is more than rounding.
func (f *LU) spread(entries []Entry, value float64) bool {
	if math.Abs(value) <= negligible {
		return false
	}
	for _, e := range entries {
		if f.work[e.Index] == 0 {
			f.frontier.Add(e.Index)
		}
		f.work[e.Index] -= value * e.Value
	}
	return true
}
