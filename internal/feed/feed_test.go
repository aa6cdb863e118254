package feed

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"takbridge/cot"
)

const window = 10 * time.Minute

var (
	heron = cot.Identity{UID: "ANDROID-1", Callsign: "HERON", Point: cot.At(47.4, 11)}
	otter = cot.Identity{UID: "ANDROID-2", Callsign: "OTTER"}
)

// A fixture is a feed with a clock that the test sets, backwards too.
type fixture struct {
	*Feed
	clock time.Time
}

func newFixture() *fixture {
	f := &fixture{Feed: New(window), clock: time.Date(2026, 3, 14, 9, 0, 0, 0, time.UTC)}
	f.now = func() time.Time { return f.clock }
	return f
}

func (f *fixture) pass(d time.Duration) { f.clock = f.clock.Add(d) }

func (f *fixture) mark(m cot.Marker) *cot.Event {
	m.Type = "a-h-G"
	if m.Point == (cot.Point{}) {
		m.Point = cot.At(48.5, 39.8)
	}
	e := m.Event(f.clock)
	f.Publish(e)
	return e
}

func (f *fixture) all() []Entry { return f.Since(time.Time{}, maxHistory).Entries }

func uids(entries []Entry) []string {
	var list []string
	for _, e := range entries {
		list = append(list, e.Event.UID)
	}
	return list
}

func expect(t *testing.T, what string, entries []Entry, want ...string) {
	t.Helper()
	if got := uids(entries); !slices.Equal(got, want) {
		t.Errorf("%s holds %q, want %q", what, got, want)
	}
}

func TestOnlyPublicEventsGetIn(t *testing.T) {
	f := newFixture()
	for _, room := range []cot.Room{
		{Kind: cot.RoomDirect, ID: otter.UID, Name: otter.Callsign},
		{Kind: cot.RoomTeam, ID: "Cyan", Name: "Cyan"},
		{Kind: cot.RoomRole, ID: "Medic", Name: "Medic"},
		{Kind: cot.RoomCustom, ID: "6c1f", Name: "Search East"},
	} {
		chat := cot.Chat{MessageID: "m", From: heron, Room: room, Members: []string{otter.UID}, Text: "secret"}.Event(f.clock)
		chat.Detail.Remove("marti") // as TAK Server delivers it
		f.Publish(chat)
	}
	for _, kind := range []cot.ReceiptKind{cot.ReceiptDelivered, cot.ReceiptRead, cot.ReceiptBounced} {
		f.Publish(cot.Receipt{Kind: kind, MessageID: "m", From: heron, To: otter}.Event(f.clock))
	}
	addressed := cot.Marker{UID: "addressed", Type: "a-h-G", Point: cot.At(1, 2)}.Event(f.clock)
	addressed.Detail.Set(cot.Marti{Callsigns: []string{"OTTER"}}.Element())
	f.Publish(addressed)
	for _, control := range []string{cot.TypePing, cot.TypePong, "t-x-takp-v", "t-x-c-f"} {
		e := cot.NewPing("x", f.clock)
		e.Type = control
		f.Publish(e)
	}
	public := cot.Chat{MessageID: "m", From: heron, Room: cot.AllChat(), Text: "hello"}.Event(f.clock)
	f.Publish(public)

	expect(t, "the history", f.all(), public.UID)
	expect(t, "the picture", f.Current(), public.UID)
	if got := f.Stats(); got != (Stats{Received: 1, Entities: 1}) {
		t.Errorf("stats = %+v", got)
	}
}

func TestTheSameEventByManyWaysIsOne(t *testing.T) {
	f := newFixture()
	e := cot.NewPresence(heron, "192.0.2.5:4242:tcp", f.clock)
	mesh, err := e.MeshProto()
	if err != nil {
		t.Fatal(err)
	}
	decoded, err := cot.Parse(mesh)
	if err != nil {
		t.Fatal(err)
	}
	f.Publish(decoded)
	for i := range 200 {
		relayed := cot.NewPresence(heron, cot.StreamEndpoint, f.clock)
		relayed.Detail.Set(cot.Element{Name: "_flow-tags_", Attrs: []cot.Attr{{Name: "server", Value: fmt.Sprint(i)}}})
		f.Publish(relayed)
	}
	expect(t, "the history", f.all(), heron.UID)
	if got := f.Stats(); got != (Stats{Received: 201, Repeats: 200, Entities: 1}) {
		t.Errorf("stats = %+v", got)
	}
}

