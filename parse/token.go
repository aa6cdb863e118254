package parse

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

type kind uint8

const (
	edge   kind = iota // beyond either end of the message
	word               // letters
	number             // digits, perhaps with a decimal point or comma; no sign
	dotted             // digits with too many points or commas: a date, a version, an address
	symbol             // any other single character
	link               // a URL or geo: URI
	tag                // #word
)

// gap is the white space before a token.
type gap uint8

const (
	glued gap = iota
	spaced
	newLine
	blankLine
)

type token struct {
	kind       kind
	gap        gap
	text       string  // folded
	start, end int     // in the message as typed
	value      float64 // of a number; infinite if it is too long for a float64
	digits     int     // of a number, before its point
	decimals   int     // of a number, after its point
}

// is reports whether t is one of the given symbols.
func (t *token) is(symbols string) bool {
	return t.kind == symbol && strings.Contains(symbols, t.text)
}

func (t *token) isWord(text string) bool { return t.kind == word && t.text == text }
func (t *token) isInteger() bool         { return t.kind == number && t.decimals == 0 }
func (t *token) isNumeric() bool         { return t.kind == number || t.kind == dotted }
func (t *token) startsLine() bool        { return t.gap >= newLine }
func (t *token) letters() int            { return utf8.RuneCountInString(t.text) }

func numeral(digits string) float64 {
	v, _ := strconv.ParseFloat(strings.Replace(digits, ",", ".", 1), 64)
	return v
}

type lexer struct {
	typed, text string // text is typed, folded
	origin      []int32
	at          int
	gap         gap
	tokens      []token
}

func tokenise(typed string) []token {
	l := lexer{typed: typed, gap: newLine, tokens: make([]token, 0, len(typed)/4+4)}
	l.text, l.origin = foldText(typed)
	for l.at < len(l.text) {
		rest := l.text[l.at:]
		r, size := utf8.DecodeRuneInString(rest)
		if r == ' ' || r == '\n' {
			l.skipSpace(r)
		} else if n := l.linkLength(rest); n > 0 {
			l.emit(link, n)
		} else if n := tagLength(rest); n > 0 {
			l.emit(tag, n)
		} else if isDigit(rest[0]) {
			l.emitNumbers(rest[:digitChainLength(rest)])
		} else if unicode.IsLetter(r) {
			l.emit(word, l.wordLength(rest))
		} else {
			l.emit(symbol, size)
		}
	}
	return l.tokens
}

func (l *lexer) skipSpace(r rune) {
	l.at++
	l.gap = max(l.gap, spaced)
	if r == '\n' {
		l.gap = min(l.gap+1, blankLine)
	}
}

func (l *lexer) emit(k kind, length int) {
	end := l.at + length
	t := token{kind: k, gap: l.gap, text: l.text[l.at:end], start: int(l.origin[l.at]), end: int(l.origin[end])}
	if k == number {
		t.value, t.digits = numeral(t.text), length
		if point := strings.IndexAny(t.text, ".,"); point >= 0 {
			t.digits, t.decimals = point, length-point-1
		}
	}
	l.tokens = append(l.tokens, t)
	l.at, l.gap = end, glued
}

func isDigit(c byte) bool  { return c >= '0' && c <= '9' }
func isLetter(c byte) bool { return c >= 'a' && c <= 'z' }

// digitChainLength measures digits and the points and commas between them.
func digitChainLength(s string) int {
	n := 0
	for n < len(s) && (isDigit(s[n]) || (s[n] == '.' || s[n] == ',') && n+1 < len(s) && isDigit(s[n+1])) {
		n++
	}
	return n
}

// emitNumbers decides which commas in a chain are decimal and which part numbers.
func (l *lexer) emitNumbers(chain string) {
	commas := strings.Count(chain, ",")
	if !strings.Contains(chain, ".") {
		l.emitCommaNumbers(chain, commas)
		return
	}
	if head, tail, _ := strings.Cut(chain, ","); commas > 0 && !strings.Contains(head, ".") &&
		len(head) <= 3 && strings.IndexAny(tail, ".,") == 3 { // 1,234.50
		l.emit(dotted, len(chain))
		return
	}
	for part := range strings.SplitSeq(chain, ",") {
		if strings.Count(part, ".") > 1 {
			l.emit(dotted, len(part))
		} else {
			l.emit(number, len(part))
		}
		if commas--; commas >= 0 {
			l.emit(symbol, 1)
		}
	}
}

