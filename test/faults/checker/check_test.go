//go:build faults

package checker

import (
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

func drawn(link string, second int, uid, token string, lat float64) Entry {
	return Entry{Kind: Event, Link: link, Text: fmt.Sprintf(
		`<event uid=%q type="a-f-G" time="2026-01-01T00:00:%02dZ"><point lat="%v" lon="39"/><detail>`+
			`<contact callsign=%q/><link uid="ann-uid" parent_callsign="Ann"/></detail></event>`, uid, second, lat, token)}
}

func erased(link, uid string) Entry {
	return Entry{Kind: Event, Link: link, Text: fmt.Sprintf(
		`<event uid="d" type="t-x-d-d" time="2026-01-01T00:00:30Z"><detail><link uid=%q/></detail></event>`, uid)}
}

func said(link, id, room, dest, token string) Entry {
	return Entry{Kind: Event, Link: link, Text: fmt.Sprintf(
		`<event uid=%q type="b-t-f"><detail><__chat id=%q messageId=%[1]q senderCallsign="Ann"/>`+
			`<remarks>%[4]s</remarks><marti><dest callsign=%[3]q/></marti></detail></event>`, id, room, dest, token)}
}

func told(chat, text string) Entry { return Entry{Kind: Send, Chat: chat, Text: text} }

type line struct {
	name string
	Entry
}

// sound is a record that keeps every rule. Its lines have names by which they are damaged.
var sound = []line{
	{"", Entry{Kind: Link, Link: "device"}}, {"", Entry{Kind: Link, Link: "server"}},
	{"", Entry{Kind: Chat, Chat: "ann"}}, {"", Entry{Kind: Chat, Chat: "ben"}},
	{"", Entry{Kind: Listening}},

	{"", Entry{Kind: Report, Token: "zqtruck", ID: 1, From: "Ann", Chat: "ann", Lat: 48, Lon: 39}},
	{"truck on device", drawn("device", 1, "u1", "zqtruck", 48)}, {"", drawn("server", 1, "u1", "zqtruck", 48)},
	{"", Entry{Kind: Edit, Token: "zqmoved", ID: 2, Refers: 1, From: "Ann", Chat: "ann", Lat: 49, Lon: 39}},
	{"moved on device", drawn("device", 2, "u1", "zqmoved", 49)}, {"", drawn("server", 2, "u1", "zqmoved", 49)},
	{"moved answered", told("ann", "Sent: zqmoved (friendly)\n49.0, 39.0")},

	{"", Entry{Kind: Report, Token: "zqtents", ID: 3, From: "Ann", Chat: "ann", Lat: 47, Lon: 39}},
	{"tents on device", drawn("device", 3, "u2", "zqtents", 47)}, {"", drawn("server", 3, "u2", "zqtents", 47)},
	{"", Entry{Kind: Delete, Token: "zqerase", ID: 4, Refers: 3, From: "Ann", Chat: "ann"}},
	{"tents erased", erased("device", "u2")}, {"", erased("server", "u2")},
	{"removal answered", told("ann", "Sent: removal of “zqtents”")},

	{"", Entry{Kind: Direct, Token: "zqhello", ID: 5, From: "Ann", Chat: "ann", To: "HERON", UID: "heron", Link: "server"}},
	{"hello", said("server", "m1", "heron", "HERON", "zqhello")},
	{"hello answered", told("ann", "Sent: your message to HERON")},

	{"", Entry{Kind: All, Token: "zqradio", ID: 6, From: "Ann", Chat: "ann"}},
	{"radio on device", said("device", "m2", allChatRooms, "", "zqradio")}, {"", said("server", "m2", allChatRooms, "", "zqradio")},
	{"radio relayed", told("ben", "[All Chat Rooms] Ann: zqradio")},

	{"", Entry{Kind: TAKDirect, Token: "zqwhere", From: "HERON", UID: "heron", Link: "server", Chat: "ben", MessageID: "m3"}},
	{"where relayed", told("ben", "HERON: zqwhere")},
	{"receipt", Entry{Kind: Event, Link: "server", Text: `<event type="b-t-f-d"><detail><__chatreceipt id="heron" messageId="m3"/></detail></event>`}},
}

// damage gives what takes the place of each named line; "end" adds to the record.
type damage map[string][]Entry

func (d damage) record() (record []Entry) {
	for _, l := range append(slices.Clone(sound), line{"end", Entry{Kind: Weather}}) {
		if instead, damaged := d[l.name]; damaged {
			record = append(record, instead...)
		} else {
			record = append(record, l.Entry)
		}
	}
	return record
}

func TestASoundRecordPasses(t *testing.T) {
	result := Check(damage{"end": {
		{Kind: Broken}, {Kind: Report, Token: "zqaways", ID: 7}, {Kind: Dropped, ID: 7}, {Kind: Listening},
		told("ben", "HERON: zqwhere"), drawn("device", 40, "u1", "zqmoved", 49),
	}}.record())
	if len(result.Violations) > 0 || result.Repeats != 1 || result.Messages[Report] != (Tally{Implied: 2, Dropped: 1}) {
		t.Errorf("%+v", result)
	}
}

func TestEachDamageBreaksItsRule(t *testing.T) {
	for _, c := range []struct {
		name string
		rule Rule
		damage
	}{
		{"a report misses a link", NothingLost, damage{"truck on device": nil, "moved on device": nil}},
		{"a direct message is only said to be sent", NothingLost, damage{"hello": nil}},
		{"chat to all misses a link", NothingLost, damage{"radio on device": nil}},
		{"a receipt for what never came", NothingLost, damage{"where relayed": nil}},
		{"an edit is not answered", NothingSilent, damage{"moved answered": nil}},
		{"a direct message is not answered", NothingSilent, damage{"hello answered": nil}},
		{"a marker from nobody", NothingInvented, damage{"end": {drawn("device", 9, "u9", "zqghost", 1)}}},
		{"an edit gets a new uid", OneID, damage{"truck on device": {drawn("device", 1, "u9", "zqtruck", 48), erased("device", "u9")}}},
		{"two reports share a uid", OneID, damage{"end": {drawn("device", 0, "u1", "zqtents", 47)}}},
		{"chat is repeated under a new id", OneID, damage{"end": {said("server", "m9", "heron", "HERON", "zqhello")}}},
		{"chat is relayed twice", OnceInSignal, damage{"end": {told("ben", "HERON: zqwhere")}}},
		{"a direct message reaches another chat", RightPerson, damage{"end": {told("ann", "HERON: zqwhere")}}},
		{"a direct message goes on another link", RightPerson, damage{"end": {said("device", "m1", "heron", "HERON", "zqhello")}}},
		{"a direct message is routed to another", RightPerson, damage{"end": {said("server", "m1", "heron", "OTTER", "zqhello")}}},
		{"a direct message goes to all", RightPerson, damage{"end": {said("server", "m1", allChatRooms, "", "zqhello")}}},
		{"an answer goes to another", RightPerson, damage{"moved answered": {told("ben", "Sent: zqmoved")}}},
		{"chat comes under another name", RightPerson, damage{"radio relayed": {told("ben", "[All Chat Rooms] Ben: zqradio")}}},
		{"a marker is a degree off", RightPlace, damage{"tents on device": {drawn("device", 3, "u2", "zqtents", 46)}}},
		{"an edit misses a link", RightMap, damage{"moved on device": nil}},
		{"a retry undoes an edit", RightMap, damage{"end": {drawn("device", 40, "u1", "zqtruck", 48)}}},
		{"a delete misses a link", RightMap, damage{"tents erased": nil}},
		{"a delete is ignored in silence", RightMap, damage{"tents erased": nil, "removal answered": nil}},
		{"a retry revives a marker", RightMap, damage{"end": {drawn("device", 40, "u2", "zqtents", 47)}}},
		{"a marker is removed unasked", RightMap, damage{"end": {erased("server", "u1")}}},
	} {
		found := Check(c.record()).Violations
		if !slices.ContainsFunc(found, func(v Violation) bool { return v.Rule == c.rule }) {
			t.Errorf("%s: want a breach of %q, got %v", c.name, c.rule, found)
		}
	}
}

func TestOnlyACorrectionOfALostEditIsCountedApart(t *testing.T) {
	for refers, apart := range map[int64]int{2: 0, 7: 1} {
		result := Check(damage{"end": {
			{Kind: Broken}, {Kind: Edit, Token: "zqlosts", ID: 7, Refers: 2}, {Kind: Dropped, ID: 7}, {Kind: Listening},
			{Kind: Edit, Token: "zqagain", ID: 8, Refers: refers, From: "Ann", Chat: "ann", Lat: 50, Lon: 39},
			drawn("device", 40, "u9", "zqagain", 50), drawn("server", 40, "u9", "zqagain", 50), told("ann", "Sent: zqagain"),
		}}.record())
		if result.Untraceable != apart || (len(result.Violations) == 0) != (apart == 1) {
			t.Errorf("an edit of message %d: %+v", refers, result)
		}
	}
}

func TestItImportsOnlyTheStandardLibrary(t *testing.T) {
	others, err := exec.Command("go", "list", "-tags=faults", "-deps", "-f", "{{if and .DepOnly (not .Standard)}}{{.ImportPath}}{{end}}").Output()
	if err != nil || strings.TrimSpace(string(others)) != "" {
		t.Errorf("%s %v", others, err)
	}
}
