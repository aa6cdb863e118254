//go:build interop && unix

package taky_test

import (
	"slices"
	"strings"
	"syscall"
	"testing"

	"takbridge/signal/signaltest"
	"takbridge/test/harness"
)

// A team is Ann and Ben on Signal, HERON on TAK, and OTTER, who only listens.
type team struct {
	t            *testing.T
	api          *signaltest.Server
	heron, otter *client
}

func saying(text string) func(event) bool {
	return func(e event) bool { return e.Type == "b-t-f" && e.Text == text }
}

func (tm team) writes(who signaltest.Person, text string) {
	tm.api.Deliver(signaltest.Message{From: who, Text: text})
}

func (tm team) gets(who signaltest.Person, text string) signaltest.Sent {
	tm.t.Helper()
	return harness.WaitForText(tm.t, tm.api, who.UUID, text)
}

func (tm team) heronTells(contact event, text string) {
	tm.heron.do(order{"do": "chat", "uid": contact.UID, "callsign": contact.Callsign, "text": text, "id": text})
}

// announces has someone write to everyone. Once HERON hears it, taky knows their connection.
func (tm team) announces(who signaltest.Person, text string) {
	tm.t.Helper()
	tm.writes(who, "/all "+text)
	tm.heron.await(text, saying(text))
}

