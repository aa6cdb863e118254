package api

import (
	"encoding/json"
	"net/http"
	"strings"
	"time"

	"takbridge/cot"
	"takbridge/internal/eventjson"
	"takbridge/internal/feed"
)

// The Socialmesh app departs from its gateway's published description, so it has a base URL of its own.
const socialmeshBase = "/socialmesh"

// positionLifetime is twice the longest interval at which the app publishes.
const positionLifetime = 10 * time.Minute

// routePath forgives a slash at the end of the app's base URL, to which the app appends blindly.
func routePath(r *http.Request) string {
	if rest, ok := strings.CutPrefix(r.URL.Path, socialmeshBase+"//"); ok {
		return socialmeshBase + "/" + rest
	}
	return r.URL.Path
}

func (s *Server) socialmeshStream(w http.ResponseWriter, r *http.Request, who caller) {
	s.streamTo(w, r, who, s.newClient(r, socialmeshFormat, nil))
}

// socialmeshPublish is inject for the app's own position, which has no times and always a height of 0.
func (s *Server) socialmeshPublish(w http.ResponseWriter, r *http.Request, _ caller) {
	s.accept(w, r, func(e *cot.Event) {
		e.Stale = e.Time.Add(positionLifetime)
		if e.Point.HAE == 0 {
			e.Point.HAE, e.Point.LE = cot.Unknown, cot.Unknown
		}
	})
}

// A socialmeshEvent is an event as the app reads it.
type socialmeshEvent struct {
	eventjson.Event
	Callsign string   `json:"callsign,omitempty"` // the app shows the uid only if this is absent
	Speed    *float64 `json:"speed,omitempty"`
	Course   *float64 `json:"course,omitempty"`
}

func newSocialmeshEvent(entry feed.Entry) socialmeshEvent {
	e := eventjson.From(entry.Event, entry.Received)
	// The app knows no removals. But it keeps one event for each uid and type, draws none
	// that is at 0,0, and purges those that are long stale.
	if target, forced, ok := entry.Event.Deletes(); ok {
		e.Lat, e.Lon, e.StaleUTCMs = 0, 0, 0
		if forced {
			e.UID, e.Type = target, entry.Event.Detail.Child("link").Attr("type")
		}
	}
	out := socialmeshEvent{Event: e, Callsign: e.Callsign}
	if track, ok := entry.Event.Track(); ok && track.Speed >= 0 && track.Speed < cot.Unknown {
		out.Speed = &track.Speed
		if track.Course >= 0 && track.Course <= 360 {
			out.Course = &track.Course
		}
	}
	return out
}

func socialmeshMessage(entry feed.Entry) ([]byte, error) {
	return json.Marshal(struct {
		Type  string          `json:"type"`
		Event socialmeshEvent `json:"event"`
	}{"event", newSocialmeshEvent(entry)})
}

// socialmeshSnapshot is the stream's first message, and the app's only way to learn the picture.
func socialmeshSnapshot(entries []feed.Entry) ([]byte, error) {
	events := make([]socialmeshEvent, len(entries))
	for i, entry := range entries {
		events[i] = newSocialmeshEvent(entry)
	}
	return json.Marshal(struct {
		Type   string            `json:"type"`
		Events []socialmeshEvent `json:"events"`
	}{"snapshot", events})
}
