package e2e

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"takbridge/cot"
	"takbridge/signal/signaltest"
	"takbridge/takclient/taktest"
	"takbridge/test/harness"
)

// The ways of receiving from Signal.
const (
	bySocket  = "websocket"
	byWebhook = "webhook" // beside the WebSocket
	byPolling = "polling"
)

// A signalRig is the binary between a Signal API and a TAK device, logging at debug level.
// Ann, Kestrel, the search team and Note to Self are allowed; Ben only within that group.
type signalRig struct {
	t        *testing.T
	api      *signaltest.Server
	device   *taktest.Device
	settings harness.Settings
	bridge   *harness.Process
}

func newSignalRig(t *testing.T, way string, settings harness.Settings) *signalRig {
	t.Helper()
	device, err := taktest.NewDevice(taktest.DeviceOptions{Address: harness.FreeAddr(t)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(device.Close)
	r := &signalRig{t: t, device: device, api: harness.Signal(t, signaltest.Options{Polling: way == byPolling})}
	r.api.SetGroup(signaltest.SearchTeam)
	r.settings = harness.Settings{
		"SIGNAL_SERVICE": r.api.URL(), "CLIENT_IP": device.Addr(), "LOG_LEVEL": "debug", "SIGNAL_SEND_RATE": "6000",
		"SIGNAL_ALLOW": strings.Join([]string{signaltest.Ann.Number, signaltest.Kestrel.UUID, signaltest.SearchTeam.ID, "self"}, ","),
	}
	if way == byWebhook {
		addr := harness.FreeAddr(t)
		r.settings["SIGNAL_WEBHOOK_LISTEN"] = addr
		r.api.SetWebhook("http://" + addr + "/signal")
	}
	maps.Copy(r.settings, settings)
	return r
}

func (r *signalRig) start() *signalRig {
	r.t.Helper()
	r.bridge = harness.Start(r.t, r.settings)
	return r
}

func connectedSignalRig(t *testing.T, way string, settings harness.Settings) *signalRig {
	t.Helper()
	r := newSignalRig(t, way, settings).start()
	r.bridge.WaitForSignal()
	return r
}

func forEachWay(t *testing.T, test func(t *testing.T, way string)) {
	for _, way := range []string{bySocket, byWebhook, byPolling} {
		t.Run(way, func(t *testing.T) {
			t.Parallel()
			test(t, way)
		})
	}
}

// report sends a report from Ann and waits for its marker and its answer. Both ways keep
// their order, so all that earlier messages caused has then come too.
func (r *signalRig) report(label string) {
	r.t.Helper()
	r.api.Deliver(signaltest.Message{From: signaltest.Ann, Text: "48.567123 39.87897 " + label})
	r.marker(label)
	harness.WaitForText(r.t, r.api, signaltest.Ann.UUID, label)
}

func (r *signalRig) marker(label string) *cot.Event {
	r.t.Helper()
	got, err := r.device.Wait(harness.Context(r.t), func(e *cot.Event) bool { return taktest.IsMarker(e) && e.Callsign() == label })
	if err != nil {
		r.t.Fatalf("no marker %q among %q", label, r.labels())
	}
	return got.Event
}

func (r *signalRig) labels() (labels []string) {
	for _, e := range r.device.Events(taktest.IsMarker) {
		labels = append(labels, e.Callsign())
	}
	return labels
}

func (r *signalRig) wantLabels(want ...string) {
	r.t.Helper()
	if got := r.labels(); !slices.Equal(got, want) {
		r.t.Errorf("markers %q, want %q", got, want)
	}
}

// told counts the times that a recipient was sent these words.
func (r *signalRig) told(to, words string) (n int) {
	for _, sent := range r.api.Sent() {
		if sent.To == to {
			n += strings.Count(sent.Text, words)
		}
	}
	return n
}

func (r *signalRig) awaitStatus(words string) {
	r.t.Helper()
	harness.Eventually(r.t, "a status with "+words, func() bool {
		_, body := r.bridge.Get("/v1/tak/status")
		return strings.Contains(body, words)
	})
}

func (r *signalRig) restartAPI() {
	r.t.Helper()
	if err := r.api.Restart(); err != nil {
		r.t.Fatal(err)
	}
}

// wantNowhere fails if a text is in the log or a file, or was sent to Signal or TAK.
func (r *signalRig) wantNowhere(texts ...string) {
	r.t.Helper()
	seen := r.bridge.Log() + r.sentToTAK()
	for _, sent := range r.api.Sent() {
		seen += sent.Text
	}
	for _, text := range texts {
		if files := harness.FilesWith(r.t, r.bridge.Settings["DATA_DIR"], text); len(files) > 0 || strings.Contains(seen, text) {
			r.t.Errorf("%q got out; files that hold it: %v", text, files)
		}
	}
}

func (r *signalRig) sentToTAK() string {
	var all strings.Builder
	for _, e := range r.device.Events(nil) {
		data, err := e.XML()
		if err != nil {
			r.t.Error(err)
		}
		all.Write(data)
	}
	return all.String()
}
