package cot

import (
	"cmp"
	"runtime"
	"time"
)

// StreamEndpoint is the endpoint of a contact that is reached by the stream it was heard on.
const StreamEndpoint = "*:-1:stcp"

// An Identity is a TAK user. A UID should hold no dots, since ATAK splits chat ids on them.
type Identity struct {
	UID, Callsign string
	Team, Role    string // such as "Cyan" and "Team Member", which are the defaults
	Point         Point  // zero if the user has no position
}

// NewPresence returns the event that lists who as a contact, reached at endpoint, for two minutes.
func NewPresence(who Identity, endpoint string, now time.Time) *Event {
	callsign := shorten(who.Callsign, maxCallsignSize)
	return newEvent(who.UID, typeUser, howHuman, who.Point, now, 2*time.Minute,
		Contact{Callsign: callsign, Endpoint: endpoint}.Element(),
		Group{cmp.Or(who.Team, "Cyan"), cmp.Or(who.Role, "Team Member")}.Element(),
		Takv{Device: "bridge", Platform: "takbridge", OS: runtime.GOOS, Version: "1"}.Element(),
		element("uid", "Droid", callsign))
}

// Presence reports whether e announces a contact, which unlike a marker has an endpoint.
func (e *Event) Presence() (who Identity, endpoint string, ok bool) {
	contact, _ := e.Contact()
	if !TypeWithin(e.Type, "a-f") || contact.Callsign == "" || contact.Endpoint == "" {
		return Identity{}, "", false
	}
	group, _ := e.Group()
	return Identity{e.UID, contact.Callsign, group.Name, group.Role, e.position()}, contact.Endpoint, true
}

// position returns e's point, or the zero Point if it is none.
func (e *Event) position() Point {
	if !e.Point.Known() {
		return Point{}
	}
	return e.Point
}

// NewPing returns the ping of the contact uid. Its own uid is that followed by "-ping".
func NewPing(uid string, now time.Time) *Event {
	return newEvent(uid+"-ping", TypePing, howMachine, Point{}, now, 10*time.Second)
}

// AuthXML returns the document that logs the contact uid in, to be sent before any event.
func AuthXML(username, password, uid string) []byte {
	login := Element{Name: "cot", Attrs: []Attr{{"username", username}, {"password", password}, {"uid", uid}}}
	return appendElement([]byte(declaration), "auth", &Element{Children: []Element{login}})
}

// ProtobufRequest returns the answer that takes up e, if e is a server's offer of
// TAK Protocol version 1. After sending it, write nothing until the server responds.
func (e *Event) ProtobufRequest(now time.Time) (request *Event, ok bool) {
	if e.Type != "t-x-takp-v" {
		return nil, false
	}
	for support := range e.Detail.Child("TakControl").named("TakProtocolSupport") {
		if support.Attr("version") == "1" {
			control := element("TakControl").with(element("TakRequest", "version", "1"))
			return newEvent(e.UID, "t-x-takp-q", howMachine, Point{}, now, time.Minute, control), true
		}
	}
	return nil, false
}

// ProtobufResponse reports whether e is a server's response to [Event.ProtobufRequest].
// If it accepted, all that follows in both directions is protobuf.
func (e *Event) ProtobufResponse() (accepted, ok bool) {
	ok = e.Type == "t-x-takp-r"
	return ok && e.Detail.Child("TakControl").Child("TakResponse").Attr("status") == "true", ok
}
