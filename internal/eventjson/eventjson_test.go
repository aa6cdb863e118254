package eventjson_test

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"takbridge/cot"
	"takbridge/internal/eventjson"
)

var now = time.UnixMilli(1773480413120)

func TestDecodeThenFrom(t *testing.T) {
	const full = `{"uid":"u","type":"a-h-G","callsign":"Ї \"1\"","lat":-48.5,"lon":39.8,"timeUtcMs":1773480000000,"staleUtcMs":1773490000000,` +
		`"receivedUtcMs":1773480413120,"how":"m-g","hae":0,"ce":5,"le":7,"remarks":"one\ntwo"}`
	for in, want := range map[string]string{
		full: full,
		"\uFEFF" + `{"uid":"u","type":"a-u-G","lat":0,"lon":0,"hae":null,"other":[]}`: `{"uid":"u","type":"a-u-G","callsign":"","lat":0,"lon":0,` +
			`"timeUtcMs":1773480413120,"staleUtcMs":1773480473120,"receivedUtcMs":1773480413120,"how":"h-g-i-g-o"}`,
	} {
		e, err := eventjson.Decode([]byte(in), now)
		if err != nil {
			t.Fatal(err)
		}
		if got, _ := json.Marshal(eventjson.From(e, now)); string(got) != want {
			t.Errorf("\n got %s\nwant %s", got, want)
		}
	}
}

func TestFromChatWithoutTimes(t *testing.T) {
	e := cot.Chat{MessageID: "m", From: cot.Identity{UID: "h", Callsign: "HERON"}, Text: "hi"}.Event(now)
	e.Time, e.Start, e.Stale = time.Time{}, time.Time{}, time.Time{}
	got := eventjson.From(e, now)
	if got.Callsign != "HERON" || got.Remarks != "hi" || got.TimeUTCMs != now.UnixMilli() || got.StaleUTCMs <= got.TimeUTCMs || !e.Time.IsZero() {
		t.Errorf("got %+v", got)
	}
}

func TestDecodeNamesEveryFault(t *testing.T) {
	const event = `{"uid":"u","type":"a-u-G",`
	for in, want := range map[string]string{
		`{}`:                                  "lat is missing; lon is missing; uid is missing; type is missing",
		event + `"lat":1,"lon":null}`:         "lon is missing",
		event + `"lat":"1","lon":181}`:        "lat is not a number; lon is not a number from -180 to 180",
		event + `"lat":1,"lon":1e999}`:        "lon is not a number",
		event + `"lat":1,"lon":1,"ce":-1}`:    "ce is not",
		event + `"timeUtcMs":1773480413}`:     "timeUtcMs is not a time in milliseconds",
		event + `"staleUtcMs":1773480413000}`: "stale is not after start",
		event + "\"callsign\":\"\xfc\"}":      "not UTF-8",
		`[]`:                                  "one JSON object",
		`{} {}`:                               "malformed JSON",
	} {
		if _, err := eventjson.Decode([]byte(in), now); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", in, err, want)
		}
	}
}