func TestConversation(t *testing.T) {
	t.Parallel()
	taky := startServer(t, overTLS)
	tm := team{t: t, heron: taky.join("HERON"), otter: taky.join("OTTER")}
	var bridge *harness.Process
	bridge, tm.api = taky.startBridge()

	tm.writes(ann, "/help")
	tm.writes(ben, "/help")
	annOnTAK, benOnTAK := tm.heron.await("Ann", labelled(ann.Name)), tm.heron.await("Ben", labelled(ben.Name))

	// Direct, both ways, with receipts.
	tm.heronTells(annOnTAK, "is the road open")
	question := tm.gets(ann, "HERON: is the road open")
	tm.heron.await("the receipt", func(e event) bool { return e.Type == "b-t-f-d" && e.ID == "is the road open" })
	tm.api.DeliverRead(ann, question.Timestamp)
	tm.heron.await("the read receipt", func(e event) bool { return e.Type == "b-t-f-r" && e.ID == "is the road open" })
	tm.api.Deliver(signaltest.Message{From: ann, Quotes: question.Timestamp, Text: "open to the ford"})
	answer := tm.heron.await("Ann's answer", saying("open to the ford"))
	tm.heron.do(order{"do": "acknowledge", "uid": annOnTAK.UID, "callsign": ann.Name, "id": answer.ID})
	tm.gets(ann, "Delivered to HERON")
	tm.writes(ben, "/to heron bring water")
	tm.heron.await("Ben's message", saying("bring water"))
	tm.heronTells(tm.heron.await("OTTER", labelled("OTTER")), "between us two")

	// All Chat Rooms arrives on each of the bridge's three connections.
	tm.heron.do(order{"do": "chat", "text": "moving north", "id": "north"})
	tm.gets(ann, "HERON: moving north")
	tm.gets(ben, "HERON: moving north")
	tm.announces(ann, "fog at the pass")
	tm.gets(ben, "fog at the pass")

	// An emergency, repeated as servers repeat it, and one from Signal.
	for range 3 {
		tm.heron.do(order{"do": "alert"})
	}
	tm.gets(ann, "47.421000, 10.985200")
	tm.gets(ben, "47.421000, 10.985200")
	tm.writes(ben, "/sos 48.5671 39.8790 broken leg")
	sos := tm.heron.await("the SOS", ofType("b-a-o-tbl"))
	if !sos.isAt(48.5671, 39.8790) || sos.Link != benOnTAK.UID {
		t.Errorf("the SOS is %+v", sos)
	}
	tm.gets(ann, "broken leg")
	tm.heronTells(benOnTAK, "can you walk")
	pending := tm.gets(ben, "HERON: can you walk")
	tm.heron.await("the receipt", func(e event) bool { return e.Type == "b-t-f-d" && e.ID == "can you walk" })

	// Both the bridge and taky restart. Contacts, quotes and what was seen must outlast that.
	tm.otter.catchUp()
	bridge.Stop()
	taky.stop(syscall.SIGTERM)
	taky.start()
	tm.heron.connect()
	tm.otter.connect()
	before := len(tm.heron.heard(labelled(ann.Name)))
	bridge.Restart()
	bridge.WaitForSignal()
	harness.Eventually(t, "Ann to come back by herself", func() bool { return len(tm.heron.heard(labelled(ann.Name))) > before })

	tm.api.Deliver(signaltest.Message{From: ben, Quotes: pending.Timestamp, Text: "only slowly"})
	tm.heron.await("Ben's answer", saying("only slowly"))
	tm.heron.do(order{"do": "chat", "text": "moving north", "id": "north"}) // a replay
	tm.heron.do(order{"do": "alert"})
	tm.heronTells(annOnTAK, "go to Ben")
	tm.gets(ann, "HERON: go to Ben")
	tm.heron.do(order{"do": "cancel"})
	tm.writes(ben, "/sos cancel")
	tm.heron.await("the all-clear", func(e event) bool { return e.Type == "b-a-o-can" && e.UID == sos.UID })

	// Whatever was still on its way arrives before these.
	tm.announces(ann, "Ann out")
	tm.announces(ben, "Ben out")
	tm.heron.do(order{"do": "chat", "text": "HERON out"})
	tm.gets(ann, "HERON: HERON out")
	tm.gets(ben, "HERON: HERON out")
	tm.otter.catchUp()

	public := []string{"Ann Alder to All Chat Rooms: fog at the pass", "Ann Alder to All Chat Rooms: Ann out", "Ben Birch to All Chat Rooms: Ben out"}
	tm.wantChat(tm.heron, append([]string{"Ann Alder to HERON: open to the ford", "Ben Birch to HERON: bring water", "Ben Birch to HERON: only slowly"}, public...))
	tm.wantChat(tm.otter, public)
	for text, want := range map[string][]signaltest.Person{
		"HERON: is the road open": {ann}, "HERON: go to Ben": {ann}, "HERON: can you walk": {ben}, "between us two": nil,
		"Alder: open to the ford": nil, "Birch: bring water": nil, "Birch: only slowly": nil,
		"HERON: moving north": {ann, ben}, "Alder: fog at the pass": {ben}, "Alder: Ann out": {ben}, "Birch: Ben out": {ann},
		"EMERGENCY, HERON": {ann, ben}, "All clear: HERON": {ann, ben}, "EMERGENCY, Ben": {ann}, "All clear: Ben": {ann},
	} {
		tm.wantOnSignal(text, want)
	}
}

// wantChat compares all that Signal's people said to c. A message that is sent again under
// its id is one message, as it is in ATAK.
func (tm team) wantChat(c *client, want []string) {
	tm.t.Helper()
	var got []string
	seen := map[event]bool{}
	for _, e := range c.heard(func(e event) bool { return e.Type == "b-t-f" && e.Sender != "HERON" }) {
		if !seen[e] {
			got = append(got, e.Sender+" to "+e.Room+": "+e.Text)
		}
		seen[e] = true
	}
	if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		tm.t.Errorf("%s got %q, want %q", c.args[1], got, want)
	}
}

// wantOnSignal checks that text reached exactly these people, once each.
func (tm team) wantOnSignal(text string, people []signaltest.Person) {
	tm.t.Helper()
	var got, want []string
	for _, sent := range tm.api.Sent() {
		got = append(got, slices.Repeat([]string{sent.To}, strings.Count(sent.Text, text))...)
	}
	for _, who := range people {
		want = append(want, who.UUID)
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		tm.t.Errorf("%q reached %v, want %v", text, got, want)
	}
}
