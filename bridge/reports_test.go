package bridge_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"takbridge/bridge"
	"takbridge/cot"
)

func TestReports(t *testing.T) {
	scenario(t, "a report goes to every link and is read back", nil, func(w *world) {
		m := w.message(ann, truck)
		w.HandleMessage(m)
		w.pass(time.Second)
		marker := "a-f-G-U-C-I truck 48.567123,39.87897 > " + truck + "\nFrom Ann, 2000-01-01 00:00:00 UTC"
		e := w.expectEvents("a: "+marker, "b: "+marker)[0]
		w.expectSends("ann-id: Sent: truck (friendly infantry, 1 min)\n48.567123, 39.878970\n37U EP 64845 79709")
		if id, err := uuid.Parse(e.UID); err != nil || id.Version() != 4 || e.Stale.Sub(e.Start) != time.Minute {
			w.t.Errorf("uid %s, lifetime %v", e.UID, e.Stale.Sub(e.Start))
		}

		w.crash()
		w.HandleMessage(m)
		w.pass(time.Minute)
		w.expectEvents()
		w.expectSends()
	})
	scenario(t, "a repeat of what the disk missed keeps its uid", nil, func(w *world) {
		w.oneLink()
		m := w.message(ann, truck)
		w.HandleMessage(m)
		w.pass(time.Millisecond)
		w.expectSends()
		w.crash()
		w.HandleMessage(m)
		w.pass(time.Second)
		if e := w.expectEvents("a: a-f", "a: a-f"); e[0].UID != e[1].UID {
			w.t.Errorf("uids %s and %s", e[0].UID, e[1].UID)
		}
	})
	scenario(t, "no number or id reaches TAK", nil, func(w *world) {
		for _, name := range []string{"", "+1 555 010 0002", "22222222-2222-4222-8222-222222222222"} {
			w.say(bridge.Person{ID: ann.ID, Alias: ann.Alias, Name: name}, "48.5671 39.8790")
		}
		events := w.takeEvents()
		for _, e := range events {
			xml, _ := e.XML()
			if all := string(xml) + fmt.Sprint(w.contacts); strings.Contains(all, "010 0002") || strings.Contains(all, "0100002") ||
				strings.Contains(all, "ann-id") || strings.Contains(all, "22222222") || !strings.Contains(all, "From Signal-") {
				w.t.Errorf("sent %s", all)
			}
		}
		if len(events) != 6 {
			w.t.Errorf("%d events", len(events))
		}
	})
	scenario(t, "refusals", nil, func(w *world) {
		w.say(ann, "91.5000 20.1234 x")
		w.expectSends("ann-id: No marker…latitude")
		w.say(ann, truck, aged(61*time.Minute))
		w.expectSends("ann-id: No marker: this is 1 h 1 min old")
		w.expectEvents()
		w.SetLinks(nil)
		w.say(ann, truck)
		w.expectSends("ann-id: FAILED…no TAK link")
	})
	scenario(t, "a group gets reactions, but words for what went wrong", nil, func(w *world) {
		w.say(cleo, truck, inGroup)
		w.cut("a", "b")
		w.say(cleo, truck, inGroup)
		w.say(cleo, "91.5000 20.1234 x", inGroup)
		w.expectSends("group.team: 👍", "group.team: ⏳", "group.team: No marker")
	})
	scenario(t, "with confirmations off only failures are told", func(c *bridge.Config) { c.Confirm = bridge.ConfirmOff }, func(w *world) {
		w.say(ann, truck)
		w.cut("a", "b")
		w.say(ann, truck)
		w.expectSends()
		w.pass(time.Hour)
		w.expectSends("ann-id: FAILED…truck")
	})
}

