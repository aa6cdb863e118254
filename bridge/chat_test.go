package bridge_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"takbridge/bridge"
	"takbridge/cot"
)

func TestDirectChat(t *testing.T) {
	scenario(t, "a conversation, with receipts both ways and a restart", nil, func(w *world) {
		w.join(ann, ben)
		dm := w.geoChat(heron, w.directTo("Ann"), "where are you?")
		w.hear("a", dm)
		relayed := w.expectSends("ann-id: HERON: where are you?")[0]
		w.crash()
		w.hear("a", dm)
		w.HandleRead(ben, []bridge.MessageID{relayed.id})
		w.pass(time.Second)
		w.expectEvents("a: b-t-f-d  0,0 >HERON")
		w.HandleRead(ann, []bridge.MessageID{relayed.id, relayed.id})
		id := w.say(ann, "at 48.5671 39.8790", quoting(relayed.id))
		answer := w.expectEvents("a: b-t-f-r", "a: b-t-f  0,0 >HERON at 48.5671 39.8790")[1]
		w.expectSends("ann-id: Sent: your message to HERON\nThe position in it made no marker")

		c, _ := answer.Chat()
		for _, kind := range []cot.ReceiptKind{cot.ReceiptDelivered, cot.ReceiptDelivered, cot.ReceiptRead} {
			w.hear("a", cot.Receipt{Kind: kind, MessageID: c.MessageID, From: heron, To: c.From}.Event(time.Now()))
		}
		w.expectSends("ann-id: Delivered to HERON", "ann-id: Read by HERON")
		w.say(ann, "48.1111 39.1111", editing(id))
		w.expectEvents("a: b-t-f  0,0 >HERON (edited) 48.1111 39.1111")
		if answer.from != w.contact("Ann").UID {
			w.t.Errorf("answered as %s", answer.from)
		}
	})
	scenario(t, "plain text goes to the one who wrote, or is asked about", nil, func(w *world) {
		w.join(ann)
		w.hear("a", w.geoChat(heron, w.directTo("Ann"), "ok?"))
		w.say(ann, "yes")
		w.say(ann, truck)
		w.expectEvents("a: b-t-f-d", "a: b-t-f  0,0 >HERON yes", "a: a-f", "b: a-f")
		w.hear("b", w.geoChat(otter, w.directTo("Ann"), "ok?"))
		w.takeSends()
		w.takeEvents()
		unclear := w.say(ann, "secret")
		w.pass(11 * time.Minute)
		w.say(ann, "secret")
		question := w.expectSends("ann-id: Who is this for: HERON, OTTER or", "ann-id: Who is this for: OTTER or")[1]
		w.say(ann, "/to otter fine")
		w.pass(11 * time.Minute)
		w.say(ann, "secret!", editing(unclear))
		w.say(ann, "secret", quoting(question.id))
		w.say(ann, "secret at 48.5671 39.8790", quoting("forgotten"))
		w.say(ann, "hello all")
		w.expectEvents("a: b-t-f  0,0 > hello all", "b: b-t-f  0,0 >OTTER fine", "b: b-t-f  0,0 > hello all")
	})
	scenario(t, "an edit of public chat stays public", nil, func(w *world) {
		w.join(ann)
		id := w.say(ann, "road is clear")
		w.hear("a", w.geoChat(heron, w.directTo("Ann"), "ok?"))
		w.takeEvents()
		w.say(ann, "road is NOT clear", editing(id))
		w.say(ann, "written before that came", aged(5*time.Minute))
		w.expectEvents("a: b-t-f  0,0 > (edited) road is NOT", "b: b-t-f  0,0 > (edited) road is NOT")
	})
	scenario(t, "an answer does not go to whoever has taken the callsign", nil, func(w *world) {
		w.join(ann)
		w.hear("a", w.geoChat(heron, w.directTo("Ann"), "code?"))
		w.hear("a", cot.NewPresence(cot.Identity{UID: "other", Callsign: "HERON"}, cot.StreamEndpoint, time.Now()))
		w.say(ann, "4711", quoting(w.takeSends()[0].id))
		w.expectEvents("a: b-t-f-d")
		w.expectSends("ann-id: Someone else on TAK now goes by HERON")
	})
	scenario(t, "quoting keeps a group member a contact", nil, func(w *world) {
		w.join(cleo)
		for range 2 {
			w.pass(20 * time.Hour)
			w.hear("a", w.geoChat(heron, w.directTo("Cleo"), "ok?"))
			w.say(cleo, "yes", quoting(w.takeSends()[0].id))
			w.expectSends("cleo-id: Sent")
		}
	})
	scenario(t, "a quote of a refusal is an ordinary report", nil, func(w *world) {
		w.say(ann, "98.5671 39.8790")
		w.say(ann, truck, quoting(w.takeSends()[0].id))
		w.expectEvents("a: a-f", "b: a-f")
	})
	scenario(t, "callsigns with blanks, slips and doubles", nil, func(w *world) {
		w.join(ann, ben)
		for uid, callsign := range map[string]string{"1": "BASE OPS", "2": "Otter 2", "3": "O'Neil"} {
			w.hear("a", cot.NewPresence(cot.Identity{UID: uid, Callsign: callsign}, cot.StreamEndpoint, time.Now()))
		}
		for _, text := range []string{"/to HERN hi", "/to otter 2 here", "/t HERON hi", "/to HERON"} {
			w.say(ann, text)
		}
		w.expectSends("ann-id: I don't know that callsign…Nearest: HERON", "ann-id: Is this for OTTER or Otter 2",
			"ann-id: I don't know /t", "ann-id: Nothing went out")
		for _, text := range []string{"/TO base ops one", "/to Otter 2: two", `/to "otter" 2 three`, "/to o'neil four", "/to ben five"} {
			w.say(ann, text)
		}
		w.expectEvents("a: b-t-f  0,0 >BASE OPS one", "a: b-t-f  0,0 >Otter 2 two", "a: b-t-f  0,0 >O'Neil four", "b: b-t-f  0,0 >OTTER 2 three")
		if got := fmt.Sprint(w.takeSends()); !matches(got, "…ben-id…Ann: five") {
			w.t.Errorf("sent %s", got)
		}
	})
	scenario(t, "a group member is written to directly, and only their quotes are read there", nil, func(w *world) {
		w.join(cleo)
		w.hear("a", w.geoChat(heron, w.directTo("Cleo"), "psst"))
		relayed := w.expectSends("cleo-id: HERON: psst…quote this message")[0]
		w.say(cleo, "private to the owner")
		w.say(cleo, truck)
		w.say(cleo, "also private", quoting("one of the owner's own"))
		w.say(cleo, "what?", quoting(relayed.id))
		w.expectEvents("a: b-t-f-d", "a: b-t-f  0,0 >HERON what?")
		w.expectSends("cleo-id: Sent")
	})
	scenario(t, "the TAK sender hears when Signal will not take it", nil, func(w *world) {
		w.join(ann)
		w.failSends(bridge.RetryNever)
		w.hear("b", w.geoChat(otter, w.directTo("Ann"), "hi"))
		w.expectEvents("b: b-t-f  0,0 >OTTER Not delivered to Signal…Ann")
		w.pass(time.Minute)
		w.hear("b", w.geoChat(otter, w.directTo("Ann"), "Not delivered to Signal: from another bridge"))
		w.expectEvents()
	})
	scenario(t, "a server's bounce is told", nil, func(w *world) {
		w.join(ann)
		w.say(ann, "/to HERON hi")
		bounce := w.takeEvents()[0].Clone()
		bounce.Type = "b-t-f-s"
		w.hear("a", bounce)
		w.expectSends("ann-id: Sent", "ann-id: Your message did not reach HERON")
	})
}

