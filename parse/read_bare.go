package parse

import (
	"cmp"
	"math"
)

// How many decimals make a bare number look like a coordinate.
const (
	enoughDecimals = 3 // anywhere in a message, unless its context says otherwise
	manyDecimals   = 4 // rare in talk, so a faulty pair deserves an answer
)

// A barePair is two angles, latitude first, that do not both name their axis.
type barePair struct {
	a, b   angle
	dashed bool       // a dash stands between them, apart from the second
	middle hemisphere // stands between them
}

func (p barePair) decimals() int { return min(p.a.decimals, p.b.decimals) }
func (p barePair) marked() bool  { return p.a.marked && p.b.marked }

// sexagesimal reports whether the pair has minutes, with the marks to prove it.
func (p barePair) sexagesimal() bool { return p.marked() && max(p.a.fields, p.b.fields) > 1 }

// readBarePair reads "48.5671, 39.8790" and "-16°25.372' -68°09.456'".
func readBarePair(s *scanner, i int) (find, bool) {
	p, ok := s.barePairAt(i)
	if !ok {
		return find{}, false
	}
	f := find{form: degreesForm, from: i, to: p.b.to, faint: !p.marked() && p.decimals() < manyDecimals}
	if !p.sexagesimal() {
		if s.pairsBetterLater(p) {
			return find{}, false
		}
		end, count := s.runOfNumbers(p)
		if s.isTalk(p, end, count) {
			return find{from: i, to: end}, true
		}
		if count%2 == 1 {
			f.to = end
			return f.refused(AmbiguousOrder), true
		}
	}
	if why := s.doubt(p, &f); why != "" {
		return f.refused(why), true
	}

	lat, lon := p.a.value(), p.b.value()
	if p.middle.compass == south {
		lat = -p.a.size
	}
	if first, from, to := s.headingBeside(f); first != noAxis {
		if f.from, f.to = from, to; first == longitude {
			lat, lon = lon, lat
		}
	} else if s.lonFirst || s.labelBefore(i) == longitude {
		f.suggestion = f.at(lat, lon, 0).swapped()
		return f.refused(AmbiguousOrder), true
	}
	return f.at(lat, lon, max(p.a.step(), p.b.step())), true
}

func (s *scanner) barePairAt(i int) (p barePair, ok bool) {
	if p.a, ok = s.bareAngleAt(i, 1); !ok {
		return p, false
	}
	j := p.a.to
	if h, ok := s.hemisphereAt(j); ok && (p.a.decimals >= manyDecimals || p.a.marked || !h.small && p.a.decimals >= enoughDecimals) {
		p.middle, j = h, h.next
	}
	if j = s.skip(j, `,;/|\_`, 2); p.a.decimals >= manyDecimals {
		j = s.skip(j, `.:"'`, 1)
		j = s.skip(s.skip(j, ",", 1), `"'`, 1)
	}
	if s.at(j).is("-") && (s.at(j+1).gap != glued || s.at(j+1).is("-")) && s.typed(j, j+1) != "−" {
		p.dashed = true
		j++
	}
	if s.at(j).gap == glued && j == p.a.to && !s.at(j).is("+-") && !p.a.closed {
		return p, false
	}
	p.b, ok = s.bareAngleAt(j, p.a.fields)
	return p, ok && (p.marked() || p.a.fields == 1 && p.b.fields == 1 && p.decimals() > 0)
}

// bareAngleAt reads an angle that has decimals or a degree sign.
func (s *scanner) bareAngleAt(i, plainFields int) (angle, bool) {
	a, ok := s.angleAt(i, plainFields)
	if ok && a.marked && a.fields == 1 && a.decimals == 0 && s.at(a.to).kind == number {
		a, _ = s.angleAt(i, 2) // 48° 34.123
	}
	return a, ok && s.at(a.first).digits <= 3 && (a.marked || a.decimals > 0)
}

// pairsBetterLater reports whether p's second number belongs with the one after
// it, as in "12.30 48.5356 32.1912".
func (s *scanner) pairsBetterLater(p barePair) bool {
	next, ok := s.barePairAt(p.b.from)
	if !ok || next.decimals() < enoughDecimals || s.unitAt(next.b.to, next.b.decimals) {
		return false
	}
	if s.at(p.b.from).startsLine() || s.at(p.b.from-1).startsLine() {
		return !s.at(next.b.from).startsLine()
	}
	return p.a.decimals < enoughDecimals || p.a.decimals == enoughDecimals && next.decimals() > manyDecimals
}

// runOfNumbers measures the like numbers that begin with p and follow each other closely.
// An altitude or a distance after the pair is not one of them.
func (s *scanner) runOfNumbers(p barePair) (end, count int) {
	last, oneALine := p.b, s.at(p.b.from).startsLine()
	for count = 2; count < 2*MaxReports+2; count++ {
		next, ok := s.barePairAt(last.from)
		if !ok || next.dashed || next.middle.axis != noAxis || s.at(next.b.from).startsLine() != oneALine {
			break
		}
		c := next.b
		if c.decimals < min(p.decimals(), manyDecimals) || p.decimals() > manyDecimals && c.size > 180 ||
			count == 2 && s.unitAt(c.to, c.decimals) && (p.decimals() >= manyDecimals || c.decimals != p.b.decimals) {
			break
		}
		if _, named := readNamedPair(s, c.from); named {
			break
		}
		last = c
	}
	return last.to, count
}

