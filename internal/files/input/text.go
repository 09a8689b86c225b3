package input

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// MaxFileBytes is the size of the largest file that is read. A 10,000-bus case takes 3.4 MB.
const MaxFileBytes = 128 << 20

// ReadText reads a text file and decodes it as Decode does.
func ReadText(path string) (string, error) {
	data, err := ReadBytes(path)
	if err != nil {
		return "", err
	}
	return Decode(path, data)
}

// ReadBytes reads a file of at most MaxFileBytes.
func ReadBytes(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, unreadable(path, err)
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	switch {
	case err != nil:
		return nil, unreadable(path, err)
	case info.IsDir():
		return nil, &Error{File: path, Message: "this is a folder; give the path of a file"}
	case info.Size() > MaxFileBytes:
		return nil, tooLarge(path)
	}
	// A pipe has no size to check beforehand, so the read is limited too.
	data := bytes.NewBuffer(make([]byte, 0, info.Size()+bytes.MinRead))
	if _, err := data.ReadFrom(io.LimitReader(file, MaxFileBytes+1)); err != nil {
		return nil, unreadable(path, err)
	}
	if data.Len() > MaxFileBytes {
		return nil, tooLarge(path)
	}
	return data.Bytes(), nil
}

func unreadable(path string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return &Error{File: path, Message: "there is no such file; check the path"}
	}
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err
	}
	return &Error{File: path, Message: "cannot read the file: " + err.Error()}
}

func tooLarge(name string) error {
	return &Error{File: name, Message: fmt.Sprintf(
		"the file is larger than the limit of %d MiB; keep only the part that is needed", MaxFileBytes>>20)}
}

// Decode turns the bytes of a text file into UTF-8 with "\n" line ends and no byte-order mark. It
// takes UTF-8, UTF-16, UTF-32 with a mark, and Windows-1252. The letters of any other code page become
// U+FFFD: see [IsGarbled]. The name is for messages.
func Decode(name string, data []byte) (string, error) {
	if len(data) > MaxFileBytes {
		return "", tooLarge(name)
	}
	for _, format := range binaryFormats {
		if bytes.HasPrefix(data, []byte(format.magic)) {
			return "", &Error{File: name, Message: "this is not a text file but " + format.advice}
		}
	}
	if source, unitBytes := detectEncoding(data); source != nil {
		decoded, err := source.NewDecoder().Bytes(data)
		if err != nil || len(data)%unitBytes != 0 {
			return "", &Error{File: name, Message: "the file ends in the middle of a character; save it again as UTF-8"}
		}
		data = decoded
	} else if !utf8.Valid(data) && !bytes.HasPrefix(data, []byte(byteOrderMark)) {
		data = fromCodePage(data)
	}
	// Ctrl-Z ends the files of some DOS programs.
	text := strings.TrimRight(strings.TrimLeft(string(data), byteOrderMark), "\x1a")
	if strings.Contains(text, "\r") {
		text = lineEnds.Replace(text)
	}
	if at := strings.IndexFunc(text, isControl); at >= 0 {
		return "", &Error{File: name, Line: 1 + strings.Count(text[:at], "\n"), Message: fmt.Sprintf(
			"this is not a text file (it holds the byte 0x%02X); save it as UTF-8 text", text[at])}
	}
	if at := strayByte(text); at >= 0 {
		return "", &Error{File: name, Line: 1 + strings.Count(text[:at], "\n"), Message: fmt.Sprintf(
			"the file is marked as UTF-8, but the byte 0x%02X is not; save it again as UTF-8", text[at])}
	}
	return text, nil
}

const (
	byteOrderMark = "\uFEFF"
	zipMagic      = "PK\x03\x04"
)

// "\r\r\n" is one line end that Windows translated twice.
var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

var binaryFormats = []struct{ magic, advice string }{
	{zipMagic, "a zip archive or a workbook; unpack it, or save the sheet as CSV"},
	{"\xD0\xCF\x11\xE0", "an Excel 97 workbook; save the sheet as CSV"},
	{"\x1F\x8B", "a gzip archive; unpack it"},
	{"MATLAB 5.0 MAT", "a MAT-file; write it as a .m file with MATPOWER's savecase"},
	{"MATLAB 7.3 MAT", "a MAT-file; write it as a .m file with MATPOWER's savecase"},
}

// detectEncoding returns nil for UTF-8 and the code pages.
func detectEncoding(data []byte) (source encoding.Encoding, unitBytes int) {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	// Text in UTF-16 is mostly ASCII here, so every other byte is zero.
	var zeros [2]int
	sample := data[:min(len(data), 4096)]
	for i, b := range sample {
		if b == 0 {
			zeros[i%2]++
		}
	}
	mostlyZero := func(side int) bool { return 4*zeros[side] > len(sample) && zeros[side] > 8*zeros[1-side] }
	switch {
	case starts(byteOrderMark):
		return nil, 1
	case starts("\xFF\xFE\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), 4
	case starts("\x00\x00\xFE\xFF"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), 4
	case starts("\xFE\xFF"), !starts("\xFF\xFE") && mostlyZero(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), 2
	case starts("\xFF\xFE"), mostlyZero(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), 2
	}
	return nil, 1
}

func isControl(r rune) bool { return r < ' ' && r != '\n' && r != '\t' && r != '\f' && r != '\v' }

// strayByte returns the offset of the first byte that is not UTF-8, or -1.
func strayByte(text string) int {
	if utf8.ValidString(text) {
		return -1
	}
	for at, r := range text {
		if r == utf8.RuneError && !strings.HasPrefix(text[at:], string(utf8.RuneError)) {
			return at
		}
	}
	return -1
}
