package input

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// OtherCodePage says what is wrong with text that [IsGarbled].
const OtherCodePage = "the file is in a code page that cannot be told from its bytes; save it as UTF-8"

// IsGarbled reports whether decoded text has lost letters. That does no harm in a comment or in a column
// that is not read, so it is for the reader of a name to refuse.
func IsGarbled(text string) bool { return strings.ContainsRune(text, utf8.RuneError) }

// fromCodePage decodes text that is not UTF-8 throughout. A file that two editors have saved holds both UTF-8
// and Windows-1252.
func fromCodePage(data []byte) []byte {
	isWestern, inUTF8, inCodePage := true, 0, 0 // counted in runs of bytes beyond ASCII
	eachRun(data, func(start, end int) {
		if utf8.Valid(data[start:end]) {
			inUTF8++
		} else {
			inCodePage++
			isWestern = isWestern && looksWestern(data, start, end)
		}
	})
	decoded, done := make([]byte, 0, len(data)+len(data)/8), 0
	eachRun(data, func(start, end int) {
		decoded, done = append(decoded, data[done:start]...), end
		switch run := data[start:end]; {
		case !isWestern:
			decoded = utf8.AppendRune(decoded, utf8.RuneError)
		case inUTF8 >= inCodePage && utf8.Valid(run):
			decoded = append(decoded, run...)
		default:
			for _, b := range run {
				decoded = utf8.AppendRune(decoded, charmap.Windows1252.DecodeByte(b))
			}
		}
	})
	return append(decoded, data[done:]...)
}

// eachRun visits each stretch of bytes beyond ASCII.
func eachRun(data []byte, visit func(start, end int)) {
	for at := 0; at < len(data); at++ {
		start := at
		for at < len(data) && data[at] >= utf8.RuneSelf {
			at++
		}
		if at > start {
			visit(start, at)
		}
	}
}

// looksWestern judges a run of bytes. Western words have a few accented letters among plain ones, where Cyrillic,
// Greek and East Asian words have no plain ones.
func looksWestern(data []byte, start, end int) bool {
	const (
		unused      = "\x81\x83\x8D\x8F\x90\x9D" // or all but unused, and common in Japanese
		punctuation = "\x80\x84\x85\x91\x92\x93\x94\x95\x96\x97\xA0\xAB\xB0\xBB"
	)
	letters := 0
	for _, b := range data[start:end] {
		if strings.IndexByte(unused, b) >= 0 {
			return false
		}
		if strings.IndexByte(punctuation, b) < 0 {
			letters++
		}
	}
	isPlainLetter := func(at int) bool { return at >= 0 && at < len(data) && data[at]|0x20 >= 'a' && data[at]|0x20 <= 'z' }
	return letters <= 1 || letters <= 3 && (isPlainLetter(start-1) || isPlainLetter(end))
}