// doubt names what keeps a pair from being read safely, and widens f to show it.
func (s *scanner) doubt(p barePair, f *find) Reason {
	a, b := p.a, p.b
	if why := cmp.Or(a.fault, b.fault); why != "" {
		return why
	}
	if p.dashed || a.looseEnd || b.looseEnd && p.middle.axis == noAxis || a.sign == 0 && s.isLoneBullet(a.from-1) {
		return AmbiguousDash
	}
	if a.fields != b.fields && (!a.complete() || !b.complete()) || s.leavesField(b) || s.joinsNumber(a.first-1) {
		f.to = s.gluedEnd(f.to)
		return Malformed
	}

	if m := p.middle; m.axis != noAxis {
		leadsSecond := s.at(m.next).gap == glued && s.at(a.to).gap != glued
		switch {
		case m.axis == longitude || m.sign == 0 || leadsSecond || a.fields > 1 || b.looseEnd || m.sign < 0 && b.sign == 0:
			return AmbiguousLetter
		case a.sign != 0 && a.sign != m.sign:
			return SignConflict
		}
	}
	if h, ok := s.hemisphereAt(a.from - 1); ok && h.next == a.from && s.before(a.from).kind == word {
		touching := s.at(a.from).gap == glued
		switch {
		case h.compass == north && a.sign >= 0 && a.fields == 1 && h.letter && (touching || s.opensMessage(a.from-1)):
			f.from--
		case touching, h.letter && h.compass == south && a.sign == 0, s.opensMessage(a.from-1) && h.letter && !h.small && h.axis == longitude && h.sign < 0:
			f.from--
			return AmbiguousLetter
		}
	} else if s.at(a.first).gap == glued && s.isSlip(a.first-1) {
		f.from--
		return Malformed
	}

	h, named := s.hemisphereAt(b.to)
	touching := s.at(b.to).gap == glued
	switch {
	case touching && s.isExponent(b.to), touching && s.joinsNumber(b.to), touching && s.isSlip(b.to) && (!named || s.gluedEnd(b.to) > b.to+1):
		f.to = max(s.gluedEnd(b.to), b.to+1)
		return Malformed
	case named && h.compass == east && b.sign >= 0 && b.fields == 1 && (touching || h.letter && s.endsClause(h.next)):
		f.to = h.next
	case named && touching || s.strayAfter(b):
		f.to = h.next
		return AmbiguousLetter
	}
	return ""
}

func (s *scanner) isExponent(i int) bool {
	return s.at(i).isWord("e") && s.at(i+1).is("+-") && s.at(i+1).gap == glued && s.at(i+2).kind == number && s.at(i+2).gap == glued
}

// isLoneBullet reports whether token i is a dash that opens the message and no
// other line: as likely a minus sign with a space after it as a list's bullet.
func (s *scanner) isLoneBullet(i int) bool {
	if i != 0 || !s.at(0).is("-") {
		return false
	}
	for j := 1; j < len(s.tokens); j++ {
		if s.at(j).startsLine() && s.at(j).is("-") {
			return false
		}
	}
	return true
}

// afterDirections are words that make a description of the compass letter before them.
var afterDirections = newWordSet("of from side bank end edge gate entrance exit slope ridge face shore corner " +
	"flank wall wing wind bound part approach trail road")

// strayAfter reports whether a compass letter or word after the last angle may be
// its hemisphere, and would then move the position.
func (s *scanner) strayAfter(last angle) bool {
	h, ok := s.hemisphereAt(last.to)
	if !ok || s.at(last.to).startsLine() || h.compass == west && last.sign < 0 || h.compass == east && last.sign >= 0 {
		return false
	}
	if s.endsClause(h.next) || h.next > last.to+1 {
		return h.axis == longitude || h.letter || h.next > last.to+1
	}
	next := s.at(h.next)
	return h.compass == west && h.letter && !h.small && next.gap != glued && !afterDirections.has(next.text)
}

// headingBeside finds "lat/lon:" just before f or "(lon, lat)" just after it, and the tokens of both together.
func (s *scanner) headingBeside(f find) (first axis, from, to int) {
	for i := max(s.floor, f.from-7); i < f.from; i++ {
		if first, next := s.axisHeading(i); first != noAxis && s.skip(next, `:=)("[`, 4) == f.from {
			return first, i, f.to
		}
	}
	i := s.skip(f.to, ")(", 2)
	if first, next := s.axisHeading(i); first != noAxis && !s.at(i).startsLine() && s.at(s.skip(next, ":=", 1)).kind != number {
		return first, f.from, s.skip(next, ")", 1)
	}
	return noAxis, f.from, f.to
}

// labelBefore returns the axis of an unmistakable label just before token i.
func (s *scanner) labelBefore(i int) axis {
	if s.before(i).is(":=") {
		i--
	}
	if t := s.before(i); t.kind != word || everydayAxisWords.has(t.text) {
		return noAxis
	}
	return s.axisWord(i - 1)
}

// swapped returns the position with its axes exchanged, or "" if that is no position.
func (f find) swapped() string {
	if f.reason != "" || math.Abs(f.lon) > 90 {
		return f.suggestion
	}
	return formatPair(f.lon, f.lat)
}
