package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"takbridge/cot"
	"takbridge/signal/signaltest"
	"takbridge/takclient/taktest"
	"takbridge/test/harness"
)

func TestAReportIsPlottedMovedAndRemoved(t *testing.T) {
	t.Parallel()
	device := fieldDevice(t, cot.Identity{})
	f := startField(t, harness.Settings{"CLIENT_IP": device.Addr(), "MARKER_HAE": "100", "MARKER_STALE": "90"})
	const label = `<b>&" ]]> вантажівка 🚚`
	first := f.text(signaltest.Ann, "48.567123 39.87897 "+label)
	e := f.waitEvents(&device.Record, 1, taktest.IsMarker)[0]
	if want := (cot.Point{Lat: 48.567123, Lon: 39.87897, HAE: 100, CE: 10, LE: cot.Unknown}); e.Point != want ||
		e.Callsign() != label || e.Type != "a-f-G-U-C-I" || e.Stale.Sub(e.Start) != 90*time.Second {
		t.Errorf("got %+v", e.Event)
	}
	if answer := f.waitTold(signaltest.Ann, "48.567123, 39.878970\n37U EP 64845 79709"); !strings.HasPrefix(answer.Text, "Sent") || answer.Target != first {
		t.Errorf("answered %+v", answer)
	}

	f.restart()
	edit := f.api.Deliver(signaltest.Message{From: signaltest.Ann, Text: "-33.6792 -70.6104 moved", Edits: first})
	f.waitTold(signaltest.Ann, "Sent: moved")
	f.api.Deliver(signaltest.Message{From: signaltest.Ann, Deletes: edit})
	target, _, _ := f.waitEvents(&device.Record, 1, taktest.OfType("t-x-d-d"))[0].Deletes()
	moved := f.waitEvents(&device.Record, 2, taktest.IsMarker)[1]
	if moved.UID != e.UID || moved.Point.Lat != -33.6792 || target != e.UID {
		t.Errorf("placed %s, moved %+v, deleted %s", e.UID, moved.Event, target)
	}
}

func TestQueuedReportsSurviveAKillAndArriveInOrder(t *testing.T) {
	t.Parallel()
	device := fieldDevice(t, cot.Identity{})
	device.Down()
	f := startField(t, harness.Settings{"CLIENT_IP": device.Addr()})
	for i := range 100 {
		f.text(signaltest.Ann, fmt.Sprint("48.5671 39.8790 r", i))
		if i == 49 || i == 99 {
			f.waitTold(signaltest.Ann, fmt.Sprint("Queued until TAK is reachable: r", i))
			f.restart()
		}
	}
	f.check(device.Up())
	for i, e := range f.waitEvents(&device.Record, 100, taktest.IsMarker) {
		if e.Callsign() != fmt.Sprint("r", i) {
			t.Fatalf("marker %d is %s", i, e.Callsign())
		}
	}
	f.waitTold(signaltest.Ann, "Sent: r99")
	if n := len(f.api.Sent()); n > 60 {
		t.Errorf("the outage cost %d sends", n)
	}
}

func TestWhatAServerNeverAcknowledgedIsSentAgainAfterAKill(t *testing.T) {
	t.Parallel()
	server := fieldServer(t, taktest.ServerOptions{NeverPong: true})
	f := startField(t, harness.Settings{"TAK_SERVER": server.URL()})
	f.text(signaltest.Ann, "48.5671 39.8790 truck")
	f.waitTold(signaltest.Ann, "Sent: truck")
	f.restart()
	if e := f.waitEvents(&server.Record, 2, taktest.IsMarker); e[0].UID != e[1].UID {
		t.Errorf("uids %s and %s", e[0].UID, e[1].UID)
	}
}

func TestTextLeavesTheDiskAfterTheRetention(t *testing.T) {
	t.Parallel()
	device := fieldDevice(t, cot.Identity{})
	device.Down()
	f := startField(t, harness.Settings{"CLIENT_IP": device.Addr(), "RETENTION": "5s"})
	f.text(signaltest.Ann, "48.5671 39.8790 zebra")
	stored := func() bool { return len(harness.FilesWith(t, f.Settings["DATA_DIR"], "zebra")) > 0 }
	harness.Eventually(t, "the text is stored", stored)
	f.waitTold(signaltest.Ann, "FAILED")
	harness.Eventually(t, "the text is gone", func() bool { return !stored() })
	if log := f.Log(); strings.Contains(log, "zebra") || strings.Contains(log, "48.567") || strings.Contains(log, "5550100002") {
		t.Errorf("the log gives too much away:\n%s", log)
	}
}
