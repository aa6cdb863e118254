package cot_test

import (
	"bytes"
	"errors"
	"math"
	"strings"
	"testing"
	"time"

	"takbridge/cot"
)

// withDetail returns a valid event's XML around the given content of <detail>.
func withDetail(uid, detail string) string {
	return `<event version="2.0" uid="` + uid + `" type="a-u-G" how="h-e" time="2026-03-14T09:26:53.120Z" start="2026-03-14T09:26:53.120Z" stale="2026-03-15T09:26:53Z">` +
		`<point lat="1.5" lon="-2.5" hae="3" ce="4" le="5"/><detail>` + detail + `</detail></event>`
}

func edited(old, replacement string) string {
	return strings.Replace(withDetail("u", ""), old, replacement, 1)
}

func TestParseIsLenient(t *testing.T) {
	plain := withDetail("u", "")
	want := must(cot.ParseXML([]byte(plain)))
	for name, text := range map[string]string{
		"single quotes":   strings.ReplaceAll(plain, `"`, `'`),
		"mark and spaces": "\uFEFF\r\n<?xml version='1.0'?>\r\n" + strings.ReplaceAll(plain, "><", ">\r\n\t<") + "\n\x00",
		"declared ASCII":  `<?xml version="1.0" encoding="ASCII"?>` + plain,
		"declared UTF-16": `<?xml version="1.0" encoding="utf-16"?>` + plain,
		"no detail":       edited("<detail></detail>", ""),
		"detail first":    strings.Replace(edited("<detail></detail>", ""), "<point", "<detail/><!-- c --><point", 1),
		"an offset":       edited("09:26:53.120Z", "11:26:53.12+02:00"),
		"no zone":         edited("53.120Z", "53.1200000"),
		"an exponent":     edited(`"1.5"`, `" 15E-1 "`),
	} {
		got, err := cot.ParseXML([]byte(text))
		if err != nil {
			t.Errorf("%s: %v", name, err)
		}
		equal(t, name, got, want)
	}
	latin := must(cot.ParseXML([]byte(`<?xml version="1.0" encoding="ISO-8859-1"?>` + withDetail("Gr\xfc\xdfe", ""))))
	equal(t, "Latin-1", latin.UID, "Grüße")
}

func TestTerseEventIsCompleted(t *testing.T) {
	e := must(cot.ParseXML([]byte(`<event uid="u" type="a-u-G"><point lat="0" lon="-1" ce="nan" le="999999"/></event>`)))
	e.Complete(now)
	equal(t, "event", e, &cot.Event{Version: "2.0", UID: "u", Type: "a-u-G", How: "h-g-i-g-o",
		Time: now, Start: now, Stale: now.Add(time.Minute), Point: cot.At(0, -1)})
}

func TestParseRefuses(t *testing.T) {
	nested := func(n int) string { return withDetail("u", strings.Repeat("<a>", n)+strings.Repeat("</a>", n)) }
	if _, err := must(cot.ParseXML([]byte(nested(cot.MaxDepth - 2)))).XML(); err != nil {
		t.Errorf("at the depth limit: %v", err)
	}
	for _, c := range []struct{ text, want string }{
		{"", "no XML element"},
		{string(sampleBytes("out-auth.xml")), "not <event>"},
		{withDetail("", ""), "uid is missing"},
		{edited(`lat="1.5"`, ``), "lat is not"},
		{edited(`"1.5"`, `"1,5"`), "lat is not"},
		{edited(`"1.5"`, `"NaN"`), "lat is not"},
		{edited(`"1.5"`, `"0x1p2"`), "lat is not"},
		{edited(`"1.5"`, `"90.01"`), "lat is not"},
		{edited(`"-2.5"`, `"-181"`), "lon is not"},
		{edited(`lat="1.5"`, `lat="1.5" lat="2"`), "twice"},
		{edited("<detail>", `<point lat="7" lon="7"/><detail>`), "one <point>, not 2"},
		{edited("<point", "<spot"), "one <point>, not 0"},
		{edited("2026-03-15T09:26:53Z", "tomorrow"), `stale "tomorrow"`},
		{withDetail("u", "") + withDetail("v", ""), "more than one"},
		{edited("</event>", ""), "never closed"},
		{withDetail("u", "<a></b>"), "does not match"},
		{withDetail("u", "<a>fish &secret; chips</a>"), "bare &"},
		{`<!DOCTYPE event [<!ENTITY secret SYSTEM "file:///none">]>` + withDetail("&secret;", ""), "DOCTYPE"},
		{nested(cot.MaxDepth - 1), "deeper than 32"},
		{withDetail("u", strings.Repeat("<a/>", 10_000)), "10000 elements"},
		{withDetail("u", "<a"+strings.Repeat(` b=""`, 1001)+"/>"), "1000 attributes"},
		{withDetail("u", strings.Repeat("x", cot.MaxEventSize)), "larger than 512 KiB"},
	} {
		_, err := cot.Parse([]byte(c.text))
		if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%.200s\n got %v\nwant %s", c.text, err, c.want)
		}
	}
}

