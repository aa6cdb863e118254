package parse

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// foldText rewrites text so that readers meet one spelling of everything: lower
// case, ASCII digits and punctuation, and no invisible characters. origin gives,
// for each byte of the result and for its end, the offset in text.
func foldText(text string) (folded string, origin []int32) {
	var b strings.Builder
	b.Grow(len(text))
	origin = make([]int32, 0, len(text)+1)
	for at, r := range text {
		if isInvisible(r) || r == '\r' && strings.HasPrefix(text[at:], "\r\n") {
			continue
		}
		b.WriteRune(foldRune(r))
		for len(origin) < b.Len() {
			origin = append(origin, int32(at))
		}
	}
	return b.String(), append(origin, int32(len(text)))
}

func isInvisible(r rune) bool {
	return r >= utf8.RuneSelf && unicode.In(r, unicode.Cf, unicode.Variation_Selector)
}

func foldRune(r rune) rune {
	if r >= '！' && r <= '～' { // full-width ASCII
		r -= '！' - '!'
	}
	if r > ' ' && r <= '~' && r != '`' {
		return unicode.ToLower(r)
	}
	switch r {
	case '\n', '\r', '\v', '\f', '\u0085', '\u2028', '\u2029':
		return '\n'
	case 'º', '˚', '⁰', 'ᵒ', '∘', '◦':
		return '°'
	case '`', '′', '’', '‘', '´', 'ʹ', 'ʼ', '‛', '׳':
		return '\''
	case '″', '”', '“', '„', 'ʺ', '˝', '〃', '״':
		return '"'
	case '−', '˗', '⁻', '₋', '➖':
		return '-'
	case '،', '、', '‚':
		return ','
	case '؛':
		return ';'
	case '٫':
		return '.'
	}
	switch {
	case unicode.IsLetter(r):
		return unicode.ToLower(r)
	case unicode.IsSpace(r), unicode.IsControl(r):
		return ' '
	case unicode.Is(unicode.Pd, r):
		return '-'
	case unicode.IsDigit(r):
		zero := r // every script's digits come in runs of ten
		for unicode.IsDigit(zero - 1) {
			zero--
		}
		return '0' + (r-zero)%10
	}
	return r
}

// latinCapitals spells a folded word in A to Z, reading Cyrillic and Greek
// look-alikes by their shape. It returns "" if some letter has no such reading.
func latinCapitals(word string) string {
	const (
		alike = "авсенкмортхуіјѕαβεζηικμνορτυχ"
		latin = "ABCEHKMOPTXYIJSABEZHIKMNOPTYX"
		width = len(alike) / len(latin)
	)
	capitals := make([]byte, 0, 8)
	for _, r := range word {
		if r >= 'a' && r <= 'z' {
			capitals = append(capitals, byte(r-'a'+'A'))
			continue
		}
		at := strings.IndexRune(alike, r)
		if at < 0 {
			return ""
		}
		capitals = append(capitals, latin[at/width])
	}
	return string(capitals)
}

// oneLine makes typed text fit to show: single spaces, valid UTF-8, and none of
// the invisible characters that reorder text. Those that shape emoji and
// Persian words stay.
func oneLine(text string) string {
	text = strings.Map(func(r rune) rune {
		switch {
		case unicode.IsControl(r):
			return ' '
		case r > unicode.MaxASCII && r <= 0xFFFF && r != '\u200c' && r != '\u200d' && unicode.Is(unicode.Cf, r):
			return -1
		}
		return r
	}, text)
	return strings.Join(strings.Fields(text), " ")
}

// shorten cuts text to about limit code points, visibly, and never inside a
// character: accents, joined emoji and flags stay whole.
func shorten(text string, limit int) string {
	var count, cut, flagHalves int
	var previous rune
	for at, r := range text {
		if unicode.Is(unicode.Regional_Indicator, r) {
			flagHalves++
		} else {
			flagHalves = 0
		}
		isSkinTone := r >= 0x1F3FB && r <= 0x1F3FF
		continues := unicode.IsMark(r) || isInvisible(r) || isSkinTone || previous == '\u200d' ||
			flagHalves > 0 && flagHalves%2 == 0
		if !continues {
			cut = at
		}
		if count++; count > limit {
			return strings.TrimRight(text[:cut], " ") + "…"
		}
		previous = r
	}
	return text
}
