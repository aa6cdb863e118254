package cot

import (
	"cmp"
	"slices"
	"strings"
	"time"
)

const (
	typeCustomAlert = "b-a-o-c"
	typeCancelAlert = "b-a-o-can"
	typeGeofence    = "b-a-g"
)

type alertKind struct{ name, cotType string }

var alertKinds = []alertKind{
	{"911 Alert", "b-a-o-tbl"},
	{"Ring The Bell", "b-a-o-pan"},
	{"In Contact", "b-a-o-opn"},
	{"Geo-fence Breached", typeGeofence},
	{"Custom", typeCustomAlert},
}

// An Emergency is an alert, or the end of one.
type Emergency struct {
	UID     string // the same for an alert, its repeats and its end; From.UID + "-9-1-1" if empty
	From    Identity
	Kind    string // "911 Alert" (the default), "Ring The Bell", "In Contact" or words of your own
	Remarks string
	Point   Point // zero if the position is not known
	Cancel  bool
}

// Event returns the alert, with its remarks cut to keep it within [MaxSendSize].
func (a Emergency) Event(now time.Time) *Event {
	const lifetime = 10 * time.Second // clients show an alert until it is cancelled
	uid := cmp.Or(a.UID, a.From.UID+"-9-1-1")
	callsign := shorten(a.From.Callsign, maxCallsignSize)
	if a.Cancel {
		alert := element("emergency", "cancel", "true")
		alert.Text = callsign
		return newEvent(uid, typeCancelAlert, howMachine, a.Point, now, lifetime, alert)
	}
	kind, cotType := cmp.Or(a.Kind, alertKinds[0].name), typeCustomAlert
	if i := slices.IndexFunc(alertKinds, func(k alertKind) bool { return k.name == kind }); i >= 0 {
		cotType = alertKinds[i].cotType
	}
	alert := element("emergency", "type", shorten(kind, maxCallsignSize))
	alert.Text = callsign
	e := newEvent(uid, cotType, howMachine, a.Point, now, lifetime,
		author(a.From.UID), Contact{Callsign: callsign + "-Alert"}.Element(), alert)
	if a.Remarks != "" {
		room := MaxSendSize - e.xmlSize() - len("<remarks></remarks>")
		e.Detail.Set(Remarks{Text: shorten(a.Remarks, room)}.Element())
	}
	return e
}

// Emergency returns the alert or cancellation that e carries. A cancellation seldom names From.UID.
func (e *Event) Emergency() (Emergency, bool) {
	if !TypeWithin(e.Type, "b-a-o") && !TypeWithin(e.Type, typeGeofence) {
		return Emergency{}, false
	}
	alert := e.Detail.Child("emergency")
	a := Emergency{
		UID: e.UID,
		From: Identity{
			UID:      e.Detail.Child("link").Attr("uid"),
			Callsign: cmp.Or(strings.TrimSpace(alert.text()), strings.TrimSuffix(e.Callsign(), "-Alert")),
		},
		Kind:    alert.Attr("type"),
		Remarks: e.Detail.Child("remarks").text(),
		Point:   e.position(),
		Cancel:  e.Type == typeCancelAlert || strings.EqualFold(alert.Attr("cancel"), "true"),
	}
	if i := slices.IndexFunc(alertKinds, func(k alertKind) bool { return k.cotType == e.Type }); i >= 0 {
		a.Kind = cmp.Or(a.Kind, alertKinds[i].name)
	}
	return a, true
}
