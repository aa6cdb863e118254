package taknet

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"

	"takbridge/cot"
	"takbridge/internal/status"
	"takbridge/takclient"
)

const (
	meshName     = "mesh"
	anyInterface = "true"
)

var errNotJoined = errors.New("the mesh is not joined")

// A mesh is the multicast network on one interface.
type mesh struct {
	network *Network
	health  *health
	*beacon

	mu     sync.Mutex
	joined *takclient.Mesh // nil while there is no interface for it
	via    attachment
}

// An attachment is an interface that can multicast.
type attachment struct {
	name     string
	index    int          // changes when the interface is made anew, which ends its memberships
	subnet   netip.Prefix // with our own address
	rivalled bool         // it was picked from among several
}

func newMesh(n *Network) *mesh {
	m := &mesh{network: n, health: newHealth(n.log, meshName, "mesh")}
	m.beacon = newBeacon(
		func() string { _, via := m.membership(); return n.listener.endpoint(via.subnet.Addr()) },
		func(_ context.Context, e *cot.Event) error { return m.multicast(e) },
	)
	return m
}

func (m *mesh) membership() (*takclient.Mesh, attachment) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.joined, m.via
}

func (m *mesh) setMembership(joined *takclient.Mesh, via attachment) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.joined, m.via = joined, via
}

func (m *mesh) covers(ip netip.Addr) bool {
	_, via := m.membership()
	return via.subnet.Contains(ip)
}

// chooseInterface returns the named interface, or for "true" the one that multicast leaves by.
func chooseInterface(setting string) (attachment, *status.Problem) {
	var usable []attachment
	var names []string
	interfaces, _ := net.Interfaces()
	for _, candidate := range interfaces {
		needed, loopback := net.FlagUp|net.FlagRunning|net.FlagMulticast, candidate.Flags&net.FlagLoopback != 0
		if loopback && candidate.Name != setting {
			continue
		} else if loopback {
			needed = net.FlagUp // Linux multicasts on it without saying so
		}
		addresses := subnets(candidate.Addrs())
		i := slices.IndexFunc(addresses, func(p netip.Prefix) bool { return p.Addr().Is4() })
		if candidate.Flags&needed == needed && i >= 0 {
			usable = append(usable, attachment{name: candidate.Name, index: candidate.Index, subnet: addresses[i]})
			names = append(names, candidate.Name)
		}
	}
	if i := slices.Index(names, setting); i >= 0 {
		return usable[i], nil
	}
	if len(usable) == 0 {
		return attachment{}, &status.Problem{
			Cause: "No network interface is up with an IPv4 address and multicast, so TAK_MULTICAST has nothing to join.",
			Mend:  "Connect this machine to the team's network.",
		}
	}
	if setting != anyInterface {
		return attachment{}, &status.Problem{
			Cause: fmt.Sprintf("There is no network interface %q that is up with an IPv4 address and multicast.", setting),
			Mend:  "Connect it, or set TAK_MULTICAST to one of: " + strings.Join(names, ", ") + ".",
		}
	}
	source, _ := sourceFor(netip.AddrFrom4([4]byte{239, 2, 3, 1}))
	chosen := usable[max(0, slices.IndexFunc(usable, func(a attachment) bool { return a.subnet.Addr() == source }))]
	chosen.rivalled = len(usable) > 1
	return chosen, nil
}

func (m *mesh) join() (*takclient.Mesh, attachment, *status.Problem) {
	via, problem := chooseInterface(m.network.cfg.Multicast)
	if problem != nil {
		return nil, via, problem
	}
	joined, err := takclient.JoinMesh(via.subnet.Addr())
	if err != nil {
		return nil, via, &status.Problem{
			Cause: fmt.Sprintf("The mesh cannot be joined on %s (%s).", via.name, rootCause(err)),
			Mend:  "Close any program that keeps UDP port 6969 or 17012 to itself, or set TAK_MULTICAST to another interface.",
		}
	}
	return joined, via, nil
}

