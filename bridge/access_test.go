package bridge_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"takbridge/bridge"
	"takbridge/cot"
)

func TestAccess(t *testing.T) {
	scenario(t, "those not allowed leave only their id, in memory", nil, func(w *world) {
		other := func(m *bridge.Message) { m.Chat = bridge.Chat{ID: "group.other", Group: true, Name: "Family"} }
		w.say(stranger, truck)
		w.say(ann, truck, other)
		w.say(owner, truck)
		w.expectEvents()
		w.expectSends()
		w.expectNotStored("truck", "stranger", "Family", "ann-id")
		if got := fmt.Sprint(w.Roster().TurnedAway); !matches(got, "[{self…{group.other Family…{stranger-id Stranger") {
			w.t.Errorf("turned away: %s", got)
		}
	})
	scenario(t, "admitting and dismissing need no restart, and survive one", nil, func(w *world) {
		if err := w.Admit(w.t.Context(), string(stranger.ID), "Stranger", false); err != nil {
			w.t.Fatal(err)
		}
		w.crash()
		w.join(stranger)
		dm := w.geoChat(heron, w.directTo("Stranger"), "secret")
		w.failSends(bridge.RetryAlways)
		w.hear("a", dm)
		if w.Dismiss(w.t.Context(), string(ben.ID)) == nil || w.Dismiss(w.t.Context(), string(stranger.ID)) != nil {
			w.t.Error("only the one who was admitted can be dismissed")
		}
		w.mendSends()
		w.say(stranger, truck)
		w.pass(time.Minute)
		w.expectSends()
		w.expectEvents("a: b-t-f  0,0 >HERON Not delivered")
		if len(w.contacts) != 1 {
			w.t.Errorf("contacts: %v", w.contacts)
		}
	})
	scenario(t, "a guest places markers and nothing else", func(c *bridge.Config) { c.Allow.Anyone = true }, func(w *world) {
		w.oneLink()
		w.join()
		w.say(stranger, "hello there")
		w.say(stranger, truck)
		w.say(stranger, "/sos")
		w.say(stranger, "/to HERON hello there")
		w.hear("a", w.geoChat(heron, cot.AllChat(), "radio check"))
		w.expectEvents("a: a-f-G-U-C-I truck…From Stranger")
		w.expectSends("group.team: [All", "stranger-id: Sent", "stranger-id: Nothing went out", "stranger-id: Nothing went out")
		w.expectNotStored("hello there")
		if got := fmt.Sprint(w.Roster().Allowed); !strings.Contains(got, "Anyone") {
			w.t.Errorf("the roster hides it: %s", got)
		}
		if len(w.contacts) != 1 {
			w.t.Errorf("contacts: %v", w.contacts)
		}
	})
	scenario(t, "plain text never leaves Note to Self", func(c *bridge.Config) { c.Allow = bridge.AllowList{Self: true} }, func(w *world) {
		w.oneLink()
		w.join(owner)
		w.hear("a", w.geoChat(heron, w.directTo("SIGNAL"), "anyone there?"))
		relayed := w.expectSends("self: HERON: anyone there?")[0]
		w.expectEvents("a: b-t-f-d")
		note := w.say(owner, "buy milk")
		w.say(owner, "and bread", quoting(note))
		w.say(owner, "/etc/passwd")
		w.expectSends()
		w.expectNotStored("milk", "bread")
		w.say(owner, "yes", quoting(relayed.id))
		if e := w.expectEvents("a: b-t-f  0,0 >HERON yes")[0]; e.from != w.contact("SIGNAL").UID {
			w.t.Errorf("answered as %s", e.from)
		}
	})
	scenario(t, "someone who leaves the group is no contact", nil, func(w *world) {
		w.join(cleo)
		dm := w.geoChat(heron, w.directTo("Cleo"), "secret")
		w.HandleMembers(group, []string{ann.Alias})
		w.hear("a", dm)
		w.expectSends()
		w.expectEvents("a: b-t-f  0,0 >HERON Not delivered to Signal: this person is no longer")
	})
	scenario(t, "a sender's rate is limited, but not their SOS", func(c *bridge.Config) { c.SenderRate = 120 }, func(w *world) {
		w.oneLink()
		for range 400 {
			w.HandleMessage(w.message(ann, truck))
			w.pass(0)
		}
		w.HandleMessage(w.message(ann, "/sos 48.1111 39.1111"))
		w.pass(time.Minute)
		if n := len(w.takeEvents()); n < 301 || n > 302 {
			w.t.Errorf("%d events", n)
		}
		w.expectSends("ann-id: Sent: SOS", "ann-id: Sent: 300 reports", "ann-id: Too many", "group.team: 🚨")
	})
}

func TestContentIsForgotten(t *testing.T) {
	timer := func(m *bridge.Message) { m.Timer = 5 * time.Minute }
	for name, c := range map[string]struct {
		retention time.Duration
		option    option
	}{"after the retention": {5 * time.Minute, aged(0)}, "at a message's timer": {0, timer}} {
		scenario(t, name, func(cfg *bridge.Config) { cfg.Retention = c.retention }, func(w *world) {
			w.join(ann, ben)
			kept := w.say(ann, "48.7771 39.7771 zebra #keep", c.option)
			w.cut("a", "b")
			w.failSends(bridge.RetryAlways)
			w.say(ann, "", deleting(w.say(ann, "48.7771 39.7771 zebra", c.option)))
			for _, text := range []string{
				"48.7771 39.7771 zebra", "98.7771 39.7771 zebra", "zebra", "/to HERON zebra", "/to Ben zebra",
				"/here 48.7771 39.7771", "/sos zebra",
			} {
				w.say(ann, text, c.option)
			}
			w.say(ann, "/markers")
			w.say(ann, "/sos zebra", c.option)
			if !strings.Contains(w.stored(), "zebra") {
				w.t.Fatal("nothing was stored")
			}
			w.pass(5 * time.Minute)
			w.expectNotStored("zebra", "7771")

			w.takeEvents()
			w.takeSends()
			w.cut()
			w.mendSends()
			w.say(ann, "", deleting(kept))
			w.pass(time.Minute)
			w.expectEvents("a: t-x-d-d", "b: t-x-d-d")
			if got := fmt.Sprint(w.takeSends()); strings.Contains(got, "zebra") || !strings.Contains(got, "FAILED, it did not reach TAK: your message of") {
				w.t.Errorf("sent %s", got)
			}
		})
	}
	scenario(t, "in the end only the people and their chats are left", nil, func(w *world) {
		w.join(ann)
		w.say(ann, truck)
		w.say(ann, "/to HERON hi")
		w.pass(50 * time.Hour)
		if left := w.stored(); strings.Count(left, "\n") != 3 || len(w.contacts) != 1 {
			w.t.Errorf("contacts %v; stored:\n%s", w.contacts, left)
		}
	})
}
