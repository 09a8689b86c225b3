package input

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"slices"
	"testing"
)

// workbookOf packs the rows of each sheet, as XML, into the least that counts as a workbook. The sheets are
// named S1, S2….
func workbookOf(t testing.TB, sheets ...string) []byte {
	t.Helper()
	const (
		main      = `xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"`
		relations = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
		links     = `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">%s</Relationships>`
		link      = `<Relationship Id="r%d" Type="` + relations + `/%s" Target="%s"/>`
	)
	parts := map[string]string{"_rels/.rels": fmt.Sprintf(links, fmt.Sprintf(link, 1, "officeDocument", "xl/workbook.xml"))}
	var listed, linked string
	for i, rows := range sheets {
		file := fmt.Sprintf("worksheets/sheet%d.xml", i+1)
		parts["xl/"+file] = "<worksheet " + main + "><sheetData>" + rows + "</sheetData></worksheet>"
		listed += fmt.Sprintf(`<sheet name="S%d" sheetId="%[1]d" r:id="r%[1]d"/>`, i+1)
		linked += fmt.Sprintf(link, i+1, "worksheet", file)
	}
	parts["xl/workbook.xml"] = "<workbook " + main + ` xmlns:r="` + relations + `"><sheets>` + listed + "</sheets></workbook>"
	parts["xl/_rels/workbook.xml.rels"] = fmt.Sprintf(links, linked)

	var data bytes.Buffer
	archive := zip.NewWriter(&data)
	for name, text := range parts {
		part, err := archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Store})
		if err == nil {
			_, err = io.WriteString(part, text)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return data.Bytes()
}

// columnOf returns the rows of a sheet with one column, in which a float is stored and a string is text.
func columnOf(cells ...any) (rows string) {
	for r, cell := range cells {
		content := fmt.Sprintf("><v>%v</v>", cell)
		if text, isText := cell.(string); isText {
			content = ` t="inlineStr"><is><t>` + text + "</t></is>"
		}
		rows += fmt.Sprintf(`<row r="%d"><c r="A%[1]d"%s</c></row>`, r+1, content)
	}
	return rows
}

func readColumn(data []byte, sheet string) ([]float64, error) {
	tables, _, err := ParseSheets("f.xlsx", data, sheet)
	if err != nil {
		return nil, err
	}
	table, err := SheetWith("f.xlsx", tables, "mw")
	if err != nil {
		return nil, err
	}
	return table.Numbers("mw")
}

func TestAColumnIsFoundInAWorkbook(t *testing.T) {
	clean, notes := columnOf("MW", 1234.5, 1320.0), columnOf("Read me", "Loads by hour")
	for name, c := range map[string]struct {
		sheets []string
		sheet  string
	}{
		"stored":           {[]string{clean}, ""},
		"under a title":    {[]string{columnOf("Loads", "mw", 1234.5, 1320.0)}, ""},
		"as German text":   {[]string{columnOf("mw", "1.234,5", "1.320")}, ""},
		"as English text":  {[]string{columnOf("mw", "1,234.5", "1,320")}, ""},
		"behind its notes": {[]string{notes, clean, ""}, ""},
		"by name":          {[]string{columnOf("mw", 1.0), clean}, "s2"},
	} {
		if got, err := readColumn(workbookOf(t, c.sheets...), c.sheet); err != nil || !slices.Equal(got, []float64{1234.5, 1320}) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
	for want, sheets := range map[string][]string{
		`2 sheets have this column; name the one to read, as in sheet = "S2"`: {notes, clean, clean},
		"no sheet has this column": {notes, notes},
		`f.xlsx[S1]:3: mw: "1.2340" and "2,5" on line 2 have different decimal marks`: {columnOf("mw", "2,5", 1.234)},
	} {
		_, err := readColumn(workbookOf(t, sheets...), "")
		checkFault(t, err, want)
	}
}

func TestWorkbooksPastALimitOrDamagedAreRefused(t *testing.T) {
	_, err := readColumn([]byte(zipMagic+"cut short"), "")
	checkFault(t, err, "not an Excel workbook that can be read")

	var bomb bytes.Buffer
	archive := zip.NewWriter(&bomb)
	if _, err := archive.CreateRaw(&zip.FileHeader{Name: "xl/styles.xml", Method: zip.Deflate, UncompressedSize64: MaxUnpackedBytes + 1}); err != nil {
		t.Fatal(err)
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	_, err = readColumn(bomb.Bytes(), "")
	checkFault(t, err, "unpacks to more than the limit of 1024 MiB")

	// A cell in the last column stands for all 16,384 of its row, and each sheet alone is within the limit.
	const wide = `<row><c r="XFD1"><v>1</v></c></row>`
	_, _, err = readWorkbook("f.xlsx", workbookOf(t, wide, wide), "", 20_000)
	checkFault(t, err, "more than the limit of 20000 cells")
}

// FuzzSheet varies a sheet's XML, since an archive's checksums would stop changed bytes at the door.
func FuzzSheet(f *testing.F) {
	f.Add(columnOf("Loads", "mw", 1234.5, "2,5", 1.234))
	f.Add(`<row r="2"><c r="B2" t="s"><v>0</v></c></row><row><c t="b"><f>A1</f><v>1</v></c><c t="e"><v>#N/A</v></c></row>`)
	f.Fuzz(func(t *testing.T, rows string) {
		if numbers, err := readColumn(workbookOf(t, rows), ""); err != nil {
			checkFault(t, err, "f.xlsx")
		} else if len(numbers) == 0 {
			t.Error("there are no numbers and no error")
		}
	})
}
