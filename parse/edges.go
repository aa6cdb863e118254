package parse

import (
	"strings"
	"unicode"
)

// A sound pair can hide inside a mistyped one: 3O4.6037 holds 4.6037, and
// -58.3 8161 holds -58.3. The checks here look just outside a pair for the rest of it.

// brokenStart reports whether what comes before the first angle may be a part of it.
func (s *scanner) brokenStart(a angle) bool {
	if a.from != a.first && s.at(a.from).kind == word {
		return false
	}
	i, t := a.from, s.before(a.from)
	if s.at(i).gap != glued { // -3 4.6037
		signed := s.before(i-1).is("-") && t.gap == glued && s.at(i-2).gap != glued
		return t.isInteger() && t.digits == 1 && s.at(i).digits == 1 && (signed || s.opensMessage(i-1))
	}
	if t.is(`.,'`) && t.gap == glued && a.sign == 0 {
		if u := s.before(i - 1); u.is("-") || u.isInteger() && u.digits <= 3 && !s.joinsNumber(i-3) {
			return true
		}
	}
	afterName := t.is(":") && s.at(i-2).gap == glued && s.at(i-3).kind == word // WP3:48.5671
	return a.sign == 0 && (s.isSlip(i-1) && t.kind == word || s.joinsNumber(i-1) && !afterName)
}

// brokenEnd reports whether what follows the second angle may be a part of it.
func (s *scanner) brokenEnd(a, b angle) bool {
	next := s.at(b.to)
	if next.startsLine() {
		return false
	}
	if next.isNumeric() && next.gap == glued || s.joinsNumber(b.to) || s.isExponent(b.to) {
		return true
	}
	if _, isHemisphere := s.hemisphereAt(b.to); next.gap == glued && s.isSlip(b.to) && (!isHemisphere || s.at(b.to+1).isNumeric() && s.at(b.to+1).gap == glued) {
		return true
	}
	j := s.skip(b.to, `.,'`, 2)
	if s.isSlip(j) && s.at(j).gap == glued {
		j++
	}
	rest := s.at(j)
	if !rest.isNumeric() || rest.startsLine() {
		return false
	}
	if b.marked && s.at(j+1).is(`'"`) && s.at(j+1).gap == glued { // minutes or seconds left over
		return true
	}
	return b.step() > 50*a.step() && (rest.gap == glued || len(rest.text) >= 3 && rest.decimals == 0) || b.decimals == 0 && a.decimals >= enoughDecimals
}

// brokenRest returns the end of the unspaced wreckage at token i, to quote it.
func (s *scanner) brokenRest(i int) int {
	end := i
	for end < i+8 && s.at(end).gap == glued && (s.at(end).kind != symbol || s.at(end).is(`.:'"°*-`)) {
		end++
	}
	return end
}

// joinsNumber reports whether token i is punctuation inside a longer run of
// digits, as the colon is in 12:30.125.
func (s *scanner) joinsNumber(i int) bool {
	return s.at(i).is(`:.'"°*-_`) && s.at(i).gap == glued && s.at(i+1).gap == glued &&
		i > s.floor && s.at(i-1).isNumeric() && s.at(i+1).isNumeric()
}

// isSlip reports whether token i is so few letters that, stuck to digits, they
// suggest a mistyped digit, as in 39.87O97, and not a forgotten space.
func (s *scanner) isSlip(i int) bool {
	t := s.at(i)
	return t.kind == word && t.letters() <= 2 &&
		!strings.ContainsFunc(t.text, func(r rune) bool { return !unicode.In(r, unicode.Latin, unicode.Cyrillic) })
}

func (s *scanner) isExponent(i int) bool {
	return s.at(i).isWord("e") && s.at(i).gap == glued && s.at(i+1).is("+-") && s.at(i+1).gap == glued &&
		s.at(i+2).kind == number && s.at(i+2).gap == glued
}

// gluedEnd returns the end of the unspaced letters and digits that go on at token i.
func (s *scanner) gluedEnd(i int) int {
	for s.at(i).gap == glued && (s.at(i).kind == word || s.at(i).isNumeric() || s.joinsNumber(i)) {
		i++
	}
	return i
}

// continuesName reports whether token i is the tail of a longer run of letters and digits.
func (s *scanner) continuesName(i int) bool {
	t := s.before(i)
	return s.at(i).gap == glued && (t.isNumeric() || s.joinsNumber(i-1) || t.kind == word && (t.text[0] <= 'z' || s.isSlip(i-1)))
}

// widerZone returns the zone that the one-digit zone at token i makes with a digit
// before it, as in "3 6U", or 0.
func (s *scanner) widerZone(i int) int {
	j := i
	if s.before(j).is(",-/") {
		j--
	}
	t := s.before(j)
	if !t.isInteger() || t.digits != 1 || s.at(i).digits != 1 || t.value < 1 || t.value > 5 {
		return 0
	}
	return int(10*t.value + s.at(i).value)
}
