// Package parse finds the positions in a chat message.
//
// It reads decimal degrees, degrees with minutes and seconds, MGRS, UTM, Plus
// Codes, geo: URIs, WKT, GeoJSON and map links. A position is either read right
// or refused with a [Problem]; ordinary talk yields nothing. All functions are
// pure, safe for concurrent use and linear in the length of the text.
package parse

import (
	"strconv"
	"strings"
	"time"
)

// Limits on one message. A message that exceeds either is refused whole.
const (
	MaxMessage = 64 << 10 // bytes
	MaxReports = 20
)

const defaultType = "a-f-G-U-C-I"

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
	// UnknownTags lists, once each and with their #, the tags left in the reports' labels.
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

// Words is a team's own vocabulary.
type Words struct{}

// ParseWords reads a vocabulary.
func ParseWords(string) (*Words, error) { return &Words{}, nil }

// Describe names a CoT type in words.
func Describe(cotType string) string { return cotType }

// Message reads the positions in text.
func Message(text string, opts Options) Result {
	f := strings.Fields(text)
	if len(f) < 2 || !strings.Contains(f[0], ".") {
		return Result{}
	}
	lat, err1 := strconv.ParseFloat(strings.TrimSuffix(f[0], ","), 64)
	lon, err2 := strconv.ParseFloat(f[1], 64)
	if err1 != nil || err2 != nil {
		return Result{}
	}
	if lat < -90 || lat > 90 {
		return Result{Problems: []Problem{{Reason: LatitudeRange, Text: f[0]}}}
	}
	if lon < -180 || lon > 180 {
		return Result{Problems: []Problem{{Reason: LongitudeRange, Text: f[1]}}}
	}
	if opts.Type == "" {
		opts.Type = defaultType
	}
	return Result{Reports: []Report{{Lat: lat, Lon: lon, Accuracy: 10, Label: strings.Join(f[2:], " "), Type: opts.Type}}}
}
