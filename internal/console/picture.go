package console

import (
	"cmp"
	"slices"
	"time"

	"takbridge/cot"
	"takbridge/internal/feed"
	"takbridge/internal/geo"
	"takbridge/parse"
)

// These bound what the page fetches every second.
const (
	maxItems = 500
	maxText  = 300
)

// A shape is a kind of map symbol.
type shape string

const (
	shapeEmergency shape = "emergency"
	shapeContact   shape = "contact"
)

// shapeOf groups affiliations as TAK's symbols do: "assumed friend" has a friend's frame, and so on.
func shapeOf(cotType string) shape {
	switch cot.Affiliation(cotType) {
	case "":
		return "other"
	case "f", "a":
		return "friendly"
	case "h", "s", "j", "k":
		return "hostile"
	case "n":
		return "neutral"
	default:
		return "unknown"
	}
}

type position struct {
	Lat  float64 `json:"lat"`
	Lon  float64 `json:"lon"`
	MGRS string  `json:"mgrs"`
}

func positionAt(lat, lon float64) *position { return &position{lat, lon, geo.FormatMGRS(lat, lon)} }

// A mark is what and where, as the map, the reports and the preview all show it.
type mark struct {
	Label    string    `json:"label"`
	Kind     string    `json:"kind"`
	Shape    shape     `json:"shape"`
	Position *position `json:"position,omitempty"`
}

func newMark(label, cotType string, lat, lon float64) mark {
	return mark{shorten(label), parse.Describe(cotType), shapeOf(cotType), positionAt(lat, lon)}
}

type item struct {
	mark
	UID      string    `json:"uid"`
	Time     time.Time `json:"time"`
	Accuracy float64   `json:"accuracy,omitempty"` // metres
	Remarks  string    `json:"remarks,omitempty"`
}

type picture struct {
	Items   []item `json:"items"` // emergencies, markers, then contacts; newest first
	LeftOut int    `json:"leftOut"`
	Tiles   string `json:"tiles,omitempty"`
}

func (c *Console) picture() picture {
	var emergencies, markers, contacts []feed.Entry
	for _, entry := range slices.Backward(c.opts.Feed.Current()) {
		e := entry.Event
		_, isEmergency := e.Emergency()
		_, _, isContact := e.Presence()
		switch {
		case isEmergency:
			emergencies = append(emergencies, entry)
		case isContact:
			contacts = append(contacts, entry)
		case isMarker(e):
			markers = append(markers, entry)
		}
	}
	// Contacts announce themselves again and again, which must not shuffle the list.
	slices.SortFunc(contacts, func(a, b feed.Entry) int {
		return cmp.Or(cmp.Compare(a.Event.Callsign(), b.Event.Callsign()), cmp.Compare(a.Event.UID, b.Event.UID))
	})
	p := picture{Items: []item{}, Tiles: c.opts.TileURL}
	for _, entries := range [][]feed.Entry{emergencies, markers, contacts} {
		shown := min(len(entries), maxItems)
		p.LeftOut += len(entries) - shown
		for _, entry := range entries[:shown] {
			p.Items = append(p.Items, newItem(entry))
		}
	}
	return p
}

// isMarker leaves out chat, file offers and the like, whose point is only where their sender stood.
func isMarker(e *cot.Event) bool {
	return slices.ContainsFunc([]string{"a", "b-m-p", "b-r"}, func(branch string) bool { return cot.TypeWithin(e.Type, branch) })
}

func newItem(entry feed.Entry) item {
	e := entry.Event
	remarks, _ := e.Remarks()
	it := item{
		mark:    newMark(e.Callsign(), e.Type, e.Point.Lat, e.Point.Lon),
		UID:     e.UID,
		Time:    reportedAt(entry),
		Remarks: shorten(remarks.Text),
	}
	if e.Point.CE > 0 && e.Point.CE < cot.Unknown {
		it.Accuracy = e.Point.CE
	}
	if alert, ok := e.Emergency(); ok {
		it.Shape, it.Kind, it.Label = shapeEmergency, shorten(alert.Kind), shorten(cmp.Or(alert.From.Callsign, it.Label))
	} else if _, _, ok := e.Presence(); ok {
		it.Shape, it.Kind = shapeContact, "contact"
	} else if slices.ContainsFunc(e.Links(), func(l cot.Link) bool { return l.Relation == "p-p" }) {
		return it // it has an author, so even at 0,0 it was put there on purpose
	}
	if !e.Point.Known() { // as users and trackers report when they have no fix
		it.Position = nil
	}
	return it
}

// reportedAt is when a marker's author made it, or else when the event came.
func reportedAt(entry feed.Entry) time.Time {
	for _, link := range entry.Event.Links() {
		if link.Produced.Year() > 2000 && link.Produced.Before(entry.Received) {
			return link.Produced
		}
	}
	return entry.Received
}

func shorten(text string) string {
	letters := 0
	for i := range text {
		if letters++; letters > maxText {
			return text[:i] + "…"
		}
	}
	return text
}
