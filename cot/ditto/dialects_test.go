package ditto_test

import (
	"strings"
	"testing"
	"time"

	"takbridge/cot"
	"takbridge/cot/ditto"
)

const (
	millis = `"b":1773480413120,"n":1773480413120,"o":1773480473120,`
	java   = `"b":1.77348041312E12,"n":1.77348041312E15,"o":1.77348047312E15,`
	rust   = `"b":1773480413120000.0,"n":1773480413120000.0,"o":1773480473120000.0,`

	usual   = `"h":5,"i":30,"j":48.5,"k":7,"l":39.8,`
	shifted = `"h":48.5,"i":39.8,"j":30,`
)

func document(members string) []byte { return []byte(`{"_id":"u",` + members + `}`) }

func detailOf(e *cot.Event) string {
	_, detail, _ := strings.Cut(string(must(e.XML())), "<detail>")
	return strings.TrimSuffix(detail, "</detail></event>")
}

func TestEachDialectGivesTheSamePlaceAndTimes(t *testing.T) {
	full := cot.Point{Lat: 48.5, Lon: 39.8, HAE: 30, CE: 5, LE: 7}
	bare := cot.Point{Lat: 48.5, Lon: 39.8, HAE: 30, CE: cot.Unknown, LE: cot.Unknown}
	for name, c := range map[string]struct {
		members string
		want    cot.Point
	}{
		"the schema":   {millis + usual + `"w":"a-h-G"`, full},
		"Java":         {java + usual + `"w":"a-h-G","q":"1773480413120000"`, full},
		"Java chat":    {java + usual + `"w":"b-t-f","message":"hi","location":"48.5,39.8,30.0"`, full},
		"Rust MapItem": {rust + usual + `"w":"a-f-G-U-C"`, full},
		"Rust Generic": {`"b":1773480000000000,"n":1773480000000000,"o":1773480473120000,` + usual +
			`"w":"a-h-G","r":{"_ce":5.0,"_time":"2026-03-14T09:26:53.120+00:00","_start":"2026-03-14T09:26:53.120+00:00"}`, full},
		"Rust flat Generic":  {rust + shifted + `"k":7,"w":"a-h-G","r__ce":5.0,"r__stale":"2026-03-14T09:27:53.120+00:00"`, full},
		"Rust Chat":          {rust + shifted + `"k":null,"l":null,"w":"b-t-f","message":"hi","r":{}`, bare},
		"Rust Api":           {rust + shifted + `"w":"a-u-emergency-g","isFile":false,"r":{}`, bare},
		"Rust flat Api":      {java + shifted + `"w":"a-u-emergency-g","timeMillis":1773480413120`, bare},
		"Rust File":          {rust + shifted + `"w":"b-file","file":"a.zip","r":{}`, bare},
		"Rust Chat, l as 0":  {rust + shifted + `"l":0,"w":"b-t-f","message":"hi","location":"48.5,39.8,30"`, bare},
		"only a location":    {`"message":"hi","time":"2026-03-14T09:26:53.120Z","location":"48.5, 39.8, 30"`, bare},
		"j and l left at 0":  {millis + `"j":0,"l":0,"message":"hi","location":"48.5,39.8,30"`, bare},
		"chat in Greenwich":  {java + `"h":5,"i":30,"j":51.5,"k":7,"l":0,"w":"b-t-f","message":"hi"`, cot.Point{Lat: 51.5, HAE: 30, CE: 5, LE: 7}},
		"a file, of no spot": {millis + `"file":"a.zip"`, cot.At(0, 0)},
	} {
		e, err := ditto.Unmarshal(document(c.members))
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if e.Point != c.want || !e.Time.Equal(now) || !e.Start.Equal(now) || e.Stale.Sub(now) != time.Minute ||
			e.Access != "" || strings.Contains(detailOf(e), "<_ce") || strings.Contains(detailOf(e), "<_sta") {
			t.Errorf("%s: got %+v", name, e)
		}
	}
}

