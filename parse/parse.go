// Package parse finds the positions in a chat message.
//
// It reads decimal degrees, degrees with minutes and seconds, MGRS, UTM, Plus
// Codes, geo: URIs, WKT, GeoJSON and map links. A position is either read right
// or refused with a [Problem]; ordinary talk yields nothing. All functions are
// pure, safe for concurrent use and linear in the length of the text.
package parse

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"takbridge/internal/geo"
)

// Limits on one message. A message that exceeds either is refused whole.
const (
	MaxMessage = 64 << 10 // bytes
	MaxReports = 20
)

const (
	defaultType = "a-f-G-U-C-I"

	fragmentLength = 48 // code points of a message that a Problem quotes
	labelLength    = 80 // code points of a label that a Suggestion repeats
)

// Options adjust how a message is read. The zero value is ready to use.
type Options struct {
	// Type is the CoT type that tags and words modify. Empty means a-f-G-U-C-I.
	Type string
	// Words maps words in a description to types.
	Words *Words
	// Area, if set, turns a position outside it into a Problem, unless it is tagged #far.
	Area *Area
	// Truncated says that the text was cut short, so a position at its end is not read.
	Truncated bool
}

// Area is a circle on the ground.
type Area struct {
	Lat, Lon, RadiusKm float64
}

// Result is what a message holds. All of it is empty for ordinary talk.
type Result struct {
	Reports  []Report
	Problems []Problem
	// UnknownTags lists the first ten tags, each with its #, that were not known and so stay in the labels.
	UnknownTags []string
}

// Report is one position with its description.
type Report struct {
	Lat, Lon float64       // WGS 84 degrees
	Accuracy float64       // metres, from the precision typed; 10 at best
	Label    string        // the description on one line, without known tags; may be empty
	Type     string        // CoT type; always set
	Lifetime time.Duration // from a tag such as #10m; 0 leaves it to the caller
	Keep     bool          // tagged #keep
}

// Message reads the positions in text. Valid ones become Reports and invalid
// ones Problems, each in the order written.
func Message(text string, opts Options) Result {
	if len(text) > MaxMessage {
		return Result{Problems: []Problem{{Reason: TooLong}}}
	}
	const mostFinds = 3 * MaxReports // a place may be stated more than once
	s := newScanner(text)
	finds := s.scan(mostFinds)
	if len(finds) == 0 {
		return Result{}
	}
	tooMany := len(finds) > mostFinds
	s.refuseUnsafe(finds, opts.Truncated)
	entries := s.merged(s.entries(s.withoutAddress(finds)))
	if tooMany || len(entries) > MaxReports {
		return Result{Problems: []Problem{{Reason: TooMany}}}
	}

	var result Result
	for _, e := range entries {
		s.report(e, opts, &result)
	}
	return result
}

// refuseUnsafe refuses the finds that the message as a whole puts in doubt.
func (s *scanner) refuseUnsafe(finds []find, truncated bool) {
	if s.namesOtherDatum() {
		for i, f := range finds {
			if f.form != linkForm && f.form != plusCodeForm {
				finds[i].reason, finds[i].suggestion = OtherDatum, ""
			}
		}
	}
	if last := &finds[len(finds)-1]; truncated && s.mayGoOn(last.to) {
		last.reason, last.suggestion = CutShort, ""
	}
}

// mayGoOn reports whether the position that ends at token i could have been longer before the text was cut.
func (s *scanner) mayGoOn(i int) bool {
	if tail, _ := foldText(s.text[s.at(i-1).end:]); strings.Contains(tail, "\n") {
		return false
	}
	if s.at(i).is("(") && len(s.tokens)-i <= 4 { // perhaps "(lon, lat)"
		return true
	}
	for ; i < len(s.tokens); i++ {
		t := s.at(i)
		if t.kind != word && t.kind != tag {
			continue
		}
		for name := range compassWords {
			if i >= len(s.tokens)-2 && strings.HasPrefix(name, t.text) {
				return true
			}
		}
		return false
	}
	return true
}

