package parse

import (
	"math"
	"net/url"
	"strconv"
	"strings"
)

// readLink reads a geo: URI or a link to a known map. Other links are talk.
func readLink(s *scanner, i int) (find, bool) {
	if s.at(i).kind != link {
		return find{}, false
	}
	var f find
	if u := splitLink(s.typed(i, i+1)); u.scheme == "geo" {
		f = geoURI(u)
	} else if read := serviceOf(u); read != nil {
		f = read(u)
		if f.reason == NoPosition && !u.pointsSomewhere() {
			f = find{}
		}
	}
	if f.form == talk {
		return find{from: i, to: i + 1}, true
	}
	if f.reason == "" && f.lat == 0 && f.lon == 0 { // what an app sends when it has no fix
		f = nothing
	}
	f.form, f.from, f.to = linkForm, i, i+1
	return f, true
}

// A mapLink is a link taken apart. It is split by hand because net/url turns
// away much that map apps emit and phones pass on.
type mapLink struct {
	scheme, host          string
	path, query, fragment string // still escaped
}

func splitLink(text string) (u mapLink) {
	text = strings.Map(func(r rune) rune {
		if isInvisible(r) {
			return -1
		}
		return r
	}, text)
	text, u.fragment, _ = strings.Cut(text, "#")
	text, u.query, _ = strings.Cut(text, "?")
	if scheme, rest, ok := strings.Cut(text, ":"); ok && !strings.ContainsAny(scheme, "./") {
		u.scheme, text = strings.ToLower(scheme), strings.TrimPrefix(rest, "//")
	}
	if u.scheme != "" && u.scheme != "http" && u.scheme != "https" {
		u.path = text
		return u
	}
	u.host, u.path, _ = strings.Cut(text, "/")
	u.host = strings.TrimPrefix(strings.ToLower(u.host), "www.")
	return u
}

// pointsSomewhere tells a link to a place from one to a map's home page or blog.
func (u mapLink) pointsSomewhere() bool {
	return u.query != "" || strings.ContainsAny(u.path, "0123456789") || u.segment("place")+u.segment("search")+u.segment("dir") != ""
}

// param returns the value of a query parameter, or "".
func (u mapLink) param(name string) string {
	for pair := range strings.SplitSeq(u.query, "&") {
		if key, value, _ := strings.Cut(strings.TrimPrefix(pair, "amp;"), "="); strings.EqualFold(unescape(key), name) {
			return unescape(value)
		}
	}
	return ""
}

// pair joins two parameters that hold a coordinate each.
func (u mapLink) pair(first, second string) string {
	a, b := u.param(first), u.param(second)
	if a == "" || b == "" || strings.Contains(a+b, ",") {
		return ""
	}
	return a + "," + b
}

// segment returns the path segment that follows the named one, or "".
func (u mapLink) segment(after string) string {
	_, rest, _ := strings.Cut("/"+u.path, "/"+after+"/")
	rest, _, _ = strings.Cut(rest, "/")
	return unescape(rest)
}

// unescape leaves + alone, as it may be a space, a sign or part of a Plus Code.
func unescape(s string) string {
	for range 2 { // links that were passed on are often escaped twice
		if plain, err := url.PathUnescape(s); err == nil {
			s = plain
		}
	}
	return s
}

// nothing is what a map link without a position reads as.
var nothing = find{form: linkForm, reason: NoPosition}

// firstOf returns the first find that is a position or a refusal of substance.
func firstOf(finds ...find) find {
	for _, f := range finds {
		if f.reason != NoPosition {
			return f
		}
	}
	return nothing
}

// viewport refuses the middle of a map, which is not a place that anyone chose.
func viewport(centre find) find {
	if centre.reason != "" {
		return nothing
	}
	centre.suggestion = formatPair(centre.lat, centre.lon)
	return centre.refused(ViewportOnly)
}

// latLon reads "48.5671,39.8790". After a further comma may come an altitude, a zoom or a name.
func latLon(text string) find {
	lat, lon, step, ok := splitPair(text)
	if !ok {
		return nothing
	}
	return find{form: linkForm}.at(lat, lon, step)
}

