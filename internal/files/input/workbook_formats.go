package input

import (
	"bytes"
	"regexp"

	"github.com/xuri/excelize/v2"
)

// notANumber matches how a sheet shows a truth value, a date or a time of day.
var notANumber = regexp.MustCompile(`(?i)^(true|false)$|^\d+[-/]\d+[-/]\d|^\d\d?\.\d\d?\.\d|\d:\d\d|\d[-/ ]` + monthPattern + `|^` + monthPattern + `[-/ ]\d|\d[年月]`)

// findNotNumbers reads a sheet again, as it is shown. Formatting every cell is slow, so this waits until a column is
// asked for as numbers. The workbook has been read once, so a failure here only loses the check.
func findNotNumbers(data []byte, sheet string) (shown map[[2]int]string) {
	shown = map[[2]int]string{}
	defer func() { _ = recover() }() // the library trusts some of the indices in a file
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: MaxUnpackedBytes})
	if err != nil {
		return shown
	}
	defer func() { _ = book.Close() }() // it was only read
	rows, err := book.Rows(sheet)
	if err != nil {
		return shown
	}
	defer func() { _ = rows.Close() }()
	for line := 1; rows.Next(); line++ {
		cells, _ := rows.Columns()
		for c, cell := range cells {
			if notANumber.MatchString(cell) {
				shown[[2]int{line, c}] = cell
			}
		}
	}
	return shown
}
