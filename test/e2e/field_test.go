package e2e

import (
	"maps"
	"strings"
	"testing"

	"takbridge/cot"
	"takbridge/signal/signaltest"
	"takbridge/takclient/taktest"
	"takbridge/test/harness"
)

// A field is a running bridge that allows Ann and Ben, with its Signal stand-in.
type field struct {
	*harness.Process
	t   *testing.T
	api *signaltest.Server
}

func startField(t *testing.T, more harness.Settings) *field {
	t.Helper()
	api := harness.Signal(t, signaltest.Options{})
	settings := harness.Settings{"SIGNAL_SERVICE": api.URL(), "SIGNAL_ALLOW": signaltest.Ann.Number + "," + signaltest.Ben.UUID}
	maps.Copy(settings, more)
	f := &field{harness.Start(t, settings), t, api}
	f.WaitForSignal()
	return f
}

func (f *field) restart() {
	f.Restart()
	f.WaitForSignal()
}

func (f *field) text(from signaltest.Person, text string) int64 {
	return f.api.Deliver(signaltest.Message{From: from, Text: text})
}

func (f *field) waitTold(who signaltest.Person, text string) signaltest.Sent {
	f.t.Helper()
	return harness.WaitForText(f.t, f.api, who.UUID, text)
}

func (f *field) timesTold(who signaltest.Person, text string) (n int) {
	for _, sent := range f.api.Sent() {
		if sent.To == who.UUID {
			n += strings.Count(sent.Text, text)
		}
	}
	return n
}

func (f *field) waitEvents(on *taktest.Record, n int, match func(*cot.Event) bool) []taktest.Received {
	f.t.Helper()
	events, err := on.WaitN(harness.Context(f.t), n, match)
	f.check(err)
	return events
}

func (f *field) check(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func fieldDevice(t *testing.T, who cot.Identity) *taktest.Device {
	t.Helper()
	device, err := taktest.NewDevice(taktest.DeviceOptions{Identity: who})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(device.Close)
	return device
}

func fieldServer(t *testing.T, opts taktest.ServerOptions) *taktest.Server {
	t.Helper()
	server, err := taktest.NewServer(opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	return server
}

func chatSaying(text string) func(*cot.Event) bool {
	return func(e *cot.Event) bool {
		c, ok := e.Chat()
		return ok && c.Text == text
	}
}
