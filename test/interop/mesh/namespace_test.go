//go:build interop && linux

// Package mesh_test runs the TAK network between two network namespaces of its own: multicast,
// the fixed default ports, and faults that loopback cannot show.
package mesh_test

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"takbridge/cot"
	"takbridge/internal/status"
	"takbridge/internal/taknet"
	"takbridge/test/peers"
)

const (
	insideVariable = "TAKBRIDGE_TEST_NAMESPACE"
	patience       = time.Minute
	bridgeIP       = "192.0.2.1"
	phoneIP        = "192.0.2.21"
)

var own = cot.Identity{UID: "bridge-1", Callsign: "SIGNAL"}

// isolated runs scenario in a copy of this program that has a network and mounts of its own.
func isolated(t *testing.T, scenario func(*testing.T, *phone)) {
	if os.Getenv(insideVariable) != "" {
		scenario(t, newPhone(t))
		return
	}
	t.Parallel()
	peers.Need(t, "ip")
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.timeout=3m", "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), insideVariable+"=1")
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:   syscall.CLONE_NEWUSER | syscall.CLONE_NEWNET,
		Unshareflags: syscall.CLONE_NEWNS,
		UidMappings:  []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings:  []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	output, err := cmd.CombinedOutput()
	if cmd.Process == nil && os.Getenv("CI") != "true" {
		t.Skipf("cannot make a network namespace (%v): run as root, or allow user namespaces", err)
	}
	if err != nil || !strings.Contains(string(output), "--- PASS: "+t.Name()) {
		t.Fatalf("%v\n%s", err, output)
	}
}

// A phone is a second namespace, joined to the test's own by the cable tak0.
type phone struct {
	t      *testing.T
	work   chan func()
	thread int
}

func newPhone(t *testing.T) *phone {
	p := &phone{t: t, work: make(chan func())}
	go func() {
		runtime.LockOSThread() // never unlocked, so the thread ends with its namespace
		for do := range p.work {
			do()
		}
	}()
	p.do(func() error { p.thread = syscall.Gettid(); return syscall.Unshare(syscall.CLONE_NEWNET) })
	must(t, ip("link set lo up"))
	p.plug("tak0", bridgeIP, phoneIP)
	return p
}

// do runs f in the phone's namespace. Sockets made there stay there.
func (p *phone) do(f func() error) {
	p.t.Helper()
	result := make(chan error)
	p.work <- func() { result <- f() }
	must(p.t, <-result)
}

func (p *phone) plug(cable, here, there string) {
	must(p.t, ip(fmt.Sprintf("link add %s type veth peer name %[1]s netns %d", cable, p.thread)))
	up := func(address string) error {
		return ip("addr add "+address+"/24 dev "+cable, "link set "+cable+" up")
	}
	must(p.t, up(here))
	p.do(func() error { return up(there) })
	must(p.t, awaitCarrier(cable))
	p.do(func() error { return awaitCarrier(cable) })
}

// awaitCarrier waits until the kernel has noticed that both ends are up, which can take a second.
func awaitCarrier(cable string) error {
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		if end, err := net.InterfaceByName(cable); err != nil || end.Flags&net.FlagRunning != 0 {
			return err
		}
	}
	return fmt.Errorf("%s has no carrier", cable)
}

func ip(commands ...string) error {
	for _, command := range commands {
		if output, err := exec.Command("ip", strings.Fields(command)...).CombinedOutput(); err != nil {
			return fmt.Errorf("ip %s: %w: %s", command, err, output)
		}
	}
	return nil
}

// A group is the phone's membership of a multicast group.
type group struct {
	t       *testing.T
	conn    *net.UDPConn
	address *net.UDPAddr
	seen    []string // the types so far
}

func (p *phone) join(cable, address string) *group {
	g := &group{t: p.t}
	p.do(func() (err error) {
		via, err := net.InterfaceByName(cable)
		if err != nil {
			return err
		}
		g.address, _ = net.ResolveUDPAddr("udp4", address)
		g.conn, err = net.ListenMulticastUDP("udp4", via, g.address)
		return err
	})
	return g
}

func (g *group) wait(cotType string) *cot.Event {
	g.t.Helper()
	must(g.t, g.conn.SetReadDeadline(time.Now().Add(patience)))
	for {
		data := make([]byte, 4096)
		n, err := g.conn.Read(data)
		must(g.t, err)
		e, err := cot.ParseXML(data[:n])
		must(g.t, err)
		if g.seen = append(g.seen, e.Type); e.Type == cotType {
			return e
		}
	}
}

func (g *group) send(data []byte) {
	g.t.Helper()
	_, err := g.conn.WriteToUDP(data, g.address)
	must(g.t, err)
}

// A bridge is a running network and what it heard, as "type by route".
type bridge struct {
	*taknet.Network
	t     *testing.T
	mu    sync.Mutex
	heard []string
}

func run(t *testing.T, cfg taknet.Config) *bridge {
	n, err := taknet.New(cfg, slog.New(slog.NewTextHandler(os.Stderr, nil)))
	must(t, err)
	b := &bridge{Network: n, t: t}
	n.Announce([]cot.Identity{own})
	go func() { _ = n.Run(context.Background(), b) }()
	return b
}

func (b *bridge) SetLinks([]string) {}

func (b *bridge) HandleEvent(route string, e *cot.Event) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.heard = append(b.heard, e.Type+" by "+route)
}

func (b *bridge) waitHeard(want ...string) {
	b.t.Helper()
	b.waitUntil(fmt.Sprint("it has heard just ", want), func(status.Link, status.Listener) bool {
		b.mu.Lock()
		defer b.mu.Unlock()
		return slices.Equal(b.heard, want)
	})
}

// waitUntil gives holds the state of the first link, if any, and of the listener.
func (b *bridge) waitUntil(what string, holds func(status.Link, status.Listener) bool) {
	b.t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(10 * time.Millisecond) {
		links, listener := b.Status()
		if holds(append(links, status.Link{})[0], listener) {
			return
		}
		if time.Now().After(deadline) {
			b.mu.Lock()
			defer b.mu.Unlock()
			b.t.Fatalf("gave up waiting until %s: %+v %+v, heard %q", what, links, listener, b.heard)
		}
	}
}

func (b *bridge) waitState(want status.LinkState) {
	b.t.Helper()
	b.waitUntil("the link is "+string(want), func(l status.Link, _ status.Listener) bool { return l.State == want })
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
