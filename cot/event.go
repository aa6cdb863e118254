package cot

import (
	"cmp"
	"slices"
	"time"
)

const (
	// MaxSendSize is the most bytes of XML that every known server takes as one event.
	// The builders keep to it; the encoders do not enforce it.
	MaxSendSize = 2047
	// MaxEventSize is the most bytes that are read as one event.
	MaxEventSize = 512 << 10
	// MaxDepth is how deep elements may nest, counting <event> itself.
	MaxDepth = 32

	maxElements = 10_000
	maxAttrs    = 1_000
)

// Unknown stands for a height or an error that is not known.
const Unknown = 9999999

const (
	version         = "2.0"
	howHuman        = "h-g-i-g-o"
	howMachine      = "m-g"
	defaultLifetime = time.Minute
)

// An Event says what is where, and for how long. Times are kept to the microsecond.
type Event struct {
	Version string
	UID     string // a later event with the same UID replaces this one
	Type    string // such as "a-f-G-U-C"
	How     string // how the position was got, such as "m-g" for GPS

	Time  time.Time // when the event was made
	Start time.Time // when it becomes true
	Stale time.Time // when it stops being true

	Point  Point
	Detail Element // the <detail> element; its Name is ignored

	Access, QoS, Opex, Caveat, ReleasableTo string

	Attrs []Attr // further attributes of <event>
}

// A Point is a WGS 84 position in degrees. HAE is the height above the ellipsoid; CE and LE are
// the circular and linear errors. Those three are in metres, or [Unknown].
type Point struct {
	Lat, Lon, HAE, CE, LE float64
}

// At returns the point at lat, lon with unknown height and errors.
func At(lat, lon float64) Point {
	return Point{Lat: lat, Lon: lon, HAE: Unknown, CE: Unknown, LE: Unknown}
}

// Known reports whether p is a position. Clients that have none send 0,0.
func (p Point) Known() bool { return p.Lat != 0 || p.Lon != 0 }

// normalized turns each way that clients spell "unknown" into Unknown.
func (p Point) normalized() Point {
	const limit = 999999
	orUnknown := func(v, least float64) float64 {
		if v >= least && v < limit {
			return v
		}
		return Unknown
	}
	p.HAE, p.CE, p.LE = orUnknown(p.HAE, -limit), orUnknown(p.CE, 0), orUnknown(p.LE, 0)
	return p
}

// Clone returns a copy that shares nothing with e.
func (e *Event) Clone() *Event {
	c := *e
	c.Attrs = slices.Clone(e.Attrs)
	c.Detail = e.Detail.clone()
	return &c
}

// Complete fills in what a terse sender left out: the version, how, Time (now), Start (Time)
// and Stale (a minute after Start). It also spells an unknown height or error as [Unknown].
func (e *Event) Complete(now time.Time) {
	e.Version = cmp.Or(e.Version, version)
	e.How = cmp.Or(e.How, howHuman)
	e.Point = e.Point.normalized()
	if e.Time.IsZero() {
		e.Time = wireTime(now)
	}
	if e.Start.IsZero() {
		e.Start = e.Time
	}
	if e.Stale.IsZero() {
		e.Stale = e.Start.Add(defaultLifetime)
	}
}

// Callsign returns the name of the contact or the label of the marker, or "".
func (e *Event) Callsign() string { return e.Detail.Child("contact").Attr("callsign") }

// DropFlowTags removes the tags that servers add to what passes through them. Call it before
// sending on an event that was received: TAK Server discards one that bears its own tag.
func (e *Event) DropFlowTags() { e.Detail.Remove("_flow-tags_") }

// newEvent starts an event for a builder.
func newEvent(uid, cotType, how string, at Point, now time.Time, lifetime time.Duration, detail ...Element) *Event {
	if at == (Point{}) {
		at = At(0, 0)
	}
	now = wireTime(now)
	return &Event{
		Version: version, UID: uid, Type: cotType, How: how,
		Time: now, Start: now, Stale: wireTime(now.Add(max(lifetime, time.Millisecond))),
		Point: at.normalized(), Detail: Element{Children: detail},
	}
}

// wireTime is t as both encodings carry it.
func wireTime(t time.Time) time.Time { return t.UTC().Truncate(time.Millisecond) }
