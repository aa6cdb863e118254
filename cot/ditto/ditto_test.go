package ditto_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"takbridge/cot"
	"takbridge/cot/ditto"
)

func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		log.Fatal(err)
	}
	os.Exit(m.Run())
}

var now = time.Date(2026, 3, 14, 9, 26, 53, 120e6, time.UTC)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func sample(name string) *cot.Event {
	return must(cot.Parse(must(os.ReadFile(filepath.Join("../testdata", name)))))
}

func withDetail(detail string) *cot.Event {
	e := must(cot.ParseXML([]byte(`<event uid="marker-1" type="a-u-G"><point lat="1" lon="2"/><detail>` + detail + `</detail></event>`)))
	e.Complete(now)
	return e
}

func fields(e *cot.Event, opts ditto.Options) (doc map[string]any) {
	if err := json.Unmarshal(must(ditto.Marshal(e, opts)), &doc); err != nil {
		panic(err)
	}
	return doc
}

func checkRoundTrip(t interface{ Fatalf(string, ...any) }, e *cot.Event) {
	want := string(must(e.XML()))
	for _, opts := range []ditto.Options{{}, {Detail: ditto.Flat}, {Detail: ditto.XMLString, Microseconds: true}} {
		doc := must(ditto.Marshal(e, opts))
		back, err := ditto.Unmarshal(doc)
		if err != nil {
			t.Fatalf("%v\n%s", err, doc)
		}
		if got := string(must(back.XML())); got != want {
			t.Fatalf("through %s\n got %s\nwant %s", doc, got, want)
		}
	}
}

func TestEverySampleComesBackWhole(t *testing.T) {
	paths := must(filepath.Glob("../testdata/*.xml"))
	if len(paths) < 30 {
		t.Fatalf("only %d samples", len(paths))
	}
	for _, path := range paths {
		if name := filepath.Base(path); name != "out-auth.xml" {
			checkRoundTrip(t, sample(name))
			if doc := fields(sample(name), ditto.Options{Detail: ditto.Flat}); doc["r"] != nil {
				t.Errorf("%s did not go flat", name)
			}
		}
	}
}

var (
	names = rapid.SampledFrom([]string{
		"contact", "callsign", "link", "remarks", "__group", "__chat", "id", "_flow-tags_", "a", "a_b", "b", "a_", "_", "a__tag", "detail",
		"_text", "_tag", "_tail", "_ce", "_time", "O1HkLTdC0Kk_0", "fileshare", "filename", "__ditto", "status", "file", "title", "ї",
	})
	texts = rapid.SampledFrom([]string{"", "", "x", " padded ", "1", "true", "<&\"\n\r]]>", "Привіт 🙂", "All Chat Rooms"})
	times = rapid.Map(rapid.OneOf(rapid.Int64Range(0, 253402300799e6), rapid.Int64Range(1.7e15, 1.8e15)), time.UnixMicro)
)

func drawElement(t *rapid.T, depth int) cot.Element {
	el := cot.Element{Name: names.Draw(t, "name"), Text: texts.Draw(t, "text")}
	for _, name := range rapid.SliceOfNDistinct(names, 0, 3, rapid.ID).Draw(t, "attributes") {
		el.Attrs = append(el.Attrs, cot.Attr{Name: name, Value: texts.Draw(t, "value")})
	}
	for range rapid.IntRange(0, 2*depth).Draw(t, "children") {
		child := drawElement(t, depth-1)
		child.Tail = rapid.SampledFrom([]string{"", "", "", "tail"}).Draw(t, "tail")
		el.Children = append(el.Children, child)
	}
	return el
}

func TestAnyEventComesBackWhole(t *testing.T) {
	number := func(t *rapid.T, least, most float64) float64 {
		return rapid.Float64Range(least, most).Draw(t, "number")
	}
	rapid.Check(t, func(t *rapid.T) {
		e := &cot.Event{
			Version: "2.0", UID: "marker-1", How: "m-g", QoS: "1-r-c",
			Type:   rapid.SampledFrom([]string{"a-h-G", "b-t-f", "x-chat", "b-t-f-d", "b-f-t-a", "t-x-c-t", "b-a-o-tbl", "a-u-emergency-g"}).Draw(t, "type"),
			Access: texts.Draw(t, "access"), Opex: texts.Draw(t, "opex"), Caveat: texts.Draw(t, "caveat"), ReleasableTo: texts.Draw(t, "to"),
			Time: times.Draw(t, "time"), Start: times.Draw(t, "start"),
			Point:  cot.Point{Lat: number(t, -90, 90), Lon: number(t, -180, 180), HAE: number(t, -500, 9000), CE: number(t, 0, 99), LE: cot.Unknown},
			Detail: drawElement(t, 2), Attrs: drawElement(t, 0).Attrs,
		}
		e.Stale = e.Start.Add(time.Duration(rapid.IntRange(1, 999_999).Draw(t, "lifetime")) * time.Microsecond)
		checkRoundTrip(t, e)
	})
}