func TestAPossiblePositionIsNeverDroppedInSilence(t *testing.T) {
	for _, members := range []string{`"emergencyType":"medical"`, `"message":"hi"`, `"file":"a.zip"`} {
		if e, err := ditto.Unmarshal(document(millis + `"h":48.5,"i":39.8,` + members)); err == nil || !strings.Contains(err.Error(), "h and i") {
			t.Errorf("%s: got %+v, %v", members, e, err)
		}
		for _, noPlace := range []string{`"h":0,"i":0,`, `"h":9999999,"i":9999999,`} {
			if e, err := ditto.Unmarshal(document(millis + noPlace + members)); err != nil || e.Point.Known() {
				t.Errorf("%s%s: got %+v, %v", noPlace, members, e, err)
			}
		}
	}
}

func TestEachFormOfDetail(t *testing.T) {
	const contact = `<contact callsign="A"/>`
	for members, want := range map[string]string{
		`"r":{"contact":{"callsign":"A"}}`:                    contact,
		`"r":"<detail><contact callsign='A'/></detail>"`:      contact,
		`"r":"<contact callsign='A'/>"`:                       contact,
		`"r":"","r_contact_callsign":"A"`:                     contact,
		`"version":1,"detail":{"contact":{"callsign":"A"}}`:   contact,
		`"_v":1,"detail":{"contact":{"callsign":"A"}},"r":{}`: contact,
		`"c":"A","e":"author"`:                                contact,
		`"e":"A"`:                                             contact,
		`"c":"u","e":"u"`:                                     "",
		`"r":{"status":{"battery":81,"readiness":true},"gone":null,"v":[{"i":"1"},"two"]}`:            `<status battery="81" readiness="true"/><v i="1"/><v>two</v>`,
		`"r":{"aG1k_1":{"_tag":"sensor","id":"2"},"aG1k_0":{"id":"1","_tag":"sensor"}}`:               `<sensor id="1"/><sensor id="2"/>`,
		`"r__inXrEam3ew_0_uid":"1","r__inXrEam3ew_0__tag":"link"`:                                     `<link uid="1"/>`,
		`"r___group_name":"Cyan","r_link_parent_callsign":"B","r_n__text":"hi","r__flow-tags__s":"t"`: `<__group name="Cyan"/><link parent_callsign="B"/><n>hi</n><_flow-tags_ s="t"/>`,
	} {
		e, err := ditto.Unmarshal(document(millis + usual + `"w":"a-h-G",` + members))
		if err != nil {
			t.Errorf("%s: %v", members, err)
		} else if got := detailOf(e); got != want {
			t.Errorf("%s\n got %s\nwant %s", members, got, want)
		}
	}
}

func TestOwnFieldsSurviveATripThroughXML(t *testing.T) {
	for members, want := range map[string]map[string]any{
		`"e":"A","emergencyType":"medical","priority":"high","status":"active"`:           {"emergencyType": "medical", "priority": "high", "status": "active", "e": "A"},
		`"w":"t-x-c-t","title":"T","data":"{}","tag":"g","mime":"text/plain"`:             {"title": "T", "data": "{}", "tag": "g", "mime": "text/plain"},
		`"c":"a.png","file":"token","sz":1048576,"mime":"image/png","itemId":"m"`:         {"c": "a.png", "file": "token", "sz": 1048576.0, "mime": "image/png", "itemId": "m"},
		`"message":"hi","room":"Net","roomId":"n1","authorCallsign":"A","authorUid":"a1"`: {"message": "hi", "room": "Net", "roomId": "n1", "authorCallsign": "A", "authorUid": "a1"},
	} {
		e := must(ditto.Unmarshal(document(members)))
		got := fields(must(cot.ParseXML(must(e.XML()))), ditto.Options{})
		for key := range want {
			if got[key] != want[key] {
				t.Errorf("%s: %s came back as %v", members, key, got[key])
			}
		}
	}
}

func TestAChatDocumentIsAsPrivateAsItsRoom(t *testing.T) {
	for room, private := range map[string]bool{
		`"room":"All Chat Rooms"`: false, `"room":"All Chat Rooms","roomId":"cot-room-17"`: false, `"authorCallsign":"A"`: false,
		`"room":"Cyan"`: true, `"roomId":"u2"`: true, `"room":"All Chat Rooms","roomId":"u2"`: true,
	} {
		e := must(ditto.Unmarshal(document(`"message":"hi",` + room)))
		chat, _ := e.Chat()
		if _, addressed := e.Marti(); chat.Text != "hi" || e.Private() != private || addressed != private {
			t.Errorf("%s: got %s", room, detailOf(e))
		}
	}
}

