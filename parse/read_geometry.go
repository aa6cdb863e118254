package parse

import "math"

// readGeometry reads the longitude-first points of WKT, GeoJSON and KML, and
// refuses their lines and areas, whose pairs would otherwise be read backwards.
func readGeometry(s *scanner, i int) (find, bool) {
	switch t := s.at(i); {
	case t.kind != word:
		return find{}, false
	case t.text == "coordinates":
		return readCoordinates(s, i)
	case t.text == "point" || t.text == "pointz" || wktShapes.has(t.text):
		return readWKT(s, i)
	}
	return find{}, false
}

var wktShapes = newWordSet("linestring polygon multipoint multilinestring multipolygon")

func readWKT(s *scanner, i int) (find, bool) {
	open := i + 1
	if t := s.at(open); t.isWord("z") || t.isWord("m") || t.isWord("zm") {
		open++
	}
	if !s.at(open).is("(") || s.at(s.skip(open, "(-+", 4)).kind != number {
		return find{}, false
	}
	f := find{form: geometryForm, from: i, to: s.closing(open)}
	capitals, touching := s.isCapitals(i, i+1), s.at(open).gap == glued
	if wktShapes.has(s.at(i).text) {
		return f.refused(Malformed), capitals || touching || s.at(i).text != "polygon"
	}
	values, step, end := s.numberList(open + 1)
	if len(values) < 2 || !s.at(end).is(")") {
		f.to = end
		return f.refused(Malformed), len(values) >= 2 && touching && capitals
	}
	f.to = end + 1

	// "Rally point (48.5671, 39.8790)" is English, and latitude first.
	hasComma := false
	for j := open; j < end; j++ {
		hasComma = hasComma || s.at(j).is(",")
	}
	afterWord := s.before(i).kind == word
	switch {
	case !capitals && (hasComma && !touching || afterWord && !touching), step == 1 && !capitals:
		return find{}, false
	case hasComma, afterWord && !touching && s.isCapitals(i-1, i) && !s.before(i).isWord("wkt"), !capitals && !touching:
		return f.refused(AmbiguousOrder), true
	}
	if s.before(i).is(";") && s.at(i-4).isWord("srid") && i-4 >= s.floor {
		f.from = i - 4
	}
	return f.at(values[1], values[0], step), true
}

func readCoordinates(s *scanner, i int) (find, bool) {
	if s.at(i-1).is("<") && s.at(i+1).is(">") { // KML
		values, step, end := s.numberList(i + 2)
		f := find{form: geometryForm, from: max(i-1, s.floor), to: end}
		if s.at(end + 2).isWord("coordinates") {
			f.to = s.skip(end+3, ">", 1)
		}
		if len(values) < 2 || len(values) > 3 {
			return f.refused(Malformed), len(values) > 3
		}
		return f.at(values[1], values[0], step), true
	}

	open := s.skip(i+1, `\"':=`, 3)
	if !s.at(open).is("[") {
		return find{}, false
	}
	f := find{form: geometryForm, from: i, to: s.closing(open)}
	values, step, end := s.numberList(open + 1)
	if len(values) < 2 || len(values) > 3 || !s.at(end).is("]") {
		return f.refused(Malformed), s.at(open + 1).is("[")
	}
	isJSON := s.at(i + 1).is(`\"'`)
	for j := i - 1; j >= max(s.floor, i-24); j-- { // take in the object around it
		if s.at(j).is("}") {
			break
		}
		if s.at(j).is("{") {
			f.from, f.to, isJSON = j, max(f.to, s.closing(j)), true
			break
		}
	}
	if !isJSON {
		return f.refused(AmbiguousOrder), true
	}
	return f.at(values[1], values[0], step), true
}

// numberList reads plain signed numbers parted by spaces or commas. step is the precision of the first two.
func (s *scanner) numberList(i int) (values []float64, step float64, end int) {
	for {
		j := s.skip(i, "+-", 1)
		t := s.at(j)
		if t.kind != number {
			return values, step, i
		}
		value, decimals := t.value, t.decimals
		if t.decimals > 0 && t.text[t.digits] == ',' && s.at(j+1).is("]") && len(values) == 0 { // [39,48]
			values, step = append(values, math.Copysign(numeral(t.text[:t.digits]), signAt(s.at(i)))), 1
			value, decimals, i = numeral(t.text[t.digits+1:]), 0, j
		}
		if s.isExponent(j + 1) {
			exponent := signAt(s.at(j+2)) * s.at(j+3).value
			value, decimals, j = value*math.Pow(10, exponent), 7, j+3
		}
		if len(values) < 2 {
			step = max(step, math.Pow10(-decimals))
		}
		values = append(values, math.Copysign(value, signAt(s.at(i))))
		i = s.skip(j+1, ",", 1)
	}
}

func signAt(t *token) float64 {
	if t.is("-") {
		return -1
	}
	return 1
}

// closing returns the token after the bracket that closes the one at open. If none does
// nearby, it returns the end of the numbers and punctuation that follow.
func (s *scanner) closing(open int) int {
	const mostWords = 16
	depth, words, firstWord := 0, 0, len(s.tokens)
	for i := open; i < len(s.tokens) && words <= mostWords; i++ {
		switch t := s.at(i); {
		case t.is("([{"):
			depth++
		case t.is(")]}"):
			if depth--; depth == 0 {
				return i + 1
			}
		case t.kind == word:
			words, firstWord = words+1, min(firstWord, i)
		}
	}
	return firstWord
}
