package bridge_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"takbridge/bridge"
	"takbridge/cot"
	"takbridge/parse"
)

func TestEmergencies(t *testing.T) {
	alarm := func(cancel bool, at time.Time) *cot.Event {
		return cot.Emergency{From: heron, Point: heron.Point, Cancel: cancel}.Event(at)
	}
	const alert = ": 🚨 EMERGENCY, HERON: 911 Alert\n47.421083, 10.985278\n32T"
	scenario(t, "once, past mute and a restart, then its all-clear once", func(c *bridge.Config) { c.Relay = bridge.RelayDirect }, func(w *world) {
		w.say(ann, "/mute")
		w.takeSends()
		first := alarm(false, time.Now())
		w.hear("a", first)
		w.crash()
		for range 400 {
			w.hear("a", alarm(false, time.Now()))
		}
		w.expectSends("ann-id"+alert, "group.team"+alert)
		w.hear("a", alarm(true, time.Now()))
		w.hear("a", alarm(true, time.Now()))
		w.hear("b", first)
		w.expectSends("ann-id: ✅ All clear: HERON", "group.team: ✅")
		w.hear("a", alarm(false, time.Now()))
		w.expectSends("ann-id"+alert, "group.team"+alert)
	})
	scenario(t, "a cancel by a slower clock counts, and never overtakes its alert", nil, func(w *world) {
		w.failSends(bridge.RetryFewTimes)
		for range 14 {
			w.hear("a", alarm(false, time.Now()))
		}
		w.mendSends()
		cancel := alarm(true, time.Now().Add(-10*time.Second))
		w.hear("a", cancel)
		w.pass(2 * time.Minute)
		w.hear("a", alarm(false, time.Now().Add(-10*time.Second)))
		w.hear("b", cancel)
		w.expectSends("group.team"+alert, "group.team: ✅", "group.team"+alert)
	})
	scenario(t, "geofences do not hold up a person's call", nil, func(w *world) {
		for i := range 300 {
			fence := alarm(false, time.Now())
			fence.UID, fence.Type = fmt.Sprint("fence", i), "b-a-g"
			w.HandleEvent("a", fence)
		}
		w.hear("a", cot.Emergency{From: otter}.Event(time.Now()))
		w.pass(time.Minute)
		if sends := w.takeSends(); len(sends) > 15 || !matches(sends[0].text, "🚨 EMERGENCY, OTTER…No position") {
			w.t.Errorf("%d sends, the first %q", len(sends), sends[0].text)
		}
	})
	scenario(t, "an SOS keeps its position, and only a cancel ends it", nil, func(w *world) {
		w.oneLink()
		first := w.say(ann, "/sos 48.1111 39.1111 fell")
		w.say(ann, "", deleting(w.say(ann, "/sos leg broken")))
		w.say(ann, "/sos cancel, I am fine")
		w.say(ann, "/sos cancel", aged(time.Minute))
		w.say(ann, "/sos cancel!")
		w.say(ann, "/sos 48.1111 39.1111 fell down", editing(first))
		w.expectEvents("a: b-a-o-tbl…48.1111", "a: b-a-o-tbl…48.1111…leg broken", "a: b-a-o-can")
		w.expectSends("ann-id: Sent: SOS", "ann-id: Sent: SOS", "ann-id: Deleting", "ann-id: Your SOS still", "ann-id: Your SOS still",
			"ann-id: Sent: all clear", "ann-id: That SOS was cancelled",
			"group.team: 🚨", "group.team: 🚨", "group.team: ✅")
	})
	scenario(t, "an SOS is not cleared or moved back by mistake", nil, func(w *world) {
		w.oneLink()
		first := w.say(ann, "/sos 48.1111 39.1111 fel")
		w.say(ann, "/sos cancelled helicopter, still need help 48.2222 39.2222")
		w.say(ann, "/sos 48.1111 39.1111 fell", editing(first))
		w.expectEvents("a: b-a-o-tbl…48.1111", "a: b-a-o-tbl…48.2222", "a: b-a-o-tbl…48.2222…fell")
	})
	scenario(t, "a group member can cancel in their direct chat, and chat hears of it", nil, func(w *world) {
		w.oneLink()
		w.cut("a")
		w.say(cleo, "/sos help", inGroup)
		w.say(cleo, "/sos cancel")
		w.cut()
		w.pass(5 * time.Second)
		w.expectEvents("a: b-a-o-can", "a: b-t-f …All clear: Cleo")
	})
	scenario(t, "wrong clocks neither hide an emergency nor clear one", nil, func(w *world) {
		w.hear("a", alarm(false, time.Now().Add(time.Hour)))
		w.hear("a", alarm(true, time.Now().Add(time.Hour)))
		w.hear("a", alarm(false, time.Now()))
		w.hear("a", alarm(true, time.Now().Add(-5*time.Minute)))
		w.expectSends("group.team"+alert, "group.team: ✅", "group.team"+alert)
	})
	scenario(t, "an emergency that nobody could be told of is told at a repeat", func(c *bridge.Config) { c.Allow.Groups = nil }, func(w *world) {
		w.hear("a", alarm(false, time.Now()))
		w.join(ann)
		w.hear("a", alarm(false, time.Now()))
		w.expectSends("ann-id" + alert)
	})
	scenario(t, "an old one is history, unless it keeps repeating", nil, func(w *world) {
		w.hear("a", alarm(false, time.Now().Add(-5*time.Hour)))
		w.expectSends()
		w.hear("a", alarm(false, time.Now().Add(-5*time.Hour)))
		w.expectSends("group.team" + alert)
	})
	area := func(c *bridge.Config) { c.Reading.Area = &parse.Area{Lat: 1, Lon: 1, RadiusKm: 5} }
	scenario(t, "an SOS ignores the area, repeats, and is cancelled after a restart", area, func(w *world) {
		w.oneLink()
		w.say(ann, "/SOS 48.1111 39.1111 broken leg")
		w.expectSends("ann-id: Sent: SOS…48.111100", "group.team: 🚨 EMERGENCY, Ann…broken leg\n48.111100")
		w.crash()
		w.pass(time.Minute)
		w.say(ann, "/sos Cancel")
		w.pass(5 * time.Minute)
		e := w.expectEvents("a: b-a-o-tbl…48.1111,39.1111…broken leg", "a: b-a-o-tbl", "a: b-a-o-can")
		w.hear("a", e[0].Event)
		w.expectSends("ann-id: Sent: all clear", "group.team: ✅ All clear: Ann")
		if e[0].UID != e[2].UID {
			w.t.Errorf("raised %s, cancelled %s", e[0].UID, e[2].UID)
		}
	})
	scenario(t, "an SOS without a usable position says so, and takes one later", nil, func(w *world) {
		w.oneLink()
		w.say(ann, "/sos 98.1111 39.1111")
		w.expectEvents("a: b-a-o-tbl… 0,0 …No position is known", "a: b-t-f …EMERGENCY, Ann…No position is known")
		w.expectSends("ann-id: Sent: SOS…No position is known…latitude", "group.team: 🚨…No position is known")
		w.say(ann, "/here 48.1111 39.1111")
		w.expectEvents("a: b-a-o-tbl…48.1111,39.1111")
	})
	scenario(t, "an SOS goes out although the disk fails", nil, func(w *world) {
		w.oneLink()
		w.set(func() { w.diskErr = errors.New("disk full") })
		w.say(ann, "/sos 48.1111 39.1111")
		w.expectEvents("a: b-a-o-tbl")
		w.expectSends("ann-id: The bridge cannot save", "group.team: 🚨")
	})
}

