package cot_test

import (
	"bytes"
	"flag"
	"os"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"takbridge/cot"
)

func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// awkwardText is text that XML carries, though only with care.
var awkwardText = rapid.Custom(func(t *rapid.T) string {
	pieces := rapid.SliceOfN(rapid.SampledFrom([]string{
		"a", " ", "<b>", "&", `"`, "'", "]]>", "</event>", "&amp;", "\n", "\r\n", "\t", "ї", "🙂", "e\u0301", "\u2028",
	}), 0, 8).Draw(t, "pieces")
	return strings.Repeat(strings.Join(pieces, ""), rapid.SampledFrom([]int{1, 20, 60, 500}).Draw(t, "times"))
})

// overTheWire checks e's form and size, and returns it as a receiver reads it.
func overTheWire(t *rapid.T, e *cot.Event) *cot.Event {
	text := must(e.XML())
	if len(text) > cot.MaxSendSize || bytes.Count(text, []byte("\n")) != 1 || bytes.Index(text, []byte("</event>")) != len(text)-8 {
		t.Fatalf("%d bytes: %s", len(text), text)
	}
	return must(cot.ParseXML(text))
}

func wholeOrVisiblyCut(t *rapid.T, got, sent string) {
	if start, cut := strings.CutSuffix(got, "…"); got != sent && (!cut || !strings.HasPrefix(sent, start)) {
		t.Fatalf("sent %q, got %q", sent, got)
	}
}

func TestMarkerTextStaysTextAndFits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := cot.Marker{
			UID: strings.Repeat("u", 100), Type: "b-m-p-s-m", Keep: true, Byline: "Mira <3, 09:26",
			Label: awkwardText.Draw(t, "label"), Remarks: awkwardText.Draw(t, "remarks"),
			Point:  cot.At(rapid.Float64Range(-90, 90).Draw(t, "lat"), 1),
			Author: cot.Identity{UID: bridgeUID, Callsign: awkwardText.Draw(t, "author")},
		}
		e := overTheWire(t, m.Event(now))
		remarks, _ := e.Remarks()
		text, ok := strings.CutSuffix(remarks.Text, m.Byline)
		if !ok {
			t.Fatalf("the byline is gone from %q", remarks.Text)
		}
		wholeOrVisiblyCut(t, strings.TrimSuffix(text, "\n"), m.Remarks)
		wholeOrVisiblyCut(t, e.Callsign(), m.Label)
	})
}

func TestOtherBuildersFit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := awkwardText.Draw(t, "text")
		who := cot.Identity{UID: baseUID, Callsign: text}
		wholeOrVisiblyCut(t, overTheWire(t, cot.NewPresence(who, cot.StreamEndpoint, now)).Callsign(), text)
		alert, _ := overTheWire(t, cot.Emergency{From: who, Kind: text, Remarks: text}.Event(now)).Emergency()
		wholeOrVisiblyCut(t, alert.Remarks, text)
		receipt := overTheWire(t, cot.Receipt{MessageID: "m", From: who, To: who}.Event(now))
		equal(t, "a receipt is private", receipt.Private(), true)
		overTheWire(t, cot.Marker{UID: "u", Type: "a-u-G", Label: text, Remarks: text, Byline: text, Author: who}.Event(now))
	})
}

func TestSplitChatLosesNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := cot.Chat{
			MessageID: "m1", From: cot.Identity{UID: bridgeUID, Callsign: awkwardText.Draw(t, "sender")},
			Room: cot.Room{Kind: cot.RoomDirect, ID: baseUID, Name: "BASE OPS"}, Text: awkwardText.Draw(t, "text"),
		}
		parts, joined, ids := c.Split(), "", map[string]bool{}
		for _, part := range parts {
			got, _ := overTheWire(t, part.Event(now)).Chat()
			joined += got.Text
			ids[got.MessageID] = true
		}
		equal(t, "text", joined, c.Text)
		equal(t, "distinct ids", len(ids), len(parts))
		equal(t, "first id", parts[0].MessageID, "m1")
		equal(t, "a second split", c.Split(), parts)
	})
}

func TestTextIsCutBetweenCharacters(t *testing.T) {
	for _, character := range []string{"ї", "&", "e\u0301", "👍🏽", "🇺🇦", "👨\u200d👩\u200d👧", "❤\ufe0f"} {
		for padding := range 20 {
			m := cot.Marker{UID: strings.Repeat("u", 1+padding), Type: "a-u-G", Remarks: strings.Repeat(character, 2000)}
			e := m.Event(now)
			remarks, _ := e.Remarks()
			equal(t, "what is left beside whole characters", strings.ReplaceAll(remarks.Text, character, ""), "…")
			if size := len(must(e.XML())); size < cot.MaxSendSize-20 {
				t.Errorf("cut to %d bytes", size)
			}
		}
	}
}

func TestWhatXMLForbidsIsLeftOut(t *testing.T) {
	e := cot.Marker{UID: "u", Type: "a-u-G", Label: "a\x00b\x1bc\uFFFEd\xffe"}.Event(now)
	equal(t, "XML", must(cot.Parse(must(e.XML()))).Callsign(), "abcd\uFFFDe")
	equal(t, "protobuf", must(cot.Parse(must(e.MeshProto()))).Callsign(), "abcd\uFFFDe")
}

func TestChatOutsideAllChatIsAlwaysAddressed(t *testing.T) {
	for _, c := range []struct {
		chat cot.Chat
		want cot.Marti
	}{
		{cot.Chat{Room: cot.Room{Kind: cot.RoomDirect, ID: "u1", Name: "A"}}, cot.Marti{Callsigns: []string{"A"}}},
		{cot.Chat{Room: cot.Room{Kind: cot.RoomDirect, ID: "u1"}}, cot.Marti{UIDs: []string{"u1"}}},
		{cot.Chat{Room: cot.Room{Kind: cot.RoomDirect, ID: "u1", Name: "All Chat Rooms"}}, cot.Marti{UIDs: []string{"u1"}}},
		{cot.Chat{Room: cot.Room{Kind: cot.RoomTeam, ID: "Red"}, Members: []string{"u1"}, Dest: []string{""}}, cot.Marti{UIDs: []string{"u1"}}},
		{cot.Chat{Room: cot.Room{Kind: cot.RoomRole, ID: "HQ"}}, cot.Marti{UIDs: []string{"HQ"}}},
	} {
		got, _ := c.chat.Event(now).Marti()
		equal(t, c.chat.Room.ID, got, c.want)
	}
}

func TestPrivateFailsClosed(t *testing.T) {
	const all = `<__chat id="All Chat Rooms"/>`
	for _, c := range []struct {
		cotType, detail string
		want            bool
	}{
		{"b-t-f", `<remarks>no room</remarks>`, true},
		{"b-t-f", `<__chat id="u1" chatroom="All Chat Rooms"/>`, true},
		{"b-t-f", all + `<marti><dest callsign="A"/></marti>`, true},
		{"b-t-f", all + `<__chat id="u1"/>`, true},
		{"b-t-f-p", all, true},
		{"a-u-G", `<marti/><marti><dest mission="m"/></marti>`, true},
		{"b-t-f", all + `<marti><dest callsign="All Chat Rooms"/></marti>`, false},
		{"b-t-f", `<__chat id="All Streaming"/><marti/>`, false},
	} {
		e := must(cot.ParseXML([]byte(withDetail("u", c.detail))))
		e.Type = c.cotType
		equal(t, c.cotType+" "+c.detail, e.Private(), c.want)
	}
}
