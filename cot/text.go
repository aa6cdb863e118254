package cot

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	ellipsis        = "…"
	zeroWidthJoiner = '\u200d'
	maxCallsignSize = 200 // escaped bytes of a person's name in what the builders make
)

// forbidden reports whether XML has no way to carry r.
func forbidden(r rune) bool {
	return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF
}

// plain reports whether s is UTF-8 on one line that XML carries unchanged.
func plain(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsFunc(s, func(r rune) bool { return r < ' ' || forbidden(r) })
}

// clean returns s as it reads after a trip through XML.
func clean(s string) string {
	return strings.Map(func(r rune) rune {
		if forbidden(r) {
			return -1
		}
		return r
	}, s)
}

// escape returns what to write for r, if that is not r itself. Line ends are escaped because
// parsers normalise raw ones and FreeTAKServer deletes them.
func escape(r rune) (string, bool) {
	switch r {
	case '&':
		return "&amp;", true
	case '<':
		return "&lt;", true
	case '>':
		return "&gt;", true
	case '"':
		return "&quot;", true
	case '\t':
		return "&#9;", true
	case '\n':
		return "&#10;", true
	case '\r':
		return "&#13;", true
	case utf8.RuneError:
		return "\uFFFD", true
	}
	return "", forbidden(r)
}

// appendEscaped writes s as text or as an attribute value.
func appendEscaped(b []byte, s string) []byte {
	written := 0
	for i := 0; i < len(s); {
		if c := s[i]; c > '>' && c < utf8.RuneSelf || c > '&' && c < '<' || c == ' ' {
			i++
			continue
		}
		r, size := utf8.DecodeRuneInString(s[i:])
		if escaped, ok := escape(r); ok {
			b = append(append(b, s[written:i]...), escaped...)
			written = i + size
		}
		i += size
	}
	return append(b, s[written:]...)
}

func escapedRuneSize(r rune) int {
	if escaped, ok := escape(r); ok {
		return len(escaped)
	}
	return utf8.RuneLen(r)
}

func escapedSize(s string) (size int) {
	for _, r := range s {
		size += escapedRuneSize(r)
	}
	return size
}

// shorten returns s within room bytes once escaped, ending in an ellipsis if it was cut.
func shorten(s string, room int) string {
	switch {
	case escapedSize(s) <= room:
		return s
	case room < len(ellipsis):
		return ""
	}
	return s[:fit(s, room-len(ellipsis))] + ellipsis
}

// fit returns the length of the longest start of s that takes at most room bytes once escaped.
// It keeps accents with their letters and emoji whole, unless the first alone is too long.
func fit(s string, room int) int {
	var boundary, flagHalves int
	var previous rune
	for i, r := range s {
		if !isFlagHalf(r) {
			flagHalves = 0
		}
		if previous != zeroWidthJoiner && !extendsPrevious(r) && flagHalves%2 == 0 {
			boundary = i
		}
		if room -= escapedRuneSize(r); room < 0 {
			if boundary == 0 {
				return i
			}
			return boundary
		}
		if isFlagHalf(r) {
			flagHalves++
		}
		previous = r
	}
	return len(s)
}

func isFlagHalf(r rune) bool { return r >= 0x1F1E6 && r <= 0x1F1FF }

func extendsPrevious(r rune) bool {
	skinTone, tag := r >= 0x1F3FB && r <= 0x1F3FF, r >= 0xE0020 && r <= 0xE007F
	return r == zeroWidthJoiner || skinTone || tag || unicode.IsMark(r)
}
