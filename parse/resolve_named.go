package parse

import "cmp"

// resolveNamed turns two named angles into a position or a refusal, unless they are talk.
func (s *scanner) resolveNamed(a, b named) (find, bool) {
	f := find{form: degreesForm, from: a.from, to: b.to}
	if !s.unpackPair(&a, &b) || !s.isMeant(a, b) {
		return find{}, false
	}
	if a.fields != b.fields && (!a.complete() || !b.complete()) {
		// "2 48.5671N 39.8790E" begins with a count, and "14:30 48 34 N" with a time.
		if a.from == a.first && !a.marked && a.fields > b.fields && a.decimals == b.decimals && a.decimals >= 2 {
			return find{}, false
		}
		return f.refused(Malformed), true
	}
	if s.isBroken(a, b) {
		f.to = s.brokenRest(b.to)
		return f.refused(Malformed), true
	}
	if b.hemisphere.axis == noAxis && s.strayAfter(b.angle) {
		f.to++
		return f.refused(AmbiguousLetter), true
	}
	if s.mayBeDescription(a, b) {
		return f.refused(AmbiguousLetter), true
	}
	if why := cmp.Or(a.check(), b.check()); why != "" {
		return f.refused(why), true
	}
	if a.axis() == b.axis() {
		return f.refused(SameAxis), true
	}
	if a.dashed != b.dashed && (a.hemisphere.axis == noAxis || b.hemisphere.axis == noAxis) {
		return f.refused(AmbiguousDash), true
	}
	if a.axis() == longitude {
		a, b = b, a
	}
	f = f.at(a.signed(), b.signed(), max(a.step(), b.step()))
	f.suggestion = "" // the sender named the axes, so a swap is no mend
	return f, true
}

// mayBeDescription reports whether the south or west that ends a pair could as well
// begin its description, as in "48.5671N 39.8790 west side".
func (s *scanner) mayBeDescription(a, b named) bool {
	if !b.trails() || b.touching || b.hemisphere.sign >= 0 || b.sign < 0 || s.endsClause(b.to) {
		return false
	}
	next := s.at(b.to)
	unlike := a.touching || a.hemisphere.letter != b.hemisphere.letter
	return unlike && (afterDirections.has(next.text) || next.is("/-") && next.gap == glued || a.hemisphere.letter && !b.hemisphere.letter)
}

// isBroken reports whether a pair is only a part of something mistyped.
func (s *scanner) isBroken(a, b named) bool {
	// A Cyrillic З stuck to digits may be a 3, unless its partner is a Cyrillic letter too.
	isThree := func(n, other named) bool {
		return n.hemisphere.text == "з" && n.touching && other.hemisphere.text < "а"
	}
	if s.brokenStart(a.angle) || s.joinsNumber(b.first-1) || isThree(a, b) || isThree(b, a) {
		return true
	}
	if b.trails() {
		rest := s.at(s.skip(b.to, ".", 1))
		return b.hemisphere.letter && rest.isNumeric() && rest.gap == glued && s.at(b.to).gap == glued
	}
	// In "50.45O1 N 30.5234 E 1.5 km" the letters only seem to lead.
	lopsided := b.label == noAxis && !b.closed && b.step() > 300*a.step()
	return lopsided || s.at(b.to).gap == glued && s.isSlip(b.to) || s.brokenEnd(a.angle, b.angle)
}

// unpackPair splits a pair such as 492458N 0265655E. It reports false for long numbers of any other shape.
func (s *scanner) unpackPair(a, b *named) bool {
	if a.axis() == longitude {
		a, b = b, a
	}
	latDigits, lonDigits := s.at(a.first).digits, s.at(b.first).digits
	if latDigits <= 3 && lonDigits <= 3 {
		return true
	}
	padded := lonDigits == latDigits+1
	if latDigits != 4 && latDigits != 6 || a.marked || b.marked || a.hemisphere.axis == noAxis || b.hemisphere.axis == noAxis ||
		!padded && (lonDigits != latDigits || latDigits == 4 && a.decimals == 0) {
		return false
	}
	a.angle, b.angle = s.unpack(a.angle, 2), s.unpack(b.angle, 2+lonDigits-latDigits)
	return true
}

// isMeant tells a position from "S01E04", "3.5s 2.5w" or "Breite 2,5 Länge 4,5".
func (s *scanner) isMeant(a, b named) bool {
	decimals, fields := min(a.decimals, b.decimals), min(a.fields, b.fields)
	switch {
	case a.marked && b.marked && (a.axis() != b.axis() || fields > 1):
		return true
	case a.label != noAxis && b.label != noAxis:
		return !a.everyday || !b.everyday || decimals >= 3 && !s.unitAt(b.to, decimals) || fields > 1
	case a.axis() == b.axis(): // perhaps seconds, watts or newtons
		return decimals >= 4 && !a.hemisphere.small || fields > 1 && decimals > 0 || fields == 3 ||
			decimals >= 2 && a.touching && !a.hemisphere.small && a.hemisphere.compass != west
	case decimals < 2 && s.contextBefore(a.from) >= measure:
		return false
	case fields == 2 && decimals < 2 && !a.trails() && s.at(a.first).digits == 1 && s.at(b.first).digits == 1: // S3 12 E5 14
		return false
	case fields > 1:
		return decimals > 0 || fields == 3 || !a.hemisphere.small && a.hemisphere.letter == b.hemisphere.letter
	case a.hemisphere.letter && b.hemisphere.letter && !a.hemisphere.small && !b.hemisphere.small:
		return decimals >= 3 || a.hemisphere.text <= "z" && decimals > 0
	}
	return decimals >= 2 || decimals == 1 && a.axis() == latitude && max(a.size, b.size) > 10 && (!a.hemisphere.small || a.hemisphere.sign > 0)
}

func (n named) check() Reason {
	h := n.hemisphere
	switch {
	case n.fault != "":
		return n.fault
	case n.looseEnd && h.sign >= 0:
		return AmbiguousDash
	case h.axis == noAxis:
		return ""
	case n.label != noAxis && n.label != h.axis:
		return AmbiguousOrder
	case h.sign == 0:
		return AmbiguousLetter
	case n.sign != 0 && n.sign != h.sign:
		return SignConflict
	}
	return ""
}

func (n named) signed() float64 { return n.size * cmp.Or(n.hemisphere.sign, n.sign, 1) }