func TestARemovedDocumentDeletesItsMarker(t *testing.T) {
	e := must(ditto.Unmarshal(document(millis + usual + `"w":"a-h-G","_r":true`)))
	if target, forced, _ := e.Deletes(); target != "u" || !forced || e.UID == "u" {
		t.Errorf("got %+v", e)
	}
}

func TestFaultsAreNamed(t *testing.T) {
	const marker = `"w":"a-h-G","j":1,"l":2,`
	for doc, want := range map[string]string{
		``:                                 "unexpected EOF",
		`[]`:                               "one JSON object",
		`{}{}`:                             "one JSON object",
		`{"_id":"u",}`:                     "malformed JSON",
		"{\"_id\":\"\xff\"}":               "not UTF-8",
		`{}`:                               "_id (uid) is missing; w (type) is missing; j (lat) is missing; l (lon) is missing",
		`{"r":` + strings.Repeat("[", 100): "too deep",
	} {
		checkFault(t, []byte(doc), want)
	}
	for members, want := range map[string]string{
		`"w":"a-h-G"`:                                     "j (lat) is missing",
		`"w":"a-h-G","title":"T"`:                         "j (lat) is missing",
		`"w":"a-h-G","l":2`:                               "j (lat) is missing",
		`"w":"a-h-G","j":"48.5","l":2`:                    "j (lat) is not a number",
		`"w":"a-h-G","j":91,"l":2`:                        "lat is not a number from -90 to 90",
		millis + shifted + `"w":"a-h-G"`:                  "l (lon) is missing",
		java + shifted + `"w":"a-h-G"`:                    "l (lon) is missing",
		rust + shifted + `"w":"a-f-G-U-C"`:                "l (lon) is missing",
		rust + shifted + `"w":"a-h-G","r":{}`:             "l (lon) is missing",
		rust + shifted + `"l":0,"w":"a-h-G"`:              "could be j, l or h, i",
		`"message":"hi","location":"48,5671,39,879"`:      "location is not like",
		marker + `"j":3`:                                  `"j" comes twice`,
		marker + `"_v":0,"_r":"no","b":"today","p":1`:     "_v (version) is not 1, 2 or a later whole number; p (how) is not a string; b (time) is not a number; _r (removed) is not true or false",
		marker + `"n":1773480413120,"o":1773480413119`:    "stale is not after start",
		marker + `"o":-1`:                                 "o (stale) is not a time",
		marker + `"r":7`:                                  "r (detail) is neither",
		marker + `"r":"<detail><a></detail>"`:             "r (detail) is not the XML of a detail",
		marker + `"r":{"a b":{}}`:                         `"a b" is not an XML name`,
		marker + `"r":{"k_0":{"_tag":"x/><point lat=1"}}`: "is not an XML name",
	} {
		checkFault(t, document(members), want)
	}
}

func checkFault(t *testing.T, doc []byte, want string) {
	t.Helper()
	if e, err := ditto.Unmarshal(doc); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%s\n got %+v, %v\nwant %s", doc, e, err, want)
	}
}

func FuzzUnmarshal(f *testing.F) {
	for _, form := range []ditto.DetailForm{ditto.Nested, ditto.Flat, ditto.XMLString} {
		f.Add(must(ditto.Marshal(sample("chat-group-atak.xml"), ditto.Options{Detail: form})))
	}
	f.Add(document(rust + shifted + `"file":"a","status":"s","r_a":[{"_tag":"b"}]`))
	f.Fuzz(func(t *testing.T, doc []byte) {
		e, err := ditto.Unmarshal(doc)
		if err != nil {
			return
		}
		if back := must(ditto.Unmarshal(must(ditto.Marshal(e, ditto.Options{Detail: ditto.Flat})))); back.Point != e.Point {
			t.Fatalf("moved from %v to %v", e.Point, back.Point)
		}
		must(cot.ParseXML(must(e.XML())))
	})
}
