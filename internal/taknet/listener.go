package taknet

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"sync"
	"time"

	"takbridge/cot"
	"takbridge/internal/status"
	"takbridge/takclient"
)

const (
	listenOff       = "off"
	listenerSubject = "listener"
	// sparePort is the default port where a device on this machine has TAK's own.
	sparePort = 4243
)

// The listener is the port that takes what devices and peers send to us.
type listener struct {
	network    *Network
	advertised string // host:port, or ""
	refused    offenders
	unreadable offenders
	serving    sync.WaitGroup

	mu      sync.Mutex
	running context.Context // nil outside Run
	address string          // what open was asked to listen on
	open    *takclient.Listener
	problem *status.Problem
}

func newListener(n *Network) (*listener, error) {
	l := &listener{network: n}
	if setting := n.cfg.Listen; setting != "" && setting != listenOff {
		_, port, _ := net.SplitHostPort(setting)
		if _, err := strconv.ParseUint(port, 10, 16); err != nil {
			return nil, fmt.Errorf(`TAK_LISTEN: %q is neither "off" nor an address such as :4242`, setting)
		}
	}
	if n.cfg.Advertise != "" {
		host, port, err := splitAddress(n.cfg.Advertise, takPort)
		if err != nil {
			return nil, fmt.Errorf("TAK_ADVERTISE: %w", err)
		}
		l.advertised = joinAddress(host, port)
	}
	return l, nil
}

// wanted returns the address to listen on, or "" for none.
func (l *listener) wanted() string {
	n := l.network
	switch {
	case n.cfg.Listen == listenOff:
		return ""
	case n.cfg.Listen != "":
		return n.cfg.Listen
	case len(n.devices()) == 0 && n.mesh == nil && len(n.cfg.Allow) == 0:
		return ""
	case l.deviceOn(joinAddress("", takPort)) != nil:
		return joinAddress("", sparePort)
	}
	return joinAddress("", takPort)
}

// deviceOn returns the device, if any, whose events would come to us if we listened on address.
func (l *listener) deviceOn(address string) *device {
	host, port, _ := net.SplitHostPort(address)
	ip, err := netip.ParseAddr(host)
	for _, d := range l.network.devices() {
		_, local := d.whereabouts()
		if local && strconv.Itoa(int(d.port)) == port && (err != nil || ip.IsUnspecified() || d.isAt(ip)) {
			return d
		}
	}
	return nil
}

// bind opens address, unless that would take a device's place: we would then call our own
// markers sent.
func (l *listener) bind(address string) (*takclient.Listener, *status.Problem, error) {
	if d := l.deviceOn(address); d != nil {
		return nil, &status.Problem{
			Cause: fmt.Sprintf("The port for replies, %s, is that of %s on this machine.", address, d.name),
			Mend:  "Set TAK_LISTEN to another port.",
		}, nil
	}
	open, err := takclient.Listen(address)
	if err != nil {
		return nil, listenProblem(address, err), err
	}
	return open, nil, nil
}

// lookUpDevices gives host names a moment to resolve, since the default port depends on them.
func (l *listener) lookUpDevices(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	var lookups sync.WaitGroup
	for _, d := range l.network.devices() {
		lookups.Go(func() { _ = d.lookUp(ctx) }) // the device reports a failure itself
	}
	lookups.Wait()
}

func (l *listener) start(ctx context.Context) {
	l.lookUpDevices(ctx)
	l.mu.Lock()
	l.running = ctx
	l.mu.Unlock()
	l.adjust()
}

func (l *listener) stop() {
	l.mu.Lock()
	l.running, l.open = nil, nil // the end of Run's context closes it
	l.mu.Unlock()
	l.serving.Wait()
}

// adjust opens, moves or closes the port to suit the links.
func (l *listener) adjust() {
	l.mu.Lock()
	defer l.mu.Unlock()
	ctx, address := l.running, l.wanted()
	if ctx == nil || (l.open != nil && address == l.address && l.deviceOn(address) == nil) {
		return
	}
	if l.open != nil {
		_ = l.open.Close()
	}
	before := l.problem
	if l.address, l.open, l.problem = address, nil, nil; address == "" {
		return
	}
	open, problem, _ := l.bind(address)
	if l.open, l.problem = open, problem; problem != nil {
		if before == nil || *before != *problem {
			l.network.log.Warn("not listening for TAK replies", "cause", problem.Cause, "mend", problem.Mend)
		}
		return
	}
	l.network.log.Info("listening for TAK replies", "port", open.Addr().Port())
	l.serving.Go(func() { open.Serve(ctx, l.receiver()) })
	for _, link := range l.network.allLinks() {
		if announcer, ok := link.carrier.(interface{ repeat() }); ok {
			announcer.repeat()
		}
	}
}

func (l *listener) receiver() takclient.Receiver {
	n := l.network
	return takclient.Receiver{
		Allow: func(from netip.Addr) bool {
			allowed := n.allows(from)
			if !allowed {
				l.refused.note(from)
			}
			return allowed
		},
		OnEvent: func(from netip.Addr, e *cot.Event) { n.handle(n.routeBack(from, e), e) },
		OnError: func(from netip.Addr, _ error) { l.unreadable.note(from) },
	}
}

// endpoint returns where a contact's replies should go, or "" if nowhere. Without an address of
// ours to give, it has devices reply to wherever they see the presence come from.
func (l *listener) endpoint(own netip.Addr) string {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case l.open == nil:
		return ""
	case l.advertised != "":
		return l.advertised + ":tcp"
	case own.IsValid():
		return netip.AddrPortFrom(own, l.open.Addr().Port()).String() + ":tcp"
	}
	return fmt.Sprintf("tcpsrcreply:%d:srctcp", l.open.Addr().Port())
}

func (l *listener) status() status.Listener {
	state := status.Listener{Warnings: l.inputWarnings()}
	l.mu.Lock()
	defer l.mu.Unlock()
	if state.Problem = l.problem; l.open != nil {
		state.Listening, state.Port = true, int(l.open.Addr().Port())
	}
	return state
}

// check tries the port, and reports false if none is wanted.
func (l *listener) check() (status.Finding, bool) {
	address := l.wanted()
	if address == "" {
		return status.Finding{}, false
	}
	finding := status.Finding{Subject: listenerSubject}
	switch open, problem, err := l.bind(address); {
	case isErrno(err, errAddressInUse):
		finding.Detail = address + " is in use, as it is while the bridge runs; if none runs, set TAK_LISTEN to a free port"
	case problem != nil:
		finding.Problem = problem
	default:
		_ = open.Close()
		finding.Detail = address + " is free for replies"
	}
	return finding, true
}