func TestRooms(t *testing.T) {
	scenario(t, "All Chat Rooms crosses once in each direction", nil, func(w *world) {
		history := w.geoChat(heron, cot.AllChat(), "history")
		w.SetLinks(nil)
		w.pass(time.Minute)
		w.SetLinks(w.links)
		w.join(ann, cleo)
		e := w.geoChat(heron, cot.AllChat(), "moving")
		for _, heard := range []*cot.Event{history, e, e, w.geoChat(heron, cot.Room{Kind: cot.RoomDirect, ID: otter.UID, Name: "Ann"}, "not ours")} {
			w.hear("a", heard)
			w.hear("", w.geoChat(heron, cot.AllChat(), " "))
		}
		w.expectSends("ann-id: [All Chat Rooms] HERON: moving", "group.team: [All Chat Rooms] HERON: moving")

		w.say(cleo, "roger", inGroup)
		for _, echo := range w.expectEvents("a: b-t-f  0,0 > roger", "b: b-t-f  0,0 > roger") {
			w.hear("a", echo.Event)
		}
		w.expectSends("ann-id: [All Chat Rooms] Cleo: roger", "group.team: 📣")
	})
	scenario(t, "what a second bridge says in the group is not read", func(c *bridge.Config) { c.Confirm = bridge.ConfirmText }, func(w *world) {
		for _, text := range []string{"91.5000 20.1234 x", truck, truck + "\n48.1111 39.1111", "hello", "/here 48.1111 39.1111", "/markers", "/undo", "/help"} {
			w.say(cleo, text, inGroup)
		}
		w.cut("a")
		w.say(cleo, truck, inGroup)
		w.hear("b", w.geoChat(heron, cot.AllChat(), truck))
		w.hear("b", cot.Emergency{From: heron, Point: heron.Point}.Event(time.Now()))
		w.takeEvents()
		for _, s := range w.takeSends() {
			w.say(ben, s.text, inGroup)
		}
		w.expectEvents()
		w.expectSends()
		for _, opening := range []string{"Sent: ", "Reached only the hut ", "(continued) ", "No marker. "} {
			w.say(ben, opening+truck, inGroup)
			w.expectEvents("b: a-f")
		}
	})
	scenario(t, "a team room reaches those addressed, and a quote answers them all", nil, func(w *world) {
		w.join(ann, ben, cleo)
		e := w.geoChat(heron, cot.Room{Kind: cot.RoomTeam, ID: "Cyan", Name: "Cyan"}, "check in", w.contact("Ann").UID, w.contact("Ben").UID, otter.UID, "never-heard")
		w.hear("a", e)
		w.hear("a", e)
		relayed := w.expectSends("ann-id: [Cyan] HERON: check in", "ben-id: [Cyan] HERON: check in")[0]
		w.say(ann, "here", quoting(relayed.id))
		w.expectEvents("a: b-t-f  0,0 >HERON here", "b: b-t-f  0,0 >OTTER here")
		w.expectSends("ann-id: Sent: your message to Cyan\n1 in that room did not get it", "ben-id: [Cyan] Ann: here")
	})
	scenario(t, "a flood is merged within each conversation, bounded and counted", nil, func(w *world) {
		w.join(ann)
		for i := range 1000 {
			w.HandleEvent("a", w.geoChat(heron, cot.AllChat(), fmt.Sprint("line ", i)))
		}
		w.HandleEvent("a", w.geoChat(heron, w.directTo("Ann"), "private"))
		w.HandleEvent("a", cot.Emergency{From: heron, Point: heron.Point}.Event(time.Now()))
		w.pass(time.Minute)
		var toAnn []string
		for _, s := range w.takeSends() {
			if s.chat == chatOf(ann) {
				toAnn = append(toAnn, s.text)
			}
		}
		w.expect("sends", toAnn, []string{"🚨", "HERON: private", "(800 messages left out)…line 800", "[All", "[All", "[All…line 999"})
	})
	scenario(t, "long text is split, both ways", nil, func(w *world) {
		w.oneLink()
		w.join(ann)
		long := strings.Repeat("слово & ", 220) + "end"
		w.say(ann, "/to HERON "+long)
		got := ""
		for _, e := range w.takeEvents() {
			c, _ := e.Chat()
			got += c.Text
		}
		if got != long {
			w.t.Errorf("TAK got %q", got)
		}
		w.hear("a", w.geoChat(heron, w.directTo("Ann"), long))
		w.expectSends("ann-id: Sent", "ann-id: HERON: слово", "ann-id: (continued)…end")
	})
	scenario(t, "mentions and attachments", nil, func(w *world) {
		w.oneLink()
		w.join(ann)
		w.say(cleo, "🚑 \uFFFC meet \uFFFC", inGroup, func(m *bridge.Message) { m.Mentions = []bridge.PersonID{ann.ID, stranger.ID} })
		w.expectEvents("a: b-t-f  0,0 > 🚑 @Ann meet @someone")
		w.takeSends()
		photo := func(m *bridge.Message) { m.Attachment = true }
		w.say(cleo, "", inGroup, photo)
		w.say(ann, "", photo)
		w.say(ann, truck, photo)
		w.expectSends("ann-id: Photos", "ann-id: Sent: truck…Photos")
	})
	for mode, want := range map[bridge.RelayMode][]string{bridge.RelayDirect: {"a: b-t-f-d", "a: b-t-f  0,0 >HERON hi"}, bridge.RelayOff: {"a: b-t-f  0,0 >HERON Not delivered"}} {
		scenario(t, "relay "+string(mode), func(c *bridge.Config) { c.Relay = mode }, func(w *world) {
			w.join(ann)
			w.hear("a", w.geoChat(heron, cot.AllChat(), "moving"))
			w.say(cleo, "chatter", inGroup)
			w.expectSends()
			w.hear("a", w.geoChat(heron, w.directTo("SIGNAL"), "hello"))
			for _, text := range []string{"hi", "/all hi", "/to HERON hi"} {
				w.say(ann, text)
			}
			w.expectEvents(want...)
		})
	}
}

