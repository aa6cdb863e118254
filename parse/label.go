package parse

import "strings"

// label joins the parts of a description, without the tags that isKnown
// accepts and the separators left dangling where something was taken out.
func (s *scanner) label(parts []span, isKnown func(tag string) bool) string {
	var pieces []string
	for _, part := range parts {
		from := part.from
		for i := from; i <= part.to; i++ {
			if i < part.to && (s.at(i).kind != tag || isKnown == nil || !isKnown(s.at(i).text)) {
				continue
			}
			if piece := s.trimmed(span{from, i}); piece.from < piece.to {
				pieces = append(pieces, s.typed(piece.from, piece.to))
			}
			from = i + 1
		}
	}
	return oneLine(strings.Join(pieces, " "))
}

// separators may stand between a position and its description.
const separators = `,;:-|/\=*•·>→~`

// trimmed drops the stray separators at both ends of p. Those that belong to the
// text stay: -5°C, *urgent*, :), <b>x</b>.
func (s *scanner) trimmed(p span) span {
	for touching := s.at(p.from).gap == glued; p.from < p.to; touching = false {
		end := s.strayStart(p, touching)
		if end == p.from {
			break
		}
		p.from = end
	}
	for p.from < p.to {
		start := s.strayEnd(p)
		if start == p.to {
			break
		}
		p.to = start
	}
	return p
}

// strayStart passes the unspaced separators that open p, if they are stray.
// touching says that they are stuck to the position or tag before p.
func (s *scanner) strayStart(p span, touching bool) int {
	end := p.from
	for end < p.to && s.at(end).is(separators+".…") && (end == p.from || s.at(end).gap == glued && !s.at(end-1).is(",;")) {
		end++
	}
	first, next, single := s.at(p.from), s.at(end), end == p.from+1
	switch {
	case end == p.to, touching:
		return end
	case next.gap != glued:
		if single && first.is(">~") && next.kind == number { // > 5 people
			return p.from
		}
		return end
	case single && (first.is(",|•·→") || first.is(";-") && next.kind == word):
		return end
	}
	return p.from
}

// strayEnd returns the start of the unspaced separators that close p, if they are stray.
func (s *scanner) strayEnd(p span) int {
	start := p.to
	for start > p.from && s.at(start-1).is(separators+"@") && (start == p.to || s.at(start).gap == glued) {
		start--
	}
	leadsOn := !s.at(p.to).startsLine() // to a position or tag
	if start == p.from || s.at(start).gap != glued && (leadsOn || start == p.to-1 && s.at(start).is("-")) {
		return start
	}
	if leadsOn && (s.at(start).is("=@→") || s.at(start).is("-/") && (s.at(p.to).gap == glued || s.at(start-1).letters() > 2)) { // not O-
		return start
	}
	end := p.to
	for end > start && s.at(end-1).is(",;:|") && !s.endsEntity(end-1) {
		end--
	}
	return end
}

// endsEntity reports whether token i is the semicolon of "&amp;" or the like.
func (s *scanner) endsEntity(i int) bool {
	return s.at(i).is(";") && s.at(i-2).is("&") && s.at(i-1).gap == glued
}
