package parse

import "fmt"

// The readers here refuse what no other could read but is evidently meant as a
// position, so that its sender hears of it and no part of it is misread.

// readHalf finds a coordinate that has no readable partner.
func readHalf(s *scanner, i int) (find, bool) {
	if !s.mayName(i) && !s.at(s.skip(i, "+-", 1)).isInteger() {
		return find{}, false
	}
	for _, where := range [...]side{trailing, leading, nowhere} {
		n, ok := s.namedAt(i, where, 3)
		if !ok || s.at(n.first).digits > 3 || n.everyday {
			continue
		}
		if _, isGrid := readUTM(s, n.first); isGrid {
			continue // "west 1D 378337 2377929"
		}
		if _, paired := s.barePairAt(n.first); paired && where != trailing && (n.fields == 1 || n.marked) {
			continue // "north 48.5671 39.8790"
		}
		if n.first > i && (s.startsNamedPair(i+1) || s.startsNamedPair(n.first)) {
			continue
		}
		if n.fields > 1 && (s.at(n.first+1).is("°") || n.marked && n.complete()) ||
			n.fields > 1 && n.decimals >= enoughDecimals && where == leading && n.hemisphere.letter && s.at(n.to-1).digits == 2 ||
			n.fields == 1 && n.decimals >= manyDecimals && !n.hemisphere.small || n.label != noAxis && n.decimals >= 2 {
			return s.withRemains(i, n.to, HalfPosition), true
		}
	}
	if a, ok := s.bareAngleAt(i, 1); ok && a.marked && a.fields > 1 && a.size <= 90 {
		if a.fields == 3 || a.decimals >= 2 {
			return s.withRemains(i, a.to, HalfPosition), true
		}
		return find{from: i, to: a.to}, true
	}
	return find{}, false
}

// withRemains refuses tokens [from, to) and the wreck of a second coordinate after them.
func (s *scanner) withRemains(from, to int, why Reason) find {
	for i := to; i < min(to+3, from+24) && !s.at(i).startsLine(); i++ {
		if t := s.at(i); t.isNumeric() && (t.decimals > 0 || len(t.text) > 3 || t.gap == glued || s.at(i+1).is(`°'"`)) {
			to, why = s.gluedEnd(s.skip(i+1, `°'"`, 2)), Malformed
			i = to - 1
		}
	}
	return find{form: degreesForm, from: from, to: to, reason: why}
}

// readUnmarkedMinutes finds "48 34.027 39 52.738", which has nothing to prove what it is.
func readUnmarkedMinutes(s *scanner, i int) (find, bool) {
	if !s.at(i).isInteger() && !s.at(i).is("-") || !s.opensMessage(i) && !s.namesPosition(i) {
		return find{}, false
	}
	a, ok := s.angleAt(i, 3)
	if !ok || a.fields == 1 || a.decimals < 4-a.fields || a.fault != "" || s.at(a.first+1).is(":") {
		return find{}, false
	}
	b, ok := s.angleAt(s.skip(a.to, ",;/", 1), 3)
	if !ok || b.fields != a.fields || b.decimals != a.decimals || b.fault != "" || a.size > 90 || b.size > 180 || s.unitAt(b.to, 0) {
		return find{}, false
	}
	return find{form: degreesForm, from: i, to: b.to, reason: Malformed, suggestion: formatPair(a.value(), b.value())}, true
}

// readMangled finds two long numbers that would be a pair but for a slip or the words between them.
func readMangled(s *scanner, i int) (find, bool) {
	to, ok := s.mangledAt(i)
	if !ok || s.unitAt(to, 0) && !s.at(to).isWord("s") {
		return find{}, false
	}
	for j := to; j < to+4 && s.at(j).kind != edge; j++ {
		end, ok := s.mangledAt(j)
		if t := s.at(j); !ok && t.isInteger() && t.digits >= 6 && t.digits <= 9 && (j == to || j == to+1 && s.at(to).is(",;")) {
			end, ok = j+1, true // it has lost its point
		}
		if !ok {
			continue
		}
		if _, paired := s.barePairAt(j); paired || s.at(j).startsLine() && j > to {
			break
		}
		_, named := s.hemisphereAt(end)
		precise := max(len(s.at(to-1).text), len(s.at(end-1).text)) > 7 || s.at(i).decimals < manyDecimals || s.at(j).decimals < manyDecimals || s.before(i).is(":=")
		if context := s.contextBefore(i); !named && (s.unitAt(end, 0) || context > place || !precise && context != place) {
			break
		}
		f := find{form: degreesForm, from: i, to: s.gluedEnd(end), reason: Malformed}
		if s.at(i).decimals > 0 && s.at(j).decimals > 0 && to == i+1 && end == j+1 && s.at(to).gap != glued {
			f.reason = AmbiguousOrder
		}
		return f, true
	}
	return find{}, false
}

func isYear(n float64) bool { return n >= 1900 && n < 2100 }

// mangledAt passes something with the look of precise decimal degrees, sound or not:
// 48.56712, 48. 56712, 4O.56712, 48.56O12 or 48.30.1274.
func (s *scanner) mangledAt(i int) (end int, ok bool) {
	t := s.at(i)
	switch {
	case t.kind == dotted:
		var degrees, minutes, rest int
		_, lettered := s.hemisphereAt(i + 1)
		n, _ := fmt.Sscanf(t.text+"\n", "%d.%d.%d\n", &degrees, &minutes, &rest)
		return i + 1, n == 3 && degrees <= 180 && minutes < 100 && (rest >= 1000 && !isYear(float64(rest)) || lettered && s.at(i+1).gap == glued)
	case t.kind != number || t.digits > 3:
		return 0, false
	case t.decimals >= manyDecimals:
		return i + 1, true
	case t.decimals > 0:
		return i + 3, s.isSlip(i+1) && s.at(i+1).gap == glued && s.at(i+2).isInteger() && s.at(i+2).gap == glued &&
			t.decimals+s.at(i+2).digits >= enoughDecimals && !s.at(i+1).isWord("x")
	}
	if i++; s.at(i).gap == glued && s.isSlip(i) {
		i++
	}
	return i + 2, s.at(i).is(".,") && s.at(i).gap == glued && s.at(i+1).isInteger() && s.at(i+1).digits >= manyDecimals && !isYear(s.at(i+1).value) && !s.at(i+1).startsLine()
}
