//go:build interop

// Package cot_test holds what the cot package writes and reads against other people's software.
package cot_test

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"takbridge/cot"
	"takbridge/test/peers"
)

var hostileTexts = []string{
	"", "truck", `<b>&"'`, "]]>", "</event><event>", "&amp;&#0;", "a\x00b\x01c\x1b\x7f\u0085", "\uFFFE\uFFFF", "\xff\xed\xa0\x80",
	"one\r\ntwo\tthree", "Привіт 👨\u200d👩\u200d👧", strings.Repeat(`"`, 3000), strings.Repeat("ї🙂", 3000),
}

var awkwardPoints = []cot.Point{
	{}, cot.At(90, -180), cot.At(1e-7, -5e-324), {Lat: -48.56712345678901, Lon: 0.000001234567890123456, HAE: -1e-300, CE: 1e21, LE: 0.1},
}

// built returns what every builder makes of every hostile text.
func built() (events []*cot.Event) {
	now := time.Now()
	for i, text := range hostileTexts {
		at := awkwardPoints[i%len(awkwardPoints)]
		who := cot.Identity{UID: `u<&">`, Callsign: text, Point: at}
		events = append(events,
			cot.Marker{UID: "m", Type: "a-h-G", Label: text, Remarks: text, Byline: text, Point: at, Author: who}.Event(now),
			cot.Marker{UID: "m", Type: "b-m-p-s-m", Label: text, Keep: true, Point: at}.Event(now),
			cot.NewPresence(who, cot.StreamEndpoint, now), cot.NewPing(who.UID, now), cot.NewDelete("d", who.UID, "", now),
			cot.Emergency{From: who, Kind: text, Remarks: text, Point: at}.Event(now), cot.Emergency{From: who, Cancel: true}.Event(now))
		for _, kind := range []cot.ReceiptKind{cot.ReceiptDelivered, cot.ReceiptRead, cot.ReceiptBounced} {
			events = append(events, cot.Receipt{Kind: kind, MessageID: "m", From: who, To: who}.Event(now))
		}
		for _, room := range []cot.Room{cot.AllChat(), {Kind: cot.RoomDirect, ID: "v", Name: text}, {Kind: cot.RoomTeam, ID: "Cyan"}} {
			for _, part := range (cot.Chat{MessageID: "m", From: who, Room: room, Members: []string{"v"}, Text: text}).Split() {
				events = append(events, part.Event(now))
			}
		}
	}
	return events
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func samplePath(name string) string { return filepath.Join("../../../cot/testdata", name) }

func TestBuiltEventsAreValidAgainstTheSchema(t *testing.T) {
	xmllint, schema := peers.Need(t, "xmllint"), filepath.Join(peers.Shared(t), "samples/tak/cot-event.xsd")
	validate := func(documents ...[]byte) ([]byte, error) {
		args, dir := []string{"--noout", "--nonet", "--schema", schema}, t.TempDir()
		for i, document := range documents {
			path := filepath.Join(dir, fmt.Sprint(i, ".xml"))
			if err := os.WriteFile(path, document, 0o600); err != nil {
				t.Fatal(err)
			}
			args = append(args, path)
		}
		return exec.CommandContext(t.Context(), xmllint, args...).CombinedOutput()
	}
	request, _ := must(cot.Parse(must(os.ReadFile(samplePath("negotiate-offer.xml"))))).ProtobufRequest(time.Now())
	var documents [][]byte
	for _, e := range append(built(), request) {
		document := must(e.XML())
		if len(document) > cot.MaxSendSize {
			t.Errorf("%d bytes: %s", len(document), document)
		}
		documents = append(documents, document)
	}
	if out, err := validate(documents...); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
	if _, err := validate(bytes.Replace(documents[0], []byte(`lat="0.0"`), []byte(`lat="1e-7"`), 1)); err == nil {
		t.Error("the schema lets an exponent pass, so it proves nothing")
	}
}
