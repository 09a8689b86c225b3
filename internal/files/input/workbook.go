package input

import (
	"archive/zip"
	"bytes"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/xuri/excelize/v2"
)

// MaxUnpackedBytes bounds a workbook once unzipped. A year of five-minute rows takes some 30 MB.
const MaxUnpackedBytes = 8 * MaxFileBytes

// ReadSheets reads a CSV file as one table, or an Excel workbook (.xlsx) as one for each sheet. With a sheet's
// name, it reads only that one of a workbook. Otherwise it leaves out those that hold no table, such as notes,
// and says why.
func ReadSheets(path, sheet string) (tables []*Table, leftOut []error, err error) {
	data, err := ReadBytes(path)
	if err != nil {
		return nil, nil, err
	}
	return ParseSheets(path, data, sheet)
}

// IsWorkbook reports whether a file's bytes start as those of an Excel workbook do.
func IsWorkbook(data []byte) bool { return bytes.HasPrefix(data, []byte(zipMagic)) }

// ParseSheets is ReadSheets for a file's bytes. The path is for messages.
func ParseSheets(path string, data []byte, sheet string) (tables []*Table, leftOut []error, err error) {
	if IsWorkbook(data) {
		return readWorkbook(path, data, sheet, MaxTableCells)
	}
	text, err := Decode(path, data)
	if err != nil {
		return nil, nil, err
	}
	table, err := ParseTable(path, text)
	if err != nil {
		return nil, nil, err
	}
	return []*Table{table}, nil, nil
}

// ReadSheet is ReadSheets for one table. A workbook with several needs the sheet's name.
func ReadSheet(path, sheet string) (*Table, error) {
	tables, _, err := ReadSheets(path, sheet)
	if err != nil {
		return nil, err
	}
	if len(tables) > 1 {
		return nil, &Error{File: path, Message: fmt.Sprintf("%d sheets hold tables; name the one to read", len(tables))}
	}
	return tables[0], nil
}

// SheetWith returns the only table, or else the only one that has the column. The path is for messages.
func SheetWith(path string, tables []*Table, column string) (*Table, error) {
	if len(tables) == 1 {
		return tables[0], nil
	}
	lacksIt := func(t *Table) bool {
		return !slices.ContainsFunc(t.header.cells, func(title string) bool { return looseName(title) == looseName(column) })
	}
	fault := &Error{File: path, Key: column}
	switch having := slices.DeleteFunc(slices.Clone(tables), lacksIt); len(having) {
	case 0:
		fault.Message = fmt.Sprintf("no sheet has this column; check its spelling, or see one sheet's columns by sheet = %q", tables[0].sheet)
	case 1:
		return having[0], nil
	default:
		fault.Message = fmt.Sprintf("%d sheets have this column; name the one to read, as in sheet = %q", len(having), having[0].sheet)
	}
	return nil, fault
}