// report adds an entry to the result, as a Report or as a Problem.
func (s *scanner) report(e entry, opts Options, result *Result) {
	isKnown := func(tag string) bool {
		_, ok := opts.Words.tag(tag)
		return ok
	}
	own, shared := s.tagsIn(e.own, opts.Words), s.tagsIn([]span{e.heading}, opts.Words)
	label := s.label(e.own, isKnown)
	if label == "" {
		label = s.label([]span{e.heading}, isKnown)
	}
	tagged := own.or(shared.meaning)

	refuse := func(p Problem) {
		p.Text = shorten(oneLine(cmp.Or(p.Text, s.typed(e.from, e.to))), fragmentLength)
		if p.Suggestion != "" {
			p.Suggestion = oneLine(p.Suggestion + " " + shorten(label, labelLength) + " " + tagsToRepeat(own, shared, opts.Words))
		}
		if p.Reason == OutsideArea {
			p.Suggestion += " #far"
		}
		result.Problems = append(result.Problems, p)
	}
	switch {
	case e.reason != "":
		refuse(Problem{Reason: e.reason, Suggestion: e.suggestion})
	case own.fault != "":
		refuse(Problem{Reason: own.fault, Text: strings.Join(own.known, " ")})
	case shared.fault != "":
		refuse(Problem{Reason: shared.fault, Text: strings.Join(shared.known, " ")})
	case !tagged.far && !opts.Area.holds(e.lat, e.lon):
		refuse(opts.Area.question(e.find))
	default:
		m := tagged.or(opts.Words.meaningOf(label)).or(meaningOfType(cmp.Or(opts.Type, defaultType)))
		result.Reports = append(result.Reports, Report{
			Lat: e.lat, Lon: e.lon, Accuracy: e.accuracy(), Label: label, Type: m.cotType(), Lifetime: m.lifetime, Keep: m.keep,
		})
		result.noteUnknown(shared.unknown)
		result.noteUnknown(own.unknown)
	}
}

// tagsToRepeat lists, once each, the tags that applied to a report.
func tagsToRepeat(own, shared tagging, words *Words) string {
	var tags []string
	var said meaning
	for _, typed := range slices.Concat(own.known, shared.known) {
		folded, _ := foldText(typed)
		m, _ := words.tag(folded)
		if more, agrees := said.and(m); agrees && more != said {
			tags, said = append(tags, typed), more
		}
	}
	return strings.Join(tags, " ")
}

func (r *Result) noteUnknown(tags []string) {
	const mostUnknownTags = 10
	for _, t := range tags {
		if t = shorten(t, fragmentLength); len(r.UnknownTags) < mostUnknownTags && !slices.Contains(r.UnknownTags, t) {
			r.UnknownTags = append(r.UnknownTags, t)
		}
	}
}

func (a *Area) holds(lat, lon float64) bool {
	return a == nil || geo.DistanceKm(a.Lat, a.Lon, lat, lon) <= a.RadiusKm
}

// question is the Problem with a position outside the area.
func (a *Area) question(f find) Problem {
	p := Problem{Reason: OutsideArea, Suggestion: formatPair(f.lat, f.lon), DistanceKm: geo.DistanceKm(a.Lat, a.Lon, f.lat, f.lon)}
	if swapped := f.swapped(); swapped != "" && a.holds(f.lon, f.lat) {
		p.Reason, p.Suggestion = SwappedInArea, swapped
	}
	return p
}

// formatPair writes a position with enough decimals to be read back anywhere in a message.
func formatPair(lat, lon float64) string {
	format := func(degrees float64) string {
		text := strconv.FormatFloat(degrees, 'f', 6, 64)
		return strings.TrimSuffix(strings.TrimSuffix(text, "0"), "0")
	}
	return format(lat) + " " + format(lon)
}

// formatLettered writes a position of three decimals with hemispheres, which no talk has.
func formatLettered(lat, lon float64) string {
	format := func(degrees float64, plus, minus string) string {
		if degrees < 0 {
			return strconv.FormatFloat(-degrees, 'f', enoughDecimals, 64) + minus
		}
		return strconv.FormatFloat(degrees, 'f', enoughDecimals, 64) + plus
	}
	return format(lat, "N", "S") + " " + format(lon, "E", "W")
}