func TestContacts(t *testing.T) {
	scenario(t, "callsigns are unique, and stable with their uids", nil, func(w *world) {
		w.join(ann, bridge.Person{ID: ben.ID, Name: "ann"})
		uid := w.contact("ann-2").UID
		for _, name := range []string{"heron", "НЕRОN", "Signal", "+15550100003", "Fox"} {
			w.say(bridge.Person{ID: ben.ID}, "/callsign "+name)
		}
		w.expectSends("ben-id: heron is taken", "ben-id: …is taken", "ben-id: Signal is taken", "ben-id: A callsign", "ben-id: You are now Fox")
		w.crash()
		if w.contact("Fox").UID != uid {
			w.t.Error("the uid changed")
		}
		w.hear("a", cot.NewPresence(cot.Identity{UID: "x", Callsign: "FOX"}, cot.StreamEndpoint, time.Now()))
		w.say(ann, "/who")
		w.expectSends("ann-id: On TAK: FOX\nOn Signal: Ann, Fox-", "ben-id: Someone on TAK goes by FOX")
	})
	scenario(t, "only /here gives a position, and not for ever", func(c *bridge.Config) { c.SharePositions = true }, func(w *world) {
		w.join(ann)
		w.say(ann, truck)
		before := w.contact("Ann").Point
		w.say(ann, "/here 48.1111 39.1111")
		during := w.contact("Ann").Point
		w.say(ann, "/where heron")
		w.say(ann, "/where otter")
		w.expectSends("ann-id: Sent", "ann-id: Your position", "ann-id: HERON…47.421083, 10.985278\n32T", "ann-id: No position")
		w.pass(time.Hour)
		if before.Known() || during.Lat != 48.1111 || w.contact("Ann").Point.Known() {
			w.t.Errorf("%v, %v, %v", before, during, w.contact("Ann").Point)
		}
	})
	scenario(t, "positions are not shared by default", nil, func(w *world) {
		w.join(ann)
		w.say(ann, "/where heron")
		w.expectSends("ann-id: Positions of TAK users are not shared")
	})
	scenario(t, "beyond the cap people speak through the bridge", nil, func(w *world) {
		w.oneLink()
		for i := range 250 {
			w.HandleMessage(w.message(bridge.Person{ID: bridge.PersonID(fmt.Sprint("p", i)), Name: fmt.Sprint("P", i)}, "", inGroup))
		}
		w.join()
		w.say(ann, "hello")
		w.say(ann, "/to HERON hi")
		w.expectSends("ann-id: Direct chat is not available", "ann-id: Sent", "ann-id: Direct chat is not available", "group.team: [All Chat Rooms] Ann: hello")
		if e := w.expectEvents("a: b-t-f  0,0 > Ann: hello")[0]; e.from != w.contact("SIGNAL").UID || len(w.contacts) != 251 {
			w.t.Errorf("sent as %s among %d contacts", e.from, len(w.contacts))
		}
	})
}
