package parse

import (
	"math"
	"strings"
	"unicode"
	"unicode/utf8"
)

// isTalk reports whether a bare pair is something other than a position. The
// pair begins a run of count like numbers that ends at token end.
//
// The fewer its decimals, the less it takes to explain a pair away.
func (s *scanner) isTalk(p barePair, end, count int) bool {
	decimals := p.decimals()
	if decimals == 0 || s.unitAt(end, decimals) || s.isCurrency(s.before(p.a.from)) && decimals <= manyDecimals ||
		s.at(p.a.first).gap == glued && s.before(p.a.first).isWord("v") {
		return true
	}
	context, opens := s.contextBefore(p.a.from), s.opensMessage(p.a.from)
	faulty := p.dashed || p.b.looseEnd || p.a.size > 90 || p.b.size > 180 || count%2 == 1

	switch {
	case decimals > manyDecimals:
		return context == quantity && (faulty || p.looksMeasured()) || p.a.size > 90 && p.looksLikeChannels()
	case decimals == manyDecimals:
		return context == quantity || p.a.size > 90 && p.looksLikeChannels() ||
			(context == measure || context == noContext && !opens || s.contextAfter(end) == quantity) && (p.looksMeasured() || p.a.size < 2 && p.b.size < 2)
	case context == place:
		return decimals < enoughDecimals && (faulty || count > 2 || p.looksLikeTimes() && !p.marked() || !opens && !p.marked() && !s.namesPosition(p.a.from)) ||
			faulty && p.looksMeasured()
	case context != noContext, count > 2 && !s.isGrouped(p):
		return true
	case decimals == enoughDecimals:
		after := s.contextAfter(end)
		return after == quantity || (!opens || faulty || after == measure) && p.looksMeasured() || faulty && !opens || p.dashed && p.a.size < p.b.size
	}
	return faulty || !opens && (!p.marked() || decimals < 2) || s.contextAfter(end) != noContext || p.looksEveryday() ||
		s.joinsNumber(p.b.to) || s.at(p.b.to).gap == glued && s.at(p.b.to).kind == word
}

// isGrouped reports whether what follows p parts it from the next number more
// strongly than its own two are parted, as in "48.567 39.878; 48.570 39.880".
func (s *scanner) isGrouped(p barePair) bool {
	inner, outer := s.at(p.a.to), s.at(p.b.to)
	return (outer.is(",;|/") || inner.is(",")) && inner.text != outer.text
}

// looksLikeChannels reports whether both numbers sit on the 6.25 kHz raster of radio channels.
func (p barePair) looksLikeChannels() bool {
	onRaster := func(a angle) bool { return a.sign == 0 && math.Abs(math.Remainder(a.size, 0.00625)) < 1e-9 }
	return onRaster(p.a) && onRaster(p.b)
}

// looksMeasured reports whether the numbers look like two values of one quantity:
// both round, or both nearly the same.
func (p barePair) looksMeasured() bool {
	if p.a.size == 0 && p.b.size == 0 {
		return false
	}
	round := func(a angle) bool { return a.sign == 0 && math.Abs(math.Remainder(a.size, 0.01)) < 1e-9 }
	return p.looksLikeChannels() || round(p.a) && round(p.b) || math.Abs(p.a.value()-p.b.value()) < 1
}

// hundredths splits an unsigned number with exactly two decimals.
func (a angle) hundredths() (whole, part int, ok bool) {
	n := int(math.Round(a.size * 100))
	return n / 100, n % 100, a.decimals == 2 && a.sign == 0
}

// looksLikeTimes reports whether each number could be a clock time or a day and month.
func (p barePair) looksLikeTimes() bool {
	when := func(a angle) bool {
		whole, part, ok := a.hundredths()
		return ok && (whole <= 24 && part < 60 || whole <= 31 && part >= 1 && part <= 12)
	}
	return when(p.a) && when(p.b)
}

// looksEveryday reports whether two short numbers are likelier times, prices,
// calibres or readings than a position.
func (p barePair) looksEveryday() bool {
	if p.a.size == 0 && p.b.size == 0 {
		return false
	}
	if math.Abs(p.a.value()-p.b.value()) < 1.5 {
		return true
	}
	if p.marked() || p.a.sign != 0 || p.b.sign != 0 {
		return false
	}
	price := func(a angle) bool {
		_, part, ok := a.hundredths()
		return ok && (part == 99 || part == 95 || part == 49 || part == 50)
	}
	calibre := func(a angle) bool {
		return a.size == 5.45 || a.size == 5.56 || a.size == 7.62 || a.size == 12.7 || a.size == 14.5
	}
	return p.looksLikeTimes() || p.a.size < 10 && p.b.size < 10 || calibre(p.a) && calibre(p.b) ||
		price(p.a) && price(p.b) && !p.looksLikeChannels()
}

