// Package eventjson is the gateway's JSON form of an event: flat, and without most of the detail.
package eventjson

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
	"unicode/utf8"

	"takbridge/cot"
)

// An Event is what the API serves. Times are Unix milliseconds; what is unknown is left out.
type Event struct {
	UID           string   `json:"uid"`
	Type          string   `json:"type"`
	Callsign      string   `json:"callsign"`
	Lat           float64  `json:"lat"`
	Lon           float64  `json:"lon"`
	TimeUTCMs     int64    `json:"timeUtcMs"`
	StaleUTCMs    int64    `json:"staleUtcMs"`
	ReceivedUTCMs int64    `json:"receivedUtcMs"`
	How           string   `json:"how,omitempty"`
	HAE           *float64 `json:"hae,omitempty"`
	CE            *float64 `json:"ce,omitempty"`
	LE            *float64 `json:"le,omitempty"`
	Remarks       string   `json:"remarks,omitempty"`
}

// From returns e's JSON form. For chat, the callsign is the sender's and the remarks are the text.
// Times that e lacks count from when it was received.
func From(e *cot.Event, received time.Time) Event {
	whole := *e
	whole.Complete(received)
	chat, _ := e.Chat()
	remarks, _ := e.Remarks()
	return Event{
		UID: e.UID, Type: e.Type, Callsign: cmp.Or(chat.From.Callsign, e.Callsign()),
		Lat: e.Point.Lat, Lon: e.Point.Lon,
		TimeUTCMs: whole.Time.UnixMilli(), StaleUTCMs: whole.Stale.UnixMilli(), ReceivedUTCMs: received.UnixMilli(),
		How: e.How, HAE: known(whole.Point.HAE), CE: known(whole.Point.CE), LE: known(whole.Point.LE),
		Remarks: remarks.Text,
	}
}

func known(metres float64) *float64 {
	if metres == cot.Unknown {
		return nil
	}
	return &metres
}

// Decode reads an event, of which uid, type, lat and lon suffice, completes it and validates it.
// Faults in its fields come together as a [*cot.InvalidError]. Other fields are ignored.
func Decode(data []byte, now time.Time) (*cot.Event, error) {
	in, err := readFields(data)
	if err != nil {
		return nil, err
	}
	e := &cot.Event{
		UID: in.text("uid"), Type: in.text("type"), How: in.text("how"),
		Time: in.time("timeUtcMs"), Stale: in.time("staleUtcMs"),
	}
	e.Complete(now)
	e.Point = cot.Point{
		Lat: in.coordinate("lat"), Lon: in.coordinate("lon"),
		HAE: in.metres("hae"), CE: in.metres("ce"), LE: in.metres("le"),
	}
	if callsign := in.text("callsign"); callsign != "" {
		e.Detail.Set(cot.Contact{Callsign: callsign}.Element())
	}
	if remarks := in.text("remarks"); remarks != "" {
		e.Detail.Set(cot.Remarks{Text: remarks}.Element())
	}
	if invalid, ok := errors.AsType[*cot.InvalidError](e.Validate()); ok {
		in.faults = slices.Concat(in.faults, invalid.Faults)
	}
	if len(in.faults) > 0 {
		return nil, &cot.InvalidError{Faults: in.faults}
	}
	return e, nil
}

// fields hands out the members of a JSON object, noting each that is not as it should be.
type fields struct {
	values map[string]json.RawMessage
	faults []string
}

func readFields(data []byte) (*fields, error) {
	data = bytes.TrimPrefix(data, []byte("\uFEFF"))
	if !utf8.Valid(data) {
		return nil, errors.New("the JSON is not UTF-8")
	}
	var in fields
	err := json.Unmarshal(data, &in.values)
	if _, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return nil, errors.New(`an event is one JSON object, like {"uid":"a","type":"a-u-G","lat":48.5,"lon":39.8}`)
	} else if err != nil {
		return nil, fmt.Errorf("malformed JSON: %w", err)
	}
	return &in, nil
}

// read leaves into alone if the field is absent or null.
func (in *fields) read(name, want string, into any) bool {
	raw, ok := in.values[name]
	if ok && json.Unmarshal(raw, into) != nil {
		in.faults = append(in.faults, name+" is not "+want)
		return false
	}
	return true
}

func (in *fields) text(name string) (s string) {
	in.read(name, "a string", &s)
	return s
}

func (in *fields) metres(name string) float64 {
	v := float64(cot.Unknown)
	in.read(name, "a number", &v)
	return v
}

func (in *fields) coordinate(name string) float64 {
	v := math.NaN()
	if in.read(name, "a number", &v) && math.IsNaN(v) {
		in.faults = append(in.faults, name+" is missing")
	}
	if math.IsNaN(v) {
		return 0 // already noted as a fault
	}
	return v
}

func (in *fields) time(name string) time.Time {
	const earliest, latest = 1e11, 253402300799999 // 1973, before which it must be seconds, and 9999
	var millis float64
	if !in.read(name, "a number", &millis) || millis == 0 {
		return time.Time{}
	}
	if millis < earliest || millis > latest {
		in.faults = append(in.faults, name+" is not a time in milliseconds since 1970, like 1773480413120")
		return time.Time{}
	}
	return time.UnixMilli(int64(millis)).UTC()
}
