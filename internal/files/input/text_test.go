package input

import (
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
)

func inUTF16(text string, order binary.AppendByteOrder) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func inUTF32(text string, order binary.AppendByteOrder) string {
	var data []byte
	for _, r := range text {
		data = order.AppendUint32(data, uint32(r))
	}
	return string(data)
}

const sampleText = "Zürich\t€\n1\t2\n"

var encodings = map[string]string{
	"UTF-8":                  sampleText,
	"UTF-8, marked":          "\uFEFF" + sampleText,
	"UTF-16LE":               inUTF16(sampleText, binary.LittleEndian),
	"UTF-16BE":               inUTF16(sampleText, binary.BigEndian),
	"UTF-16LE, marked":       inUTF16("\uFEFF"+sampleText, binary.LittleEndian),
	"UTF-16BE, marked":       inUTF16("\uFEFF"+sampleText, binary.BigEndian),
	"UTF-32LE, marked":       inUTF32("\uFEFF"+sampleText, binary.LittleEndian),
	"UTF-32BE, marked":       inUTF32("\uFEFF"+sampleText, binary.BigEndian),
	"Windows-1252":           "Z\xFCrich\t\x80\r\n1\t2\r\n\x1a",
	"UTF-8 and Windows-1252": "Z\xFCrich\t€\n1\t2\n",
	"CR":                     strings.ReplaceAll(sampleText, "\n", "\r"),
	"CR CR LF":               strings.ReplaceAll(sampleText, "\n", "\r\r\n"),
}

func TestEveryEncodingReadsAsTheSameText(t *testing.T) {
	path := filepath.Join(t.TempDir(), "sample")
	for name, data := range encodings {
		if err := os.WriteFile(path, []byte(data), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := ReadText(path); got != sampleText || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestOnlyWesternTextIsTakenForWindows1252(t *testing.T) {
	for source, texts := range map[encoding.Encoding][]string{
		charmap.Windows1252: {"São João, ações", "« été à Orléans »", "„Fuß“ – Größe 5 €", "Þórður", "päätös", "20 °C ± 1"},
		charmap.Windows1251: {"Юг", "Zone Север"}, charmap.Windows1253: {"Αθήνα"}, japanese.ShiftJIS: {"東京", "ゾーン"},
		simplifiedchinese.GBK: {"北京", "北"}, korean.EUCKR: {"서울"},
	} {
		for _, text := range texts {
			data, err := source.NewEncoder().Bytes([]byte(text))
			if err != nil {
				t.Fatal(err)
			}
			got, err := Decode("f", data)
			if isWestern := source == charmap.Windows1252; err != nil || isWestern && got != text || !isWestern && !IsGarbled(got) {
				t.Errorf("%s in %v: got %q, %v", text, source, got, err)
			}
		}
	}
}

func checkFault(t *testing.T, err error, want string) {
	t.Helper()
	if _, ok := errors.AsType[*Error](err); !ok || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an input error with %q", err, want)
	}
}

func TestWhatIsNotTextIsRefused(t *testing.T) {
	for data, want := range map[string]string{
		"PK\x03\x04rest":      "save the sheet as CSV",
		"MATLAB 5.0 MAT-file": "savecase",
		"one\ntwo\x00\x01":    "f:2: this is not a text file (it holds the byte 0x00)",
		"\xFF\xFEa\x00b":      "in the middle of a character",
		"\uFEFFa\nZ\xFCrich":  "f:2: the file is marked as UTF-8, but the byte 0xFC is not",
	} {
		_, err := Decode("f", []byte(data))
		checkFault(t, err, want)
	}
}

func TestUnreadablePathsAreExplained(t *testing.T) {
	dir := t.TempDir()
	huge := filepath.Join(dir, "huge")
	if err := errors.Join(os.WriteFile(huge, nil, 0o600), os.Truncate(huge, MaxFileBytes+1)); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{
		dir:                        "this is a folder",
		filepath.Join(dir, "none"): "there is no such file",
		huge:                       "the file is larger than the limit of 128 MiB",
	} {
		_, err := ReadText(path)
		checkFault(t, err, path+": "+want)
	}
}

func TestNearest(t *testing.T) {
	known := []string{"capacity", "cost", "bus", "buses", "real_time", "mw"}
	for word, want := range map[string]string{
		"capcity": "capacity", "cots": "cost", "Buses": "buses", "realtime": "real_time", "MW": "mw",
		"cap": "capacity", "cost_curve": "cost", "colour": "", "x": "", "": "",
	} {
		if got, found := Nearest(word, known); got != want || found != (want != "") {
			t.Errorf("Nearest(%q) = %q, %t; want %q", word, got, found, want)
		}
	}
}

func TestFaultsAreSortedAndCapped(t *testing.T) {
	faults := Faults{File: "f"}
	if err := faults.Err(); err != nil {
		t.Fatal(err)
	}
	for line := maxFaults + 5; line > 0; line-- {
		faults.Add(line, "key", "wrong")
	}
	lines := strings.Split(faults.Err().Error(), "\n")
	if len(lines) != maxFaults+1 || lines[0] != "f:6: key: wrong" || lines[maxFaults] != "f: and 5 more" {
		t.Errorf("got %q", lines)
	}
}

func FuzzDecode(f *testing.F) {
	for _, data := range encodings {
		f.Add([]byte(data))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := Decode("f", data)
		if err != nil {
			checkFault(t, err, "f:")
		} else if !utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00") || strings.HasPrefix(text, byteOrderMark) {
			t.Fatalf("decoded to %q", text)
		}
	})
}