func readWorkbook(path string, data []byte, sheet string, maxCells int) (tables []*Table, leftOut []error, err error) {
	damaged := func(cause any) error {
		return &Error{File: path, Message: fmt.Sprintf("this is not an Excel workbook that can be read (%v); "+
			"unpack it if it is an archive, or save it as .xlsx or CSV", cause)}
	}
	defer func() { // the library trusts some of the indices in a file
		if cause := recover(); cause != nil {
			tables, leftOut, err = nil, nil, damaged(cause)
		}
	}()
	if unpackedBytes(data) > MaxUnpackedBytes {
		return nil, nil, &Error{File: path, Message: fmt.Sprintf(
			"the workbook unpacks to more than the limit of %d MiB; keep only the sheets that are needed", MaxUnpackedBytes>>20)}
	}
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{RawCellValue: true, UnzipSizeLimit: MaxUnpackedBytes})
	if err != nil {
		return nil, nil, damaged(err)
	}
	defer func() { _ = book.Close() }() // it was only read
	properties, err := book.GetWorkbookProps()
	names := book.GetSheetList()
	if err != nil || len(names) == 0 {
		return nil, nil, damaged("it lists no sheets")
	}
	if sheet != "" {
		at := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, sheet) })
		if at < 0 {
			return nil, nil, &Error{File: path, Message: fmt.Sprintf("there is no sheet %q; choose from %q", sheet, names)}
		}
		names = names[at : at+1]
	}
	cellsLeft := maxCells
	for _, name := range names {
		records, err := sheetRecords(book, name, &cellsLeft)
		if err != nil {
			return nil, nil, damaged(err)
		}
		if cellsLeft < 0 {
			return nil, nil, &Error{File: path, Message: fmt.Sprintf(
				"the workbook has more than the limit of %d cells; name one sheet, or keep only the part that is needed", maxCells)}
		}
		table, err := newTable(fmt.Sprintf("%s[%s]", path, name), records, 0)
		if err != nil {
			leftOut = append(leftOut, err)
			continue
		}
		// A stored number always has a decimal point, whatever the text cells around it show.
		table.separator, table.notation = ',', func() notation { return eitherNotation }
		table.sheet, table.from1904 = name, properties.Date1904 != nil && *properties.Date1904
		table.notNumbers = sync.OnceValue(func() map[[2]int]string { return findNotNumbers(data, name) })
		tables = append(tables, table)
	}
	if len(tables) == 0 {
		return nil, nil, leftOut[0]
	}
	return tables, leftOut, nil
}

// unpackedBytes adds up the sizes that an archive declares, which its reader holds it to.
func unpackedBytes(data []byte) (total float64) {
	if archive, _ := zip.NewReader(bytes.NewReader(data), int64(len(data))); archive != nil {
		for _, file := range archive.File {
			total += float64(file.UncompressedSize64)
		}
	}
	return total
}

// sheetRecords returns the stored values, and not the rounded ones that a sheet shows. A line is a row's number.
// It stops once no cells are left.
func sheetRecords(book *excelize.File, sheet string, cellsLeft *int) ([]record, error) {
	rows, err := book.Rows(sheet)
	if err != nil {
		return nil, err
	}
	defer func() { _ = rows.Close() }() // it was only read
	var records []record
	for line := 1; rows.Next(); line++ {
		cells, err := rows.Columns(excelize.Options{RawCellValue: true})
		if err != nil {
			return nil, err
		}
		if *cellsLeft -= max(len(cells), 1); *cellsLeft < 0 {
			return nil, nil
		}
		for c, cell := range cells {
			cells[c] = strings.TrimFunc(cell, isBlank)
		}
		for len(cells) > 0 && cells[len(cells)-1] == "" {
			cells = cells[:len(cells)-1]
		}
		if len(cells) > 0 {
			records = append(records, record{cells, line, line})
		}
	}
	if err := rows.Error(); err != nil {
		return nil, err
	}
	return records, markStoredNumbers(book, sheet, records)
}

// markStoredNumbers gives a stored 1.234 a fourth decimal in a sheet whose text cells have decimal commas, so
// that it is not taken for a thousand. Asking for a cell's type loads the whole sheet, so other sheets are spared.
func markStoredNumbers(book *excelize.File, sheet string, records []record) error {
	showsComma := func(cell string) bool {
		return (strings.Contains(cell, ",") || strings.Count(cell, ".") > 1) && notationsOf(cell) == decimalComma
	}
	if !slices.ContainsFunc(records, func(row record) bool { return slices.ContainsFunc(row.cells, showsComma) }) {
		return nil
	}
	for _, row := range records {
		for c, cell := range row.cells {
			if !strings.Contains(cell, ".") || notationsOf(cell) != eitherNotation {
				continue
			}
			address, err := excelize.CoordinatesToCellName(c+1, row.line)
			if err != nil {
				return err
			}
			kind, err := book.GetCellType(sheet, address)
			if err != nil {
				return err
			}
			if kind == excelize.CellTypeNumber || kind == excelize.CellTypeUnset {
				row.cells[c] += "0"
			}
		}
	}
	return nil
}
