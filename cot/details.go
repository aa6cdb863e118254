package cot

import (
	"math"
	"strconv"
	"time"
)

// The types in this file are views of the common details. Read one with the Event method of the
// same name, and write one with e.Detail.Set(v.Element()).

// Contact is <contact>. A marker has only a callsign; a user also has an endpoint.
type Contact struct{ Callsign, Endpoint, Phone string }

// Contact returns the <contact> detail, if there is one.
func (e *Event) Contact() (Contact, bool) {
	el := e.Detail.Child("contact")
	return Contact{el.Attr("callsign"), el.Attr("endpoint"), el.Attr("phone")}, el != nil
}

// Element returns c as a detail.
func (c Contact) Element() Element {
	return element("contact", "callsign", c.Callsign, "endpoint", c.Endpoint, "phone", c.Phone)
}

// Group is <__group>: a user's team colour and role.
type Group struct{ Name, Role string }

// Group returns the <__group> detail, if there is one.
func (e *Event) Group() (Group, bool) {
	el := e.Detail.Child("__group")
	return Group{el.Attr("name"), el.Attr("role")}, el != nil
}

// Element returns g as a detail.
func (g Group) Element() Element { return element("__group", "name", g.Name, "role", g.Role) }

// Status is <status>. Battery is in percent.
type Status struct{ Battery int }

// Status returns the <status> detail, if there is one that gives a battery level.
func (e *Event) Status() (Status, bool) {
	battery, err := strconv.Atoi(e.Detail.Child("status").Attr("battery"))
	if err != nil {
		return Status{}, false
	}
	return Status{battery}, true
}

// Element returns s as a detail.
func (s Status) Element() Element { return element("status", "battery", strconv.Itoa(s.Battery)) }

// Takv is <takv>: the software that a user runs.
type Takv struct{ Device, Platform, OS, Version string }

// Takv returns the <takv> detail, if there is one.
func (e *Event) Takv() (Takv, bool) {
	el := e.Detail.Child("takv")
	return Takv{el.Attr("device"), el.Attr("platform"), el.Attr("os"), el.Attr("version")}, el != nil
}

// Element returns t as a detail.
func (t Takv) Element() Element {
	return element("takv", "device", t.Device, "platform", t.Platform, "os", t.OS, "version", t.Version)
}

// Track is <track>. Speed is in metres a second and Course in degrees from true north.
// Some clients send a negative speed when they have none.
type Track struct{ Speed, Course float64 }

// Track returns the <track> detail, if there is one that gives both numbers.
func (e *Event) Track() (Track, bool) {
	el := e.Detail.Child("track")
	speed, course := parseNumber(el.Attr("speed")), parseNumber(el.Attr("course"))
	if math.IsNaN(speed) || math.IsNaN(course) {
		return Track{}, false
	}
	return Track{speed, course}, true
}

// Element returns t as a detail.
func (t Track) Element() Element {
	return element("track", "speed", string(appendNumber(nil, t.Speed)), "course", string(appendNumber(nil, t.Course)))
}

// PrecisionLocation is <precisionlocation>: where the position and the height came from, such as "GPS".
type PrecisionLocation struct{ PointSource, HeightSource string }

// PrecisionLocation returns the <precisionlocation> detail, if there is one.
func (e *Event) PrecisionLocation() (PrecisionLocation, bool) {
	el := e.Detail.Child("precisionlocation")
	return PrecisionLocation{el.Attr("geopointsrc"), el.Attr("altsrc")}, el != nil
}

// Element returns p as a detail.
func (p PrecisionLocation) Element() Element {
	return element("precisionlocation", "geopointsrc", p.PointSource, "altsrc", p.HeightSource)
}

// Icon is <usericon>: a path into one of the client's icon sets.
type Icon struct{ Path string }

// Icon returns the <usericon> detail, if there is one.
func (e *Event) Icon() (Icon, bool) {
	el := e.Detail.Child("usericon")
	return Icon{el.Attr("iconsetpath")}, el != nil
}

// Element returns i as a detail.
func (i Icon) Element() Element { return element("usericon", "iconsetpath", i.Path) }

// Color is <color>, as 0xAARRGGBB.
type Color uint32

// Color returns the <color> detail, if there is one that gives a number.
func (e *Event) Color() (Color, bool) {
	el := e.Detail.Child("color")
	for _, name := range []string{"argb", "value"} {
		if argb, err := strconv.ParseInt(el.Attr(name), 10, 64); err == nil {
			return Color(argb), true
		}
	}
	return 0, false
}

// Element returns c as a detail.
func (c Color) Element() Element { return element("color", "argb", strconv.Itoa(int(int32(c)))) }

// Link is <link>, which ties an event to another. The relation "p-p" names its author.
type Link struct {
	UID, Type, Relation string
	ParentCallsign      string
	Produced            time.Time
}

// Links returns every <link> detail.
func (e *Event) Links() []Link {
	var links []Link
	for el := range e.Detail.named("link") {
		produced, _ := parseTime(el.Attr("production_time"))
		links = append(links, Link{el.Attr("uid"), el.Attr("type"), el.Attr("relation"), el.Attr("parent_callsign"), produced})
	}
	return links
}

// Element returns l as a detail.
func (l Link) Element() Element {
	return element("link", "uid", l.UID, "type", l.Type, "relation", l.Relation,
		"parent_callsign", l.ParentCallsign, "production_time", formatTime(l.Produced))
}

// Remarks is <remarks>: the note on a marker, or the text of a chat message.
type Remarks struct {
	Text, Source, To string
	Time             time.Time
}

// Remarks returns the <remarks> detail, if there is one.
func (e *Event) Remarks() (Remarks, bool) {
	el := e.Detail.Child("remarks")
	written, _ := parseTime(el.Attr("time"))
	return Remarks{el.text(), el.Attr("source"), el.Attr("to"), written}, el != nil
}

// Element returns r as a detail.
func (r Remarks) Element() Element {
	el := element("remarks", "source", r.Source, "to", r.To, "time", formatTime(r.Time))
	el.Text = r.Text
	return el
}

// Marti is <marti>: the recipients that a server routes an event to. With none, it goes to everyone.
type Marti struct{ Callsigns, UIDs []string }

// Marti returns the <marti> detail, if there is one.
func (e *Event) Marti() (m Marti, ok bool) {
	for marti := range e.Detail.named("marti") {
		ok = true
		for dest := range marti.named("dest") {
			if callsign := dest.Attr("callsign"); callsign != "" {
				m.Callsigns = append(m.Callsigns, callsign)
			}
			if uid := dest.Attr("uid"); uid != "" {
				m.UIDs = append(m.UIDs, uid)
			}
		}
	}
	return m, ok
}

// Element returns m as a detail.
func (m Marti) Element() Element {
	el := Element{Name: "marti"}
	for _, callsign := range m.Callsigns {
		el.Children = append(el.Children, element("dest", "callsign", callsign))
	}
	for _, uid := range m.UIDs {
		el.Children = append(el.Children, element("dest", "uid", uid))
	}
	return el
}
