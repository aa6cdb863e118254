package parse

import (
	"strings"

	"takbridge/internal/geo"
)

// readPlusCode reads "8GWXHV8H+RH" and refuses the short form "HV8H+RH".
func readPlusCode(s *scanner, i int) (find, bool) {
	if s.continuesName(i) {
		return find{}, false
	}
	plus := s.codeEnd(i)
	if plus == i || !s.at(plus).is("+") || s.at(plus).gap != glued {
		return find{}, false
	}
	f := find{form: plusCodeForm, from: i, to: plus + 1}
	if s.at(f.to).gap == glued {
		f.to = s.codeEnd(f.to)
	}
	area, local := s.code(i, plus), s.code(plus+1, f.to)

	var letters, digits, foreign int
	for _, c := range area + local {
		if c >= 'A' {
			letters++
		} else {
			digits++
		}
		if !strings.ContainsRune(geo.PlusCodeDigits, c) {
			foreign++
		}
	}
	if letters == 0 {
		return find{}, false // a sum
	}
	if lat, lon, height, ok := geo.DecodePlusCode(area + "+" + local); ok {
		return f.at(lat, lon, height), true
	}
	if len(local) == 0 || len(local) > 3 || digits == 0 && !s.isCapitals(f.from, f.to) {
		return find{}, false
	}
	if len(area) == 4 || len(area) == 6 {
		return f.refused(ShortPlusCode), foreign == 0 && len(local) >= 2
	}
	return f.refused(Malformed), len(area) >= 7 && len(area) <= 9 && foreign <= 1 && digits > 0
}

// codeEnd passes the unspaced letters and digits at token i, as many as a code could have.
func (s *scanner) codeEnd(i int) int {
	const longest = 10
	end := i
	for end < i+longest && (end == i || s.at(end).gap == glued) && (s.at(end).kind == word || s.at(end).isInteger()) {
		end++
	}
	return end
}

// code spells tokens [from, to) in capitals, with ? for a word that has no such spelling.
func (s *scanner) code(from, to int) string {
	var b strings.Builder
	for _, t := range s.tokens[from:to] {
		if t.kind == number {
			b.WriteString(t.text)
		} else if letters := latinCapitals(t.text); letters != "" {
			b.WriteString(letters)
		} else {
			b.WriteString("??")
		}
	}
	return b.String()
}
