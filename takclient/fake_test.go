package takclient

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"takbridge/cot"
)

var (
	self = cot.Identity{UID: "bridge-1", Callsign: "SIGNAL"}
	anna = cot.Identity{UID: "user-anna", Callsign: "Anna"}
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A fake is a server on in-memory pipes, so that a stream's real timers run on synctest's clock.
type fake struct {
	*Stream
	t    *testing.T
	stop func()

	mu      sync.Mutex
	answer  func(*cot.Event) []byte // nil: say nothing
	refuse  bool
	perRead time.Duration
	dials   []time.Time
	conns   []*fakeConn
	heard   []*cot.Event
	results []string
}

type fakeConn struct {
	net.Conn
	got []*cot.Event
	at  []time.Time
}

func pong(e *cot.Event) []byte {
	if e.Type != cot.TypePing {
		return nil
	}
	return rawEvent(cot.TypePong, "")
}

func rawEvent(cotType, detail string) []byte {
	return fmt.Appendf(nil, `<event uid="takPong" type=%q><point lat="0" lon="0"/><detail>%s</detail></event>`, cotType, detail)
}

// withFake runs scenario once a stream has had a moment to connect.
func withFake(t *testing.T, setUp func(*fake), scenario func(*testing.T, *fake)) {
	synctest.Test(t, func(t *testing.T) {
		f := &fake{t: t, answer: pong}
		var err error
		f.Stream, err = NewStream(StreamConfig{URL: "tcp://server.test:8087", OnEvent: func(e *cot.Event) {
			f.with(func() { f.heard = append(f.heard, e) })
		}}, self)
		must(t, err)
		f.server.dial = f.dial
		if setUp != nil {
			setUp(f)
		}
		f.stop = f.run(f.Stream)
		pass(2 * time.Second)
		scenario(t, f)
	})
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func (f *fake) run(s *Stream) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var runner sync.WaitGroup
	runner.Go(func() { s.Run(ctx) })
	stop = func() { cancel(); runner.Wait() }
	f.t.Cleanup(stop)
	return stop
}

func (f *fake) with(do func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	do()
}

func (f *fake) dial(context.Context, string, string) (net.Conn, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.dials = append(f.dials, time.Now()); f.refuse {
		return nil, syscall.ECONNREFUSED
	}
	ours, theirs := net.Pipe()
	c := &fakeConn{Conn: ours}
	f.conns = append(f.conns, c)
	go f.serve(c)
	return theirs, nil
}

func (f *fake) serve(c *fakeConn) {
	backlog := make(chan *cot.Event, 5000) // stands for the socket buffers
	gone := make(chan struct{})
	go func() {
		defer close(gone)
		events := cot.NewStreamReader(c)
		for e, err := events.Next(); err == nil; e, err = events.Next() {
			backlog <- e
		}
	}()
	for {
		select {
		case <-gone:
			return
		case e := <-backlog:
			f.mu.Lock()
			c.got, c.at = append(c.got, e), append(c.at, time.Now())
			answer, delay := f.answer, f.perRead
			f.mu.Unlock()
			select {
			case <-time.After(delay):
			case <-gone:
			}
			if answer != nil && answer(e) != nil {
				_, _ = c.Write(answer(e))
			}
		}
	}
}

func (f *fake) connections() (conns []fakeConn) {
	synctest.Wait()
	f.with(func() {
		for _, c := range f.conns {
			conns = append(conns, *c)
		}
	})
	return conns
}

// transcript spells what a connection got: P for presence, a dot for a ping, else the type's first letter.
func (c fakeConn) transcript() string {
	var letters strings.Builder
	for _, e := range c.got {
		switch _, endpoint, _ := e.Presence(); {
		case endpoint == cot.StreamEndpoint:
			letters.WriteByte('P')
		case e.Type == cot.TypePing:
			letters.WriteByte('.')
		default:
			letters.WriteByte(e.Type[0])
		}
	}
	return letters.String()
}

func (f *fake) send(uid string) error {
	return f.Send(context.Background(), marker(uid), func(err error) {
		f.with(func() { f.results = append(f.results, uid+map[bool]string{true: " safe", false: " lost"}[err == nil]) })
	})
}

func (f *fake) wantSettled(want ...string) {
	f.t.Helper()
	synctest.Wait()
	f.mu.Lock()
	defer f.mu.Unlock()
	if !slices.Equal(f.results, want) {
		f.t.Errorf("settled %q, want %q", f.results, want)
	}
}

func (f *fake) heardUIDs() (uids []string) {
	synctest.Wait()
	f.with(func() {
		for _, e := range f.heard {
			uids = append(uids, e.UID)
		}
	})
	return uids
}

func marker(uid string) *cot.Event {
	return cot.Marker{UID: uid, Type: "a-f-G", Label: "truck", Point: cot.At(48.5, 39.8)}.Event(time.Now())
}

func allChat(id string) *cot.Event {
	return cot.Chat{MessageID: id, From: anna, Room: cot.AllChat(), Text: "hello"}.Event(time.Now())
}

func xmlOf(t *testing.T, e *cot.Event) []byte {
	t.Helper()
	data, err := e.XML()
	must(t, err)
	return data
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

func permanent(err error) bool {
	var failure interface{ Permanent() bool }
	return errors.As(err, &failure) && failure.Permanent()
}