func TestUnknownDetailIsKeptWhole(t *testing.T) {
	const detail = `<x:shape xmlns:x="urn:x" x:fill="a&amp;b"><v i="1"/><v i="2"/></x:shape><note>one <b>two</b> <i>three</i>.</note><ім_я> </ім_я>`
	e := must(cot.ParseXML([]byte(withDetail("u", detail))))
	for name, got := range map[string]*cot.Event{"XML": e, "protobuf": must(cot.Parse(must(e.MeshProto())))} {
		if text := string(must(got.XML())); !strings.Contains(text, "<detail>"+detail+"</detail>") {
			t.Errorf("through %s: %s", name, text)
		}
	}
}

func TestProtobufKeepsWhatItsTypedFieldsCannotHold(t *testing.T) {
	for _, detail := range []string{
		`<contact callsign="A" phone="1"/>`, `<contact callsign="A"/><contact callsign="B"/>`, `<contact callsign="A" endpoint=""/>`,
		`<status readiness="true"/>`, `<status battery="-1"/>`, `<status battery="0"/>`, `<track speed="1.0"/>`,
		`<track speed="NaN" course="0.0"/>`, `<__group name="Red" role="HQ">text</__group>`, `<takv/>`,
	} {
		e := must(cot.ParseXML([]byte(withDetail("u", detail))))
		equal(t, detail, must(cot.Parse(must(e.MeshProto()))), e)
	}
	e := must(cot.ParseXML([]byte(strings.Replace(withDetail("u", "<x:a/>"), "<event", `<event xmlns:x="urn:x"`, 1))))
	equal(t, "a prefix declared on the event", must(cot.Parse(must(e.MeshProto()))).Validate(), nil)
}

func TestProtobufFaults(t *testing.T) {
	good := must(sample("out-marker.xml").MeshProto())
	equal(t, "with an unknown field", unordered(must(cot.Parse(append(good[:len(good):len(good)], 0x78, 1)))), unordered(sample("out-marker.xml")))
	for name, data := range map[string][]byte{
		"cut short":        good[:len(good)-1],
		"version 2":        append([]byte{0xBF, 2, 0xBF}, good[3:]...),
		"lat as a varint":  append(good[:len(good):len(good)], 0x12, 2, 10<<3, 5),
		"lat out of range": append(good[:len(good):len(good)], 0x12, 9, 10<<3|1, 0, 0, 0, 0, 0, 0, 0x59, 0x40),
		"broken xmlDetail": bytes.Replace(good, []byte("</remarks>"), []byte("</remarkz>"), 1),
	} {
		if e, err := cot.Parse(data); err == nil || errors.Is(err, cot.ErrNoEvent) {
			t.Errorf("%s: got %+v, %v", name, e, err)
		}
	}
}

func TestValidateNamesEveryFault(t *testing.T) {
	e := &cot.Event{
		UID: strings.Repeat("u", 101), Type: "a f", QoS: "fast", Start: now, Stale: now,
		Point: cot.Point{Lat: 91, Lon: math.NaN(), HAE: math.Inf(1), CE: -1},
		Attrs: []cot.Attr{{Name: "uid"}},
		Detail: cot.Element{Children: []cot.Element{
			{Name: "a><b"}, {Name: "x:y"}, {Name: "event"}, {Name: "c", Attrs: []cot.Attr{{Name: "d"}, {Name: "d"}}},
		}},
	}
	want := []string{"uid has 101", `type "a f"`, "how is missing", "version is missing", `qos "fast"`, "time is missing",
		"stale is not after start", "lat ", "lon ", "hae ", "ce ", "attribute uid", `"a><b" is not`, "the namespace prefix", "detail holds an <event>", "<c> has"}
	invalid, _ := errors.AsType[*cot.InvalidError](e.Validate())
	if len(invalid.Faults) != len(want) {
		t.Fatalf("got %q", invalid.Faults)
	}
	for i, fault := range invalid.Faults {
		if !strings.HasPrefix(fault, want[i]) {
			t.Errorf("got %q, want %q", fault, want[i])
		}
	}
	for _, encode := range []func() ([]byte, error){e.XML, e.MeshProto, e.StreamProto} {
		if _, err := encode(); err == nil {
			t.Error("an invalid event was encoded")
		}
	}
}