func (m *mesh) run(ctx context.Context) {
	var announcer sync.WaitGroup
	defer announcer.Wait()
	announcer.Go(func() { m.beacon.run(ctx) })
	for ctx.Err() == nil {
		if joined, via, problem := m.join(); problem != nil {
			m.health.fail(problem)
			sleep(ctx, upkeepInterval)
		} else {
			m.stay(ctx, joined, via)
		}
	}
}

// stay serves the mesh until its interface changes or sending fails.
func (m *mesh) stay(ctx context.Context, joined *takclient.Mesh, via attachment) {
	m.setMembership(joined, via)
	defer m.setMembership(nil, via) // the subnet stays allowed while we rejoin
	m.health.succeed()
	m.repeat()

	receiver := m.network.listener.receiver()
	onEvent := receiver.OnEvent
	receiver.OnEvent = func(from netip.Addr, e *cot.Event) {
		m.health.hear()
		onEvent(from, e)
	}
	var reader sync.WaitGroup
	defer reader.Wait()
	defer joined.Close()
	reader.Go(func() { joined.Serve(ctx, receiver) })
	for {
		sleep(ctx, upkeepInterval)
		now, _ := chooseInterface(m.network.cfg.Multicast)
		if ctx.Err() != nil || now != via || m.health.current().State != status.LinkUp {
			return
		}
	}
}

func (m *mesh) multicast(e *cot.Event) error {
	joined, _ := m.membership()
	if joined == nil {
		return errNotJoined
	}
	err := joined.Send(e)
	if err == nil {
		m.health.succeed()
	} else if !isPermanent(err) && !errors.Is(err, net.ErrClosed) {
		m.health.fail(meshProblem(err))
	}
	return err
}

func (m *mesh) send(_ context.Context, _ string, e *cot.Event, settled func(error)) error {
	if e.Private() {
		return permanentError{errors.New("an addressed event is never sent by multicast")}
	}
	return settleAtOnce(m.multicast(e), settled)
}

func (m *mesh) status() status.Link {
	state := m.health.current()
	if joined, via := m.membership(); joined != nil {
		state.Warnings = m.warnings(via, !state.LastHeard.IsZero())
	}
	return state
}

func (m *mesh) warnings(via attachment, heardSomeone bool) []status.Problem {
	var warnings []status.Problem
	if _, behindNAT := containerSubnet(via.subnet.Addr()); behindNAT && !heardSomeone {
		warnings = append(warnings, problemMeshInContainer)
	}
	if via.rivalled && !heardSomeone {
		warnings = append(warnings, status.Problem{
			Cause: fmt.Sprintf("Multicast leaves by %s, one of several interfaces, and nobody has been heard there.", via.name),
			Mend:  "Set TAK_MULTICAST to the interface that is on the team's network.",
		})
	}
	return append(warnings, m.network.listener.reachWarnings(via.subnet.Addr())...)
}

func (m *mesh) check(ctx context.Context) status.Finding {
	finding := m.sendOnce(ctx, cot.Identity{}, nil)
	if via, problem := chooseInterface(m.network.cfg.Multicast); problem == nil && finding.Problem == nil {
		finding.Detail = fmt.Sprintf("can be joined on %s, %s", via.name, via.subnet)
		finding.Warnings = m.warnings(via, false)
	}
	return finding
}

func (m *mesh) sendOnce(ctx context.Context, _ cot.Identity, events []*cot.Event) status.Finding {
	joined, via, problem := m.join()
	if problem != nil {
		return status.Finding{Subject: meshName, Problem: problem}
	}
	defer joined.Close()
	m.setMembership(joined, via)
	if err := sendEach(ctx, m, events); err != nil {
		return status.Finding{Subject: meshName, Problem: meshProblem(err)}
	}
	return status.Finding{Subject: meshName, Detail: "sent on " + via.name}
}
