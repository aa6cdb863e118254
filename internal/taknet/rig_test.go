package taknet_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"takbridge/cot"
	"takbridge/internal/status"
	"takbridge/internal/taknet"
	"takbridge/takclient/taktest"
)

const (
	patience = 60 * time.Second
	anyPort  = "127.0.0.1:0"
)

var (
	own   = cot.Identity{UID: "bridge-1", Callsign: "SIGNAL"}
	anna  = cot.Identity{UID: "user-anna", Callsign: "Anna"}
	otter = cot.Identity{UID: "ANDROID-otter", Callsign: "OTTER"}
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A rig is a running network, and its handler and log.
type rig struct {
	*taknet.Network
	t    testing.TB
	ctx  context.Context
	stop func()

	mu    sync.Mutex
	heard []heard
	hook  func(*cot.Event)
	links []string
	log   bytes.Buffer
}

type heard struct {
	route string
	*cot.Event
}

func run(t testing.TB, cfg taknet.Config) *rig {
	t.Helper()
	r := &rig{t: t, ctx: bounded(t)}
	var err error
	r.Network, err = taknet.New(cfg, slog.New(slog.NewTextHandler(r, nil)))
	must(t, err)
	r.Announce([]cot.Identity{own})
	ctx, cancel := context.WithCancel(context.Background())
	var runner sync.WaitGroup
	runner.Go(func() {
		if err := r.Run(ctx, r); err != nil {
			t.Error(err)
		}
	})
	r.stop = func() { cancel(); runner.Wait() }
	t.Cleanup(r.stop)
	return r
}

func (r *rig) HandleEvent(route string, e *cot.Event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.hook != nil {
		r.hook(e)
		return
	}
	r.heard = append(r.heard, heard{route, e})
}

func (r *rig) onEvent(hook func(*cot.Event)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.hook = hook
}

func (r *rig) SetLinks(names []string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.links = names
}

func (r *rig) Write(line []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.log.Write(line)
}

func (r *rig) logged(text string) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return strings.Count(r.log.String(), text)
}

func (r *rig) waitLinks(want ...string) {
	r.t.Helper()
	eventually(r.t, fmt.Sprint("the handler is told of links ", want), func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		return slices.Equal(r.links, want)
	})
}

// routesOf returns the route of each event heard with this uid.
func (r *rig) routesOf(uid string) []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	var routes []string
	for _, h := range r.heard {
		if h.UID == uid {
			routes = append(routes, h.route)
		}
	}
	return routes
}

func (r *rig) waitRoute(e *cot.Event) string {
	r.t.Helper()
	eventually(r.t, "event "+e.UID+" is heard", func() bool { return r.routesOf(e.UID) != nil })
	return r.routesOf(e.UID)[0]
}

func (r *rig) link() status.Link {
	links, _ := r.Status()
	return links[0]
}

func (r *rig) listener() status.Listener {
	_, listener := r.Status()
	return listener
}

func (r *rig) waitUp() {
	r.t.Helper()
	eventually(r.t, "the link is up", func() bool { return r.link().State == status.LinkUp })
}

func (r *rig) waitDown(cause string) {
	r.t.Helper()
	eventually(r.t, "the link is down with "+cause, func() bool {
		link := r.link()
		return link.State == status.LinkDown && strings.Contains(link.Problem.Cause, cause) && link.Problem.Mend != ""
	})
}

// waitListening returns the listener's address.
func (r *rig) waitListening() string {
	r.t.Helper()
	eventually(r.t, "the listener is open", func() bool { return r.listener().Listening })
	return fmt.Sprint("127.0.0.1:", r.listener().Port)
}

// send returns a channel that gets how the event was settled.
func (r *rig) send(route, from string, e *cot.Event) <-chan error {
	r.t.Helper()
	settled := make(chan error, 2)
	eventually(r.t, "the event is written", func() bool {
		err := r.Send(r.ctx, route, from, e, func(err error) { settled <- err })
		if permanent(err) {
			r.t.Fatal(err)
		}
		return err == nil
	})
	return settled
}

func bounded(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until " + what)
		}
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

func permanent(err error) bool {
	var failure interface{ Permanent() bool }
	return errors.As(err, &failure) && failure.Permanent()
}

func mentions(problems []status.Problem, text string) bool {
	return slices.ContainsFunc(problems, func(p status.Problem) bool { return strings.Contains(p.Cause, text) && p.Mend != "" })
}

func newDevice(t *testing.T, callsign string) *taktest.Device {
	t.Helper()
	d, err := taktest.NewDevice(taktest.DeviceOptions{Identity: cot.Identity{Callsign: callsign}})
	must(t, err)
	t.Cleanup(d.Close)
	return d
}

func newServer(t *testing.T, opts taktest.ServerOptions) *taktest.Server {
	t.Helper()
	s, err := taktest.NewServer(opts)
	must(t, err)
	t.Cleanup(s.Close)
	return s
}

func serverConfig(url string) taknet.Config {
	return taknet.Config{Servers: []taknet.Server{{URL: url}}}
}

// closedPort returns an address that refuses connections. A connection's own end holds the port,
// so that no other test can be given it.
func closedPort(t *testing.T) string {
	t.Helper()
	l, err := net.Listen("tcp", anyPort)
	must(t, err)
	t.Cleanup(func() { _ = l.Close() })
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}}
	conn, err := dialer.Dial("tcp", l.Addr().String())
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	if datagrams, err := net.ListenPacket("udp", conn.LocalAddr().String()); err == nil {
		t.Cleanup(func() { _ = datagrams.Close() })
	}
	return conn.LocalAddr().String()
}

func direct(from, to cot.Identity, text string) *cot.Event {
	return taktest.DirectChat(from, to, text).Event(time.Now())
}

func wait(t *testing.T, record *taktest.Record, match func(*cot.Event) bool) taktest.Received {
	t.Helper()
	got, err := record.Wait(bounded(t), match)
	must(t, err)
	return got
}

func withUID(uid string) func(*cot.Event) bool {
	return func(e *cot.Event) bool { return e.UID == uid }
}

func deletes(uid string) func(*cot.Event) bool {
	return func(e *cot.Event) bool {
		target, _, _ := e.Deletes()
		return target == uid
	}
}
