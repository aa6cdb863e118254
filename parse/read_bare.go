package parse

import "math"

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
	if p.a.fields == 2 && p.decimals() == 0 && s.at(p.a.to-1).kind == word { // 3d 12m 4d 15m
		return find{}, false
	}
	seems := isPosition
	if !p.sexagesimal() {
		if s.pairsBetterLater(p) {
			return find{}, false
		}
		end, count := s.runOfNumbers(p)
		if seems = s.judge(p, end, count); seems == isTalk {
			// A long number beside a short one may be a pair with a slip in it.
			return find{from: i, to: end}, p.decimals() >= enoughDecimals || max(p.a.decimals, p.b.decimals) < manyDecimals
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
	f = f.at(lat, lon, max(p.a.step(), p.b.step()))
	if seems == isUnclear && f.reason == "" {
		f.reason, f.suggestion = Malformed, formatLettered(lat, lon)
	}
	return f, true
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
	if p.b, ok = s.bareAngleAt(j, p.a.fields); p.a.fields == 1 && p.a.decimals == 0 && p.b.fields > 1 {
		return p, false // a bearing, perhaps, before a position
	}
	if ok && !p.a.marked && p.b.fields == 1 && s.at(p.b.first+1).kind == word { // "Grad" begins the description
		p.b.marked, p.b.closed, p.b.to = false, false, p.b.first+1
	}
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
	if s.startsNamedPair(p.b.from) && p.middle.axis == noAxis {
		return true
	}
	next, ok := s.barePairAt(p.b.from)
	if !ok || next.decimals() < enoughDecimals || s.unitAt(next.b.to, next.b.decimals) {
		return false
	}
	if s.at(p.b.from).startsLine() {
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
		unlike := c.decimals < min(p.decimals(), manyDecimals) || p.decimals() < manyDecimals && c.decimals > p.decimals()+1
		ownUnit := count == 2 && s.unitAt(c.to, c.decimals) && (p.decimals() >= manyDecimals || c.decimals != p.b.decimals || p.b.sign < 0)
		if unlike || ownUnit || p.decimals() > manyDecimals && c.size > 180 {
			break
		}
		if s.startsNamedPair(c.from) {
			break
		}
		last = c
	}
	return last.to, count
}

// headingBeside finds "lat/lon:" just before f or "(lon, lat)" just after it, and the tokens of both together.
func (s *scanner) headingBeside(f find) (first axis, from, to int) {
	for i := max(s.floor, f.from-7); i < f.from; i++ {
		if first, next := s.axisHeading(i); first != noAxis && s.skip(next, `:=)("[`, 4) == f.from {
			if s.at(f.from - 1).is("([") {
				return first, i, s.skip(f.to, ")]", 1)
			}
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