func TestOnlyAGeoChatUIDMayBeLong(t *testing.T) {
	e := sample("chat-direct-other.xml")
	if len(e.UID) <= 100 || e.Validate() != nil {
		t.Fatalf("%d characters: %v", len(e.UID), e.Validate())
	}
	if e.Type = "a-f-G"; e.Validate() == nil {
		t.Error("a marker may have that uid")
	}
	e.UID = strings.Repeat("ї", 100)
	equal(t, "100 characters", e.Validate(), nil)
}

func TestTypeHelpers(t *testing.T) {
	for s, want := range map[string]bool{
		"a-f-G-U-C": true, "b": true, "a-h-G;x y": true, strings.Repeat("a", 100): true, strings.Repeat("a", 101): false,
		"": false, "a-": false, "-a": false, "a--f": false, "a-.-G": false, "a_f": false, "a;b;c": false, "a-f\n": false,
	} {
		equal(t, s, cot.ValidType(s), want)
	}
	equal(t, "within", []bool{cot.TypeWithin("a-h-G", "a-h"), cot.TypeWithin("a-h", "a-h"), cot.TypeWithin("b-t-fx", "b-t-f")}, []bool{true, true, false})
	equal(t, "parts", []string{cot.Affiliation("a-h-A-M"), cot.Dimension("a-h-A-M"), cot.Dimension("a-h"), cot.Affiliation("b-t-f")}, []string{"h", "A", "", ""})
	equal(t, "teams", []bool{cot.ValidTeam("Dark Blue"), cot.ValidTeam("cyan")}, []bool{true, false})
}

func TestNumbersAndTimesOnTheWire(t *testing.T) {
	e := sample("out-marker.xml")
	e.Point = cot.Point{Lat: 1e-7, Lon: math.Copysign(0, -1), HAE: 5e-324, CE: cot.Unknown, LE: 10}
	e.Time = time.Date(2026, 3, 14, 11, 0, 0, 0, time.FixedZone("", 7200))
	e.Start = now.Add(7 * time.Microsecond)
	text := string(must(e.XML()))
	for _, want := range []string{
		`lat="0.0000001" lon="0.0" hae="0.000000000000000000000" ce="9999999.0" le="10.0"`,
		`time="2026-03-14T09:00:00.000Z" start="2026-03-14T09:26:53.120007Z"`,
	} {
		if !strings.Contains(text, want) {
			t.Errorf("no %s in %s", want, text)
		}
	}
}

func FuzzParseXML(f *testing.F) {
	for _, name := range sampleNames() {
		f.Add(sampleBytes(name))
	}
	f.Add([]byte(withDetail("u", ` <a b="&#10;">c<![CDATA[<]]><d/> </a>e`)))
	f.Fuzz(func(t *testing.T, data []byte) {
		if e, err := cot.ParseXML(data); err == nil {
			checkEncodings(t, e)
		}
	})
}

func FuzzParseProtobuf(f *testing.F) {
	for _, name := range []string{"mesh-presence.bin", "mesh-chat-all.bin", "mesh-control-only.bin"} {
		f.Add(sampleBytes(name)[3:])
	}
	f.Fuzz(func(t *testing.T, message []byte) {
		if e, err := cot.Parse(append([]byte("\xBF\x01\xBF"), message...)); err == nil {
			checkEncodings(t, e)
		}
	})
}

// checkEncodings runs every reader on an accepted event, and checks that what is written of it reads back.
func checkEncodings(t *testing.T, e *cot.Event) {
	e.Presence()
	e.Receipt()
	e.Emergency()
	if chat, ok := e.Chat(); ok && chat.Room.Kind != cot.RoomAll && !e.Private() {
		t.Fatal("chat outside All Chat Rooms is not private")
	}
	text, err := e.XML()
	if err != nil {
		return
	}
	fromXML := must(cot.NewStreamReader(bytes.NewReader(text)).Next())
	equal(t, "detail", fromXML.Detail, e.Detail)
	equal(t, "point", must(cot.Parse(must(e.MeshProto()))).Point, e.Point)
}
