package matlab

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

type tokenKind uint8

const (
	endOfFile tokenKind = iota
	numberToken
	textToken
	nameToken
	symbolToken // an operator, a bracket, a separator or a line end
	faultToken  // its text is the message
)

type token struct {
	kind  tokenKind
	text  string
	value float64
	line  int
	// apart is set when a space inside [ ] or { } makes the token start a new element.
	apart bool
}

func (t token) is(symbol string) bool   { return t.kind == symbolToken && t.text == symbol }
func (t token) isWord(word string) bool { return t.kind == nameToken && t.text == word }

func (t token) endsStatement() bool {
	return t.kind == endOfFile || t.is("\n") || t.is(";") || t.is(",")
}

func (t token) String() string {
	switch {
	case t.kind == endOfFile:
		return "the end of the file"
	case t.is("\n"):
		return "the end of the line"
	}
	return fmt.Sprintf("%.40q", t.text)
}

type scanner struct {
	text       string
	at, line   int
	brackets   []byte // those now open
	afterValue bool   // the last token ended an operand, so a quote may transpose it
}

func (s *scanner) scan() token {
	spaced, unclosedLine := s.skipBlanks()
	if unclosedLine > 0 {
		return token{kind: faultToken, line: unclosedLine, text: "this block comment is never closed; end it with %} on a line of its own"}
	}
	t := token{line: s.line}
	if s.at == len(s.text) {
		return t
	}
	t.apart = spaced && len(s.brackets) > 0 && s.brackets[len(s.brackets)-1] != '('
	switch c := s.text[s.at]; {
	case isDigit(c), c == '.' && isDigit(s.peek(1)):
		s.scanNumber(&t)
	case isLetter(c):
		start := s.at
		s.skipWhile(isNameByte)
		t.kind, t.text = nameToken, s.text[start:s.at]
	case c == '"', c == '\'' && (t.apart || !s.afterValue):
		s.scanText(&t)
	default:
		s.scanSymbol(&t)
	}
	s.afterValue = t.kind != symbolToken || t.text == ")" || t.text == "]" || t.text == "}" || t.text == "'" || t.text == ".'"
	return t
}