// unitAt reports whether token i is the unit of a number with so many decimals.
func (s *scanner) unitAt(i, decimals int) bool {
	t := s.at(i)
	switch {
	case t.startsLine():
		return false
	case t.kind == symbol:
		return t.is("%‰×℃℉") || s.isCurrency(t) && s.at(i+1).kind != number
	case t.kind != word:
		return false
	case s.at(i-1).is("°") && (t.text == "c" || t.text == "f" || t.text == "с") && t.letters() == 1 && decimals < manyDecimals:
		return true
	case s.at(i+1).kind == number && !s.at(i+1).startsLine() && decimals >= manyDecimals, s.joinsName(i + 1):
		return false // km 12, M113, Mi-8
	case sureUnits.has(t.text):
		return true
	case likelyUnits.has(t.text):
		return decimals < manyDecimals || decimals == manyDecimals && s.endsClause(i+1)
	}
	return letterUnits.has(t.text) && decimals < manyDecimals && s.endsClause(i+1)
}

// joinsName reports whether token i is the number in a name such as M113 or Т-72.
func (s *scanner) joinsName(i int) bool {
	i = s.skip(i, "-", 1)
	return s.at(i).kind == number && s.at(i).gap == glued && s.at(i-1).gap <= spaced
}

func (s *scanner) isCurrency(t *token) bool {
	r, _ := utf8.DecodeRuneInString(t.text)
	return t.kind == symbol && unicode.Is(unicode.Sc, r)
}

// context is what the words around some numbers say that they are.
type context uint8

const (
	noContext context = iota
	place             // "at", "coordinates"
	measure           // "battery", "diesel": things that are measured, but also things that stand somewhere
	quantity          // "price", "frequency"
)

// reach is how many tokens away a word still speaks of a number.
const reach = 8

// contextBefore reads back from token i to the start of its sentence, or into a heading line above it.
func (s *scanner) contextBefore(i int) context {
	found := noContext
	for j := i - 1; j >= max(s.floor, i-reach); j-- {
		t := s.at(j)
		if s.at(j+1).startsLine() && !t.is(":") || t.is(".!?") && s.at(j+1).gap != glued && s.at(j-1).letters() > 4 {
			break
		}
		if t.isNumeric() && found == place {
			break // the words before it speak of that number
		}
		switch {
		case t.kind != word:
		case positionWords.has(t.text):
			return place
		case quantityWords.has(t.text) || sureUnits.has(t.text) && !s.at(j-1).isNumeric():
			if s.at(j+1).isNumeric() && j+1 < i && s.at(j+2).kind == word {
				return found
			}
			return quantity
		case found != noContext:
		case placeWords.has(t.text) && j >= i-2:
			found = place
		case measureWords.has(t.text):
			found = measure
		}
	}
	return found
}

// contextAfter reads on from token i to the end of its clause.
func (s *scanner) contextAfter(i int) context {
	found := noContext
	for j := i; j < i+reach && !s.at(j).startsLine() && !s.at(j).isNumeric(); j++ {
		switch t := s.at(j); {
		case t.kind != word:
		case positionWords.has(t.text):
			return noContext
		case s.at(s.skip(j+1, ":=", 1)).isNumeric() && !s.at(j+1).startsLine(): // it has a number of its own
		case quantityWords.has(t.text):
			return quantity
		case sureUnits.has(t.text) || readingWords.has(t.text):
			found = measure
		}
	}
	return found
}

// namesPosition reports whether a word such as "coordinates" stands just before token i.
func (s *scanner) namesPosition(i int) bool { return s.wordBefore(i, 3, positionWords) }

// wordBefore reports whether one of the tokens just before i, on its line, is in the set.
func (s *scanner) wordBefore(i, tokens int, set wordSet) bool {
	for ; tokens > 0 && s.before(i).kind != edge; i, tokens = i-1, tokens-1 {
		if t := s.before(i); t.kind == word && set.has(t.text) {
			return true
		}
	}
	return false
}

// wordSet holds folded words. An entry that ends in * stands for every word that begins so.
type wordSet struct {
	words, stems map[string]bool
	longestStem  int
}

func newWordSet(list string) wordSet {
	set := wordSet{words: map[string]bool{}, stems: map[string]bool{}}
	for entry := range strings.FieldsSeq(list) {
		if stem, ok := strings.CutSuffix(entry, "*"); ok {
			set.stems[stem], set.longestStem = true, max(set.longestStem, len(stem))
		} else {
			set.words[entry] = true
		}
	}
	return set
}

func (set wordSet) has(w string) bool {
	const shortestStem = 4
	for n := shortestStem; n <= min(len(w), set.longestStem); n++ {
		if set.stems[w[:n]] {
			return true
		}
	}
	return set.words[w]
}