func TestOutages(t *testing.T) {
	scenario(t, "reports wait through a crash, in order, and cost few sends", nil, func(w *world) {
		w.oneLink()
		w.cut("a")
		var want []string
		for i := range 100 {
			w.HandleMessage(w.message(ann, fmt.Sprint("48.5671 39.8790 r", i)))
			want = append(want, fmt.Sprintf("a: a-f-G-U-C-I r%d 48…(10 min old when sent)", i))
		}
		w.pass(3 * time.Second)
		w.crash()
		w.pass(10 * time.Minute)
		w.cut()
		w.pass(15 * time.Second)
		if e := w.expectEvents(want...)[0]; time.Until(e.Stale) < 45*time.Second {
			w.t.Errorf("a late marker is stale in %v", time.Until(e.Stale))
		}
		sends, all := w.takeSends(), ""
		for _, s := range sends {
			all += s.text
		}
		if len(sends) > 15 || strings.Count(all, "Queued") != 100 || strings.Count(all, "Sent") != 100 {
			w.t.Errorf("%d sends: %s", len(sends), all)
		}
	})
	scenario(t, "a flood is confirmed by count", nil, func(w *world) {
		for range 500 {
			w.HandleMessage(w.message(ann, truck))
		}
		w.pass(time.Minute)
		w.expectSends("ann-id: Sent: 500 reports…truck")
	})
	scenario(t, "a dead link delays no other", nil, func(w *world) {
		w.cut("a")
		w.say(ann, truck)
		w.expectEvents("b: a-f")
		w.expectSends("ann-id: Sent to 1 of 2 TAK links, queued for the rest: truck")
		w.pass(time.Hour)
		w.expectSends("ann-id: Reached only 1 of 2")
		w.cut()
		w.pass(time.Minute)
		w.expectEvents()
	})
	scenario(t, "what a broken link may have lost is sent again, but not what was deleted", nil, func(w *world) {
		w.oneLink()
		w.set(func() { w.unsettled["a"] = nil })
		w.say(ann, "48.1111 39.1111 first")
		second := w.say(ann, "48.2222 39.2222 second")
		before := w.expectEvents("a: a-f-G-U-C-I first", "a: a-f-G-U-C-I second")
		w.cut("a")
		w.drop()
		w.say(ann, "", deleting(second))
		w.crash()
		w.cut()
		w.pass(5 * time.Second)
		after := w.expectEvents("a: a-f-G-U-C-I first", "a: a-f-G-U-C-I second", "a: t-x-d-d")
		if after[0].UID != before[0].UID || after[1].Stale.Sub(after[1].Start) != 3*time.Second {
			w.t.Errorf("sent again: %v", after)
		}
	})
	scenario(t, "a sender hears if a link broke behind their report and stayed down", nil, func(w *world) {
		w.set(func() { w.unsettled["a"] = nil })
		w.say(ann, truck)
		w.cut("a")
		w.drop()
		w.pass(time.Hour)
		w.expectSends("ann-id: Sent", "ann-id: A TAK link broke")
	})
	scenario(t, "nothing is confirmed while the disk fails", nil, func(w *world) {
		w.set(func() { w.diskErr = errors.New("disk full") })
		w.say(ann, truck)
		w.say(ann, truck)
		w.expectSends("ann-id: The bridge cannot save")
		if w.Stats().StoreError == nil || w.Sync(w.t.Context()) == nil {
			w.t.Error("the failure is not reported")
		}
		w.set(func() { w.diskErr = nil })
		w.pass(3 * time.Second)
		w.expectSends("ann-id: Sent…Sent")
	})
	scenario(t, "answers wait for the messenger, through a crash", nil, func(w *world) {
		w.failSends(bridge.RetryAlways)
		w.say(ann, truck)
		w.crash()
		w.pass(10 * time.Minute)
		w.mendSends()
		w.pass(6 * time.Second)
		w.expectSends("ann-id: Sent: truck")
	})
	scenario(t, "a rate limit pauses every chat", nil, func(w *world) {
		w.failSends(bridge.RetryAfterPause)
		w.say(ann, truck)
		w.mendSends()
		w.say(ben, truck)
		w.expectSends()
		if !w.Stats().RateLimited {
			w.t.Error("not shown as rate limited")
		}
		w.pass(10 * time.Second)
		w.expectSends("ann-id: Sent", "ben-id: Sent")
	})
	scenario(t, "an unclear failure is tried a few times", nil, func(w *world) {
		w.failSends(bridge.RetryFewTimes)
		w.say(ann, truck)
		w.pass(time.Hour)
		if s := w.Stats(); s.SendRetries != 6 || s.Undelivered != 1 || s.ReplyQueue.Depth != 0 {
			w.t.Errorf("%+v", s)
		}
		w.say(ann, truck)
		w.pass(30 * time.Second)
		w.mendSends()
		w.pass(2 * time.Minute)
		w.expectSends("ann-id: Sent…(1 earlier for this chat could not be sent")
	})
	scenario(t, "gaps are told once, and merged when the link flaps", nil, func(w *world) {
		w.Hearing(true)
		w.join(ann)
		w.pass(5 * time.Minute)
		w.stop()
		w.pass(3 * time.Minute)
		w.start()
		w.Hearing(true)
		for range 20 {
			w.pass(5 * time.Second)
			w.Deaf(time.Now())
			w.pass(time.Second)
			w.Hearing(true)
		}
		w.expectSends("ann-id: The bridge was offline between 00:05 UTC and 00:09 UTC")
		w.pass(time.Hour)
		w.expectSends("ann-id: The bridge was offline between 00:08 UTC and 00:11 UTC")
	})
	scenario(t, "polling leaves no gap, unless a crash loses what was being fetched", nil, func(w *world) {
		w.Hearing(false)
		w.join(ann)
		w.stop()
		w.start()
		w.Hearing(false)
		w.Deaf(time.Now())
		w.Hearing(false)
		w.pass(5 * time.Minute)
		w.expectSends()
		w.crash()
		w.pass(time.Second)
		w.expectSends("ann-id: The bridge was offline between 00:04 UTC and 00:06 UTC")
	})
}

