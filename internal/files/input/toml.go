package input

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/BurntSushi/toml"
)

// Limits on a TOML file. The parser recurses without a bound, and takes some hundred bytes for each value.
const (
	MaxTOMLBytes   = 16 << 20
	MaxTOMLValues  = 2_000_000
	MaxTOMLNesting = 16
)

// DecodeTOML is [toml.Decode] within the limits, with errors that say what to write. It also returns where
// each key stands. The name is for messages.
func DecodeTOML(name, text string, into any) (toml.MetaData, *Place, *Error) {
	if len(text) > MaxTOMLBytes {
		return toml.MetaData{}, nil, &Error{File: name, Message: fmt.Sprintf(
			"the study is larger than the limit of %d MiB; move its long lists to CSV files", MaxTOMLBytes>>20)}
	}
	places, fault := locate(text)
	if fault != nil {
		fault.File = name
		return toml.MetaData{}, nil, fault
	}
	meta, err := toml.Decode(text, into)
	if err != nil {
		return toml.MetaData{}, nil, syntaxError(name, text, err)
	}
	return meta, places, nil
}

// syntaxHints name the slips that people make most, by the look of the line at fault.
var syntaxHints = []struct {
	pattern *regexp.Regexp
	advice  string
}{
	{regexp.MustCompile("^```"), "delete the lines of backticks around the study"},
	{regexp.MustCompile(string(utf8.RuneError)), OtherCodePage},
	{regexp.MustCompile(`[“”‘’„]`), `write straight quotes (")`},
	{regexp.MustCompile(`[\x{00A0}\x{202F}\x{2009}\x{200B}\x{3000}]`), "the line holds a special space; type an ordinary one"},
	{regexp.MustCompile(`[−–—]\s*\d`), "write a plain minus sign (-)"},
	{regexp.MustCompile(`=\s*[-+]?[\d.]+[, ']\d|\d,\d+[; ]+\d`), "write numbers with a decimal point and no thousands separator"},
	{regexp.MustCompile(`[\d"'\]}]\s*;`), "separate entries with commas, and end a line without a semicolon"},
	{regexp.MustCompile(`[=\[,]\s*[-+]?\.\d`), "write a zero before the decimal point"},
	{regexp.MustCompile(`"[^"]*\\`), "write paths with / in place of \\"},
	{regexp.MustCompile(`=\s*(True|TRUE|False|FALSE|-?Inf|-?INF)\b`), "write true, false and inf in lower case"},
	{regexp.MustCompile(`[=\[,]\s*(NaN|NAN)\b`), "NaN is no value that a study can use; write a number"},
	{regexp.MustCompile(`^[^=]*=\s*\pL`), `put quotes around text, as in bus = "A"`},
	{regexp.MustCompile(`^\s*[\w.]+\s*:`), "write key = value"},
	{regexp.MustCompile(`^\s*\pL[^=]*$`), "if this line is a title or a note, start it with #"},
}

func syntaxError(name, text string, err error) *Error {
	parseError, ok := errors.AsType[toml.ParseError](err)
	if !ok {
		return &Error{File: name, Message: "this is not valid TOML: " + err.Error()}
	}
	start := min(max(0, parseError.Position.Start), len(text))
	fault := &Error{
		File: name, Line: 1 + strings.Count(text[:start], "\n"),
		Message: "this is not valid TOML: " + strings.TrimSuffix(parseError.Message, "."),
	}
	if strings.Contains(parseError.Message, "already") {
		fault.Message += "; keep one of the two"
		return fault
	}
	line := text[strings.LastIndexByte(text[:start], '\n')+1:]
	if end := strings.IndexAny(line, "#\n"); end >= 0 {
		line = line[:end]
	}
	for _, hint := range syntaxHints {
		if hint.pattern.MatchString(line) {
			fault.Message += "; " + hint.advice
			break
		}
	}
	return fault
}
