package parse

import (
	"unicode"
	"unicode/utf8"
)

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
		return decimals < manyDecimals || decimals == manyDecimals && t.letters() == 1 && s.endsClause(i+1)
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
	hint              // a measure word further off: "radio mast"
	measure           // "battery", "diesel": things that are measured, but also stand somewhere; or a quantity word further off
	quantity          // "price", "frequency"
)

// reach is how many tokens away a word still speaks of a number.
const reach = 8

// contextBefore reads back from token i to the start of its sentence, or into a heading line above it.
func (s *scanner) contextBefore(i int) context {
	found, distant := noContext, false
	for j := i - 1; j >= max(s.floor, i-reach); j-- {
		t := s.at(j)
		if s.at(j+1).startsLine() && !t.is(":") || t.is(".!?") && s.at(j+1).gap != glued && s.at(j-1).letters() > 4 {
			break
		}
		if t.kind != word {
			continue
		}
		hasOwnNumber := distant && s.at(s.skip(j+1, ":=", 1)).isNumeric()
		isQuantity := quantityWords.has(t.text) || sureUnits.has(t.text) && !s.at(j-1).isNumeric()
		switch {
		case positionWords.has(t.text):
			return place
		case hasOwnNumber:
			return found
		case found == place:
			if isQuantity && j >= i-2 { // "priced at"
				return measure
			}
		case isQuantity && !distant:
			return quantity
		case isQuantity:
			return measure
		case placeWords.has(t.text) && j >= i-2:
			found = place
		case measureWords.has(t.text) && !distant:
			found = measure
		case measureWords.has(t.text):
			found = max(found, hint)
		}
		distant = distant || !linkingWords.has(t.text)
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
		case quantityWords.has(t.text) && (s.endsClause(j+1) || pluralVerbs.has(s.at(i).text)):
			return quantity
		case quantityWords.has(t.text), j < i+4 && (sureUnits.has(t.text) || readingWords.has(t.text)):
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