func TestTriggers(t *testing.T) {
	rules := func(c *bridge.Config) {
		c.Relay = bridge.RelayOff
		c.Triggers = []bridge.Trigger{
			{Word: "Roger", Room: "All Chat Rooms", From: []string{heron.UID}, URL: "http://127.0.0.1/hook", Cooldown: time.Minute},
			{Word: "help", Notify: chatOf(ben)},
		}
	}
	scenario(t, "once for each fresh message that fits", rules, func(w *world) {
		stale := w.geoChat(heron, cot.AllChat(), "Roger")
		w.pass(10 * time.Minute)
		fires := w.geoChat(heron, cot.AllChat(), " roger. ")
		for _, e := range []*cot.Event{
			stale, w.geoChat(otter, cot.AllChat(), "Roger"), w.geoChat(heron, cot.AllChat(), "Roger that"),
			w.geoChat(heron, w.directTo("SIGNAL"), "Roger"), w.geoChat(w.contact("SIGNAL"), cot.AllChat(), "help"),
			w.geoChat(heron, cot.Room{Kind: cot.RoomDirect, ID: otter.UID}, "help"),
			fires, w.geoChat(heron, cot.AllChat(), "Roger"),
		} {
			w.hear("a", e)
		}
		w.pass(2 * time.Minute)
		w.crash()
		w.hear("a", fires)
		w.hear("a", w.geoChat(otter, cot.AllChat(), "HELP"))
		if len(w.calls) != 1 || w.calls[0].Text != " roger. " || w.calls[0].SenderUID != heron.UID {
			w.t.Errorf("calls: %+v", w.calls)
		}
		w.expectSends("ben-id: Trigger: [All Chat Rooms] OTTER: HELP")
	})
}

func TestInject(t *testing.T) {
	scenario(t, "it waits for the link, and what is addressed goes only to its recipient", nil, func(w *world) {
		w.join()
		w.cut("a", "b")
		base := cot.Identity{UID: "base", Callsign: "BASE"}
		for _, e := range []*cot.Event{
			cot.Marker{UID: "m", Type: "a-h-G", Label: "x", Point: cot.At(1, 2)}.Event(time.Now()),
			w.geoChat(base, cot.Room{Kind: cot.RoomDirect, ID: otter.UID, Name: "OTTER"}, "psst"),
		} {
			if err := w.Inject(w.t.Context(), e); err != nil {
				w.t.Fatal(err)
			}
		}
		if err := w.Inject(w.t.Context(), w.geoChat(base, cot.Room{Kind: cot.RoomDirect, ID: "nobody", Name: "X"}, "psst")); !errors.Is(err, bridge.ErrNoRecipient) {
			w.t.Errorf("to nobody: %v", err)
		}
		w.crash()
		w.pass(10 * time.Minute)
		w.cut()
		w.pass(5 * time.Second)
		if e := w.expectEvents("a: a-h-G x 1,2", "b: a-h-G x 1,2", "b: b-t-f  0,0 >OTTER psst")[0]; e.Stale.Before(time.Now()) {
			w.t.Error("it arrived stale")
		}
	})
}