func lonLat(text string) find {
	lon, lat, step, ok := splitPair(text)
	if !ok {
		return nothing
	}
	return find{form: linkForm}.at(lat, lon, step)
}

func splitPair(text string) (a, b, step float64, ok bool) {
	parts := strings.SplitN(text, ",", 3)
	if len(parts) < 2 || len(parts) == 3 && !strings.Contains(parts[0]+parts[1], ".") && strings.ContainsAny(parts[2], ",.") {
		return 0, 0, 0, false // 48,56,39,87 has decimal commas
	}
	a, aStep, aOK := plainNumber(parts[0])
	b, bStep, bOK := plainNumber(parts[1])
	// Programs drop trailing zeros, so the longer number shows the precision.
	return a, b, min(aStep, bStep), aOK && bOK
}

func plainNumber(text string) (value, step float64, ok bool) {
	text = strings.ReplaceAll(strings.Trim(text, "+ "), "−", "-")
	if strings.Trim(text, "0123456789.-+eE") != "" {
		return 0, 0, false
	}
	value, err := strconv.ParseFloat(text, 64)
	_, decimals, _ := strings.Cut(text, ".")
	return value, math.Pow10(-len(decimals)), err == nil
}

// searched reads the text of a search box, if that is a position and nothing but a position.
func searched(text string) find {
	const longest = 200
	text, _, _ = strings.Cut(strings.TrimPrefix(text, "loc:"), "(")
	text = text[strings.LastIndexByte(text, '@')+1:]
	// Without decimals, "120, 34" or "12, 34, 5" may be a street address.
	if f := latLon(text); f.reason == "" && strings.Count(text, ",") == 1 || f.reason != NoPosition && strings.Count(text, ".") >= 2 {
		return f
	}
	if len(text) > longest || strings.ContainsAny(text, "/?") || strings.Contains(strings.ToLower(text), "geo:") { // no link within a link
		return nothing
	}
	for _, text := range [...]string{text, strings.ReplaceAll(text, "+", " ")} {
		s := newScanner(text)
		if finds := s.scan(1); len(finds) == 1 && finds[0].from == 0 && finds[0].to == len(s.tokens) && finds[0].reason == "" {
			return finds[0]
		}
	}
	return nothing
}

// geoURI reads RFC 5870, and Android's q, which is the pin when it is a position.
func geoURI(u mapLink) find {
	path, parameters, _ := strings.Cut(unescape(u.path), ";")
	path, _, _ = strings.Cut(path, "(")
	f := latLon(path)
	if q := u.param("q"); q != "" {
		if pin := searched(q); pin.reason != NoPosition || f.reason != "" || f.lat == 0 && f.lon == 0 {
			return pin
		}
	}
	if f.reason == NoPosition {
		return f.refused(Malformed)
	}
	for parameter := range strings.SplitSeq(strings.ToLower(parameters), ";") {
		name, value, _ := strings.Cut(parameter, "=")
		if name == "crs" && value != "wgs84" {
			return f.refused(OtherDatum)
		}
		if metres, _, ok := plainNumber(value); name == "u" && ok && metres >= 0 && metres < 1e7 {
			f.cell = max(f.cell, metres*math.Sqrt2)
		}
	}
	return f
}

// readWhat3Words refuses "///lantern.pebble.orchard".
func readWhat3Words(s *scanner, i int) (find, bool) {
	named := s.at(i+1).text == "3" && (s.at(i).isWord("w") && s.at(i+2).isWord("w") || s.at(i).isWord("what") && s.at(i+2).isWord("words"))
	if !named && s.skip(i, "/", 3) != i+3 {
		return find{}, false
	}
	j := s.skip(i+3, ":/", 4)
	for k := range 5 {
		if t := s.at(j + k); k > 0 && t.gap != glued || k%2 == 0 && t.kind != word || k%2 == 1 && !t.is(".") {
			return find{}, false
		}
	}
	return find{form: linkForm, from: i, to: j + 5, reason: What3Words}, true
}