func TestAChangeInTheSameMillisecondIsNoRepeat(t *testing.T) {
	f := newFixture()
	f.mark(cot.Marker{UID: "a"})
	f.mark(cot.Marker{UID: "a", Label: "truck"})
	f.mark(cot.Marker{UID: "a", Label: "truck", Remarks: "burning"})
	moved := f.mark(cot.Marker{UID: "a", Label: "truck", Remarks: "burning", Point: cot.At(48.50001, 39.8)})
	expect(t, "the history", f.all(), "a", "a", "a", "a")
	if got := f.Current(); len(got) != 1 || got[0].Event != moved {
		t.Errorf("the picture is %v, want the last version alone", got)
	}
}

func TestTheEchoOfAMarkerThatWasDatedAnewIsARepeat(t *testing.T) {
	f := newFixture()
	m := cot.Marker{UID: "a", Label: "truck", Remarks: "parked", Author: heron, Produced: f.clock}
	first := f.mark(m)
	f.pass(3 * time.Millisecond)
	m.Type, m.Point = first.Type, first.Point
	wire, _ := m.Event(f.clock).MeshProto()
	echo, err := cot.Parse(wire)
	if err != nil {
		t.Fatal(err)
	}
	echo.Detail.Set(cot.Element{Name: "_flow-tags_"})
	f.Publish(echo)
	expect(t, "the history", f.all(), "a")

	for name, change := range map[string]func(){
		"moved":       func() { m.Point.Lat += 0.0001 },
		"renamed":     func() { m.Label = "tank" },
		"kept":        func() { m.Keep = true },
		"prolonged":   func() { m.Lifetime = time.Hour },
		"sent afresh": func() { f.pass(30 * time.Second) },
	} {
		f.pass(time.Millisecond)
		change()
		if e := f.mark(m); f.Current()[0].Event != e {
			t.Errorf("a marker that was %s counts as an echo", name)
		}
	}
}

func TestATerseEventIsCompletedOnACopy(t *testing.T) {
	f := newFixture()
	terse := &cot.Event{UID: "a", Type: "a-f-G", Point: cot.At(1, 2)}
	f.Publish(terse)
	f.pass(time.Millisecond)
	f.Publish(terse)
	f.pass(2 * time.Minute)
	f.Publish(terse)
	expect(t, "the history", f.all(), "a", "a")
	expect(t, "the picture", f.Current(), "a")
	if !terse.Stale.IsZero() {
		t.Error("the caller's event was changed")
	}
}

func TestDeletesLeaveThePicture(t *testing.T) {
	f := newFixture()
	offline := func(uid, target string) *cot.Event {
		e := cot.NewDelete(uid, target, "a-f-G", f.clock)
		e.Detail.Remove("__forcedelete")
		return e
	}
	kept := f.mark(cot.Marker{UID: "kept", Keep: true})
	f.Publish(cot.NewPresence(heron, cot.StreamEndpoint, f.clock))
	f.Publish(offline("d1", heron.UID))
	f.Publish(offline("d2", "kept"))
	expect(t, "the picture", f.Current(), "kept")

	f.Publish(cot.NewDelete("d3", "kept", "a-h-G", f.clock))
	f.Publish(kept) // a server's replay
	expect(t, "the picture", f.Current())
	expect(t, "the history", f.all(), "kept", heron.UID, "d1", "d2", "d3")
}

func TestWhatTimeTakesAway(t *testing.T) {
	f := newFixture()
	f.mark(cot.Marker{UID: "brief"})
	f.mark(cot.Marker{UID: "long", Lifetime: time.Hour})
	f.mark(cot.Marker{UID: "kept", Keep: true})
	f.Publish(cot.Emergency{UID: "alert", From: heron}.Event(f.clock))
	chat := cot.Chat{MessageID: "m", From: heron, Room: cot.AllChat(), Text: "hello"}.Event(f.clock)
	f.Publish(chat)

	f.pass(2 * time.Minute)
	expect(t, "the picture", f.Current(), "long", "kept", "alert", chat.UID)
	expect(t, "what is not stale", f.Latest(10).Entries, "long", chat.UID)
	expect(t, "the newest", f.Latest(1).Entries, chat.UID)

	f.pass(window)
	expect(t, "the history", f.all())
	f.Publish(cot.Emergency{UID: "alert", From: heron, Cancel: true}.Event(f.clock))
	expect(t, "the picture", f.Current(), "long", "kept")
}

