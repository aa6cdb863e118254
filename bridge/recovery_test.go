package bridge_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"takbridge/bridge"
)

func TestWhatACrashForgot(t *testing.T) {
	scenario(t, "can still be deleted from the map", nil, func(w *world) {
		w.oneLink()
		w.set(func() { w.diskErr = errors.New("disk full") })
		report := w.say(ann, truck+"\n48.6123 39.9123 tent")
		standing := w.expectEvents("a: a-f-G-U-C-I truck", "a: a-f-G-U-C-I tent")
		w.crash()
		w.say(ann, "", deleting(report))
		for _, e := range w.takeEvents() {
			removed, _, _ := e.Deletes()
			standing = slices.DeleteFunc(standing, func(marker sentEvent) bool { return marker.UID == removed })
		}
		if len(standing) > 0 {
			w.t.Errorf("%s is still on the map", standing[0].Callsign())
		}
	})
	scenario(t, "is not looked for after a clean stop, or among what is known", nil, func(w *world) {
		talk := w.say(ann, "/help")
		w.stop()
		w.start()
		w.say(ann, "", deleting("unknown"))
		w.crash()
		w.say(ann, "", deleting(talk))
		w.say(ben, "", deleting(talk))
		w.expectEvents()
	})
}

// Each bubble's clock starts at the same moment, so a second one on the same store has gone back.
func TestCorrectionsOutliveAClockThatWentBack(t *testing.T) {
	var saved []bridge.Change
	var report bridge.MessageID
	scenario(t, "before", nil, func(w *world) {
		w.oneLink()
		w.pass(time.Hour)
		report = w.say(ann, truck)
		w.say(ann, "/here 48.5671 39.8790")
		for _, table := range []string{"self", "seen", "people", "reports"} {
			_ = w.store.Load(table, func(key string, value []byte) error { // the second half fails without them
				saved = append(saved, bridge.Change{Table: table, Key: key, Value: slices.Clone(value)})
				return nil
			})
		}
	})
	scenario(t, "after", nil, func(w *world) {
		w.stop()
		if err := w.store.Commit(saved); err != nil {
			w.t.Fatal(err)
		}
		w.links, w.lastID = []string{"a"}, 100
		w.start()
		byTheRightClock := aged(-2 * time.Hour)
		w.say(ann, "48.6123 39.9123 truck", editing(report), byTheRightClock)
		w.say(ann, "/here 48.7123 39.7123", byTheRightClock)
		w.say(ann, "/undo", byTheRightClock)
		w.expectSends("ann-id: Sent: truck…48.612300…2 h ahead of the bridge's", "ann-id: Your position…48.712300", "ann-id: Sent: removal of “truck”")
	})
}

func TestQueueFiguresFollowEveryFateOfAParcel(t *testing.T) {
	scenario(t, "replaced, restored, written, sent again and expired", nil, func(w *world) {
		expect := func(depth int, oldest time.Time) {
			w.t.Helper()
			if got := w.Stats().LinkQueues["a"]; got.Depth != depth || !got.Oldest.Equal(oldest) {
				w.t.Fatalf("got %+v, want %d since %v", got, depth, oldest)
			}
		}
		w.cut("a")
		first, since := w.say(ann, truck), time.Now()
		w.say(ann, "48.6123 39.9123 tent")
		w.say(ann, "48.7123 39.7123 truck", editing(first))
		expect(2, since)
		w.crash()
		expect(2, since)
		w.set(func() { w.unsettled["a"] = nil })
		w.cut()
		w.pass(time.Second)
		expect(0, time.Time{})
		w.cut("a")
		w.drop()
		expect(2, since)
		w.pass(time.Hour)
		if got := w.Stats().LinkQueues["a"]; got.Depth != 1 || !got.Oldest.After(since) {
			w.t.Errorf("want only the removal of the marker whose edit expired, got %+v", got)
		}
	})
}

func TestRelayedChatIsRecordedWithoutWaitingForALull(t *testing.T) {
	scenario(t, "so a crash in a busy moment does not repeat it", nil, func(w *world) {
		w.join(ann)
		w.HandleEvent("a", w.geoChat(heron, w.directTo("Ann"), "where are you?"))
		for sinceSent := 0; sinceSent < 20; w.pass(time.Millisecond) {
			w.HandleMessage(w.message(ben, truck))
			if slices.ContainsFunc(w.takeSends(), func(s send) bool { return s.chat == chatOf(ann) }) || sinceSent > 0 {
				sinceSent++
			}
		}
		w.expectNotStored("where are you?")
	})
}
