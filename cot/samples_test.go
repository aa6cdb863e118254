package cot_test

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"takbridge/cot"
)

var now = time.Date(2026, 3, 14, 9, 26, 53, 120e6, time.UTC)

const (
	bridgeUID = "bridge-3e7a91c4"
	heronUID  = "ANDROID-5f3c9a1e7b20d846"
	baseUID   = "S-1-5-21-1111111111-2222222222-3333333333-1001"
	otterUID  = "7C1D52E0-3B6A-4F19-9D44-A0E5C8B2F731"
	idPrefix  = "0b9d6c1e-52a7-4e38-8f10-0000000000"
)

var (
	heronPoint = cot.Point{Lat: 47.421083, Lon: 10.985278, HAE: 1203.4, CE: 4.9, LE: cot.Unknown}
	otterPoint = cot.Point{Lat: 47.41877012, Lon: 10.99012345, HAE: 1188.2, CE: cot.Unknown, LE: cot.Unknown}

	bridge = cot.Identity{UID: bridgeUID, Callsign: "SIGNAL"}
	heron  = cot.Identity{UID: heronUID, Callsign: "HERON", Point: heronPoint}
	base   = cot.Identity{UID: baseUID, Callsign: "BASE OPS"}
	otter  = cot.Identity{UID: otterUID, Callsign: "Otter 2", Point: otterPoint}
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func sampleBytes(name string) []byte { return must(os.ReadFile(filepath.Join("testdata", name))) }
func sample(name string) *cot.Event  { return must(cot.Parse(sampleBytes(name))) }

func sampleNames() (names []string) {
	for _, path := range must(filepath.Glob("testdata/*.xml")) {
		if name := filepath.Base(path); name != "out-auth.xml" {
			names = append(names, name)
		}
	}
	return names
}

func equal[T any](t interface {
	Helper()
	Errorf(string, ...any)
}, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

// unordered sorts the top of the detail, whose order protobuf does not keep.
func unordered(e *cot.Event) *cot.Event {
	e = e.Clone()
	slices.SortStableFunc(e.Detail.Children, func(a, b cot.Element) int { return cmp.Compare(a.Name, b.Name) })
	for _, el := range e.Detail.Children {
		slices.SortFunc(el.Attrs, func(a, b cot.Attr) int { return cmp.Compare(a.Name, b.Name) })
	}
	if track, ok := e.Track(); ok {
		e.Detail.Set(track.Element())
	}
	return e
}

func TestEverySampleSurvivesBothEncodings(t *testing.T) {
	for _, name := range sampleNames() {
		e := sample(name)
		equal(t, name+" as XML", must(cot.ParseXML(must(e.XML()))), e)
		equal(t, name+" as protobuf", unordered(must(cot.Parse(must(e.MeshProto())))), unordered(e))
	}
}

func TestEachSampleIsReadAsOneKindOnly(t *testing.T) {
	for _, name := range sampleNames() {
		e := sample(name)
		_, _, presence := e.Presence()
		_, chat := e.Chat()
		_, receipt := e.Receipt()
		_, emergency := e.Emergency()
		_, _, deletes := e.Deletes()
		has := func(part string) bool { return strings.Contains(name, part) }
		equal(t, name+" is presence, chat, receipt, emergency, delete, private",
			[]bool{presence, chat, receipt, emergency, deletes, e.Private()},
			[]bool{has("presence"), has("chat") && !has("undelivered"), has("receipt") || has("undelivered"),
				has("emergency"), has("delete") || has("offline"),
				has("chat") && !has("-all") && !has("unicode") || has("receipt") || has("fileshare")})
	}
}

func TestChatSamples(t *testing.T) {
	direct := cot.Room{Kind: cot.RoomDirect, ID: bridgeUID, Name: "SIGNAL"}
	cyan := cot.Room{Kind: cot.RoomTeam, ID: "Cyan", Name: "Cyan"}
	us, signal := []string{bridgeUID}, []string{"SIGNAL"}
	for name, want := range map[string]cot.Chat{
		"all-atak":             {MessageID: "01", From: heron, Room: cot.AllChat(), Text: "Moving to the north gate"},
		"direct-atak":          {MessageID: "02", From: heron, Room: direct, Members: us, Dest: signal, Text: "Is the road open?"},
		"direct-atak-no-marti": {MessageID: "03", From: heron, Room: direct, Members: us, Text: "Say again your position"},
		"direct-other": {MessageID: "04", From: heron, Room: cot.Room{Kind: cot.RoomDirect, ID: baseUID, Name: "BASE OPS"},
			Members: []string{baseUID}, Text: "Private, not for the bridge"},
		"team-atak": {MessageID: "05", From: heron, Room: cyan, Members: []string{bridgeUID, baseUID}, Dest: signal, Text: "Cyan, check in"},
		"role-atak": {MessageID: "06", From: heron, Room: cot.Room{Kind: cot.RoomRole, ID: "Team Lead", Name: "Team Lead"},
			Members: []string{bridgeUID, otterUID}, Dest: signal, Text: "Leads meet at noon"},
		"group-atak": {MessageID: "07", From: heron, Room: cot.Room{Kind: cot.RoomCustom, ID: "6a40f2d9-1c7e-4b85-93aa-5d2e8c0f7b16", Name: "Search East"},
			Members: []string{bridgeUID, otterUID}, Dest: signal, Text: "Start at the bridge"},
		"all-wintak-old": {MessageID: "08", From: base, Room: cot.AllChat(), Text: "Radio check"},
		"direct-wintak":  {MessageID: "09", From: base, Room: direct, Members: us, Dest: signal, Text: "How many people are with you?"},
		"team-wintak":    {MessageID: "10", From: base, Room: cyan, Members: []string{heronUID, bridgeUID}, Dest: signal, Text: "Weather closing in"},
		"all-itak":       {MessageID: "11", From: otter, Room: cot.AllChat(), Text: "At the hut "},
		"unicode":        {MessageID: "12", From: heron, Room: cot.AllChat(), Text: "Привіт 🙂 Grüße & </event>\nsecond line"},
	} {
		want.MessageID, want.Sent = idPrefix+want.MessageID, now
		if name == "all-itak" {
			want.MessageID, want.Sent = strings.ToUpper(want.MessageID), now.Truncate(time.Second)
		}
		got, _ := sample("chat-" + name + ".xml").Chat()
		equal(t, name, got, want)
		if len(want.Dest) > 0 || want.Room.Kind == cot.RoomAll {
			rebuilt, _ := want.Event(now).Chat()
			equal(t, name+" rebuilt", rebuilt, want)
		}
	}
}

func TestPresenceSamples(t *testing.T) {
	in := func(who cot.Identity, team, role string) cot.Identity {
		who.Team, who.Role = team, role
		return who
	}
	for name, want := range map[string]struct {
		who      cot.Identity
		endpoint string
	}{
		"presence-atak-mesh.xml":   {in(heron, "Cyan", "Team Lead"), "192.0.2.21:4242:tcp"},
		"presence-atak-server.xml": {in(heron, "Cyan", "Team Lead"), cot.StreamEndpoint},
		"presence-wintak.xml":      {in(base, "Cyan", "HQ"), cot.StreamEndpoint},
		"presence-itak.xml":        {in(otter, "Yellow", "Team Member"), cot.StreamEndpoint},
	} {
		who, endpoint, _ := sample(name).Presence()
		equal(t, name, who, want.who)
		equal(t, name, endpoint, want.endpoint)
	}
}

func TestReceiptSamples(t *testing.T) {
	unplaced := cot.Identity{UID: heronUID, Callsign: "HERON"}
	for name, want := range map[string]cot.Receipt{
		"receipt-delivered.xml":    {Kind: cot.ReceiptDelivered, From: heron},
		"receipt-read.xml":         {Kind: cot.ReceiptRead, From: heron},
		"receipt-suffixed-uid.xml": {Kind: cot.ReceiptDelivered, From: heron},
		"chat-undelivered.xml":     {Kind: cot.ReceiptBounced, From: unplaced},
	} {
		want.MessageID, want.To = idPrefix+"14", bridge
		got, _ := sample(name).Receipt()
		equal(t, name, got, want)
		rebuilt, _ := want.Event(now).Receipt()
		equal(t, name+" rebuilt", rebuilt, want)
	}
}

func TestEmergencyAndDeleteSamples(t *testing.T) {
	alert, _ := sample("emergency.xml").Emergency()
	equal(t, "alert", alert, cot.Emergency{UID: heronUID + "-9-1-1", From: cot.Identity{UID: heronUID, Callsign: "HERON"}, Kind: "911 Alert", Point: heronPoint})
	cancel, _ := sample("emergency-cancel.xml").Emergency()
	equal(t, "cancel", cancel, cot.Emergency{UID: alert.UID, From: cot.Identity{Callsign: "HERON"}, Point: heronPoint, Cancel: true})

	target, forced, _ := sample("contact-offline.xml").Deletes()
	equal(t, "offline", []any{target, forced}, []any{heronUID, false})
	target, forced, _ = sample("out-delete.xml").Deletes()
	equal(t, "delete", []any{target, forced}, []any{sample("out-marker.xml").UID, true})
}

func TestProtobufSamples(t *testing.T) {
	equal(t, "presence", unordered(sample("mesh-presence.bin")), unordered(sample("presence-atak-mesh.xml")))
	equal(t, "chat", sample("mesh-chat-all.bin"), sample("chat-all-atak.xml"))
	equal(t, "stream framing", sample("stream-chat-all.bin"), sample("chat-all-atak.xml"))
	if _, err := cot.Parse(sampleBytes("mesh-control-only.bin")); !errors.Is(err, cot.ErrNoEvent) {
		t.Errorf("control only: %v", err)
	}
}

func TestBuildersMakeTheSamples(t *testing.T) {
	mira := cot.Identity{UID: bridgeUID, Callsign: "Mira"}
	const truck = "c2f81b70-94de-4a63-b5c1-7e0d3a9f2648"
	for name, e := range map[string]*cot.Event{
		"out-marker.xml": cot.Marker{UID: truck, Type: "a-u-G-E-V", Label: "Truck", Remarks: "Parked across the track",
			Point: cot.At(47.43, 11.0025), Lifetime: 24 * time.Hour, Author: mira}.Event(now),
		"out-marker-spot.xml": cot.Marker{UID: "d93a0c55-6e21-47bf-8a04-1f6b2c7e9d30", Type: "b-m-p-s-m", Label: "Meet here",
			Point: cot.At(47.43, 11.0025), Lifetime: 24 * time.Hour, Keep: true, Author: mira}.Event(now),
		"out-delete.xml":   cot.NewDelete("1e5c7d20-aa43-4f96-8b7d-30c9e2f1a584", truck, "a-u-G-E-V", now),
		"out-chat-all.xml": cot.Chat{MessageID: idPrefix + "13", From: bridge, Room: cot.AllChat(), Text: "Mira: road blocked at the ford"}.Event(now),
		"out-chat-direct.xml": cot.Chat{MessageID: idPrefix + "14", From: bridge,
			Room: cot.Room{Kind: cot.RoomDirect, ID: heronUID, Name: "HERON"}, Text: "Mira: yes, it is open"}.Event(now),
		"out-receipt-delivered.xml": cot.Receipt{Kind: cot.ReceiptDelivered, MessageID: idPrefix + "02", From: bridge, To: heron}.Event(now),
		"emergency.xml":             cot.Emergency{From: heron, Point: heronPoint}.Event(now),
		"emergency-cancel.xml":      cot.Emergency{From: heron, Point: heronPoint, Cancel: true}.Event(now),
	} {
		equal(t, name, e, sample(name))
	}

	presence, want := cot.NewPresence(bridge, cot.StreamEndpoint, now), sample("out-presence-stream.xml")
	takv, _ := presence.Takv()
	want.Detail.Set(takv.Element())
	equal(t, "presence", presence, want)
	equal(t, "attributes of takv", len(takv.Element().Attrs), 4)

	want = sample("out-ping.xml")
	want.Point.HAE = cot.Unknown
	equal(t, "ping", cot.NewPing(bridgeUID, now), want)
	equal(t, "auth", string(cot.AuthXML("example-user", "example-only", bridgeUID)), string(sampleBytes("out-auth.xml")))
}

func TestNegotiation(t *testing.T) {
	offer, want := sample("negotiate-offer.xml"), sample("negotiate-request.xml")
	want.Point.HAE = cot.Unknown
	request, _ := offer.ProtobufRequest(want.Time)
	equal(t, "request", request, want)

	offer.Detail.Child("TakControl").Children[0].Attrs[0].Value = "2"
	if _, ok := offer.ProtobufRequest(now); ok {
		t.Error("took up an offer of version 2")
	}

	response := sample("negotiate-response.xml")
	accepted, ok := response.ProtobufResponse()
	equal(t, "acceptance", []bool{accepted, ok}, []bool{true, true})
	response.Detail.Child("TakControl").Children[0].Attrs[0].Value = "false"
	accepted, ok = response.ProtobufResponse()
	equal(t, "refusal", []bool{accepted, ok}, []bool{false, true})
}

func TestTypedDetails(t *testing.T) {
	user, marker := sample("presence-itak.xml"), sample("marker-itak.xml")
	checkDetail(t, user, (*cot.Event).Contact, cot.Contact{Callsign: "Otter 2", Endpoint: cot.StreamEndpoint})
	checkDetail(t, user, (*cot.Event).Group, cot.Group{Name: "Yellow", Role: "Team Member"})
	checkDetail(t, user, (*cot.Event).Status, cot.Status{Battery: 64})
	checkDetail(t, user, (*cot.Event).Takv, cot.Takv{Device: "iPhone", Platform: "iTAK", OS: "17.4", Version: "2.7.0.609"})
	checkDetail(t, user, (*cot.Event).Track, cot.Track{Speed: -1})
	checkDetail(t, user, (*cot.Event).PrecisionLocation, cot.PrecisionLocation{PointSource: "GPS", HeightSource: "???"})
	checkDetail(t, marker, (*cot.Event).Icon, cot.Icon{Path: "COT_MAPPING_2525B/a-u/a-u-G"})
	checkDetail(t, marker, (*cot.Event).Color, 0xFFFFFFFF)
	checkDetail(t, sample("fileshare.xml"), (*cot.Event).Marti, cot.Marti{Callsigns: []string{"SIGNAL"}})
	checkDetail(t, sample("chat-team-atak.xml"), (*cot.Event).Remarks, cot.Remarks{Text: "Cyan, check in", Source: "BAO.F.ATAK." + heronUID, Time: now})
	equal(t, "links", marker.Links(), []cot.Link{{UID: otterUID, Type: "a-f-G-U-C", Relation: "p-p", ParentCallsign: "Otter 2", Produced: now.Truncate(time.Second)}})
}

func checkDetail[T interface{ Element() cot.Element }](t *testing.T, e *cot.Event, read func(*cot.Event) (T, bool), want T) {
	t.Helper()
	got, _ := read(e)
	equal(t, "read", got, want)
	var fresh cot.Event
	if _, ok := read(&fresh); ok {
		t.Errorf("found a %T in an empty detail", want)
	}
	fresh.Detail.Set(want.Element())
	got, ok := read(&fresh)
	equal(t, "written and read", []any{got, ok}, []any{want, true})
}

func TestFlowTagsAreDroppedFromAClone(t *testing.T) {
	e := sample("presence-atak-server.xml")
	clone := e.Clone()
	clone.DropFlowTags()
	clone.Detail.Children[0].Attrs[0].Value = "changed"
	equal(t, "the original", e, sample("presence-atak-server.xml"))
	if clone.Detail.Child("_flow-tags_") != nil || len(clone.Detail.Children) != len(e.Detail.Children)-1 {
		t.Errorf("the clone has %+v", clone.Detail)
	}
}