func TestAFloodIsBoundedAndSparesKeptMarkersAndContacts(t *testing.T) {
	for name, flood := range map[string]struct {
		events, remarks  int
		history, picture int // at most
	}{
		"many":  {maxHistory + 1000, 0, maxHistory, maxLayer + 2},
		"large": {200, 256 << 10, maxHistoryBytes / (256 << 10), maxLayerBytes/(256<<10) + 2},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture()
			kept := f.mark(cot.Marker{UID: "kept", Keep: true})
			f.Publish(cot.NewPresence(heron, cot.StreamEndpoint, f.clock))
			remarks := cot.Remarks{Text: strings.Repeat("x", flood.remarks)}.Element()
			for i := range flood.events {
				e := cot.Marker{UID: fmt.Sprint(i), Type: "a-h-G", Point: cot.At(1, 2)}.Event(f.clock)
				e.Detail.Set(remarks)
				f.Publish(e)
			}
			f.Publish(kept)

			history, picture := f.Since(time.Time{}, flood.events), f.Current()
			if n := len(history.Entries); n == 0 || n > flood.history || !history.Missed {
				t.Errorf("the history holds %d, missed = %t", n, history.Missed)
			}
			if len(picture) > flood.picture {
				t.Errorf("the picture holds %d", len(picture))
			}
			expect(t, "the picture's start", picture[:2], "kept", heron.UID)
			expect(t, "the picture's end", picture[len(picture)-1:], fmt.Sprint(flood.events-1))
			if _, err := f.From(t.Context(), 1); !errors.Is(err, ErrOverrun) {
				t.Errorf("a follower that fell behind got %v", err)
			}
		})
	}
}

func TestStaleEntitiesMakeRoomBeforeLiveOnes(t *testing.T) {
	f := newFixture()
	f.mark(cot.Marker{UID: "long", Lifetime: time.Hour})
	for i := range maxLayer - 1 {
		f.mark(cot.Marker{UID: fmt.Sprint(i)})
	}
	f.pass(2 * time.Minute)
	f.mark(cot.Marker{UID: "new"})
	expect(t, "the picture", f.Current(), "long", "new")
}

func TestForgetErasesThePastOnly(t *testing.T) {
	f := newFixture()
	first := f.mark(cot.Marker{UID: "a", Label: "one", Keep: true})
	f.mark(cot.Marker{UID: "b"})
	f.mark(cot.Marker{UID: "a", Label: "two", Keep: true})
	f.Forget("a")
	f.Forget("unknown")
	f.Publish(first) // an echo
	followed, _ := f.From(t.Context(), 1)
	expect(t, "the stream", followed, "b")
	expect(t, "the history", f.all(), "b")
	expect(t, "the picture", f.Current(), "b")

	f.pass(window / 2)
	f.mark(cot.Marker{UID: "a", Label: "three"})
	f.pass(window/2 + time.Second)
	expect(t, "the history", f.all(), "a")
	f.Forget("a")
	expect(t, "the history", f.all())
}

func TestFromWaitsForTheNextEntry(t *testing.T) {
	f := newFixture()
	f.mark(cot.Marker{UID: "old"})
	seq := f.NextSeq()
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := f.From(ended, seq); !errors.Is(err, context.Canceled) {
		t.Errorf("with nothing new: %v", err)
	}
	go f.mark(cot.Marker{UID: "new"})
	entries, _ := f.From(t.Context(), seq)
	expect(t, "the stream", entries, "new")
}

func BenchmarkPublish(b *testing.B) {
	f, now := New(window), time.Now()
	events := make([]*cot.Event, 2*maxHistory)
	for i := range events {
		events[i] = cot.Marker{UID: fmt.Sprint(i), Type: "a-h-G", Label: "truck", Point: cot.At(1, 2)}.Event(now)
	}
	for i := 0; b.Loop(); i++ {
		f.Publish(events[i%len(events)])
	}
}