func TestTheFirstMicrosecondsOf1970ComeBack(t *testing.T) {
	e := withDetail("")
	e.Time, e.Start, e.Stale, e.Access = time.UnixMicro(0), time.UnixMicro(1), time.UnixMicro(2), "1"
	checkRoundTrip(t, e)
}

func TestWhatIsWritten(t *testing.T) {
	file := withDetail(`<fileshare filename="a.zip" sizeInBytes="48211"/>`)
	file.Type = "b-f-t-f"
	repeated := withDetail(`<sensor id="1"/><link>x</link><sensor id="2"/><link/>`)
	for _, c := range []struct {
		e    *cot.Event
		opts ditto.Options
		want string
	}{
		{sample("presence-atak-mesh.xml"), ditto.Options{PeerKey: "pk"}, `{"_id":"ANDROID-5f3c9a1e7b20d846","_c":0,"_v":2,"_r":false,"a":"pk",
			"b":1773480413120,"n":1773480413120,"o":1773480488120,"c":"HERON","e":"HERON","f":true,"g":"2.0","p":"m-g","q":"Undefined",
			"w":"a-f-G-U-C","j":47.421083,"l":10.985278,"i":1203.4,"h":4.9,"k":9999999,"exactTimes":null,"message":null}`},
		{sample("out-marker.xml"), ditto.Options{Microseconds: true}, `{"b":1773480413120,"n":1773480413120000,"d":"bridge-3e7a91c4","e":"Mira","f":null}`},
		{sample("chat-team-atak.xml"), ditto.Options{}, `{"message":"Cyan, check in","room":"Cyan","roomId":"Cyan","parent":"TeamGroups","authorCallsign":"HERON",
			"authorUid":"ANDROID-5f3c9a1e7b20d846","authorType":"a-f-G-U-C","time":"2026-03-14T09:26:53.120Z","location":"47.421083,10.985278,1203.4"}`},
		{sample("out-ping.xml"), ditto.Options{}, `{"isFile":false,"isRemoved":false,"timeMillis":1773480413120,"r":{}}`},
		{file, ditto.Options{}, `{"c":"a.zip","file":"a.zip","sz":48211}`},
		{repeated, ditto.Options{}, `{"r":{"dmF0NjZWYSc_0":{"_tag":"sensor","id":"1"},"dmF0NjZWYSc_1":{"_tag":"sensor","id":"2"},
			"O1HkLTdC0Kk_0":{"_tag":"link","_text":"x"},"O1HkLTdC0Kk_1":{"_tag":"link"}}}`},
		{withDetail(`<__group name="Cyan"/><link parent_callsign="A"><p q="1"/></link><remarks>hi</remarks><archive/><my_own x="1"/>`), ditto.Options{Detail: ditto.Flat},
			`{"r":null,"r___group_name":"Cyan","r_link_parent_callsign":"A","r_link_p":{"q":"1"},"r_remarks":"hi","r_archive":{},"r_my_own_x":"1"}`},
		{withDetail(`<remarks>hi</remarks>`), ditto.Options{Detail: ditto.XMLString}, `{"r":"<detail><remarks>hi</remarks></detail>"}`},
	} {
		var want map[string]any
		if err := json.Unmarshal([]byte(c.want), &want); err != nil {
			t.Fatal(err)
		}
		got := fields(c.e, c.opts)
		for key := range want {
			if !reflect.DeepEqual(got[key], want[key]) {
				t.Errorf("%s: %s is %v, want %v", c.e.Type, key, got[key], want[key])
			}
		}
	}
}

func TestMarshalRefusesAPointThatIsNowhere(t *testing.T) {
	for _, p := range []cot.Point{{Lat: 91}, {Lon: math.NaN()}, {CE: math.Inf(1)}} {
		if doc, err := ditto.Marshal(&cot.Event{UID: "u", Type: "a", Point: p}, ditto.Options{}); err == nil {
			t.Errorf("wrote %s", doc)
		}
	}
}

func TestARouteKeepsItsOrderWhenKeysAreSorted(t *testing.T) {
	var route strings.Builder
	for i := range 12 {
		fmt.Fprintf(&route, `<link point="%d,0"/>`, i)
	}
	e := withDetail(route.String())
	for _, form := range []ditto.DetailForm{ditto.Nested, ditto.Flat} {
		sorted := must(json.Marshal(fields(e, ditto.Options{Detail: form})))
		if got := must(ditto.Unmarshal(sorted)); !slices.Equal(must(got.XML()), must(e.XML())) {
			t.Errorf("got %s", must(got.XML()))
		}
	}
}

func Example() {
	event, err := ditto.Unmarshal([]byte(`{"_id": "truck-1", "w": "a-h-G", "b": 1773480413120,
		"j": 48.5671, "l": 39.879, "r_contact_callsign": "Truck"}`))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(event.Callsign(), event.Point.Lat, event.Point.Lon)

	doc, err := ditto.Marshal(event, ditto.Options{})
	if err != nil {
		log.Fatal(err)
	}
	_, detail, _ := strings.Cut(string(doc), `"f":true,`)
	fmt.Println(detail)
	// Output:
	// Truck 48.5671 39.879
	// "r":{"contact":{"callsign":"Truck"}}}
}
