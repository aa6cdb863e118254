//go:build bench

package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gorilla/websocket"
)

const (
	// timedEvery says which events have their delay noted; all are checked for loss.
	timedEvery = 7
	// straggling is how long after the last datagram an event still counts as delivered.
	straggling = 5 * time.Second
)

// A load is events that come in by UDP and go out to stream clients.
type load struct {
	rate, clients int
	duration      time.Duration
}

func (l load) events() int { return int(float64(l.rate) * l.duration.Seconds()) }

func (l load) measure(ctx context.Context, bridge program, runs int) ([]row, error) {
	rows := newRows([]figure{
		{"Sent (events/s)", nil},
		{"Lost, by the client that lost most (events)", atMost(0)},
		{"Of those, lost before the bridge read them", nil},
		{"Datagram to client, p50 (ms)", nil},
		{"Datagram to client, p99 (ms)", nil},
		{"Peak memory (MiB resident)", atMost(100)},
		{"Processor time (cores)", nil},
	})
	for run := range runs {
		values, err := withRig(ctx, bridge, false, l.run)
		if err != nil {
			return nil, fmt.Errorf("gateway: %w", err)
		}
		fmt.Fprintf(os.Stderr, "gateway %d/%d: %.2f\n", run+1, runs, values)
		record(rows, ours, values)
	}
	return rows, nil
}

func (l load) run(ctx context.Context, r *rig) ([]float64, error) {
	before, err := eventsReceived(ctx, r.httpAddress)
	if err != nil {
		return nil, err
	}
	times := &timetable{epoch: time.Now(), sent: make([]atomic.Int64, l.events())}
	watchers := make([]*watcher, l.clients)
	var watching sync.WaitGroup
	for i := range watchers {
		w, err := newWatcher(ctx, r.httpAddress, times)
		if err != nil {
			return nil, err
		}
		defer w.conn.Close()
		watchers[i] = w
		watching.Go(w.watch)
	}
	took, err := l.send(r.takAddress, times)
	if err != nil {
		return nil, err
	}
	for _, w := range watchers {
		_ = w.conn.NetConn().SetReadDeadline(time.Now().Add(straggling))
	}
	watching.Wait()

	var delays sample
	lost := 0
	for _, w := range watchers {
		if w.fault != nil {
			return nil, w.fault
		}
		lost, delays = max(lost, l.events()-w.got), append(delays, w.delays...)
	}
	if len(delays) == 0 {
		return nil, errors.New("no event reached a client")
	}
	after, err := eventsReceived(ctx, r.httpAddress)
	if err != nil {
		return nil, err
	}
	peak, err := r.mebibytes(residentPeak)
	return []float64{
		float64(l.events()) / took.Seconds(), float64(lost), float64(l.events() - (after - before)),
		delays.quantile(0.5), delays.quantile(0.99), peak, r.kill().Seconds() / took.Seconds(),
	}, err
}

func eventsReceived(ctx context.Context, address string) (int, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+address+"/v1/tak/status", nil)
	if err != nil {
		return 0, err
	}
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := (&http.Client{Timeout: patience}).Do(request)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return 0, errors.New("the status route answered " + response.Status)
	}
	var status struct{ TotalEventsReceived int }
	err = json.NewDecoder(response.Body).Decode(&status)
	return status.TotalEventsReceived, err
}

// A timetable says when each event was sent, as time since its epoch.
type timetable struct {
	epoch time.Time
	sent  []atomic.Int64
}

// Every event is an entity of its own, which is the most that the bridge can be made to remember.
const loadEvent = `<event version="2.0" uid="load-%d" type="a-f-G-E-V" how="m-g" time="%[2]s" start="%[2]s" stale="%[3]s">` +
	`<point lat="%.6[4]f" lon="%.6[5]f" hae="120.0" ce="5.0" le="9999999.0"/><detail><contact callsign="Rover %[1]d"/>` +
	`<track speed="4.2" course="270.0"/><remarks>On the north road</remarks></detail></event>`

func (l load) send(address string, times *timetable) (time.Duration, error) {
	conn, err := net.Dial("udp", address)
	if err != nil {
		return 0, err
	}
	defer conn.Close()
	began := time.Now()
	start, stale := began.UTC().Format(time.RFC3339), began.Add(time.Hour).UTC().Format(time.RFC3339)
	var datagram []byte
	for n := range times.sent {
		// Sleeping is coarse, so the events go in small clumps that keep the rate on average.
		if early := time.Until(began.Add(time.Duration(n) * time.Second / time.Duration(l.rate))); early > 0 {
			time.Sleep(max(early, time.Millisecond))
		}
		lat, lon := position(n)
		datagram = fmt.Appendf(datagram[:0], loadEvent, n, start, stale, lat, lon)
		times.sent[n].Store(int64(time.Since(times.epoch)))
		if _, err := conn.Write(datagram); err != nil {
			return 0, err
		}
	}
	return time.Since(began), nil
}

// A watcher is one stream client. It shares the cores with the bridge, so it decodes no JSON.
type watcher struct {
	conn   *websocket.Conn
	times  *timetable
	seen   []bool
	got    int
	delays sample
	fault  error
}

func newWatcher(ctx context.Context, address string, times *timetable) (*watcher, error) {
	dialer := websocket.Dialer{ReadBufferSize: 64 << 10, HandshakeTimeout: patience}
	conn, response, err := dialer.DialContext(ctx, "ws://"+address+"/v1/tak/stream?token="+token, nil)
	if err != nil {
		return nil, fmt.Errorf("opening a stream: %w", err)
	}
	return &watcher{conn: conn, times: times, seen: make([]bool, len(times.sent))}, response.Body.Close()
}

// watch reads until it has every event or the stream ends. What it then lacks is lost.
func (w *watcher) watch() {
	start := make([]byte, 64) // of a message, where its uid is
	for w.got < len(w.seen) {
		_, message, err := w.conn.NextReader()
		if err != nil {
			return
		}
		length, _ := io.ReadFull(message, start)
		_, rest, ok := bytes.Cut(start[:length], []byte(`"uid":"load-`))
		if !ok {
			continue
		}
		number, _, _ := bytes.Cut(rest, []byte(`"`))
		n, err := strconv.Atoi(string(number))
		if err != nil || n < 0 || n >= len(w.seen) || w.seen[n] {
			w.fault = fmt.Errorf("event %s came twice, or was never sent", number)
			return
		}
		w.seen[n] = true
		w.got++
		if n%timedEvery == 0 {
			w.delays = append(w.delays, milliseconds(time.Since(w.times.epoch)-time.Duration(w.times.sent[n].Load())))
		}
	}
}
