//go:build bench

package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"net"
	"strconv"
	"strings"
	"sync"
	"time"
)

const (
	patience = 60 * time.Second

	pong = `<event version="2.0" uid="takPong" type="t-x-c-t-r" how="h-g-i-g-o" time="2026-01-01T00:00:00Z" ` +
		`start="2026-01-01T00:00:00Z" stale="2099-01-01T00:00:00Z"><point lat="0" lon="0" hae="0" ce="9999999" le="9999999"/></event>`
)

var (
	endOfEvent = []byte("</event>")
	markerSign = []byte(`callsign="` + labelPrefix)
	pingSign   = []byte(`type="t-x-c-t"`)

	readBuffers = sync.Pool{New: func() any { return new([64 << 10]byte) }}
)

// A sink stands in for a TAK device or server. While the clock runs it only notes when each
// marker came; it parses them afterwards.
type sink struct {
	listener net.Listener
	// streaming counts an event as soon as it is whole, as a server does. A device shows an
	// event only when its connection ends.
	streaming bool

	mu       sync.Mutex
	arrivals []arrival
	wanted   int
	enough   chan struct{} // closed when there are wanted arrivals
}

type arrival struct {
	at  time.Time
	xml []byte
}

func newSink(streaming bool) (*sink, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	s := &sink{listener: listener, streaming: streaming}
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go s.read(conn)
		}
	}()
	return s, nil
}

func (s *sink) read(conn net.Conn) {
	defer conn.Close()
	if !s.streaming {
		var event bytes.Buffer
		event.Grow(2 << 10)
		if _, err := event.ReadFrom(conn); err == nil {
			s.note(event.Bytes())
		}
		return
	}
	buffer := readBuffers.Get().(*[64 << 10]byte)
	defer readBuffers.Put(buffer)
	events := bufio.NewScanner(conn)
	events.Buffer(buffer[:], len(buffer))
	events.Split(splitEvents)
	for events.Scan() {
		if bytes.Contains(events.Bytes(), pingSign) {
			_, _ = io.WriteString(conn, pong) // a broken connection also ends the scan
		} else {
			s.note(bytes.Clone(events.Bytes()))
		}
	}
}

func splitEvents(data []byte, _ bool) (int, []byte, error) {
	i := bytes.Index(data, endOfEvent)
	if i < 0 {
		return 0, nil, nil
	}
	return i + len(endOfEvent), data[:i+len(endOfEvent)], nil
}

func (s *sink) note(event []byte) {
	now := time.Now()
	if !bytes.Contains(event, markerSign) {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.arrivals = append(s.arrivals, arrival{now, event})
	if len(s.arrivals) == s.wanted {
		close(s.enough)
	}
}

// await waits for the markers of the first count reports, checks them and returns when each came.
func (s *sink) await(ctx context.Context, count int) ([]time.Time, error) {
	s.mu.Lock()
	s.wanted, s.enough = count, make(chan struct{})
	enough, already := s.enough, len(s.arrivals) >= count
	s.mu.Unlock()
	if !already {
		select {
		case <-enough:
		case <-time.After(patience):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return verify(s.arrivals, count)
}

// verify demands one marker for each report, in the right place.
func verify(arrivals []arrival, count int) ([]time.Time, error) {
	times := make([]time.Time, count)
	for _, a := range arrivals {
		var event struct {
			Point struct {
				Lat float64 `xml:"lat,attr"`
				Lon float64 `xml:"lon,attr"`
			} `xml:"point"`
			Contact struct {
				Callsign string `xml:"callsign,attr"`
			} `xml:"detail>contact"`
		}
		if err := xml.Unmarshal(a.xml, &event); err != nil {
			return nil, fmt.Errorf("a marker is not XML: %w: %s", err, a.xml)
		}
		n, err := strconv.Atoi(strings.TrimPrefix(event.Contact.Callsign, labelPrefix))
		if err != nil || n < 0 || n >= count || !times[n].IsZero() {
			return nil, fmt.Errorf("a marker came twice, or was never reported: %s", a.xml)
		}
		if lat, lon := position(n); math.Abs(event.Point.Lat-lat)+math.Abs(event.Point.Lon-lon) > 1e-7 {
			return nil, fmt.Errorf("the marker for %q is in the wrong place: %s", reportText(n), a.xml)
		}
		times[n] = a.at
	}
	if len(arrivals) < count {
		return nil, fmt.Errorf("only %d of %d markers arrived", len(arrivals), count)
	}
	return times, nil
}
