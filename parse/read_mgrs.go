package parse

import (
	"errors"
	"math"
	"strings"

	"takbridge/internal/geo"
)

// A gridReference is the parts of what may be MGRS.
type gridReference struct {
	zone    int    // -1 if there is none
	letters string // band and square, or the square alone
	// How it was written says how likely it is to be meant.
	zoneTouches, bandApart, capitals, named bool

	easting, northing string
	digits            int  // in all
	sound             bool // they make an easting and a northing
}

// readMGRS reads "37U EP 64845 79709", spaced or not, and polar "Z CF 5181 6168".
func readMGRS(s *scanner, i int) (find, bool) {
	f := find{form: gridForm, from: s.gridName(i)}
	if s.continuesName(i) && f.from == i {
		return find{}, false
	}
	g := gridReference{zone: -1}
	j := i
	if t := s.at(i); t.isInteger() && t.digits <= 2 && !s.at(i+1).startsLine() {
		g.zone, g.zoneTouches = int(t.value()), s.at(i+1).gap == glued
		j++
	}
	end := s.gridLetters(j, &g)
	if len(g.letters) != 3 && (len(g.letters) != 2 || g.zone >= 0) {
		return find{}, false
	}
	g.capitals, g.named = s.isCapitals(j, end), s.wordBefore(i, 3, gridWords)
	f.to = s.gridDigits(end, &g)
	f.faint = g.digits < 8
	if !g.named && s.explainsGrid(g, i, j, f.to) {
		return find{}, false
	}

	switch {
	case len(g.letters) == 2:
		return f.refused(GridZone), g.sound && (g.named && g.digits >= 6 || g.capitals && g.digits == 10 && f.to > end+1)
	case g.zone < 0:
		f = g.resolve(f)
		return f, f.reason == "" && s.meansPolar(g, i) || g.named && g.capitals && g.digits >= 6 && s.before(i).kind != number
	}
	f = g.resolve(f)
	plain := g.zoneTouches && g.capitals || g.bandApart && (g.zoneTouches || g.capitals)
	switch {
	case g.named:
		return f, g.digits > 0 || plain
	case f.reason != "":
		return f, plain && (g.digits >= 7 || g.digits >= 5 && g.bandApart)
	case g.digits <= 2:
		return f, plain && g.capitals && g.zone >= 10
	}
	return f, plain || g.digits >= 8 || g.digits == 6 && (g.zoneTouches || g.capitals) || g.zoneTouches && s.opensMessage(i)
}

func (g gridReference) resolve(f find) find {
	if g.zone == 0 || g.zone < 0 && !strings.Contains("ABYZ", g.letters[:1]) {
		return f.refused(GridZone)
	}
	if !g.sound {
		return f.refused(GridDigits)
	}
	f.cell = math.Pow10(5 - len(g.easting))
	var err error
	f.lat, f.lon, err = geo.MGRS{
		Zone: max(g.zone, 0), Band: g.letters[0], Column: g.letters[1], Row: g.letters[2],
		Easting: (numeral(g.easting) + 0.5) * f.cell, Northing: (numeral(g.northing) + 0.5) * f.cell,
	}.LatLon()
	return f.refused(gridReason(err))
}

func gridReason(err error) Reason {
	switch {
	case err == nil:
		return ""
	case errors.Is(err, geo.ErrZone):
		return GridZone
	case errors.Is(err, geo.ErrSquare):
		return GridSquare
	}
	return UTMRange
}

// gridName returns the start of "MGRS:" or "UTM zone" before token i, or else i.
func (s *scanner) gridName(i int) int {
	from := i
	for j := i; j > i-3; j-- {
		switch t := s.before(j); {
		case t.isWord("mgrs"), t.isWord("utm"), t.isWord("usng"):
			return j - 1
		case !t.is(":=") && !t.isWord("zone"):
			return from
		}
	}
	return from
}

// continuesName reports whether token i is the tail of a longer run of letters and digits.
func (s *scanner) continuesName(i int) bool {
	if s.at(i).gap != glued {
		return false
	}
	t := s.before(i)
	return t.isNumeric() || s.joinsNumber(i-1) || t.kind == word && latinCapitals(t.text) != ""
}

// gridLetters gathers up to three letters, however they are spaced.
func (s *scanner) gridLetters(i int, g *gridReference) (end int) {
	for end = i; len(g.letters) < 3; {
		j := end
		if j > i && s.at(j).is("-/") {
			j++
		}
		t := s.at(j)
		if t.kind != word || t.letters() > 3 || j > i && t.startsLine() {
			break
		}
		letters := latinCapitals(t.text)
		if letters == "" {
			break
		}
		g.bandApart = g.bandApart || len(g.letters) == 1 && t.gap != glued
		g.letters += letters
		end = j + 1
	}
	return end
}

