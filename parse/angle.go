package parse

import "math"

// An angle is one coordinate: degrees, perhaps with minutes and seconds.
type angle struct {
	from, to int
	first    int     // the token of its degrees
	size     float64 // without the sign
	sign     float64 // as typed: -1, 1, or 0 for none
	fields   int     // 1 to 3
	decimals int     // of the last field
	marked   bool    // has a degree sign
	closed   bool    // its last field has a mark, such as ' for minutes
	looseEnd bool    // a dash before it is a minus sign or just a dash
	fault    Reason
}

func (a angle) value() float64 {
	if a.sign < 0 {
		return -a.size
	}
	return a.size
}

// step is the precision typed, in degrees.
func (a angle) step() float64 {
	return math.Pow10(-a.decimals) / math.Pow(60, float64(a.fields-1))
}

// complete reports whether the angle shows for itself where its fields begin and end.
func (a angle) complete() bool {
	return a.closed || a.fields == 1 && a.decimals > 0 || a.marked && a.decimals > 0
}

// fieldWords are the spelled-out marks of degrees, minutes and seconds.
var fieldWords = [3]wordSet{
	newWordSet("d deg degs degree degrees grad grados degrés град градус*"),
	newWordSet("m min mins minute minutes minuten minutos мин минут* хв хвилин*"),
	newWordSet("s sec secs second seconds sek sekunden segundos secondes сек секунд*"),
}

// angleAt reads a signed angle. Up to plainFields of its fields may be told
// apart by nothing but spaces, dashes or colons.
func (s *scanner) angleAt(i, plainFields int) (angle, bool) {
	a := angle{from: i}
	if t := s.at(i); t.is("+-") && (s.at(i+1).gap == glued || s.at(i+1).gap == spaced && s.typed(i, i+1) == "−") {
		a.sign = 1
		if t.text == "-" {
			previous := s.at(i - 1)
			a.sign, a.looseEnd = -1, t.gap == glued && (previous.kind != symbol || previous.is("-") || previous.is("°'") && s.at(i-2).isNumeric())
		}
		i++
	}
	if s.at(i).kind != number {
		return angle{}, false
	}
	a.first = i

	joiner := ""
	for {
		t := s.at(i)
		if a.fields > 0 && t.value >= 60 {
			a.fault = MinutesRange
		}
		a.size += t.value / math.Pow(60, float64(a.fields))
		a.decimals = t.decimals
		a.to = s.fieldMark(i+1, a.fields)
		a.closed = a.to > i+1
		a.marked = a.marked || a.closed && a.fields == 0
		if a.fields++; a.fields == 3 || t.decimals > 0 || t.digits > 3 {
			break
		}
		next, by, ok := s.nextField(a, plainFields)
		if !ok || by != joiner && a.fields == 2 && !a.marked {
			break
		}
		i, joiner = next, by
	}
	if a.fields > 1 && s.at(a.to).gap == glued && s.at(a.to).is(`'"`) && a.marked && !a.closed {
		// The wrong mark: 48°34'02' is plain enough, but 48°34" may have lost its minutes.
		if a.to++; a.fields == 2 {
			a.fault = Malformed
		}
	}
	return a, true
}

// nextField finds the minutes or seconds that continue a, and what joins them to it.
func (s *scanner) nextField(a angle, plainFields int) (i int, joiner string, ok bool) {
	i = a.to
	if s.at(i).is("-:_") && s.at(i).gap == glued && s.at(i+1).gap == glued && (!a.closed || a.fields == 1 && s.at(i).is(":")) {
		joiner = s.at(i).text
		i++
	}
	t := s.at(i)
	if t.kind != number || t.startsLine() || s.fieldMark(i+1, 0) > i+1 {
		return 0, "", false
	}
	if a.marked && (t.gap == glued || s.fieldMark(i+1, a.fields) > i+1 && (s.at(i+1).kind == symbol || s.at(a.to-1).kind == word)) {
		return i, joiner, true
	}
	return i, joiner, t.digits <= 2 && a.fields < plainFields
}

// fieldMark passes the mark of degrees (field 0), minutes or seconds at token i, if there is one.
func (s *scanner) fieldMark(i, field int) int {
	t, next := s.at(i), s.at(i+1)
	doubled := t.is("'") && next.is("'") && next.gap == glued
	switch {
	case t.startsLine(), s.opensQuotation(i):
		return i
	case field == 0 && t.is("°"), field == 1 && t.is("'") && !doubled, field == 2 && t.is(`"`):
		return i + 1
	case field == 2 && doubled:
		return i + 2
	case field == 0 && t.gap == glued && (t.is("*^") || t.isWord("o")):
		// Stand-ins for the degree sign count only before marked minutes, or a hemisphere.
		if _, named := s.hemisphereAt(i + 1); named && t.kind == symbol || next.kind == number && s.at(i+2).is("'") {
			return i + 1
		}
	case t.kind == word && fieldWords[field].has(t.text):
		if t.text == "s" && !s.isSecondsLetter(i) {
			return i
		}
		if t.letters() > 1 && next.gap == glued {
			return s.skip(i+1, ".", 1)
		}
		return i + 1
	}
	return i
}

// opensQuotation reports whether token i is a quote mark that begins a description.
func (s *scanner) opensQuotation(i int) bool {
	if t := s.at(i); !t.is(`'"`) || t.gap == glued {
		return false
	}
	i = s.skip(i+1, "'", 1)
	_, named := s.hemisphereAt(i)
	return s.at(i).gap == glued && !named && !s.at(i).is(",;") && !s.at(i).isNumeric()
}

// isSecondsLetter tells the s of 43d01m25s from south.
func (s *scanner) isSecondsLetter(i int) bool {
	_, hemisphereFollows := s.hemisphereAt(i + 1)
	return s.at(i-2).kind == word && (hemisphereFollows || !s.isCapitals(i, i+1))
}

// unpack splits an angle written without separators, 4924.5 or 0265655, whose
// degrees take the given number of digits.
func (s *scanner) unpack(a angle, degreeDigits int) angle {
	text := s.at(a.first).text
	a.fields = 1 + (s.at(a.first).digits-degreeDigits)/2
	minutes, seconds := numeral(text[degreeDigits:]), 0.0
	if a.fields == 3 {
		minutes, seconds = numeral(text[degreeDigits:][:2]), numeral(text[degreeDigits+2:])
	}
	if minutes >= 60 || seconds >= 60 {
		a.fault = MinutesRange
	}
	a.size = numeral(text[:degreeDigits]) + minutes/60 + seconds/3600
	return a
}
