//go:build faults && linux

package faults

import (
	"fmt"
	"maps"
	"net/http"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"takbridge/cot"
	"takbridge/signal/signaltest"
	"takbridge/takclient/taktest"
	"takbridge/test/harness"
)

var heron = cot.Identity{UID: "ANDROID-heron", Callsign: "HERON"}

// A way is how the bridge receives from the Signal API.
type way string

const (
	webSocket way = "websocket"
	webhook   way = "webhook"
	polling   way = "polling"
)

// A plan says what surrounds the bridge. The zero value is one sender, by WebSocket.
type plan struct {
	way      way
	senders  int
	settings harness.Settings
	signal   signaltest.Options
	server   taktest.ServerOptions
	onEvent  func(link string, e taktest.Received)
}

// A field is a running bridge between a Signal API, a TAK device and a TAK server.
type field struct {
	*harness.Process
	t      *testing.T
	api    *signaltest.Server
	device *taktest.Device
	server *taktest.Server
	people []signaltest.Person
	group  signaltest.Group
}

func startField(t *testing.T, p plan) *field {
	t.Helper()
	f := &field{t: t, group: signaltest.SearchTeam}
	allowed := []string{f.group.Recipient()}
	for i := range max(p.senders, 1) {
		who := signaltest.Person{UUID: fmt.Sprintf("%08d-0000-4000-8000-000000000000", i), Name: fmt.Sprintf("Sender%03d", i)}
		f.people, allowed = append(f.people, who), append(allowed, who.UUID)
	}
	f.group.Members = append([]signaltest.Person{signaltest.Owner}, f.people...)

	observe := func(link string) func(taktest.Received) {
		if p.onEvent == nil {
			return nil
		}
		return func(e taktest.Received) { p.onEvent(link, e) }
	}
	var err error
	f.device, err = taktest.NewDevice(taktest.DeviceOptions{Address: harness.FreeAddr(t), OnEvent: observe("device")})
	must(t, err)
	t.Cleanup(f.device.Close)
	p.server.Address, p.server.OnEvent = harness.FreeAddr(t), observe("server")
	f.server, err = taktest.NewServer(p.server)
	must(t, err)
	t.Cleanup(f.server.Close)

	settings := harness.Settings{
		"SIGNAL_ALLOW": strings.Join(allowed, ","), "CLIENT_IP": f.device.Addr(), "TAK_SERVER": f.server.URL(),
		"SENDER_RATE": "0", "SIGNAL_SEND_RATE": "600000", "HTTP_RATE": "0",
	}
	if p.signal.Polling = p.way == polling; p.way == webhook {
		settings["SIGNAL_WEBHOOK_LISTEN"] = harness.FreeAddr(t)
		p.signal.Webhook = "http://" + settings["SIGNAL_WEBHOOK_LISTEN"]
	}
	f.api = harness.Signal(t, p.signal)
	f.api.SetGroup(f.group)
	settings["SIGNAL_SERVICE"] = f.api.URL()
	maps.Copy(settings, p.settings)
	f.Process = harness.Start(t, settings)
	f.WaitForSignal()
	return f
}

func (f *field) restart() {
	f.t.Helper()
	f.Restart()
	f.WaitForSignal()
}

func (f *field) cutLinks() {
	f.device.Down()
	f.server.Down()
}

// reopen retries, since a process that is just starting may hold a closed port for a moment.
func (f *field) reopen(open func() error) {
	f.t.Helper()
	harness.Eventually(f.t, "a stand-in's port", func() bool { return open() == nil })
}

func (f *field) mendLinks() {
	f.t.Helper()
	f.device.SetFault(taktest.Healthy)
	f.server.SetFault(taktest.Healthy)
	f.reopen(f.device.Up)
	f.reopen(f.server.Up)
}

// contact waits until the first sender is known on the server.
func (f *field) contact() cot.Identity {
	f.t.Helper()
	f.say("/status")
	who, err := f.server.WaitClient(harness.Context(f.t), f.people[0].Name)
	must(f.t, err)
	return who
}

// say writes as the first sender.
func (f *field) say(text string) int64 {
	return f.api.Deliver(signaltest.Message{From: f.people[0], Text: text})
}

func (f *field) report(label string) int64 { return f.say("48.567123 39.87897 " + label) }

func (f *field) waitTold(text string) {
	f.t.Helper()
	harness.WaitForText(f.t, f.api, f.people[0].UUID, text)
}

func (f *field) wasTold(text string) bool {
	for _, sent := range f.api.Sent() {
		if strings.Contains(sent.Text, text) {
			return true
		}
	}
	return false
}

// waitShown waits until both links have a marker with this label.
func (f *field) waitShown(label string) {
	f.t.Helper()
	for _, link := range []*taktest.Record{&f.device.Record, &f.server.Record} {
		_, err := link.Wait(harness.Context(f.t), func(e *cot.Event) bool { return taktest.IsMarker(e) && e.Callsign() == label })
		must(f.t, err)
	}
}

// proveWorking follows one report to the map, and its confirmation back.
func (f *field) proveWorking(label string) {
	f.t.Helper()
	f.report(label)
	f.waitShown(label)
	f.waitTold("Sent: " + label)
}

// metrics returns each metric by name, summed over its labels.
func (f *field) metrics() map[string]float64 {
	f.t.Helper()
	status, body := f.Get("/metrics")
	if status != http.StatusOK {
		f.t.Fatalf("/metrics: %d %s", status, body)
	}
	sums := map[string]float64{}
	for line := range strings.SplitSeq(body, "\n") {
		if value, err := strconv.ParseFloat(line[strings.LastIndexByte(line, ' ')+1:], 64); err == nil && line[0] != '#' {
			sums[line[:strings.IndexAny(line, "{ ")]] += value
		}
	}
	return sums
}

// waitMetric waits, for as long as it keeps changing, until the sum of some metrics is want.
func (f *field) waitMetric(want int, names ...string) {
	f.t.Helper()
	for last, changed := -1, time.Now(); last != want; time.Sleep(100 * time.Millisecond) {
		metrics, sum := f.metrics(), 0
		for _, name := range names {
			sum += int(metrics[name])
		}
		if sum != last {
			last, changed = sum, time.Now()
		} else if time.Since(changed) > harness.Patience {
			f.t.Fatalf("%v stays at %d, want %d", names, sum, want)
		}
	}
}

func (f *field) waitEmptyQueues() {
	f.t.Helper()
	f.waitMetric(0, "takbridge_link_queue_depth", "takbridge_signal_queue_depth")
}

// peakMiB is the most memory that the latest run has had resident.
func (f *field) peakMiB() float64 {
	f.t.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", f.PID()))
	must(f.t, err)
	_, line, _ := strings.Cut(string(status), "VmHWM:")
	var kib float64
	_, err = fmt.Sscan(line, &kib)
	must(f.t, err)
	return kib / 1024
}

func (f *field) eventually(what string, done func() bool) {
	f.t.Helper()
	harness.Eventually(f.t, what, done)
}