func TestCorrections(t *testing.T) {
	scenario(t, "edits of edits move the same marker, after a restart", nil, func(w *world) {
		w.oneLink()
		first := w.say(ann, truck)
		second := w.say(ann, "48.1111 39.1111 lorry", editing(first))
		w.crash()
		third := w.say(ann, "48.2222 39.2222 van", editing(second))
		w.say(ben, "", deleting(first))
		w.say(ann, "", deleting(third))
		e := w.expectEvents("a: a-f-G-U-C-I truck", "a: a-f-G-U-C-I lorry 48.1111", "a: a-f-G-U-C-I van 48.2222",
			"a: a-f-G-U-C-I van 48.2222", "a: t-x-d-d")
		target, forced, _ := e[4].Deletes()
		if uid := e[0].UID; e[1].UID != uid || e[2].UID != uid || e[3].UID != uid || target != uid || !forced {
			w.t.Errorf("uids differ: %v", e)
		}
	})
	scenario(t, "an edit mends, adds and drops", nil, func(w *world) {
		w.oneLink()
		id := w.say(ann, "91.5000 20.1234 x")
		w.say(ann, "48.1111 39.1111 one", editing(id))
		w.say(ann, "48.1111 39.1111 one\n48.2222 39.2222 two", editing(id))
		e := w.expectEvents("a: a-f-G-U-C-I one", "a: a-f-G-U-C-I one", "a: a-f-G-U-C-I two")
		w.say(ann, "48.2222 39.2222 two", editing(id))
		after := w.expectEvents("a: a-f-G-U-C-I two", "a: a-f-G-U-C-I one", "a: t-x-d-d")
		if e[0].UID != e[1].UID || after[0].UID != e[2].UID || after[1].UID != e[0].UID {
			w.t.Errorf("%v then %v", e, after)
		}
		w.takeSends()
		w.say(ann, "98.2222 39.2222 two", editing(id))
		w.expectEvents("a: a-f-G-U-C-I two 48.2222", "a: t-x-d-d")
		w.expectSends("ann-id: Sent: removal of “two”\nNo marker")
	})
	scenario(t, "a queued marker that is deleted never goes out", nil, func(w *world) {
		w.oneLink()
		w.cut("a")
		w.say(ann, "", deleting(w.say(ann, truck)))
		w.cut()
		w.pass(time.Minute)
		w.expectEvents()
		if sends := w.takeSends(); !matches(sends[len(sends)-1].text, "Done, before it reached TAK: removal") {
			w.t.Errorf("answered %v", sends)
		}

		w.cut("a")
		id := w.say(ann, truck)
		w.crash()
		w.say(ann, "", deleting(id))
		w.cut()
		w.pass(time.Minute)
		w.expectEvents("a: t-x-d-d") // it might have gone out just before the crash
	})
	scenario(t, "an edit that never got out takes the old place off the map", nil, func(w *world) {
		w.oneLink()
		id := w.say(ann, truck+" #keep")
		w.cut("a")
		w.say(ann, "48.1111 39.1111 truck #keep", editing(id))
		w.pass(2 * time.Hour)
		w.cut()
		w.pass(time.Minute)
		w.expectEvents("a: a-f-G-U-C-I truck 48.567123", "a: t-x-d-d")
	})
	for _, order := range []string{"012", "021", "102", "120", "201", "210"} {
		for _, last := range []string{"edit", "delete"} {
			scenario(t, "the last "+last+" wins in the order "+order, nil, func(w *world) {
				w.oneLink()
				first := w.message(ann, "48.1111 39.1111 x", aged(3*time.Second))
				second := w.message(ann, "48.2222 39.2222 x", editing(first.ID), aged(2*time.Second))
				third, want := w.message(ann, "48.3333 39.3333 x", editing(second.ID)), "[48.3333]"
				if last == "delete" {
					third, want = w.message(ann, "", deleting(second.ID)), "[]"
				}
				for _, i := range order {
					w.HandleMessage([]bridge.Message{first, second, third}[i-'0'])
					w.pass(time.Second)
				}
				if got := fmt.Sprint(latitudesOnMap(w.takeEvents())); got != want {
					w.t.Errorf("the map shows %s", got)
				}
			})
		}
	}
	scenario(t, "an edit that drops the position stops an original that comes after it", nil, func(w *world) {
		first := w.message(ann, truck)
		w.say(ann, "never mind", editing(first.ID))
		w.HandleMessage(first)
		w.pass(time.Second)
		w.expectEvents()
		w.expectSends("ann-id: Who is this for? I don't have the message")
	})
	scenario(t, "an edit does not bring back an old report, but corrects a kept one", nil, func(w *world) {
		w.oneLink()
		brief, kept := w.say(ann, "48.1111 39.1111 brief"), w.say(ann, "48.2222 39.2222 kept #keep")
		uid := w.takeEvents()[1].UID
		w.pass(20 * time.Hour)
		w.say(ann, "48.1111 39.1111 relabelled", editing(brief))
		w.say(ann, "48.3333 39.3333 kept #keep", editing(kept))
		if events := w.takeEvents(); fmt.Sprint(latitudesOnMap(events)) != "[48.3333]" || events[len(events)-1].UID != uid {
			w.t.Errorf("sent %v", events)
		}
		w.say(ann, "48.3333 39.3333 kept #10m", editing(kept))
		if e := w.expectEvents("a: a-f", "a: a-f", "a: t-x-d-d"); e[0].UID == uid || e[1].UID != uid {
			w.t.Errorf("a kept marker cannot be made to expire: %v", e)
		}
	})
	scenario(t, "a message stays editable after it became a command, and a failed /to never becomes a report", nil, func(w *world) {
		w.oneLink()
		id := w.say(ann, truck)
		w.say(ann, "/here 48.1111 39.1111", editing(id))
		w.say(ann, "/here 48.2222 39.2222", editing(id))
		w.say(ann, "HERON meet at 48.3333 39.3333", editing(w.say(ann, "/to HERN meet at 48.3333 39.3333")))
		if got := fmt.Sprint(w.contact("Ann").Point.Lat, latitudesOnMap(w.takeEvents())); got != "48.2222 []" {
			w.t.Errorf("the contact and the map show %s", got)
		}
		w.takeSends()
		w.say(ann, "/here 139.8790 35.5671")
		w.say(ann, "/undo truck")
		w.expectSends("ann-id: Position not used…\n/here 35.5671", "ann-id: Nothing was removed")
	})
	scenario(t, "edits are ordered by their author's clock, even if it is ahead", nil, func(w *world) {
		w.oneLink()
		id := w.say(ann, truck)
		older := w.message(ann, "48.1111 39.1111", editing(id), aged(-20*time.Second))
		w.say(ann, "48.2222 39.2222", editing(id), aged(-21*time.Second))
		w.HandleMessage(older)
		w.pass(time.Second)
		w.expectEvents("a: a-f", "a: a-f…48.2222")
	})
	scenario(t, "neither an undone report nor its /undo can be edited", nil, func(w *world) {
		w.oneLink()
		w.say(ann, "48.1111 39.1111")
		report := w.say(ann, truck, editing(w.say(ann, truck)))
		undo := w.say(ann, "/undo")
		w.takeSends()
		w.say(ann, truck, editing(report))
		w.say(ann, "/Undo", editing(undo))
		w.expectSends("ann-id: That was undone", "ann-id: That was undone")
		if got := fmt.Sprint(latitudesOnMap(w.takeEvents())); got != "[48.1111]" {
			w.t.Errorf("the map shows %s", got)
		}
	})
	scenario(t, "a sender is warned if their edit cannot be traced", nil, func(w *world) {
		w.say(ann, truck, editing("an edit that was lost"))
		w.expectSends("ann-id: Sent: truck…I missed the version")
	})
	scenario(t, "undo and markers", nil, func(w *world) {
		w.oneLink()
		w.say(ann, "48.1111 39.1111 one")
		w.say(ann, "48.2222 39.2222 two")
		w.takeSends()
		w.say(ben, "/undo")
		w.say(ann, "/UNDO")
		w.say(ann, "/markers")
		w.expectSends("ann-id: Sent: removal of “two”", "ann-id: Your markers:\none, 12 s ago: 48.111100, 39.111100", "ben-id: You have no marker")
		if got := fmt.Sprint(latitudesOnMap(w.takeEvents())); got != "[48.1111]" {
			w.t.Errorf("the map shows %s", got)
		}
	})
}

func latitudesOnMap(events []sentEvent) (latitudes []float64) {
	shown := map[string]cot.Point{}
	for _, e := range events {
		if uid, _, ok := e.Deletes(); ok {
			delete(shown, uid)
		} else {
			shown[e.UID] = e.Point
		}
	}
	for _, p := range shown {
		latitudes = append(latitudes, p.Lat)
	}
	return latitudes
}
