package parse

import (
	"math"
	"strings"
)

// evidence is what speaks for or against a bare pair being a position.
type evidence struct {
	barePair
	count         int // like numbers in the run that the pair begins
	end           int // the token after that run
	before, after context
	opens         bool // nothing but decoration precedes it
	faulty        bool // as a position, it would be refused
}

// A verdict says what a bare pair is.
type verdict uint8

const (
	isPosition verdict = iota
	isUnclear          // the sender is asked
	isTalk
)

func talkIf(explained bool) verdict {
	if explained {
		return isTalk
	}
	return isPosition
}

// judge tells a position from talk. The fewer a pair's decimals, the less it takes to explain it away.
func (s *scanner) judge(p barePair, end, count int) verdict {
	decimals := p.decimals()
	if decimals == 0 || s.hasUnit(p, end) {
		return isTalk
	}
	e := evidence{
		barePair: p, count: count, end: end,
		before: s.contextBefore(p.a.from), after: s.contextAfter(end), opens: s.opensMessage(p.a.from),
		faulty: p.dashed || p.b.looseEnd || p.a.size > 90 || p.b.size > 180 || count%2 == 1,
	}
	switch {
	case decimals >= manyDecimals:
		return talkIf(e.explainsLong())
	case e.before != place && count > 2 && !s.isGrouped(p):
		return isTalk
	case decimals == enoughDecimals:
		return s.judgeMiddling(e)
	}
	return talkIf(s.explainsShort(e))
}

// hasUnit reports whether a unit follows the run, or a sign such as $ or v leads it.
func (s *scanner) hasUnit(p barePair, end int) bool {
	decimals, lead := p.decimals(), s.before(p.a.from)
	if lead.isWord("v") && s.at(p.a.first).gap == glued {
		return true
	}
	if t := s.at(end); t.isWord("a") || t.isWord("x") { // as often a name as amperes or times
		return s.unitAt(end, decimals) && (p.isSmall() || p.looksMeasured())
	}
	if decimals > manyDecimals { // the "unit" may begin a description: Miles Canyon
		return s.unitAt(end, decimals) && (p.isSmall() || p.looksMeasured() || s.endsClause(end+1))
	}
	return s.unitAt(end, decimals) || s.isCurrency(lead) || lead.is("§")
}

// explainsLong judges a pair with four decimals or more.
func (e evidence) explainsLong() bool {
	switch {
	case e.a.size > 90 && e.looksLikeChannels(), e.isSmall() && (e.before >= measure || e.after == quantity):
		return true
	case e.decimals() > manyDecimals:
		return e.before == quantity && (e.faulty || e.looksMeasured())
	}
	suspect := e.before >= measure || e.after == quantity || e.isSmall() && !e.opens && e.before != place
	return e.before == quantity || suspect && e.looksMeasured()
}

// judgeMiddling judges a pair with three decimals, which may also be thousands or frequencies.
func (s *scanner) judgeMiddling(e evidence) verdict {
	if e.before == place {
		return talkIf(e.faulty && e.looksMeasured())
	}
	measured, thousands := e.looksMeasured(), s.isThousands(e.a) && s.isThousands(e.b)
	isRange := e.dashed && e.a.size < e.b.size
	farOff := e.dashed || e.b.looseEnd || e.count%2 == 1 || e.a.size > 90 && e.b.size > 90
	switch {
	case e.before == quantity, e.after == quantity && (measured || !e.opens || pluralVerbs.has(s.at(e.end).text)), isRange, farOff && !e.opens,
		e.isSmall() && (e.before != noContext || measured && !e.opens),
		measured && (e.faulty || e.before == measure || e.after == measure),
		e.isWhole() && (thousands || !e.opens):
		return isTalk
	case e.before == measure && !s.wordBefore(e.a.from, 2, siteWords):
		return isTalk
	case e.before == measure, e.after == quantity, thousands, !e.opens && e.isWithin(1):
		return isUnclear
	case measured && !e.opens && (e.before == hint || s.wordBefore(e.a.from, 1, linkingWords) || s.at(e.end).kind == word && !s.endsClause(e.end)):
		return isUnclear // a word that is not in the vocabulary may be its quantity or its unit
	}
	return isPosition
}

// explainsShort judges a pair with one or two decimals, which needs something in its favour.
func (s *scanner) explainsShort(e evidence) bool {
	if e.before == place {
		return e.faulty || e.count > 2 || !e.marked() && (e.looksLikeTimes() || !e.opens && !s.namesPosition(e.a.from))
	}
	favoured := e.opens || e.marked() && (e.decimals() == 2 || max(e.a.size, e.b.size) >= hottestDay)
	next := s.at(e.end)
	runsOn := s.joinsNumber(e.end) || next.gap == glued && next.kind == word
	isRatio := s.at(e.a.to).is("/") && e.decimals() == 1 && e.b.sign == 0
	return !favoured || e.faulty || runsOn || isRatio || e.before != noContext || e.after != noContext ||
		pluralVerbs.has(next.text) || e.looksEveryday()
}

// isSmall reports whether both numbers are under ten, as rates and ratios are.
// As a position, most of that is open sea.
func (p barePair) isSmall() bool {
	return p.a.size < 10 && p.b.size < 10 && p.a.size+p.b.size > 0
}

// isWithin reports whether the numbers are nearly the same, as two readings of one thing are.
func (p barePair) isWithin(difference float64) bool {
	return math.Abs(p.a.value()-p.b.value()) < difference
}

// isWhole reports whether both numbers have only zeros for decimals.
func (p barePair) isWhole() bool {
	return p.a.size == math.Trunc(p.a.size) && p.b.size == math.Trunc(p.b.size) && p.a.size+p.b.size > 0
}

// hottestDay bounds the degrees that may be the weather's.
const hottestDay = 45

// isThousands reports whether an angle could be a round number with a comma for its thousands.
func (s *scanner) isThousands(a angle) bool {
	text := s.at(a.first).text
	return a.size > 0 && strings.Contains(text, ",") && strings.HasSuffix(text, "00")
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
	return p.looksLikeChannels() || round(p.a) && round(p.b) || p.isWithin(1)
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
// calibres, shares of a hundred or readings than a position.
func (p barePair) looksEveryday() bool {
	if p.a.size == 0 && p.b.size == 0 {
		return false
	}
	if p.marked() && p.decimals() > 1 {
		return p.isWithin(1)
	}
	if p.isWithin(1.5) || p.a.value() > 82 || math.Abs(p.a.size+p.b.size-100) < 1e-9 {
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
	return p.looksLikeTimes() || p.isSmall() || calibre(p.a) && calibre(p.b) ||
		price(p.a) && price(p.b) && !p.looksLikeChannels() || p.isWhole() && p.decimals() == 2
}