func (l *lexer) emitCommaNumbers(chain string, commas int) {
	if commas <= 1 {
		l.emit(number, len(chain))
		return
	}
	// 49,6632,34,6055 is a pair; 10,20,30,40 is a list and 1,234,567,890 one number.
	p := strings.SplitN(chain, ",", 5)
	if commas != 3 || len(p[1]) < 3 || len(p[3]) < 3 || len(p[1]) == 3 && len(p[2]) == 3 {
		l.emit(dotted, len(chain))
		return
	}
	l.emit(number, len(p[0])+1+len(p[1]))
	l.emit(symbol, 1)
	l.emit(number, len(p[2])+1+len(p[3]))
}

// wordLength measures letters, with their accents and inner apostrophes.
func (l *lexer) wordLength(s string) int {
	n := len(s)
	for i, r := range s {
		if r == '\'' {
			r, _ = utf8.DecodeRuneInString(s[i+1:])
		}
		endsInLink := r == 'h' && i > 0 && (strings.HasPrefix(s[i:], "https://") || strings.HasPrefix(s[i:], "http://"))
		if !unicode.IsLetter(r) && !unicode.IsMark(r) || endsInLink {
			n = i
			break
		}
	}
	// In 43d01m25sN the unit and the hemisphere are two words.
	if typed := l.typed[l.origin[l.at]:]; n == 2 && l.at > 0 && isDigit(l.text[l.at-1]) &&
		strings.IndexByte("ms", typed[0]) >= 0 && strings.IndexByte("NSEW", typed[1]) >= 0 {
		return 1
	}
	return n
}

// tagLength measures a tag. "#3" and "#48.5671N" are not tags; "#1.5h" is one.
func tagLength(s string) int {
	if s[0] != '#' {
		return 0
	}
	n, hasLetter := len(s), false
	for i, r := range s[1:] {
		next, _ := utf8.DecodeRuneInString(s[1+i+utf8.RuneLen(r):])
		joins := (r == '-' || r == '\'') && hasLetter && unicode.IsLetter(next) ||
			(r == '.' || r == ',') && !hasLetter && i > 0 && unicode.IsDigit(next)
		if !joins && r != '_' && !unicode.In(r, unicode.L, unicode.M, unicode.Nd) {
			n = 1 + i
			break
		}
		hasLetter = hasLetter || unicode.IsLetter(r)
	}
	if !hasLetter || digitChainLength(s[1:]) > 4 {
		return 0
	}
	return n
}

// linkLength measures a link, without the punctuation of the sentence around it.
func (l *lexer) linkLength(s string) int {
	if !startsLink(s, l.at == 0 || strings.IndexByte(" \n(<[:\"", l.text[l.at-1]) >= 0) {
		return 0
	}
	if n := strings.IndexAny(s, " \n<>«»"); n >= 0 {
		s = s[:n]
	}
	unopened := strings.Count(s, ")") - strings.Count(s, "(")
	for {
		last, size := utf8.DecodeLastRuneInString(s)
		if last == ')' && unopened > 0 {
			unopened--
		} else if !strings.ContainsRune(".,;:!?'\"]}*…。", last) && !unicode.Is(unicode.So, last) {
			return len(s)
		}
		s = s[:len(s)-size]
	}
}

// startsLink recognises scheme://, a geo: URI and, at the start of a word, host.name/path.
func startsLink(s string, startsWord bool) bool {
	const longestHost = 64
	if !isLetter(s[0]) && !strings.HasPrefix(s, "2gis.") {
		return false
	}
	if pair, ok := strings.CutPrefix(s, "geo:"); ok { // "geo:48.5, 39.8" is left to the other readers
		pair, _, _ = strings.Cut(pair[:min(len(pair), longestHost)], " ")
		return strings.Contains(strings.TrimRight(pair, ","), ",") || strings.Contains(pair, "?")
	}
	n, lastDot := 0, -1
	for ; n < min(len(s), longestHost) && (isLetter(s[n]) || isDigit(s[n]) || s[n] == '.' || s[n] == '-'); n++ {
		if s[n] == '.' {
			lastDot = n
		}
	}
	if lastDot < 0 {
		return strings.HasPrefix(s[n:], "://") && !strings.Contains(s[:n], "-")
	}
	return startsWord && n < len(s) && (s[n] == '/' || s[n] == '?') && n-lastDot > 2 && isLetter(s[lastDot+1]) && isLetter(s[n-1])
}
