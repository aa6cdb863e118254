//go:build faults && linux

package faults

import (
	"fmt"
	"io"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"takbridge/signal/signaltest"
	"takbridge/takclient/taktest"
)

func (f *field) stopsInTime() {
	f.t.Helper()
	began := time.Now()
	f.Stop()
	atMost(f.t, "SIGTERM to exit", time.Since(began), 5*time.Second)
}

// SIGTERM comes straight after a burst, so that most of it is neither on disk nor answered.
func TestSIGTERMLosesNothing(t *testing.T) {
	measures(t)
	for _, way := range []way{webSocket, webhook, polling} {
		for _, peers := range []string{"healthy", "hanging"} {
			t.Run(string(way)+" "+peers, func(t *testing.T) {
				measures(t)
				stopAfterBurst(t, way, peers == "hanging")
			})
		}
	}
}

func stopAfterBurst(t *testing.T, way way, hang bool) {
	var hanging, hung atomic.Bool
	f := startField(t, plan{way: way, senders: 3, signal: signaltest.Options{Intercept: func(_ http.ResponseWriter, r *http.Request) bool {
		// A running poll is let finish, so one that hangs is outside the promise.
		if !hanging.Load() || r.URL.Path == "/v1/receive/"+signaltest.Owner.Number {
			return false
		}
		_, _ = io.Copy(io.Discard, r.Body)
		hung.Store(true)
		<-r.Context().Done()
		return true
	}}})
	f.contact()
	f.proveWorking("first")
	if hang {
		f.device.SetFault(taktest.Mute)
		f.server.SetFault(taktest.Mute)
		hanging.Store(true)
		f.say("/status")
		f.eventually("a send that hangs", hung.Load)
	}
	const burst = 100
	before := int(f.metrics()["takbridge_messages_total"])
	for n := range burst {
		f.report(fmt.Sprint("truck", n, "x"))
	}
	if way == webSocket && testing.Short() { // a starved bridge may not have read its socket in time
		f.waitMetric(before+burst, "takbridge_messages_total")
	}
	f.stopsInTime()

	hanging.Store(false)
	if hang {
		f.device.SetFault(taktest.Reset) // what it had not read is gone
		f.cutLinks()
		f.mendLinks()
	}
	f.restart()
	for n := range burst {
		f.waitShown(fmt.Sprint("truck", n, "x"))
		f.waitTold(fmt.Sprint("truck", n, "x"))
	}
}
