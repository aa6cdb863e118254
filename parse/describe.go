package parse

import (
	"slices"
	"strings"

	"takbridge/internal/geo"
)

// span is the tokens [from, to).
type span struct{ from, to int }

// An entry is a find with its share of the message.
type entry struct {
	find
	own     []span // its description
	heading span   // a line above that speaks for several entries
}

// entries shares the rest of the message out among the finds.
func (s *scanner) entries(finds []find) []entry {
	floor := 0
	for i, f := range finds {
		ceiling := len(s.tokens)
		if i+1 < len(finds) {
			ceiling = finds[i+1].from
		}
		f.from = max(f.from, floor)
		finds[i] = s.withBrackets(f, span{floor, ceiling})
		floor = finds[i].to
	}
	if first := finds[0]; len(finds) == 1 {
		own := []span{{0, first.from}, {first.to, len(s.tokens)}}
		if s.isSharedLocation(first) && s.at(first.to).gap == blankLine {
			slices.Reverse(own) // what the sender typed matters more than the address
		}
		return []entry{{find: first, own: own}}
	}

	heading, leads := s.layout(finds)
	from := heading.to
	entries := make([]entry, len(finds))
	for i, f := range finds {
		entries[i] = entry{find: f, heading: heading, own: []span{{from, f.from}, {f.to, len(s.tokens)}}}
		if i == len(finds)-1 {
			break
		}
		next := finds[i+1].from
		from = s.divide(span{f.to, next}, leads, s.hasWords(span{max(from, s.lineStart(f.from)), f.from}))
		entries[i].own[1].to = from

		line := s.lineAbove(next)
		switch {
		case line.from >= f.to && s.isHeading(line) && (heading.to > 0 || s.at(line.to-1).is(":") || s.at(line.from).gap == blankLine):
			entries[i].own[1].to, heading, from = min(from, line.from), line, line.to
		case s.at(from).gap == blankLine && s.at(heading.to).gap != blankLine: // its paragraph has ended
			heading = span{}
		}
	}
	return entries
}

// layout finds the lines that head a message with several positions, and whether
// descriptions lead their positions instead of following them.
func (s *scanner) layout(finds []find) (heading span, leads bool) {
	first, last := finds[0], finds[len(finds)-1]
	above := span{0, s.lineStart(first.from)}
	if !s.isHeading(above) && s.hasWords(above) {
		second := s.lineAbove(finds[1].from)
		if second.from >= first.to && s.hasWords(second) && s.restOfLine(last.to).to == len(s.tokens) {
			return span{}, true // each position has a line above it
		}
	}
	if s.isHeading(above) || s.hasWords(span{above.to, first.from}) || s.hasWords(s.restOfLine(first.to)) {
		heading = above
	}
	return heading, s.hasWords(span{heading.to, first.from}) && !s.hasWords(span{last.to, len(s.tokens)})
}

// divide returns where, between two positions, the second one's description begins.
// hasLead says that the first has words before it on its line.
func (s *scanner) divide(between span, leads, hasLead bool) int {
	cut, widest := between.to, spaced
	for i := between.from; i <= between.to; i++ {
		if g := s.at(i).gap; g > widest || g == widest && g >= newLine && !leads {
			cut, widest = i, g
		}
	}
	if widest >= newLine {
		return cut
	}
	for _, separators := range [...]string{";|", ",."} {
		for i := between.to - 1; i >= between.from; i-- {
			if s.at(i).is(separators) && (separators == ";|" || hasLead && !leads || !s.hasWords(span{i, between.to})) {
				return i + 1
			}
		}
	}
	if leads {
		cut = between.from
	}
	tagsLead := s.at(s.lineStart(between.from)).kind == tag && s.at(s.restOfLine(between.to).to-1).kind != tag
	for tagsLead && cut > between.from && s.at(cut-1).kind == tag {
		cut--
	}
	for !tagsLead && cut < between.to && s.at(cut).kind == tag {
		cut++
	}
	return cut
}

func (s *scanner) lineStart(i int) int {
	for !s.at(i).startsLine() {
		i--
	}
	return i
}

func (s *scanner) lineAbove(i int) span {
	start := s.lineStart(i)
	return span{s.lineStart(start - 1), start}
}

func (s *scanner) restOfLine(i int) span {
	end := i
	for !s.at(end).startsLine() {
		end++
	}
	return span{i, end}
}

func (s *scanner) hasWords(part span) bool {
	return slices.ContainsFunc(s.tokens[part.from:part.to], func(t token) bool { return t.kind == word })
}

// isHeading reports whether some lines hold only tags, or end in a colon.
func (s *scanner) isHeading(lines span) bool {
	if lines.from >= lines.to {
		return false
	}
	return s.at(lines.to-1).is(":") || s.at(lines.from).kind == tag && !s.hasWords(lines)
}

// withBrackets widens f over the brackets or quotes that hold it and nothing else.
func (s *scanner) withBrackets(f find, free span) find {
	for range min(2, f.from-free.from, free.to-f.to) {
		switch s.at(f.from-1).text + s.at(f.to).text {
		case "()", "[]", "{}", "<>", `""`, "''", "«»", "**":
			if s.at(f.from).gap == glued && s.at(f.from-1).gap != glued || s.at(f.from-1).is("([{") {
				f.from, f.to = f.from-1, f.to+1
			}
		}
	}
	return f
}

// isSharedLocation reports whether f is a link as Signal's "share location" writes it.
func (s *scanner) isSharedLocation(f find) bool {
	t := s.at(f.from)
	return f.reason == "" && t.kind == link && t.startsLine() && strings.Contains(t.text, "//maps.google.com/maps?q=")
}

// withoutAddress drops what was found in the postal address above a shared location.
func (s *scanner) withoutAddress(finds []find) []find {
	at := slices.IndexFunc(finds, s.isSharedLocation)
	if at < 0 {
		return finds
	}
	link := finds[at]
	return slices.DeleteFunc(finds, func(f find) bool {
		if f.form == plusCodeForm && f.reason == "" { // addresses without a street have one, for somewhere near
			return f.from < link.from && geo.DistanceKm(f.lat, f.lon, link.lat, link.lon) < 1
		}
		return f.from < link.from && (f.faint || f.reason != "" && (f.form == plusCodeForm || f.form == gridForm))
	})
}

// merged joins neighbouring entries that state one place twice.
func (s *scanner) merged(entries []entry) []entry {
	kept := entries[:1]
	for _, e := range entries[1:] {
		last := &kept[len(kept)-1]
		if !s.restates(*last, e) {
			kept = append(kept, e)
			continue
		}
		if last.reason != "" || e.reason == "" && e.cell < last.cell {
			last.find = e.find
		}
		if s.label(e.own, nil) != s.label(last.own, nil) {
			last.own = append(last.own, e.own...)
		}
	}
	return kept
}

func (s *scanner) restates(a, b entry) bool {
	placed := func(e entry) bool { return e.reason == "" || e.reason == ViewportOnly }
	if !placed(a) || !placed(b) {
		return false
	}
	apart := geo.DistanceKm(a.lat, a.lon, b.lat, b.lon) * 1000
	alike := a.form == b.form && a.form != linkForm && a.cell == b.cell
	if apart > max(a.accuracy(), b.accuracy()) || alike && apart > 0.5 {
		return false
	}
	if !alike && s.lineStart(a.from) == s.lineStart(b.from) {
		return true
	}
	labelA, labelB := s.label(a.own, nil), s.label(b.own, nil)
	return labelA == "" || labelB == "" || labelA == labelB
}