// gridDigits reads the easting and northing, as one group of digits or two.
func (s *scanner) gridDigits(i int, g *gridReference) (end int) {
	start := s.skip(i, "-/:", 1)
	first := s.at(start)
	if first.kind != number || first.startsLine() && first.digits < 4 {
		return i
	}
	end = start + 1
	g.digits = first.digits + first.decimals
	if first.decimals > 0 { // 64845,79709
		g.easting, g.northing = first.text[:first.digits], first.text[first.digits+1:]
	} else if next, ok := s.secondGroup(start); ok {
		g.easting, g.northing = first.text, s.at(next).text
		g.digits += s.at(next).digits
		if end = next + 1; s.at(start+1).kind == word {
			end = s.gridUnit(end, "n")
		}
	} else {
		g.easting, g.northing = first.text[:first.digits/2], first.text[first.digits/2:]
	}
	g.sound = len(g.easting) == len(g.northing) && len(g.easting) <= 5

	isGroup := func(t *token) bool { return t.isInteger() && !t.startsLine() && t.digits == len(g.easting) }
	if s.at(end).gap == glued && (s.isSlip(end) || s.joinsNumber(end) && !s.at(end).is("-")) {
		g.sound = false
		g.digits += s.at(end + 1).digits
		return s.gluedEnd(end)
	}
	if len(g.easting) <= 3 && isGroup(s.at(end)) && (isGroup(s.at(end+1)) || s.endsClause(end+1)) { // 64 84 79 70
		g.sound = false
		g.digits += len(g.easting)
		return end + 1
	}
	return end
}

// secondGroup finds the northing after the digits at token i, unless those hold both.
func (s *scanner) secondGroup(i int) (int, bool) {
	j := s.skip(s.gridUnit(i+1, "e"), ",-/;.", 1)
	first, second := s.at(i), s.at(j)
	if second.kind != number || second.startsLine() && second.digits != first.digits {
		return 0, false
	}
	if first.digits%2 == 1 {
		return j, true
	}
	if second.decimals > 0 && second.digits != first.digits || s.at(j+1).is(":") && s.joinsNumber(j+1) { // a time or a distance
		return 0, false
	}
	if first.digits <= 4 {
		return j, true
	}
	// Six digits are a reference by themselves, but not before more that may belong to them.
	return j, first.digits == 6 && (second.digits > 4 || second.digits == 4 && first.gap != glued && !s.unitAt(j+1, 0))
}

// gridUnit passes "mE", "m" or "E" after an easting, or the same with N.
func (s *scanner) gridUnit(i int, letter string) int {
	if s.at(i).isWord("m") && !s.at(i).startsLine() && (s.at(i).gap == glued || s.at(i+1).isWord(letter)) {
		i++
	}
	if t := s.at(i); t.kind == word && !t.startsLine() && strings.TrimPrefix(t.text, "m") == letter {
		i++
	}
	return i
}

// explainsGrid reports whether the letters at token j are a date, a rating or part of a serial number.
func (s *scanner) explainsGrid(g gridReference, i, j, end int) bool {
	const daysInMonth = 31
	if months.has(s.at(j).text) && g.zone <= daysInMonth && (g.digits != 10 || !g.zoneTouches) {
		return true
	}
	if g.digits <= 4 && (g.letters == "VDC" || g.letters == "VAC" || s.unitAt(end, 0) && !s.at(end).isWord("m")) {
		return true
	}
	if g.bandApart && g.zone >= 0 && g.digits >= 6 || s.wordBefore(i, 2, placeWords) || s.namesPosition(i) {
		return false
	}
	return s.wordBefore(i, 4, serialWords) || s.before(i).is("#№") || !g.zoneTouches && g.zone >= 0 && sureUnits.has(s.at(j).text) ||
		s.at(i).gap == glued && s.before(i).is("-_/") && s.at(i-1).gap == glued && s.isCapitals(i-2, i-1)
}

// meansPolar asks more of a polar reference, which has no zone to set it apart from a serial number.
func (s *scanner) meansPolar(g gridReference, i int) bool {
	if t := s.before(i); t.isInteger() && t.digits <= 2 || s.at(i).text[0] > 'z' {
		return false
	}
	if g.named || g.bandApart && g.capitals && g.digits >= 4 && (g.digits >= 6 || s.opensMessage(i)) {
		return true
	}
	introduced := s.opensMessage(i) || s.contextBefore(i) == place
	return g.digits == 10 && (g.capitals || introduced) || g.digits == 8 && g.capitals && introduced
}
