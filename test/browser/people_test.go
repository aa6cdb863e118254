//go:build browser

package browser

import (
	"strings"
	"testing"
	"time"

	"takbridge/cot"
	"takbridge/signal/signaltest"
	"takbridge/takclient/taktest"
)

func TestAllowingAndRemoving(t *testing.T) {
	r := newRig(t, nil)
	r.signal.SetGroup(signaltest.SearchTeam)
	r.write(signaltest.Kestrel, "48.501 39.801 private words")
	r.see("#turned-away", signaltest.Kestrel.UUID)
	if strings.Contains(evaluate[string](r.page, "fetch('/console/state').then((answer) => answer.text())"), "private words") {
		t.Error("a stranger's text reached the page")
	}

	r.click("#people", "Allow Kestrel")
	r.see("#allowed", "Kestrel")
	r.write(signaltest.Kestrel, "48.502 39.802 while allowed")
	waitForMarker(t, &r.device.Record, "while allowed")
	r.click("#people", "Remove Kestrel")
	r.miss("#allowed", "Kestrel")
	r.write(signaltest.Kestrel, "48.503 39.803 once removed")

	r.click("#people", "Allow a number or a group")
	r.fill("#people", "Phone number", "0555 0100")
	r.click("#people", "Allow number")
	r.see("#allow-result.bad", "country code")
	r.see("#groups", "Search team")
	r.look("people")
	r.fill("#people", "Phone number", "\u202a+1 (555) 010\u20110003\u202c")
	r.click("#people", "Allow number")
	r.see("#allowed", signaltest.Ben.Number)
	r.write(signaltest.Ben, "48.504 39.804 by number")
	r.click("#groups", "Allow Search team")
	r.see("#allowed", "Search team")
	r.signal.Deliver(signaltest.Message{From: signaltest.Kestrel, Group: signaltest.SearchTeam, Text: "48.505 39.805 in the group"})
	waitForMarker(t, &r.device.Record, "by number")
	waitForMarker(t, &r.device.Record, "in the group")
	if markers := r.device.Events(taktest.IsMarker); len(markers) != 3 {
		t.Errorf("%d markers, want only the 3 from allowed chats", len(markers))
	}
}

func TestASafetyNumberIsTrustedOnlyByAClick(t *testing.T) {
	r := newRig(t, nil)
	r.write(signaltest.Ann, "48.501 39.801 old phone")
	waitForMarker(t, &r.device.Record, "old phone")
	number := r.signal.ChangeSafetyNumber(signaltest.Ann)
	r.write(signaltest.Ann, "48.502 39.802 new phone")

	r.click("#status", "Show the safety number of Ann Alder")
	r.see(".safety-number", number[:5])
	r.look("safety-number")
	if len(r.device.Events(taktest.IsMarker)) != 1 {
		t.Error("the new key was used before it was trusted")
	}
	r.click("#status", "It matches: trust Ann Alder")
	waitForMarker(t, &r.device.Record, "new phone")
	r.miss("#status", "safety number")
}

func TestNamesAndLabelsStayText(t *testing.T) {
	const markup = `<img src=x onerror=alert(1)>`
	r := newRig(t, nil)
	stranger, user := signaltest.Ben, cot.Identity{UID: `"]` + markup, Callsign: markup, Point: cot.At(48.55, 39.85)}
	stranger.Name = markup + strings.Repeat("W", 200)
	r.write(stranger, "hello")
	r.write(signaltest.Ann, "48.567123 39.87897 "+markup+" seen")
	r.fromTAK(cot.NewPresence(user, cot.StreamEndpoint, time.Now()), cot.Emergency{From: user, Kind: markup, Point: user.Point}.Event(time.Now()))
	r.fill("#reading", "See how", "48.567123 39.87897 "+markup+" seen")

	for _, place := range []string{"#turned-away", "#report-list", "#map-list", "#emergencies", "#reading-result"} {
		r.see(place, markup)
	}
	r.see("#map text", markup[:20])
	r.look("markup")
	if images := evaluate[int](r.page, "document.querySelectorAll('main img, .banners img').length"); images != 0 {
		t.Errorf("%d labels became images", images)
	}
}

func TestTryingAMessageSendsNothing(t *testing.T) {
	r := newRig(t, nil)
	for text, want := range map[string]string{
		"37U EP 64845 79709 tank #hostile": "hostile",
		"91.5000 20.1234 camp":             "No marker",
		"10 30 is when we meet":            "ordinary talk",
	} {
		r.fill("#reading", "See how", text)
		r.see("#reading-result", want)
	}
	r.write(signaltest.Ann, "48.501 39.801 real")
	waitForMarker(t, &r.device.Record, "real")
	if markers := r.device.Events(taktest.IsMarker); len(markers) != 1 {
		t.Errorf("%d markers, want 1", len(markers))
	}
}
