package parse

import (
	"math"

	"takbridge/internal/geo"
)

// readUTM reads "36T 662621 5307135" and "zone 33 north, 412870mE 5120455mN".
func readUTM(s *scanner, i int) (find, bool) {
	zone, letter := s.at(i), s.at(i+1)
	if !zone.isInteger() || zone.digits > 2 || letter.kind != word || s.continuesName(i) && s.gridName(i) == i {
		return find{}, false
	}
	side, band := compassWords[letter.text], ""
	if letter.letters() == 1 {
		band = latinCapitals(letter.text)
	}
	if band == "" && (side.axis != latitude || letter.letters() == 1) {
		return find{}, false
	}
	m, ok := s.metresAt(s.skip(i+2, ",:;/-", 1))
	if !ok {
		return find{}, false
	}
	f := find{form: gridForm, from: s.gridName(i), to: m.to, cell: 1}
	if !m.usual() && !s.wordBefore(i, 3, gridWords) && (letter.gap != glued || m.eastingDigits+m.northingDigits < 12 && band != "N") {
		return find{}, false
	}
	if s.at(m.to).gap == glued && s.isSlip(m.to) {
		f.to = s.gluedEnd(m.to)
		return f.refused(Malformed), true
	}
	// A short northing lies by the equator, or has lost a digit; with N as a hemisphere nothing else tells.
	if rest := s.at(s.skip(m.to, "'", 1)); m.northingDigits < 7 &&
		(rest.isInteger() && !rest.startsLine() || m.northing != math.Trunc(m.northing) && m.easting == math.Trunc(m.easting)) {
		return f.refused(UTMRange), true
	}
	if s.widerZone(i) > 0 {
		f.from--
		return f.refused(GridZone), true
	}

	u := geo.UTM{Zone: int(zone.value), Easting: m.easting, Northing: m.northing, South: side == south || m.south}
	var err error
	if band == "" || band == "N" || band == "S" && m.south {
		f.lat, f.lon, err = u.LatLon()
	} else {
		f.lat, f.lon, err = inBand(u, band[0])
	}
	if m.south && (side == north || f.lat > 0) {
		err = geo.ErrRange
	}
	return f.refused(gridReason(err)), true
}

// inBand places u in a latitude band. S means south where band S cannot hold the northing.
func inBand(u geo.UTM, band byte) (lat, lon float64, err error) {
	const slack = 0.05 // degrees
	from, to, ok := geo.BandLimits(band)
	if !ok {
		return 0, 0, geo.ErrZone
	}
	u.South = from < 0
	lat, lon, err = u.LatLon()
	if err == nil && (lat < from-slack || lat > to+slack) {
		err = geo.ErrRange
	}
	if err != nil && band == 'S' {
		u.South = true
		return u.LatLon()
	}
	return lat, lon, err
}

// metres is an easting and a northing.
type metres struct {
	easting, northing             float64
	eastingDigits, northingDigits int
	lettered                      bool // both are marked E and N
	south                         bool // the northing is marked "m S", as Google Earth does
	to                            int
}

func (m metres) usual() bool {
	return m.easting >= 1e5 && m.easting < 1e6 && m.northingDigits == 7
}

// metresAt reads an easting and a northing, in that order unless letters say otherwise.
func (s *scanner) metresAt(i int) (metres, bool) {
	if t := s.at(i); t.digits == 6 && t.decimals == 7 || t.isInteger() && t.digits == 13 { // 662621,5307135 or run together
		return metres{easting: numeral(t.text[:6]), northing: numeral(t.text[len(t.text)-7:]), eastingDigits: 6, northingDigits: 7, to: i + 1}, true
	}
	for _, letters := range [...][2]string{{"e", "n"}, {"n", "e"}} {
		a, next, aLettered := s.metreValue(i, letters[0], false)
		if a.digits < 5 {
			continue
		}
		b, to, bLettered := s.metreValue(s.skip(next, ",;/-", 1), letters[1], !aLettered || s.at(i).kind == word)
		if b.kind != number || letters[0] == "n" && (!aLettered || !bLettered) {
			continue
		}
		if letters[0] == "n" {
			a, b = b, a
		}
		m := metres{easting: a.value, northing: b.value, eastingDigits: a.digits, northingDigits: b.digits, lettered: aLettered && bLettered, to: to}
		if s.at(to - 1).isWord("m") {
			to--
		}
		if aLettered && s.at(to).isWord("m") && s.at(to+1).isWord("s") && !s.at(to+1).startsLine() {
			m.south, m.to = true, to+2
		}
		return m, true
	}
	return metres{}, false
}

// metreValue reads "E 412870", "easting: 412870" or, unless bare, "412870mE".
func (s *scanner) metreValue(i int, letter string, bare bool) (value *token, next int, lettered bool) {
	if t := s.at(i); t.isWord(letter) && (t.gap != glued || s.at(i+1).gap == glued || !s.at(i-1).isNumeric()) || letter == "e" && t.isWord("easting") || letter == "n" && t.isWord("northing") {
		i, lettered = s.skip(i+1, ":=", 1), true
	}
	if s.at(i).kind != number {
		return &s.edge, i, false
	}
	next = i + 1
	if !lettered && !bare || s.at(next).gap == glued {
		next = s.gridUnit(next, letter)
		lettered = lettered || next > i+1
	}
	return s.at(i), next, lettered
}

// readZonelessGrid refuses metres that are named as a grid but lack a zone, and
// the X and Y of a Gauss-Krüger map, which are on another datum.
func readZonelessGrid(s *scanner, i int) (find, bool) {
	if x := s.at(i); x.isWord("x") || x.isWord("х") {
		j := s.skip(i+1, ":=-", 1)
		k := s.skip(j+1, ",;", 1)
		last := s.skip(k+1, ":=-", 1)
		isY := s.at(k).isWord("y") || s.at(k).isWord("у")
		return find{form: gridForm, from: i, to: last + 1, reason: OtherDatum}, isY && s.at(j).digits == 7 && s.at(last).digits >= 7
	}
	m, ok := s.metresAt(i)
	if !ok || !m.usual() || s.startsNamedPair(i) {
		return find{}, false
	}
	f := find{form: gridForm, from: s.gridName(i), to: m.to, reason: GridZone}
	zoneFollows := s.at(m.to).isInteger() && s.at(m.to).digits <= 2 && s.at(m.to+1).letters() == 1 && s.at(m.to+1).kind == word && s.at(m.to+1).gap == glued
	return f, m.lettered || zoneFollows || s.wordBefore(i, 4, gridWords)
}
