//go:build browser

package browser

import (
	"maps"
	"net/http"
	"strings"
	"testing"

	"takbridge/cot"
	"takbridge/signal/signaltest"
	"takbridge/takclient/taktest"
	"takbridge/test/harness"
)

// A rig is a working bridge that allows Ann, with its console open.
type rig struct {
	*page
	bridge *harness.Process
	signal *signaltest.Server
	device *taktest.Device
}

func newRig(t *testing.T, extra harness.Settings) rig {
	t.Helper()
	r := rig{signal: harness.Signal(t, signaltest.Options{}), device: newDevice(t)}
	settings := harness.Settings{
		"SIGNAL_SERVICE": r.signal.URL(), "SIGNAL_ALLOW": signaltest.Ann.UUID, "CLIENT_IP": r.device.Addr(), "MARKER_STALE": "1h",
	}
	maps.Copy(settings, extra)
	r.bridge = harness.Start(t, settings)
	r.bridge.WaitForSignal()
	r.page = open(t, signInLink(t, r.bridge))
	r.see("#verdict", "The bridge is working")
	r.click("#setup", "Hide these steps")
	return r
}

func newDevice(t *testing.T) *taktest.Device {
	device := must(taktest.NewDevice(taktest.DeviceOptions{Address: harness.FreeAddr(t)}))
	t.Cleanup(device.Close)
	return device
}

func signInLink(t *testing.T, bridge *harness.Process) string {
	t.Helper()
	harness.Eventually(t, "the console", func() bool {
		status, _ := bridge.Get("/")
		return status == http.StatusOK
	})
	result := harness.Run(t, bridge.Settings, "", "console")
	if result.Code != 0 {
		t.Fatalf("takbridge console: %+v", result)
	}
	return strings.TrimSpace(result.Stdout)
}

func (r rig) write(from signaltest.Person, text string) {
	r.signal.Deliver(signaltest.Message{From: from, Text: text})
}

func (r rig) fromTAK(events ...*cot.Event) {
	r.t.Helper()
	for _, e := range events {
		if err := r.device.Send(harness.Context(r.t), r.bridge.Settings["TAK_LISTEN"], e); err != nil {
			r.t.Fatal(err)
		}
	}
}

func waitForMarker(t *testing.T, record *taktest.Record, label string) *cot.Event {
	t.Helper()
	got, err := record.Wait(harness.Context(t), func(e *cot.Event) bool { return taktest.IsMarker(e) && e.Callsign() == label })
	if err != nil {
		t.Fatalf("no marker %q: %v", label, err)
	}
	return got.Event
}
