package parse

import "slices"

// otherDatums maps the letters of a datum's name to the numbers that may follow them.
var otherDatums = map[string][]string{
	"nad": {"27", "1927"}, "ed": {"50"}, "osgb": {"36", "1936"}, "agd": {"66", "84"}, "sad": {"69"}, "psad": {"56"},
	"gcj": {"02"}, "bd": {"09"}, "ch": {"1903"}, "pulkovo": {"42", "1942"}, "пулково": {"42", "1942"},
	"sk": {"42", "63", "95"}, "ск": {"42", "63", "95"}, "ck": {"42", "63"}, "уск": {"2000"}, "usk": {"2000"}, "ucs": {"2000"},
}

// namesOtherDatum reports whether the message says that its coordinates are not on
// WGS 84, or on one of the datums within a couple of metres of it.
func (s *scanner) namesOtherDatum() bool {
	for i := range s.tokens {
		t := &s.tokens[i]
		if t.kind != word {
			continue
		}
		year := s.at(s.skip(i+1, "-:=", 1))
		if !year.isInteger() {
			continue
		}
		if t.text == "epsg" || t.text == "srid" {
			code := int(year.value)
			isUTM := code/100 == 326 || code/100 == 327 || code/100 == 258 || code/100 == 269
			if code != 4326 && code != 4979 && code != 4258 && code != 4269 && !isUTM {
				return true
			}
		}
		if slices.Contains(otherDatums[t.text], year.text) {
			return true
		}
	}
	return false
}
