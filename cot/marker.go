package cot

import (
	"cmp"
	"time"
)

// A Marker is a thing on the map. Send it again with the same UID to change it.
type Marker struct {
	UID, Type      string
	Label, Remarks string
	Byline         string // follows Remarks on a line of its own, and is kept when they are shortened
	Point          Point
	Lifetime       time.Duration // a minute if zero
	Keep           bool          // clients keep it until it is deleted
	Author         Identity
	Produced       time.Time // when the author made it; now if zero
}

// Event returns the marker, lasting from now. If its UID, Type and Point are valid then so is the
// event, whatever the texts hold: they are cut, with an ellipsis, to keep it within [MaxSendSize].
func (m Marker) Event(now time.Time) *Event {
	const maxBylineSize = 500
	byline := shorten(m.Byline, maxBylineSize)
	if byline != "" && m.Remarks != "" {
		byline = "\n" + byline
	}
	e := m.event(m.Label, m.Remarks+byline, now)
	excess := e.xmlSize() - MaxSendSize
	if excess <= 0 {
		return e
	}
	// The remarks matter more, but the label is sure of a quarter.
	remarksSize := escapedSize(m.Remarks)
	room := escapedSize(m.Label) + remarksSize - excess
	label := shorten(m.Label, max(room/4, room-remarksSize))
	return m.event(label, shorten(m.Remarks, room-escapedSize(label))+byline, now)
}

func (m Marker) event(label, remarks string, now time.Time) *Event {
	detail := make([]Element, 0, 4)
	if label != "" {
		detail = append(detail, Contact{Callsign: label}.Element())
	}
	if m.Author.UID != "" {
		callsign := shorten(m.Author.Callsign, maxCallsignSize)
		detail = append(detail, Link{m.Author.UID, typeUser, "p-p", callsign, orNow(m.Produced, now)}.Element())
	}
	if m.Keep {
		detail = append(detail, element("archive"))
	}
	if m.Type == typeSpot { // a spot has no symbol, only a colour
		const red = Color(0xFFFF0000)
		color := red.Element()
		detail = append(detail, color, Icon{"COT_MAPPING_SPOTMAP/" + typeSpot + "/" + color.Attr("argb")}.Element())
	}
	// Even when empty: an update without remarks would leave the old ones showing.
	detail = append(detail, Remarks{Text: remarks}.Element())
	return newEvent(m.UID, m.Type, howHuman, m.Point, now, cmp.Or(m.Lifetime, defaultLifetime), detail...)
}

func orNow(t, now time.Time) time.Time {
	if t.IsZero() {
		return now
	}
	return t
}

// NewDelete returns the event that removes a marker from maps. Its own uid must be a fresh one.
func NewDelete(uid, targetUID, targetType string, now time.Time) *Event {
	target := Link{UID: targetUID, Type: cmp.Or(targetType, "a-u-G"), Relation: "p-p"} // ATAK wants some type
	return newEvent(uid, typeDelete, howHuman, Point{}, now, time.Minute, target.Element(), element("__forcedelete"))
}

// Deletes reports whether e withdraws another event. Unless forced, the target only goes stale,
// which is how servers say that a contact has disconnected.
func (e *Event) Deletes() (targetUID string, forced, ok bool) {
	targetUID = e.Detail.Child("link").Attr("uid")
	if e.Type != typeDelete || targetUID == "" {
		return "", false, false
	}
	return targetUID, e.Detail.Child("__forcedelete") != nil, true
}

// author is the link that names who sent an event.
func author(uid string) Element { return Link{UID: uid, Type: typeUser, Relation: "p-p"}.Element() }
