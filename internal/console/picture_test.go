package console

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"takbridge/cot"
	"takbridge/internal/feed"
)

func pictureOf(events ...*cot.Event) picture {
	f := feed.New(time.Minute)
	for _, e := range events {
		f.Publish(e)
	}
	return New(Options{Feed: f}).picture()
}

func TestTheMapShowsOnlyWhatHasAPlace(t *testing.T) {
	now := time.Now()
	otter := cot.Identity{UID: "otter", Callsign: "OTTER", Point: cot.At(48.567123, 39.87897)}
	lost := cot.Identity{UID: "lost", Callsign: "LOST"}
	p := pictureOf(
		cot.NewPresence(otter, cot.StreamEndpoint, now),
		cot.NewPresence(lost, cot.StreamEndpoint, now),
		cot.Emergency{From: lost}.Event(now),
		cot.Emergency{From: otter}.Event(now),
		cot.Emergency{From: otter, Cancel: true}.Event(now),
		cot.Chat{MessageID: "1", From: otter, Room: cot.AllChat(), Text: "hello"}.Event(now),
		cot.Marker{UID: "buoy", Type: "a-n-S", Label: "buoy", Point: cot.At(0, 0), Author: otter}.Event(now),
		&cot.Event{UID: "tracker", Type: "a-f-G", Time: now, Start: now, Stale: now.Add(time.Minute)},
		cot.Marker{UID: "suspect", Type: "a-s-G", Label: "suspect", Point: otter.Point}.Event(now),
	)
	got := each(p.Items, func(it item) string { return fmt.Sprint(it.Shape, " ", it.Label, " ", it.Position) })
	want := []string{
		"emergency LOST <nil>",
		"hostile suspect &{48.567123 39.87897 37U EP 64845 79709}",
		"friendly  <nil>",
		"neutral buoy &{0 0 31N AA 66021 00000}",
		"contact LOST <nil>",
		"contact OTTER &{48.567123 39.87897 37U EP 64845 79709}",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func TestAFloodOfMarkersHidesNoEmergency(t *testing.T) {
	now := time.Now()
	events := []*cot.Event{cot.Emergency{From: cot.Identity{UID: "otter", Callsign: "OTTER"}}.Event(now)}
	for i := range maxItems + 7 {
		events = append(events, cot.Marker{UID: fmt.Sprint(i), Type: "a-u-G", Point: cot.At(1, 2)}.Event(now))
	}
	p := pictureOf(events...)
	if p.Items[0].Shape != shapeEmergency || p.Items[1].UID != fmt.Sprint(maxItems+6) || p.LeftOut != 7 {
		t.Errorf("first %+v, second %+v, left out %d", p.Items[0], p.Items[1], p.LeftOut)
	}
}

func TestALateMarkerShowsItsRealAge(t *testing.T) {
	written := time.Now().Add(-20 * time.Minute).Truncate(time.Second)
	marker := cot.Marker{UID: "m", Type: "a-u-G", Point: cot.At(1, 2), Author: cot.Identity{UID: "a", Callsign: "A"}, Produced: written}
	if got := pictureOf(marker.Event(time.Now())).Items[0].Time; !got.Equal(written) {
		t.Errorf("time %v, want %v", got, written)
	}
}
