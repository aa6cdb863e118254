//go:build interop && unix

package taky_test

import (
	"fmt"
	"math"
	"strings"
	"syscall"
	"testing"

	"takbridge/signal/signaltest"
	"takbridge/test/harness"
)

func (e event) isAt(lat, lon float64) bool { return math.Hypot(e.Lat-lat, e.Lon-lon) < 1e-9 }

func TestMarkerItsEditAndItsDelete(t *testing.T) {
	for name, tls := range map[string]bool{"TCP": overTCP, "TLS": overTLS} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			taky := startServer(t, tls)
			heron := taky.join("HERON")
			_, api := taky.startBridge()

			const label = "Brücke <A> & 🚚" // taky hangs up on what is not escaped
			report := api.Deliver(signaltest.Message{From: ann, Text: "48.567123 39.87897 " + label + " #hostile"})
			marker := heron.await("the marker", labelled(label))
			if !marker.isAt(48.567123, 39.87897) || !strings.HasPrefix(marker.Type, "a-h-") || marker.Endpoint != "" {
				t.Errorf("the marker is %+v", marker)
			}
			harness.WaitForText(t, api, ann.UUID, "48.567123, 39.878970")

			api.Deliver(signaltest.Message{From: ann, Edits: report, Text: "-33.856784 151.215297 moved"})
			if edit := heron.await("the edit", labelled("moved")); edit.UID != marker.UID || !edit.isAt(-33.856784, 151.215297) {
				t.Errorf("the edit of %s is %+v", marker.UID, edit)
			}

			api.Deliver(signaltest.Message{From: ann, Deletes: report})
			heron.await("the delete", func(e event) bool { return e.Type == "t-x-d-d" && e.Link == marker.UID && e.Forced })

			// taky ignores deletes in the picture that it replays, unless the marker expires too.
			harness.Eventually(t, "a newcomer to be spared the deleted marker", func() bool {
				return len(taky.join("OTTER").heard(func(e event) bool { return e.UID == marker.UID })) == 0
			})
		})
	}
}

func TestRestartAmid200ReportsLosesNone(t *testing.T) {
	t.Parallel()
	taky := startServer(t, overTLS)
	heron := taky.join("HERON")
	_, api := taky.startBridge()

	latitude := func(n int) float64 { return 48 + float64(n+1)/1000 }
	report := func(from, to int) {
		for n := from; n < to; n++ {
			api.Deliver(signaltest.Message{From: ann, Text: fmt.Sprintf("%.4f 39.8789 report-%03d", latitude(n), n)})
		}
	}
	awaitMarkers := func(count int) {
		for n := range count {
			label := fmt.Sprintf("report-%03d", n)
			heron.await(label, labelled(label))
		}
	}

	report(0, 70)
	awaitMarkers(70)

	// A frozen taky reads nothing, so these are written without error and then die with it.
	must(t, taky.process.Process.Signal(syscall.SIGSTOP))
	report(70, 140)
	harness.WaitForText(t, api, ann.UUID, "report-139")
	taky.stop(syscall.SIGKILL)
	if early := heron.heard(labelled("report-139")); len(early) > 0 {
		t.Fatalf("a frozen taky passed on %+v", early)
	}

	report(140, 170)
	taky.start()
	report(170, 200)
	heron.connect() // taky replays what came before it
	awaitMarkers(200)

	uids := map[string]bool{}
	for n := range 200 {
		for _, marker := range heron.heard(labelled(fmt.Sprintf("report-%03d", n))) {
			uids[marker.UID] = true
			if !marker.isAt(latitude(n), 39.8789) {
				t.Errorf("misplaced: %+v", marker)
			}
		}
	}
	if len(uids) != 200 {
		t.Errorf("200 reports made %d markers", len(uids))
	}
}