func isDigit(c byte) bool    { return '0' <= c && c <= '9' }
func isLetter(c byte) bool   { return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' }
func isNameByte(c byte) bool { return isLetter(c) || isDigit(c) || c == '_' }
func isSpace(c byte) bool    { return c == ' ' || c == '\t' || c == '\f' || c == '\v' }

func (s *scanner) peek(ahead int) byte {
	if s.at+ahead < len(s.text) {
		return s.text[s.at+ahead]
	}
	return 0
}

func (s *scanner) skipWhile(matches func(byte) bool) {
	for s.at < len(s.text) && matches(s.text[s.at]) {
		s.at++
	}
}

// skipLine moves to the end of the line and returns what it passed.
func (s *scanner) skipLine() string {
	rest, _, _ := strings.Cut(s.text[s.at:], "\n")
	s.at += len(rest)
	return rest
}

func (s *scanner) passLineEnd() bool {
	if s.at == len(s.text) {
		return false
	}
	s.at++
	s.line++
	return true
}

// skipBlanks passes spaces, comments and continuations. It returns the first line of a block
// comment that does not end, or 0.
func (s *scanner) skipBlanks() (spaced bool, unclosedLine int) {
	start := s.at
	for {
		switch c := s.peek(0); {
		case isSpace(c):
			s.at++
		case c == '.' && s.peek(1) == '.' && s.peek(2) == '.':
			s.skipLine()
			s.passLineEnd()
		case c == '%' || c == '#':
			if line := s.line; !s.skipComment() {
				return true, line
			}
		default:
			return s.at > start, 0
		}
	}
}

// skipComment passes one comment. A block's marks stand alone on their lines, and blocks nest.
func (s *scanner) skipComment() (closed bool) {
	s.at = strings.LastIndexByte(s.text[:s.at], '\n') + 1
	for depth := 0; ; {
		switch strings.TrimSpace(s.skipLine()) {
		case "%{", "#{":
			depth++
		case "%}", "#}":
			depth--
		}
		if depth <= 0 {
			return true
		}
		if !s.passLineEnd() {
			return false
		}
	}
}

var fortranExponent = strings.NewReplacer("d", "e", "D", "e")

func (s *scanner) scanNumber(t *token) {
	start := s.at
	// In 1./x and 1... the point belongs to what follows.
	isOwnPoint := func() bool {
		return s.peek(0) == '.' && !strings.ContainsRune(`*/\^'`, rune(s.peek(1))) &&
			(!strings.HasPrefix(s.text[s.at:], "...") || s.peek(3) == '.')
	}
	// Letters and further points are taken in, so that 2i, 0x1F and 1.2.3 fail whole.
	isPlain := true
	for {
		c := s.peek(0)
		isExponentSign := (c == '+' || c == '-') && strings.ContainsRune("eEdD", rune(s.text[s.at-1]))
		if !isNameByte(c) && !isExponentSign && !isOwnPoint() {
			break
		}
		isPlain = isPlain && (isDigit(c) || c == '.')
		s.at++
	}
	t.kind, t.text = numberToken, s.text[start:s.at]
	digits := t.text
	if !isPlain {
		digits = fortranExponent.Replace(digits)
	}
	var err error
	if t.value, err = strconv.ParseFloat(digits, 64); err != nil || !isPlain && strings.ContainsAny(digits, "xX_") {
		t.kind, t.text = faultToken, fmt.Sprintf("%.40q is not a real number in range; write one such as 12.5 or 1e3", t.text)
	}
}

func (s *scanner) scanText(t *token) {
	quote := s.text[s.at : s.at+1]
	start := s.at + 1
	for s.at = start; s.at < len(s.text) && s.text[s.at] != '\n'; s.at++ {
		if s.text[s.at] != quote[0] {
			continue
		}
		if s.at++; s.peek(0) != quote[0] {
			t.kind, t.text = textToken, strings.ReplaceAll(s.text[start:s.at-1], quote+quote, quote)
			return
		}
	}
	t.kind, t.text = faultToken, "this text has no closing "+quote
}

func (s *scanner) scanSymbol(t *token) {
	c, length := s.text[s.at], 1
	switch s.text[s.at:min(s.at+2, len(s.text))] {
	case ".*", "./", ".^", ".'", "==", "~=", "<=", ">=", "&&", "||", "++", "--":
		length = 2
	}
	if c >= utf8.RuneSelf {
		r, size := utf8.DecodeRuneInString(s.text[s.at:])
		s.at += size
		t.kind, t.text = faultToken, fmt.Sprintf("the character %#U may stand only in comments and text; type it again in ASCII", r)
		return
	}
	t.kind, t.text = symbolToken, s.text[s.at:s.at+length]
	s.at += length
	switch c {
	case '\n':
		s.line++
	case '(', '[', '{':
		s.brackets = append(s.brackets, c)
	case ')', ']', '}':
		s.brackets = s.brackets[:max(len(s.brackets)-1, 0)]
	case '+', '-':
		// [1 -2] has two elements, and [1 - 2] has one.
		t.apart = t.apart && !isSpace(s.peek(0)) && !strings.HasPrefix(s.text[s.at:], "...")
	default:
		t.apart = t.apart && t.text == "~"
	}
}

var thousandsSpace = regexp.MustCompile(`\d\x{00A0}\d{3}\b`)

// plainSpaces replaces the no-break spaces that come with text copied from a web page. A line on which one may
// group thousands keeps them, and is refused.
func plainSpaces(text string) string {
	const noBreakSpace = "\u00A0"
	if !strings.Contains(text, noBreakSpace) {
		return text
	}
	var plain strings.Builder
	for line := range strings.Lines(text) {
		if !thousandsSpace.MatchString(line) {
			line = strings.ReplaceAll(line, noBreakSpace, " ")
		}
		plain.WriteString(line)
	}
	return plain.String()
}
