package console

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"takbridge/bridge"
	"takbridge/internal/qr"
	"takbridge/internal/status"
)

// state is all that the page shows. assets/types.js mirrors it.
type state struct {
	Ready      bool          `json:"ready"`
	Signal     status.Signal `json:"signal"`
	Links      []status.Link `json:"links"`
	Concerns   []concern     `json:"concerns"`
	QR         *qrCode       `json:"qr,omitempty"`
	Allowed    []person      `json:"allowed"`
	TurnedAway []person      `json:"turnedAway"`
	Reports    []report      `json:"reports"`
	Map        picture       `json:"map"`
	Demo       *DemoState    `json:"demo,omitempty"`
}

type person struct {
	ID       string    `json:"id"`
	Name     string    `json:"name"`
	Callsign string    `json:"callsign,omitempty"`
	Group    bool      `json:"group,omitempty"`
	Fixed    bool      `json:"fixed,omitempty"`
	ViaGroup bool      `json:"viaGroup,omitempty"`
	LastSeen time.Time `json:"lastSeen,omitzero"`
}

type report struct {
	mark
	Author  string            `json:"author"`
	Written time.Time         `json:"written"`
	Refusal string            `json:"refusal,omitempty"`
	Links   map[string]string `json:"links,omitempty"`
}

// A qrCode is an SVG path in which a module is one unit wide.
type qrCode struct {
	Size int    `json:"size"`
	Path string `json:"path"`
}

// serveState answers 304 while nothing has changed, which spares a poor link.
func (c *Console) serveState(w http.ResponseWriter, r *http.Request) {
	body, err := json.Marshal(c.state())
	if err != nil {
		c.opts.Log.Error("could not encode the console's state", "error", err)
		writeError(w, refuse(http.StatusInternalServerError, "The bridge could not describe its state. See its log."))
		return
	}
	tag := fmt.Sprintf(`"%.12x"`, sha256.Sum256(body))
	w.Header().Set("ETag", tag)
	w.Header().Set("Takbridge-Time", strconv.FormatInt(time.Now().UnixMilli(), 10))
	if r.Header.Get("If-None-Match") == tag {
		w.WriteHeader(http.StatusNotModified)
		return
	}
	writeJSON(w, http.StatusOK, json.RawMessage(body))
}

func (c *Console) state() state {
	health, roster := c.opts.Status(), c.opts.Bridge.Roster()
	s := state{
		Ready:      len(health.Blockers()) == 0,
		Signal:     health.Signal,
		Links:      append([]status.Link{}, health.Links...),
		Concerns:   concernsOf(health),
		QR:         c.linkingCode(),
		Allowed:    each(roster.Allowed, newPerson),
		TurnedAway: each(roster.TurnedAway, newPerson),
		Reports:    each(c.opts.Bridge.RecentReports(), newReport),
		Map:        c.picture(),
	}
	if c.opts.Demo != nil {
		s.Demo = new(c.opts.Demo.State())
	}
	return s
}

// each converts a list. Its result is never nil, which JSON would spell null.
func each[In, Out any](list []In, convert func(In) Out) []Out {
	converted := make([]Out, len(list))
	for i, in := range list {
		converted[i] = convert(in)
	}
	return converted
}

func newPerson(e bridge.RosterEntry) person {
	if e.ID == string(bridge.SelfChat) {
		e.Name = "Note to Self"
	}
	return person{e.ID, cmp.Or(shorten(e.Name), e.ID), e.Callsign, e.Group, e.Fixed, e.ViaGroup, e.LastSeen}
}

func newReport(r bridge.ReportStatus) report {
	shown := report{Author: r.Author, Written: r.Written, Refusal: r.Refusal, Links: r.Links}
	if r.Refusal == "" {
		shown.mark = newMark(r.Label, r.Type, r.Lat, r.Lon)
	}
	return shown
}

func (c *Console) linkingCode() *qrCode {
	uri := c.opts.Signal.LinkURI()
	if uri == "" {
		return nil
	}
	modules, err := qr.Modules(uri)
	if err != nil {
		c.opts.Log.Error("could not draw the linking code", "error", err)
		return nil
	}
	var path strings.Builder
	for y, row := range modules {
		for x, dark := range row {
			if dark {
				fmt.Fprintf(&path, "M%d %dh1v1h-1z", x, y)
			}
		}
	}
	return &qrCode{len(modules), path.String()}
}
