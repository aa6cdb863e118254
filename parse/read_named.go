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

// trails reports whether the hemisphere ends the angle.
func (n named) trails() bool { return n.hemisphere.next == n.to }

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
	if !s.mayName(i) {
		return find{}, false
	}
	if t := s.before(i); s.at(i).gap == glued && (t.isNumeric() || t.is(`°'"`) && s.at(i-2).isNumeric()) && s.at(i).kind == word {
		return find{}, false // the letter closes a number that could not be read
	}
	for _, sides := range [...][2]side{
		{trailing, trailing}, {leading, leading}, {nowhere, trailing}, {nowhere, nowhere},
		{leading, trailing}, {trailing, leading},
		{trailing, nowhere}, {leading, nowhere}, {nowhere, leading},
	} {
		a, b, ok := s.namedPairAt(i, sides)
		if !ok || sides[0] != sides[1] && !s.isMixedPair(a, b, sides) {
			continue
		}
		if s.at(b.from).startsLine() { // angles pair up within their line first
			if _, c, ok := s.namedPairAt(b.from, sides); ok && !s.at(c.from).startsLine() {
				return find{}, false
			}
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

func (s *scanner) startsNamedPair(i int) bool {
	_, ok := readNamedPair(s, i)
	return ok
}

// mayName reports whether a named angle could begin at token i. Most tokens fail here, cheaply.
func (s *scanner) mayName(i int) bool {
	if t := s.at(i); t.kind == word {
		return s.axisWord(i) != noAxis || compassWords[t.text].axis != noAxis
	}
	_, ok := s.namedAt(i, trailing, 3)
	return ok
}

// isMixedPair asks more of angles that are written differently, since a compass
// word beside one may be description: "team S 48.5671 39.8790 east side".
func (s *scanner) isMixedPair(a, b named, sides [2]side) bool {
	if a.label != noAxis && b.label != noAxis {
		return sides != [2]side{nowhere, trailing} || b.touching
	}
	if !a.hemisphere.letter || !b.hemisphere.letter || a.axis() != latitude {
		return false
	}
	return sides[0] == trailing || (a.touching || s.at(a.from).startsLine()) && (b.touching || s.endsClause(b.to))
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
	if a.label != noAxis && s.at(j).kind == word && s.axisWord(j) == noAxis && s.axisWord(j+1) != noAxis && s.at(j).startsLine() {
		j++ // GPS Longitude:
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
		if s.at(i).letters() == 1 && !s.at(i+1).is(".:=") {
			return n, false
		}
		n.everyday = everydayAxisWords.has(s.at(i).text)
		if s.at(i+1).is("([") && s.at(i+3).is(")]") && s.at(i+2).kind != number { // Latitude (deg):
			i += 3
		}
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
		if next := s.at(j + 1); s.at(j).gap != glued && next.gap == glued && next.isNumeric() {
			return n, false // it leads the next number
		}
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
