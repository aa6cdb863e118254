package parse

import (
	"cmp"
	"strings"
)

// doubt names what keeps a pair from being read safely, and widens f to show it.
func (s *scanner) doubt(p barePair, f *find) Reason {
	a, b := p.a, p.b
	if why := cmp.Or(a.fault, b.fault); why != "" {
		return why
	}
	if p.dashed || a.looseEnd || b.looseEnd && p.middle.axis == noAxis || a.sign == 0 && s.isLoneBullet(a.from-1) || s.hasOddMinus(p) {
		return AmbiguousDash
	}
	if a.fields != b.fields && (!a.complete() || !b.complete()) || s.brokenEnd(a, b) {
		f.to = s.brokenRest(f.to)
		return Malformed
	}

	return cmp.Or(s.doubtBetween(p), s.doubtBefore(a, f), s.doubtAfter(b, f))
}

// doubtBetween accepts a hemisphere on the latitude alone only where the longitude's sign is beyond doubt.
func (s *scanner) doubtBetween(p barePair) Reason {
	m := p.middle
	if m.axis == noAxis {
		return ""
	}
	leadsSecond := s.at(m.next).gap == glued && s.at(p.a.to).gap != glued
	switch {
	case m.axis == longitude, m.sign == 0, leadsSecond, p.a.fields > 1, p.b.looseEnd, m.sign < 0 && p.b.sign == 0:
		return AmbiguousLetter
	case p.a.sign != 0 && p.a.sign != m.sign:
		return SignConflict
	}
	return ""
}

// doubtBefore weighs what precedes the latitude, and takes a harmless N into f.
func (s *scanner) doubtBefore(a angle, f *find) Reason {
	for i := max(s.floor, a.from-4); i < a.from-1; i++ { // "пд. ш."
		if h, ok := s.hemisphereAt(i); ok && h.next == a.from && h.compass != north {
			f.from = i
			return AmbiguousLetter
		}
	}
	if h, ok := s.hemisphereAt(a.from - 1); ok && h.next == a.from && s.before(a.from).kind == word {
		touching := s.at(a.from).gap == glued
		switch {
		case h.compass == north && a.sign >= 0 && a.fields == 1 && h.letter && (touching || s.opensMessage(a.from-1)):
			f.from--
		case touching, h.compass == south && a.sign == 0 && (h.letter || s.opensMessage(a.from-1)),
			h.compass == west && h.letter && !h.small && s.opensMessage(a.from-1):
			f.from--
			return AmbiguousLetter
		}
	} else if s.brokenStart(a) {
		f.from--
		return Malformed
	}
	return ""
}

// doubtAfter weighs what follows the longitude, and takes a harmless E into f.
func (s *scanner) doubtAfter(b angle, f *find) Reason {
	if i := s.skip(b.to, "(", 1); !s.at(i).startsLine() { // both hemispheres last: "(S, W)"
		first, _ := s.hemisphereAt(i)
		second, _ := s.hemisphereAt(s.skip(i+1, ",/", 1))
		if first.letter && second.letter && first.axis != second.axis && min(first.sign, second.sign) < 0 && !s.at(second.next-1).startsLine() {
			f.to = s.skip(second.next, ")", 1)
			return AmbiguousLetter
		}
	}
	h, named := s.hemisphereAt(b.to)
	touching := s.at(b.to).gap == glued
	switch {
	case named && h.compass == east && b.sign >= 0 && b.fields == 1 && (touching || h.letter && s.endsClause(h.next)):
		f.to = h.next
	case named && touching || s.strayAfter(b):
		f.to = h.next
		return AmbiguousLetter
	}
	return ""
}

var minusWords = newWordSet("minus negative neg мінус минус menos moins")

// hasOddMinus reports whether a minus is spelled out before the pair, or hangs after
// it, where right-to-left text leaves it.
func (s *scanner) hasOddMinus(p barePair) bool {
	after := s.at(p.b.to)
	return s.wordBefore(p.a.from, 1, minusWords) || after.is("-") && after.gap == glued && s.endsClause(p.b.to+1)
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
	if h.small && strings.Contains("спо", h.text) && s.at(h.next).is(".") && s.at(h.next+1).kind == word && !s.at(h.next+1).startsLine() {
		return false // с. Вигадане: a village, a settlement or an island
	}
	if s.endsClause(h.next) || h.next > last.to+1 {
		return h.axis == longitude || h.letter || h.next > last.to+1
	}
	next, isShort := s.at(h.next), s.at(last.to).letters() <= 3 && !h.small
	return h.compass == west && isShort && next.gap != glued && !afterDirections.has(next.text)
}
