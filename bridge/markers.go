package bridge

import (
	"cmp"
	"strings"
	"time"

	"takbridge/cot"
	"takbridge/parse"
)

const (
	keptLifetime = 365 * 24 * time.Hour
	// retractionLife is how long a removal waits for a link.
	retractionLife = 7 * 24 * time.Hour
	// partingLifetime is that of the update before a delete. Some servers go on replaying a
	// deleted marker until it is stale, and ignore an update that is stale already.
	partingLifetime = 3 * time.Second
	maxLabelBytes   = 200
)

// A marker is what an event is built from each time that it is sent.
type marker struct {
	UID       string        `json:"uid"`
	Type      string        `json:"type"`
	Label     string        `json:"label,omitempty"`
	Text      string        `json:"text,omitempty"`
	At        position      `json:"at"`
	HAE       float64       `json:"hae"`
	CE        float64       `json:"ce"`
	LE        float64       `json:"le"`
	Lifetime  time.Duration `json:"lifetime"`
	Keep      bool          `json:"keep,omitempty"`
	AuthorUID string        `json:"authorUid"`
	Author    string        `json:"author"`
	Written   time.Time     `json:"written"`
	Edited    bool          `json:"edited,omitempty"`
}

func (c Config) marker(r parse.Report, uid, text string, author cot.Identity, written time.Time) *marker {
	return &marker{
		UID: uid, Type: r.Type, Label: markerLabel(r.Label), Text: shorten(text, cot.MaxSendSize),
		At:  position{r.Lat, r.Lon},
		HAE: fixedOr(c.HAE, cot.Unknown), CE: fixedOr(c.CE, r.Accuracy), LE: fixedOr(c.LE, cot.Unknown),
		Lifetime: c.lifetime(r), Keep: r.Keep,
		AuthorUID: author.UID, Author: author.Callsign, Written: written,
	}
}

func (c Config) lifetime(r parse.Report) time.Duration {
	if r.Keep {
		return keptLifetime
	}
	return cmp.Or(r.Lifetime, c.MarkerLifetime)
}

// staysOnMap says whether ATAK keeps markers of a type past their stale time: spots and waypoints.
func staysOnMap(cotType string) bool {
	return cotType == "b-m-p-s-m" || strings.HasPrefix(cotType, "b-m-p-w")
}

func markerLabel(description string) string {
	return shorten(strings.ReplaceAll(description, "\n", " "), maxLabelBytes)
}

func fixedOr(fixed *float64, value float64) float64 {
	if fixed != nil {
		return *fixed
	}
	return value
}

// event gives the marker its full lifetime from now.
func (m *marker) event(now time.Time) *cot.Event {
	label := m.Label
	if label == "" {
		label = sayUnlabelled(m.Author, m.Written)
	}
	return cot.Marker{
		UID: m.UID, Type: m.Type, Label: label,
		Remarks: m.Text, Byline: sayByline(m.Author, m.Written, now, m.Edited),
		Point:    cot.Point{Lat: m.At.Lat, Lon: m.At.Lon, HAE: m.HAE, CE: m.CE, LE: m.LE},
		Lifetime: m.Lifetime, Keep: m.Keep,
		Author: cot.Identity{UID: m.AuthorUID, Callsign: m.Author}, Produced: m.Written,
	}.Event(now)
}

// A retraction takes a marker off the map.
type retraction struct {
	UID       string    `json:"uid"` // of the delete event
	Target    placed    `json:"target"`
	KeepUntil time.Time `json:"keepUntil,omitzero"` // when Target's content goes
}

// events leaves out the parting update if the marker's place is not known or must not be shown.
func (r *retraction) events(now time.Time, mayShow bool) []*cot.Event {
	m := r.Target
	remove := cot.NewDelete(r.UID, m.UID, m.Type, now)
	if m.At == nil || !mayShow {
		return []*cot.Event{remove}
	}
	parting := cot.Marker{
		UID: m.UID, Type: m.Type, Label: cmp.Or(m.Label, sayRemoved),
		Point: cot.At(m.At.Lat, m.At.Lon), Lifetime: partingLifetime,
	}
	return []*cot.Event{parting.Event(now), remove}
}

// sendMarker queues a marker for every link, in place of any version that still waits.
func (b *Bridge) sendMarker(in *inbound, m *marker, isNew bool, d *dispatch) {
	until := earliest(in.keepUntil, in.Written.Add(b.cfg.MaxAge))
	for _, route := range b.links {
		b.post(&parcel{Route: route, Lane: laneMarkers, Until: until, Marker: m, Unshown: isNew, arrived: in.Received}, d)
	}
	b.publish(in, m.UID, func() *cot.Event { return m.event(in.now) })
}

func (b *Bridge) retract(m placed, keepUntil time.Time, d *dispatch) {
	for _, route := range b.links {
		b.retractOn(route, m, keepUntil, d)
	}
	remove := cot.NewDelete(b.ids.uuid("delete", m.UID), m.UID, m.Type, time.Now())
	b.publish(nil, "", func() *cot.Event { return remove })
}

func (b *Bridge) retractOn(route string, m placed, keepUntil time.Time, d *dispatch) {
	r := &retraction{UID: b.ids.uuid("delete", m.UID), Target: m, KeepUntil: keepUntil}
	b.post(&parcel{Route: route, Lane: laneMarkers, Until: time.Now().Add(retractionLife), Retraction: r}, d)
}
