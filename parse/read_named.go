package parse

import "cmp"

// A named angle says which axis it is on, by a label, a hemisphere or both.
type named struct {
	angle
	label      axis
	everyday   bool // the label is also an everyday word
	dashed     bool // a spaced dash follows the label
	hemisphere hemisphere
	touching   bool // no space parts the hemisphere from the number
}

func (n named) axis() axis { return cmp.Or(n.label, n.hemisphere.axis) }

// side is where hemispheres stand in relation to their numbers.
type side uint8

const (
	nowhere side = iota
	leading
	trailing
)

var conjunctions = newWordSet("and by und y et і и та")

// readNamedPair reads two angles that both name their axis: "N48 34.1 E39 52.7",
// "48.5671 пн 39.8790 сх", "lon=39.879 lat=48.567".
func readNamedPair(s *scanner, i int) (find, bool) {
	for _, sides := range [...][2]side{
		{trailing, trailing}, {leading, leading}, {nowhere, nowhere},
		{leading, trailing}, {trailing, leading},
		{trailing, nowhere}, {leading, nowhere}, {nowhere, leading},
	} {
		a, b, ok := s.namedPairAt(i, sides)
		if !ok {
			continue
		}
		// In "moving west 48.5 N 39.8 E" the first compass word is not a hemisphere.
		if a.from < a.first && s.at(a.from).kind == word {
			c, d, ok := s.namedPairAt(a.first, [2]side{trailing, trailing})
			if ok && a.label == noAxis && harmony(c, d) > harmony(a, b) {
				return find{}, false
			}
		}
		return s.resolveNamed(a, b)
	}
	return find{}, false
}

// harmony rates how much two angles look as if they were written as a pair.
func harmony(a, b named) int {
	score := 0
	for _, sign := range [...]bool{ // weightiest first
		a.axis() != b.axis(),
		a.hemisphere.letter == b.hemisphere.letter && a.hemisphere.small == b.hemisphere.small,
		a.touching == b.touching,
		a.axis() == latitude,
	} {
		if score *= 2; sign {
			score++
		}
	}
	return score
}

func (s *scanner) namedPairAt(i int, sides [2]side) (a, b named, ok bool) {
	if a, ok = s.namedAt(i, sides[0], 3); !ok {
		return a, b, false
	}
	j := s.skip(a.to, `,;/|\"'.&_:)(`, 3)
	if s.at(j).is("-") && (s.at(j+1).gap != glued || s.at(j+1).kind == word) ||
		s.at(j).kind == word && conjunctions.has(s.at(j).text) {
		j++
	}
	// With nothing after it to close it, the second angle has no more fields than the first.
	plainFields := 3
	if sides[1] != trailing && a.decimals == 0 {
		plainFields = a.fields
	}
	b, ok = s.namedAt(j, sides[1], plainFields)
	return a, b, ok
}

// namedAt reads an angle with its label, if any, and its hemisphere on the given side.
func (s *scanner) namedAt(i int, where side, plainFields int) (n named, ok bool) {
	from, looseDash := i, false
	if n.label = s.axisWord(i); n.label != noAxis {
		n.everyday = everydayAxisWords.has(s.at(i).text)
		i = s.skip(i+1, `.:="'>`, 3)
		if s.at(i).is("-") && s.at(i+1).gap == spaced {
			n.dashed, looseDash = true, s.at(i-1).is(":=")
			i++
		}
	}
	if where == leading {
		if n.hemisphere, ok = s.hemisphereAt(i); !ok {
			return n, false
		}
		i = s.skip(n.hemisphere.next, ".:=", 1)
		if n.touching = s.at(i).gap == glued; s.at(i).startsLine() {
			return n, false
		}
	}
	if n.angle, ok = s.angleAt(i, plainFields); !ok {
		return n, false
	}
	n.from, n.looseEnd = from, n.looseEnd || looseDash
	if where != trailing {
		return n, n.axis() != noAxis
	}

	j := n.to
	if s.at(j).is(",") && s.at(j+1).gap == glued && s.at(n.first).digits > 3 { // NMEA: 4807.038,N
		j++
	}
	if s.at(j).startsLine() {
		return n, false
	}
	if n.hemisphere, ok = s.hemisphereAt(j); ok {
		n.touching, n.to = s.at(j).gap == glued, n.hemisphere.next
		if n.looseEnd { // the hemisphere gives the sign, so this is just a dash
			n.sign, n.looseEnd = 0, false
		}
		return n, true
	}
	if n.label != noAxis || s.at(j).letters() < 3 {
		return n, false
	}
	n.label, n.everyday, n.to = s.axisWord(j), everydayAxisWords.has(s.at(j).text), j+1
	return n, n.label != noAxis
}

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
	if b.hemisphere.next != b.to { // the pair ends in a number
		if s.at(b.to).gap == glued && (s.isSlip(b.to) || s.joinsNumber(b.to)) && !s.fitsAfter(b) || s.leavesField(b.angle) {
			f.to = s.gluedEnd(b.to)
			return f.refused(Malformed), true
		}
		if h, ok := s.hemisphereAt(b.to); ok && b.hemisphere.axis == noAxis && h.axis == b.label && s.at(b.to).gap == glued {
			b.hemisphere, f.to = h, h.next
		} else if b.hemisphere.axis == noAxis && s.strayAfter(b.angle) {
			f.to++
			return f.refused(AmbiguousLetter), true
		}
	}
	if a.from == a.first && s.joinsNumber(a.first-1) {
		return f.refused(Malformed), true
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

// fitsAfter reports whether the token after n is the hemisphere of its label.
func (s *scanner) fitsAfter(n named) bool {
	h, ok := s.hemisphereAt(n.to)
	return ok && n.hemisphere.axis == noAxis && h.axis == n.label && s.at(h.next).gap != glued
}

// leavesField reports whether minutes or seconds follow an angle that has no room for them, as in 39.52°44'.
func (s *scanner) leavesField(a angle) bool {
	next := s.at(a.to)
	return next.isNumeric() && !next.startsLine() && (next.gap == glued || a.marked && s.at(a.to+1).is(`'"`) && s.at(a.to+1).gap == glued)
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
		return !(a.everyday && b.everyday) || decimals >= 3 && !s.unitAt(b.to, decimals) || fields > 1
	case a.axis() == b.axis(): // perhaps seconds, watts or newtons
		return decimals >= 4 && !a.hemisphere.small || fields > 1 && decimals > 0 || fields == 3 ||
			decimals == 3 && a.touching && a.hemisphere.sign > 0
	case fields > 1:
		return decimals > 0 || fields == 3 || !a.hemisphere.small && a.hemisphere.letter == b.hemisphere.letter
	case a.hemisphere.letter && b.hemisphere.letter && !a.hemisphere.small && !b.hemisphere.small:
		isLatin := s.at(a.hemisphere.next - 1).text[0] <= 'z'
		return decimals >= 3 || isLatin && max(a.decimals, b.decimals) > 0
	}
	return decimals >= 2 || decimals == 1 && s.opensMessage(a.from) && a.hemisphere.compass == north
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
