package parse

import (
	"math"
	"strings"
	"unicode"
)

// A reader tries to read its form at token i. It looks at a bounded number of
// tokens beyond those it claims, which keeps the whole scan linear.
type reader func(s *scanner, i int) (find, bool)

// readers are tried in order at each token, the most distinctive forms first.
// A new form is one more function here; see "Add a form" in docs/positions.md.
func readers() []reader {
	return []reader{
		readLink, readWhat3Words, readGeometry, readPlusCode, readUTM, readZonelessGrid, readMGRS,
		readNamedPair, readBarePair,
		readHalf, readUnmarkedMinutes, readMangled, // near misses, which only refuse
	}
}

// form is a way of writing a position.
type form uint8

const (
	talk form = iota // not a position: claimed so that no part of it is read as one
	degreesForm
	gridForm
	plusCodeForm
	geometryForm
	linkForm
)

// A find is a position, or a refused attempt at one, in tokens [from, to).
type find struct {
	form     form
	from, to int
	lat, lon float64
	cell     float64 // metres between neighbouring values at the precision typed
	faint    bool    // short enough to be part of a postal address

	reason     Reason
	suggestion string // a position, without its description
}

const metresPerDegree = 111_320

func (f find) refused(why Reason) find {
	f.reason = why
	return f
}

// at completes f with a position given to a precision of step degrees, or refuses it.
func (f find) at(lat, lon, step float64) find {
	switch {
	case !(math.Abs(lat) <= 90):
		if math.Abs(lat) <= 180 && math.Abs(lon) <= 90 {
			f.suggestion = formatPair(lon, lat)
		}
		return f.refused(LatitudeRange)
	case !(math.Abs(lon) <= 180):
		return f.refused(LongitudeRange)
	}
	f.lat, f.lon, f.cell = lat+0, lon+0, step*metresPerDegree // adding 0 turns -0 into 0
	return f
}

// accuracy is the distance from the centre of the cell to its corner.
func (f find) accuracy() float64 {
	const best = 10
	return max(best, math.Round(f.cell/math.Sqrt2))
}

type scanner struct {
	text   string
	tokens []token
	floor  int // the first token that no find has claimed
	edge   token

	lonFirst bool // a heading such as "lon, lat" has gone by
}

func newScanner(text string) *scanner {
	return &scanner{text: text, tokens: tokenise(text), edge: token{gap: blankLine, start: len(text), end: len(text)}}
}

// scan returns the finds in order, stopping once it has more than limit.
func (s *scanner) scan(limit int) []find {
	var finds []find
	all := readers()
	for i := 0; i < len(s.tokens) && len(finds) <= limit; i++ {
		if first, _ := s.axisHeading(i); first != noAxis {
			s.lonFirst = first == longitude
		}
		for _, read := range all {
			f, ok := read(s, i)
			if !ok {
				continue
			}
			if f.form != talk {
				finds = append(finds, f)
				s.floor = f.to
			}
			i = f.to - 1
			break
		}
	}
	return finds
}

// at returns token i, or an edge token if there is none.
func (s *scanner) at(i int) *token {
	if i < 0 || i >= len(s.tokens) {
		return &s.edge
	}
	return &s.tokens[i]
}

// before returns the unclaimed token before i on the same line, or an edge token.
func (s *scanner) before(i int) *token {
	if i <= s.floor || s.at(i).startsLine() {
		return &s.edge
	}
	return s.at(i - 1)
}

// typed returns tokens [from, to) as the sender wrote them.
func (s *scanner) typed(from, to int) string {
	return s.text[s.at(from).start:s.at(to-1).end]
}

func (s *scanner) isCapitals(from, to int) bool {
	return !strings.ContainsFunc(s.typed(from, to), unicode.IsLower)
}

// skip passes up to limit of the given symbols.
func (s *scanner) skip(i int, symbols string, limit int) int {
	for ; limit > 0 && s.at(i).is(symbols); limit-- {
		i++
	}
	return i
}

// endsClause reports whether no word or number goes on from token i-1.
func (s *scanner) endsClause(i int) bool {
	t := s.at(i)
	return t.startsLine() || t.kind == tag || t.is(".,;:!?)]")
}

// opensMessage reports whether only decoration, tags and other positions come before token i.
func (s *scanner) opensMessage(i int) bool {
	const mostDecoration = 8
	if s.floor > 0 && s.at(i).startsLine() {
		return true
	}
	if i > mostDecoration {
		return false
	}
	for _, t := range s.tokens[:i] {
		if t.kind != symbol && t.kind != tag {
			return false
		}
	}
	return true
}
