package harness

import (
	"strings"
	"testing"

	"takbridge/signal/signaltest"
)

// Signal starts a stand-in for the Signal API that lasts as long as the test.
func Signal(t testing.TB, opts signaltest.Options) *signaltest.Server {
	t.Helper()
	if opts.Addr == "" {
		opts.Addr = FreeAddr(t)
	}
	api, err := signaltest.Start(opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(api.Close)
	return api
}

// WaitForText returns the first message to a recipient that holds text.
func WaitForText(t testing.TB, api *signaltest.Server, to, text string) signaltest.Sent {
	t.Helper()
	sent, err := api.WaitForSent(Context(t), func(s signaltest.Sent) bool {
		return s.To == to && s.Reaction == "" && strings.Contains(s.Text, text)
	})
	if err != nil {
		t.Fatalf("no message to %s holds %q; sent were %+v", to, text, api.Sent())
	}
	return sent
}
