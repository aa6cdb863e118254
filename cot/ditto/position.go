package ditto

import (
	"math"
	"strconv"
	"strings"

	"takbridge/cot"
)

// readPoint finds the position. The schema puts lat, lon and hae in j, l and i. For some kinds
// the Rust converter puts them in h, i and j, and writes no l. A document that could be either
// is refused: a guess would put the event in the wrong place.
func (d *document) readPoint(cotType string, detail object) cot.Point {
	h, hasH := d.number("h")
	i, hasI := d.number("i")
	j, hasJ := d.number("j")
	l, hasL := d.number("l")
	location, hasLocation := parseLocation(d.get("location"))
	locatedAt := func(lat, lon float64) bool { return hasLocation && location.Lat == lat && location.Lon == lon }

	mayBeShifted := hasH && hasI && d.rustShifts(cotType)
	shifted := cot.Point{Lat: h, Lon: i, HAE: d.metres("j"), CE: cot.Unknown, LE: d.metres("k")}
	if text, ok := scalar(detail.get("_ce")); ok {
		if ce, err := strconv.ParseFloat(text, 64); err == nil {
			shifted.CE = ce
		}
	}
	usual := cot.Point{Lat: j, Lon: l, HAE: d.metres("i"), CE: d.metres("h"), LE: d.metres("k")}

	// Only that converter has b in microseconds, which it does for all but a flat Api document.
	byRust := d.inMicros("b") || cotType == typeEmergency && d.get("timeMillis") != nil && d.inMicros("n")

	switch {
	case hasJ && hasL && (l != 0 || locatedAt(j, l)):
		return usual
	case mayBeShifted && l == 0 && (locatedAt(h, i) || !hasL && byRust):
		return shifted
	case hasJ && hasL && j == 0 && hasLocation: // 0,0 is only a peer's default
		return location
	case hasJ && hasL:
		// A peer that fills in defaults turns the Rust converter's missing l into 0.
		if mayBeShifted && byRust && couldBePlace(h, i) && (h != j || i != l) {
			d.fault("l", "is 0 in a document like the Rust converter's, so the position could be j, l or h, i; remove l if it is h, i")
		}
		return usual
	case hasJ:
		d.fault("l", "is missing, and nothing shows that h and i hold the position instead")
	case hasL:
		d.fault("j", "is missing")
	case hasLocation:
		return location
	case d.get("location") != nil && d.get("location") != "":
		d.fault("location", `is not like "48.5671,39.8790"`)
	case mayBeShifted && couldBePlace(h, i) && (h != 0 || i != 0):
		d.fault("j", "is missing, and nothing shows that h and i hold the position instead")
	case !d.placeless(cotType):
		d.fault("j", "is missing")
		d.fault("l", "is missing")
	}
	return cot.At(0, 0)
}

func couldBePlace(lat, lon float64) bool { return math.Abs(lat) <= 90 && math.Abs(lon) <= 180 }

// placeless reports whether the document makes sense without a position, and draws nothing at 0,0.
func (d *document) placeless(cotType string) bool {
	k := kindOf(cotType)
	return cotType == typeEmergency || !cot.TypeWithin(cotType, "a") && !cot.TypeWithin(cotType, "b-m") &&
		(k != kindGeneric || d.ownKind() != kindGeneric)
}

// rustShifts reports whether the Rust converter would put the position of such a document in h and i.
func (d *document) rustShifts(cotType string) bool {
	switch {
	case d.ownKind() != kindGeneric, cotType == typeEmergency, containsAny(cotType, "b-t-f", "chat"):
		return true
	case containsAny(cotType, "a-f-G-U", "a-f-S-C-U", "a-f-A-M-F-Q", "a-u-G", "a-u-A", "a-u-S", "a-u-r-loc-g"):
		return false
	}
	return containsAny(cotType, "file", "attachment") || d.get("r") == nil
}

func (d *document) metres(key string) float64 {
	if v, ok := d.number(key); ok {
		return v
	}
	return cot.Unknown
}

// parseLocation reads a Chat document's "lat,lon", with an optional height and errors after it.
func parseLocation(value any) (cot.Point, bool) {
	text, _ := value.(string)
	p := cot.At(0, 0)
	parts := strings.Split(text, ",")
	if len(parts) < 2 || len(parts) > 3 && !strings.Contains(parts[0], ".") { // decimal commas, perhaps
		return p, false
	}
	for n, field := range []*float64{&p.Lat, &p.Lon, &p.HAE, &p.CE, &p.LE}[:min(len(parts), 5)] {
		v, err := strconv.ParseFloat(strings.TrimSpace(parts[n]), 64)
		if err != nil {
			return p, n >= 2
		}
		*field = v
	}
	return p, true
}

func formatLocation(p cot.Point) string {
	number := func(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }
	return number(p.Lat) + "," + number(p.Lon) + "," + number(p.HAE)
}
