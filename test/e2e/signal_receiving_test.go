package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"takbridge/signal/signaltest"
	"takbridge/takclient/taktest"
	"takbridge/test/harness"
)

const gapNotice = "may have missed"

func TestSignalRepeatCountsOnceAlsoAfterARestart(t *testing.T) {
	t.Parallel()
	forEachWay(t, func(t *testing.T, way string) {
		r := connectedSignalRig(t, way, nil)
		repeated := signaltest.Message{From: signaltest.Kestrel, Text: "48.8606, 2.3376 footprints", Timestamp: time.Now().UnixMilli()}
		r.api.Deliver(repeated)
		r.api.Deliver(repeated)
		harness.WaitForText(t, r.api, signaltest.Kestrel.UUID, "footprints")
		r.bridge.Stop()
		r.bridge.Restart()
		r.bridge.WaitForSignal()
		r.api.Deliver(repeated)
		r.report("the end")
		r.wantLabels("footprints", "the end")
		if n := r.told(signaltest.Kestrel.UUID, "footprints"); n != 1 {
			t.Errorf("answered %d times", n)
		}
	})
}

func TestSignalBurstOfEditsEndsRightThoughTheSocketDropsMostOfIt(t *testing.T) {
	t.Parallel()
	const reports = 40
	r := connectedSignalRig(t, byWebhook, nil)
	r.api.ThinSockets(3)
	for i := range reports {
		first := r.api.Deliver(signaltest.Message{From: signaltest.Kestrel, Text: fmt.Sprint("48.5671 39.8790 wrong-", i)})
		r.api.Deliver(signaltest.Message{From: signaltest.Kestrel, Text: fmt.Sprint("48.5681 39.8790 right-", i), Edits: first})
	}
	r.marker(fmt.Sprint("right-", reports-1))
	onMap := map[string]string{}
	for _, e := range r.device.Events(taktest.IsMarker) {
		onMap[e.UID] = e.Callsign()
	}
	if len(onMap) != reports || strings.Contains(fmt.Sprint(onMap), "wrong") {
		t.Errorf("the map ends as %v", onMap)
	}
}

func TestSignalAPIMayStartLater(t *testing.T) {
	t.Parallel()
	forEachWay(t, func(t *testing.T, way string) {
		r := newSignalRig(t, way, nil)
		r.api.Close()
		r.start().awaitStatus(`"unreachable"`)
		r.api.Deliver(signaltest.Message{From: signaltest.Ann, Text: "48.5671 39.8790 early"})
		r.restartAPI()
		r.bridge.WaitForSignal()
		if way != bySocket { // which misses what the API fetches as it starts
			harness.WaitForText(t, r.api, signaltest.Ann.UUID, "early")
		}
		r.report("truck")
	})
}

func TestSignalLinkingNeedsNoRestart(t *testing.T) {
	t.Parallel()
	forEachWay(t, func(t *testing.T, way string) {
		r := newSignalRig(t, way, nil)
		r.api.SetAccounts()
		r.start().bridge.WaitForLog("sgnl://linkdevice")
		r.awaitStatus(`"not-linked"`)
		r.api.SetAccounts(signaltest.Owner.Number)
		r.bridge.WaitForSignal()
		r.report("truck")
	})
}

func TestSignalWrongNumberIsSaid(t *testing.T) {
	t.Parallel()
	r := newSignalRig(t, bySocket, harness.Settings{"PHONE_NUMBER": "+15550100009"}).start()
	r.awaitStatus(`"wrong-number"`)
	r.bridge.WaitForLog("Set PHONE_NUMBER")
}

func TestSignalLinkCommand(t *testing.T) {
	t.Parallel()
	api := harness.Signal(t, signaltest.Options{Unlinked: true})
	settings := harness.Settings{"SIGNAL_SERVICE": api.URL()}
	link := harness.Start(t, settings, "link")
	link.WaitForLog("█")
	api.SetAccounts(signaltest.Owner.Number)
	if code := link.Wait(); code != 0 || !strings.Contains(link.Stdout(), "is now linked") {
		t.Errorf("exit code %d", code)
	}
	api.Close()
	if got := harness.Run(t, settings, "", "link"); got.Code != 1 || !strings.Contains(got.Stderr, "SIGNAL_SERVICE") {
		t.Errorf("with no API: %+v", got)
	}
}

func TestSignalFlappingSocketIsToldOnceToActiveChats(t *testing.T) {
	t.Parallel()
	r := connectedSignalRig(t, bySocket, nil)
	r.report("before")
	for flaps := 1; flaps <= 3; flaps++ {
		r.api.DropSockets()
		harness.Eventually(t, "the gap in the log", func() bool { return strings.Count(r.bridge.Log(), "a gap in receiving") == flaps })
	}
	harness.WaitForText(t, r.api, signaltest.Ann.UUID, gapNotice)
	r.report("after")
	if active, idle := r.told(signaltest.Ann.UUID, gapNotice), r.told(signaltest.Kestrel.UUID, gapNotice); active != 1 || idle != 0 {
		t.Errorf("%d notices to the active chat and %d to the idle one", active, idle)
	}
}

func TestSignalDropThatTheWebhookCoversIsNoGap(t *testing.T) {
	t.Parallel()
	r := connectedSignalRig(t, byWebhook, nil)
	r.report("before")
	r.api.DropSockets()
	r.report("during")
	if err := r.api.WaitForClient(harness.Context(t)); err != nil {
		t.Fatal(err)
	}
	r.report("after")
	if r.told(signaltest.Ann.UUID, gapNotice) > 0 || strings.Contains(r.bridge.Log(), "a gap in receiving") {
		t.Error("a gap was reported")
	}
}

func TestSignalTimeAwayIsAGapUnlessPolling(t *testing.T) {
	t.Parallel()
	forEachWay(t, func(t *testing.T, way string) {
		r := connectedSignalRig(t, way, nil)
		r.report("before")
		r.bridge.Stop()
		r.api.Deliver(signaltest.Message{From: signaltest.Ann, Text: "48.5671 39.8790 meanwhile"})
		r.bridge.Restart()
		if way != byPolling {
			harness.WaitForText(t, r.api, signaltest.Ann.UUID, gapNotice)
			return
		}
		harness.WaitForText(t, r.api, signaltest.Ann.UUID, "meanwhile")
		if r.told(signaltest.Ann.UUID, gapNotice) > 0 {
			t.Error("told of a gap, though nothing was lost")
		}
	})
}

func TestSignalMessageJustBeforeSIGTERMIsKept(t *testing.T) {
	t.Parallel()
	forEachWay(t, func(t *testing.T, way string) {
		r := connectedSignalRig(t, way, nil)
		r.api.Deliver(signaltest.Message{From: signaltest.Ann, Text: "48.5671 39.8790 last words"})
		r.bridge.Stop()
		r.bridge.Restart()
		r.marker("last words")
		harness.WaitForText(t, r.api, signaltest.Ann.UUID, "last words")
	})
}
