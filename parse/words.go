package parse

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Words is a team's own vocabulary: words in a description that choose its
// type. It does not change after [ParseWords]; a nil *Words is empty.
type Words struct {
	byFirst map[string][]phrase // by first term, which may end in *
}

type phrase struct {
	terms   []string
	meaning meaning
	line    int
}

// ParseWords reads a vocabulary. Each line gives words or phrases, parted by
// commas, then = and either a CoT type or the names of tags:
//
//	# A comment.
//	lorry, fuel truck = vehicle
//	танк* = a-?-G-E-V-A-T
//
// A * stands for any ending, and a ? leaves the affiliation open. The error names every bad line.
func ParseWords(text string) (*Words, error) { //nolint:revive // Words names the type
	w := &Words{byFirst: map[string][]phrase{}}
	var faults []error
	text = strings.NewReplacer("\ufeff", "", "\r\n", "\n", "\r", "\n").Replace(text)
	for i, line := range strings.Split(text, "\n") {
		if line = oneLine(line); line == "" || line[0] == '#' {
			continue
		}
		if err := w.addLine(line, i+1); err != nil {
			faults = append(faults, fmt.Errorf("line %d (%q): %w", i+1, shorten(line, fragmentLength), err))
		}
	}
	if len(faults) > 0 {
		return nil, errors.Join(faults...)
	}
	return w, nil
}

func (w *Words) addLine(line string, number int) error {
	list, value, ok := strings.Cut(line, "=")
	if !ok {
		return errors.New(`no "=": write it like "lorry, truck = vehicle"`)
	}
	value, _, _ = strings.Cut(value, " # ")
	m, err := meaningOfValue(value)
	if err != nil {
		return err
	}
	for text := range strings.SplitSeq(list, ",") {
		terms := termsOf(tokenise(text), true)
		if len(terms) == 0 {
			return errors.New(`a word is missing before "=" or ","`)
		}
		for _, other := range w.byFirst[terms[0]] {
			if slices.Equal(other.terms, terms) && other.meaning != m {
				return fmt.Errorf("%q means something else on line %d: keep one of them", strings.TrimSpace(text), other.line)
			}
		}
		w.byFirst[terms[0]] = append(w.byFirst[terms[0]], phrase{terms, m, number})
	}
	return nil
}

var typePattern = regexp.MustCompile(`^(a-[fhnupasjko?](-[A-Z][A-Za-z0-9]*(-[A-Za-z0-9]+)*)|b-m(-[A-Za-z0-9]+)+)$`)

func meaningOfValue(value string) (m meaning, err error) {
	names := strings.Fields(value)
	if len(names) == 0 {
		return m, errors.New(`nothing after "=": give a kind such as vehicle, or a CoT type such as a-?-G-E-V`)
	}
	for _, name := range names {
		next, ok := meaningOfTag(strings.ToLower(strings.TrimPrefix(name, "#")))
		if typePattern.MatchString(name) {
			next = meaningOfType(name)
		} else if !ok || next.kind == "" && next.affiliation == "" {
			return m, fmt.Errorf("%q is neither a kind such as vehicle nor a marker's CoT type such as a-?-G-E-V (capitals matter)", shorten(name, fragmentLength))
		}
		if m, ok = m.and(next); !ok {
			return m, fmt.Errorf("%q contradicts what comes before it: keep one of them", name)
		}
	}
	return m, nil
}

// termsOf returns the words, numbers and emoji among tokens, so that "Т-72" and "т72" are alike.
func termsOf(tokens []token, withStars bool) []string {
	var terms []string
	for _, t := range tokens {
		switch {
		case withStars && t.is("*") && t.gap == glued && len(terms) > 0:
			terms[len(terms)-1] += "*"
		case t.kind == word, t.isNumeric(), t.kind == symbol && len(t.text) > 2:
			terms = append(terms, norm.NFC.String(t.text))
		}
	}
	return terms
}

// meaningOf returns what the words of a description say. The first to give a kind
// decides it, and likewise an affiliation.
func (w *Words) meaningOf(description string) (m meaning) {
	if w == nil {
		return m
	}
	for terms := termsOf(tokenise(description), false); len(terms) > 0; {
		p := w.longestAt(terms)
		m, terms = m.or(p.meaning), terms[max(len(p.terms), 1):]
	}
	return m
}

// longestAt returns the longest phrase that terms begin with; a whole word beats a stem.
func (w *Words) longestAt(terms []string) (best phrase) {
	const longestStem = 64
	try := func(first string) {
		for _, p := range w.byFirst[first] {
			if len(p.terms) > len(best.terms) && len(p.terms) <= len(terms) && slices.EqualFunc(p.terms, terms[:len(p.terms)], matches) {
				best = p
			}
		}
	}
	try(terms[0])
	for n := min(len(terms[0]), longestStem); n > 0; n-- {
		try(terms[0][:n] + "*")
	}
	return best
}

func matches(pattern, term string) bool {
	stem, open := strings.CutSuffix(pattern, "*")
	return term == stem || open && strings.HasPrefix(term, stem)
}

// tag looks up a folded tag among the built-in ones, and then in the vocabulary.
func (w *Words) tag(text string) (meaning, bool) {
	name := text[1:]
	if m, ok := meaningOfTag(name); ok || w == nil {
		return m, ok
	}
	terms := termsOf(tokenise(name), false)
	if len(terms) == 0 {
		return meaning{}, false
	}
	p := w.longestAt(terms)
	return p.meaning, len(p.terms) == len(terms)
}
