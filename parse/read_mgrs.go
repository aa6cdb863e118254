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
	g := gridReference{zone: -1}
	j := i
	if t := s.at(i); t.isInteger() && t.digits <= 2 && !s.at(i+1).startsLine() {
		g.zone, g.zoneTouches = int(t.value), s.at(i+1).gap == glued
		j++
	}
	end := s.gridLetters(j, &g)
	if len(g.letters) != 3 && (len(g.letters) != 2 || g.zone >= 0) {
		return find{}, false
	}
	f := find{form: gridForm, from: s.gridName(i), to: s.gridDigits(end, &g)}
	if g.digits == 0 && g.zone < 0 || s.continuesName(i) && f.from == i {
		return find{}, false
	}
	g.capitals, g.named = s.isCapitals(j, end), s.wordBefore(i, 3, gridWords)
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
		hasSquare := g.zoneTouches && g.zone >= 10 && g.squareExists()
		return f, (plain || hasSquare) && (g.digits >= 7 || g.digits >= 5 && g.bandApart) || hasSquare && g.digits >= 3 && (g.bandApart || g.digits >= 5)
	case s.widerZone(i) > 0 && g.inZone(s.widerZone(i)).resolve(f).reason == "":
		f.from--
		return f.refused(GridZone), true
	case g.digits == 4 && (g.zone < 10 || g.letters[0] == 'V') && f.to == end+1 && s.at(end).gap != glued: // 5G NR 3500, 18V XR 5000
		return find{}, false
	case g.digits <= 2:
		return f, plain && g.capitals && (g.zone >= 10 || f.to > end+1)
	}
	return f, plain || g.digits >= 8 || g.digits == 6 && (g.zoneTouches || g.capitals) || g.zoneTouches && (g.zone >= 10 || s.opensMessage(i))
}

func (g gridReference) inZone(zone int) gridReference {
	g.zone = zone
	return g
}

func (g gridReference) squareExists() bool {
	g.easting, g.northing, g.sound = "", "", true
	return g.resolve(find{}).reason == ""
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
		case t.isWord("zone") && s.at(i).digits > 0 && s.before(j-1).kind != word: // not "drop zone"
			from = j - 1
		case !t.is(":=") && !t.isWord("zone"):
			return from
		}
	}
	return from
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
	if rest := s.at(end); len(g.easting) == 4 && rest.isInteger() && rest.digits == 2 && !rest.startsLine() && s.at(end+1).startsLine() {
		g.sound = false // ten digits, wrongly grouped
		return end + 1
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
	var next gridReference
	if end := s.gridLetters(j+1, &next); second.digits <= 2 && s.at(j+1).gap == glued && len(next.letters) == 3 && s.at(end).isInteger() {
		return 0, false // the zone of another reference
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
	// Six or eight digits are a reference by themselves, but not before more that would make them ten.
	if first.digits == 8 {
		return j, second.digits == 2 && (second.text[0] == '0' || s.endsClause(j+1))
	}
	return j, first.digits == 6 && (second.digits > 4 || second.digits == 4 && !s.unitAt(j+1, 0))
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
	if months.has(s.at(j).text) && g.zone <= daysInMonth && (g.digits != 10 || g.zone >= 0 && !g.zoneTouches) {
		return true
	}
	if g.digits <= 4 && (g.letters == "VDC" || g.letters == "VAC" || s.unitAt(end, 0) && !s.at(end).isWord("m")) {
		return true
	}
	if g.bandApart && g.zone >= 0 && g.digits >= 6 || s.wordBefore(i, 2, placeWords) || s.namesPosition(i) {
		return false
	}
	return s.namesSerial(i) || g.zone < 0 && s.wordBefore(i, 4, serialWords) || s.before(i).is("#№") || !g.zoneTouches && g.zone >= 0 && sureUnits.has(s.at(j).text) ||
		s.at(i).gap == glued && s.before(i).is("-_/") && s.at(i-1).gap == glued && s.isCapitals(i-2, i-1)
}

// namesSerial reports whether "order no." or the like introduces token i.
func (s *scanner) namesSerial(i int) bool {
	for j := i; j > i-5; j-- {
		t := s.before(j)
		if t.isWord("n") && s.at(j-2).is("/") || t.kind == word && serialWords.has(t.text) { // S/N, P/N
			return true
		}
		if t.kind != symbol && !numberWords.has(t.text) {
			break
		}
	}
	return false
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
	return g.digits == 10 && (g.capitals || introduced) || g.digits == 8 && g.capitals && introduced && g.letters[1] != 'A' && g.letters[1] != 'U' // not BAT or BUS
}
