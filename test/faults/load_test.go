//go:build faults && linux

package faults

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"takbridge/signal/signaltest"
	"takbridge/takclient/taktest"
	"takbridge/test/faults/checker"
	"takbridge/test/harness"
)

// A cost is what one backlog took.
type cost struct {
	intake, start, drain time.Duration
	peakMiB              float64
}

func TestTenTimesTheLoad(t *testing.T) {
	measures(t)
	reports, contacts := cmp.Or(*queued, sized(2000, 100_000))/10, sized(3, 20)
	usual, tenfold := backlog(t, reports, contacts), backlog(t, 10*reports, 10*contacts)
	const allowance = 20 // twice the ratio of the work, for noise
	atMost(t, "intake, times as long", tenfold.intake.Seconds()/usual.intake.Seconds(), allowance)
	atMost(t, "start, times as long", tenfold.start.Seconds()/usual.start.Seconds(), allowance)
	atMost(t, "drain, times as long", tenfold.drain.Seconds()/usual.drain.Seconds(), allowance)
	atMost(t, "peak memory, times as much", tenfold.peakMiB/usual.peakMiB, allowance)
}

// backlog queues reports for two links that are down, restarts the bridge and lets it deliver.
func backlog(t *testing.T, reports, contacts int) (c cost) {
	var mu sync.Mutex
	shown := map[[2]string]bool{}
	f := startField(t, plan{
		senders: contacts, settings: harness.Settings{"SIGNAL_SEND_RATE": ""},
		// Passing each marker to each contact is the server's work, and grows with their product.
		server: taktest.ServerOptions{OneWay: true},
		onEvent: func(link string, e taktest.Received) {
			mu.Lock()
			defer mu.Unlock()
			if taktest.IsMarker(e.Event) {
				shown[[2]string{link, e.Callsign()}] = true
			}
		},
	})
	f.cutLinks()
	f.restart() // so that no write beats the news

	began := time.Now()
	for n := range reports {
		f.api.Deliver(signaltest.Message{From: f.people[n%contacts], Text: "48.567123 39.87897 " + checker.Token(n)})
	}
	f.waitMetric(reports, "takbridge_messages_total")
	if status := f.inject(chatWith(t, "this is answered once all is on disk", "")); status != http.StatusOK {
		t.Fatalf("status %d", status)
	}
	c.intake, c.peakMiB = time.Since(began), f.peakMiB()
	f.stopsInTime()

	began = time.Now()
	f.restart()
	c.start = time.Since(began)

	began = time.Now()
	f.mendLinks()
	f.waitMetric(0, "takbridge_link_queue_depth")
	f.eventually("every marker on both links", func() bool {
		mu.Lock()
		defer mu.Unlock()
		return len(shown) == 2*reports
	})
	c.drain, c.peakMiB = time.Since(began), max(c.peakMiB, f.peakMiB())
	f.eventually("every contact", func() bool { return len(f.server.Clients()) == contacts+1 })
	f.Stop()
	t.Logf("%d reports from %d contacts: intake %s, start %s, drain %s, peak %.0f MiB",
		reports, contacts, rounded(c.intake), rounded(c.start), rounded(c.drain), c.peakMiB)
	return c
}

// TestSoak runs the storm's traffic at 50 messages a second, with connections cut now and then,
// and holds the last quarter of the time against the second.
func TestSoak(t *testing.T) {
	t.Parallel()
	length := *soakTime
	if length == 0 {
		length = sized(5*time.Second, 10*time.Minute)
	}
	kept := sized("10s", "20s")
	p := plan{way: webhook, senders: sized(5, stormSenders), settings: harness.Settings{"RETENTION": kept, "MAX_AGE": kept, "MARKER_STALE": kept}}
	c := startCrowd(t, p, rand.New(rand.NewPCG(*seed, 1)), func(checker.Entry) {})

	const samples = 40
	var memory, heap, goroutines, descriptors, store []float64
	pace := time.NewTicker(time.Second / 50)
	defer pace.Stop()
	for n := range samples {
		for until := time.Now().Add(length / samples); time.Now().Before(until); <-pace.C {
			c.write()
		}
		m := c.metrics()
		memory, heap = append(memory, m["process_resident_memory_bytes"]/mebibyte), append(heap, m["go_memstats_next_gc_bytes"]/mebibyte)
		goroutines, descriptors = append(goroutines, m["go_goroutines"]), append(descriptors, m["process_open_fds"])
		info, err := os.Stat(filepath.Join(c.Settings["DATA_DIR"], storeFile))
		must(t, err)
		store = append(store, float64(info.Size())/mebibyte)

		c.device.Clear()
		c.server.Clear()
		clear(c.wroteTo)
		if n%2 == 0 {
			c.server.Drop()
			c.api.DropSockets()
		}
	}
	t.Logf("%d messages in %v", c.written, length)
	if taken := int(c.metrics()["takbridge_markers_sent_total"]); taken < c.written/sized(10, 2) {
		t.Errorf("only %d markers were sent", taken)
	}
	median := func(of []float64) float64 { return slices.Sorted(slices.Values(of))[len(of)/2] }
	flat := func(what string, series []float64) {
		early, late := median(series[samples/4:samples/2]), median(series[3*samples/4:])
		atMost(t, fmt.Sprintf("%s, from %.1f", what, early), late, 1.25*early)
	}
	flat("resident MiB", memory)
	flat("heap goal, MiB", heap)
	flat("goroutines", goroutines)
	flat("descriptors", descriptors)
	flat("store, MiB", store)
	c.Stop()
}
