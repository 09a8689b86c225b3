package input

import (
	"archive/zip"
	"bytes"
	"fmt"
	"slices"
	"strings"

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
	return parseSheets(path, data, sheet)
}

// IsWorkbook reports whether a file's bytes start as those of an Excel workbook do.
func IsWorkbook(data []byte) bool { return bytes.HasPrefix(data, []byte(zipMagic)) }

func parseSheets(path string, data []byte, sheet string) (tables []*Table, leftOut []error, err error) {
	if IsWorkbook(data) {
		return readWorkbook(path, data, sheet)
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
	data, err := ReadBytes(path)
	if err != nil {
		return nil, err
	}
	return ParseSheet(path, data, sheet)
}

// ParseSheet is ReadSheet for a file's bytes. The path is for messages.
func ParseSheet(path string, data []byte, sheet string) (*Table, error) {
	tables, _, err := parseSheets(path, data, sheet)
	if err != nil {
		return nil, err
	}
	if len(tables) > 1 {
		first := strings.TrimSuffix(strings.TrimPrefix(tables[0].file, path+"["), "]")
		return nil, &Error{File: path, Message: fmt.Sprintf("%d sheets hold tables; name the one to read, as in sheet = %q", len(tables), first)}
	}
	return tables[0], nil
}

func readWorkbook(path string, data []byte, sheet string) (tables []*Table, leftOut []error, err error) {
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
	cellsLeft := MaxTableCells
	for _, name := range names {
		records, err := sheetRecords(book, name, &cellsLeft)
		if err != nil {
			return nil, nil, damaged(err)
		}
		if cellsLeft < 0 {
			return nil, nil, &Error{File: path, Message: fmt.Sprintf(
				"the workbook has more than the limit of %d cells; name one sheet, or keep only the part that is needed", MaxTableCells)}
		}
		table, err := newTable(fmt.Sprintf("%s[%s]", path, name), records, 0)
		if err != nil {
			leftOut = append(leftOut, err)
			continue
		}
		// A stored number always has a decimal point, whatever the text cells around it show.
		table.separator, table.notation = ',', func() notation { return eitherNotation }
		table.inWorkbook, table.from1904 = true, properties.Date1904 != nil && *properties.Date1904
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
	return records, rows.Error()
}
