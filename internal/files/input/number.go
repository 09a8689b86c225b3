package input

import (
	"math"
	"strconv"
	"strings"

	"golang.org/x/text/width"
)

// notation says which mark stands before the decimals; the other one may group thousands. As a set
// of bits, it holds the notations that a cell can be read in.
type notation uint8

const (
	decimalPoint notation = 1 << iota
	decimalComma
	eitherNotation = decimalPoint | decimalComma
)

// typography maps what spreadsheets print to ASCII. Spaces and apostrophes only group thousands.
var typography = strings.NewReplacer("\u2212", "-", "\u00A0", " ", "\u202F", " ", "\u2009", " ", "\u2019", "'")

// parseNumber reads a finite decimal number in one notation.
func parseNumber(cell string, style notation) (float64, bool) {
	decimalMark, groupMarks := ".", ", '"
	if style == decimalComma {
		decimalMark, groupMarks = ",", ". '"
	}
	digits, negative := cutSign(typography.Replace(width.Fold.String(cell)))
	exponent := ""
	if at := strings.IndexAny(digits, "eE"); at >= 0 {
		digits, exponent = digits[:at], digits[at:]
	}
	whole, fraction, _ := strings.Cut(digits, decimalMark)
	if at := strings.IndexAny(whole, groupMarks); at >= 0 {
		groups := strings.Split(whole, whole[at:at+1])
		if exponent != "" || !areThousands(groups) {
			return 0, false
		}
		whole = strings.Join(groups, "")
	}
	if !allDigits(whole) || !allDigits(fraction) || !allDigits(strings.TrimLeft(exponent, "eE+-")) {
		return 0, false
	}
	value, err := strconv.ParseFloat(whole+"."+fraction+exponent, 64)
	if negative {
		value = -value
	}
	return value, err == nil
}

// cutSign removes a sign, an accountant's brackets or trailing minus, and a currency's symbol.
func cutSign(cell string) (digits string, negative bool) {
	cutCurrency := func(text string) string { return strings.Trim(text, "$€£ ") }
	digits = cutCurrency(cell)
	switch {
	case strings.HasPrefix(digits, "(") && strings.HasSuffix(digits, ")"):
		return cutCurrency(digits[1 : len(digits)-1]), true
	case strings.HasPrefix(digits, "-"), strings.HasPrefix(digits, "+"):
		return cutCurrency(digits[1:]), digits[0] == '-'
	case strings.HasSuffix(digits, "-"):
		return cutCurrency(digits[:len(digits)-1]), true
	}
	return digits, false
}

func areThousands(groups []string) bool {
	for _, group := range groups[1:] {
		if len(group) != 3 {
			return false
		}
	}
	return len(groups[0]) >= 1 && len(groups[0]) <= 3 && groups[0][0] != '0'
}

func allDigits(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r < '0' || r > '9' })
}

// notationsOf returns the notations in which a cell is a number.
func notationsOf(cell string) (fits notation) {
	for _, style := range []notation{decimalPoint, decimalComma} {
		if _, ok := parseNumber(cell, style); ok {
			fits |= style
		}
	}
	return fits
}

// isValue reports whether a cell holds a number, or stands where one is missing.
func isValue(cell string) bool {
	value, err := strconv.ParseFloat(cell, 64)
	isNotFinite := err == nil && (math.IsNaN(value) || math.IsInf(value, 0))
	return isNotFinite || notationsOf(cell) != 0
}
