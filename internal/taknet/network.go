// Package taknet joins every TAK link, whether device, server or mesh, into one network.
//
// Events are sent to a route: a link's name, or "peer host:port" for a client that is no link of
// its own. The network keeps the bridge's contacts announced on every link, and knows for each
// what is wrong and how to mend it. It neither queues nor retries.
package taknet

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"takbridge/cot"
	"takbridge/internal/linkfile"
	"takbridge/internal/status"
	"takbridge/takclient/credentials"
)

const (
	takPort = 4242
	// upkeepInterval is how often a closed port or a lost interface is tried again.
	upkeepInterval = 3 * time.Second
)

// Config lists the links that the settings give, and how to use them.
type Config struct {
	Devices    []string // host:port
	DevicePort int      // for a device that is given without a port; 0 means 4242
	Servers    []Server
	Protobuf   bool
	Multicast  string // "" for off, "true", or an interface's name
	Listen     string // "" to choose, "off", or an address
	Advertise  string // host:port where devices should reply
	Allow      []netip.Prefix
	DataDir    string // where added links are kept; "" keeps them in memory only
	Login      Login  // for every server that has no login of its own
	ServerName string // the name that every server's certificate must bear
}

// A Server is a TAK server and the certificates for it.
type Server struct {
	URL         string
	Credentials *credentials.Credentials
}

// A Login is sent to servers over TLS.
type Login struct{ Username, Password string }

// A Handler takes what the network hears. Both methods should be quick.
type Handler interface {
	// HandleEvent is called concurrently. The route leads back to the event's source, or is ""
	// if that cannot be told.
	HandleEvent(route string, e *cot.Event)
	// SetLinks is called when Run starts and whenever a link is added or removed.
	SetLinks(names []string)
}

// A carrier is what differs between the kinds of link.
type carrier interface {
	run(ctx context.Context)
	// announce takes the whole set of contacts and does not block.
	announce(contacts []cot.Identity)
	send(ctx context.Context, from string, e *cot.Event, settled func(error)) error
	status() status.Link
	// check and sendOnce work without run.
	check(ctx context.Context) status.Finding
	sendOnce(ctx context.Context, as cot.Identity, events []*cot.Event) status.Finding
}

type link struct {
	carrier
	name  string
	saved *linkfile.Link // nil for a link from the settings
	stop  context.CancelFunc
}

// A Network is all of the bridge's TAK links. It is safe for concurrent use.
type Network struct {
	cfg        Config
	log        *slog.Logger
	listener   *listener
	mesh       *mesh // nil if off
	origins    origins
	peers      peerCouriers
	unreadable *status.Problem // saved links that could not be loaded

	editing sync.Mutex // held while links come or go, so that SetLinks sees changes in order
	workers sync.WaitGroup

	mu       sync.RWMutex
	links    []*link // replaced, never changed in place
	contacts []cot.Identity
	handler  Handler
	running  context.Context // nil outside Run
}

// New checks cfg and loads the saved links. It opens no socket.
func New(cfg Config, log *slog.Logger) (*Network, error) {
	cfg.DevicePort = cmp.Or(cfg.DevicePort, takPort)
	n := &Network{cfg: cfg, log: cmp.Or(log, slog.New(slog.DiscardHandler))}
	var err error
	if n.listener, err = newListener(n); err != nil {
		return nil, err
	}
	if err := n.loadLinks(); err != nil {
		return nil, err
	}
	return n, nil
}

// Run keeps the links and the listener going until ctx ends, and returns within 2 s of that.
// Failures show in Status and do not end it. Call it once.
func (n *Network) Run(ctx context.Context, h Handler) error {
	n.editing.Lock()
	h.SetLinks(n.Links())
	n.mu.Lock()
	n.handler, n.running = h, ctx
	for _, l := range n.links {
		n.start(l)
	}
	n.mu.Unlock()
	n.editing.Unlock()

	n.listener.start(ctx)
	n.keepUp(ctx)

	n.mu.Lock()
	n.running = nil
	n.mu.Unlock()
	n.listener.stop()
	n.workers.Wait()
	return nil
}

// start runs l if the network is running. The caller holds n.mu.
func (n *Network) start(l *link) {
	if n.running == nil {
		return
	}
	var ctx context.Context
	ctx, l.stop = context.WithCancel(n.running)
	n.workers.Go(func() { l.run(ctx) })
}

// keepUp retries the listener, and logs each warning once when it appears.
func (n *Network) keepUp(ctx context.Context) {
	type warning struct{ subject, cause string }
	logged := map[warning]bool{}
	for ctx.Err() == nil {
		n.listener.adjust()
		current := map[warning]bool{}
		note := func(subject string, problems []status.Problem) {
			for _, p := range problems {
				w := warning{subject, p.Cause}
				if current[w] = true; !logged[w] {
					n.log.Warn(p.Cause, "link", subject, "mend", p.Mend)
				}
			}
		}
		links, listener := n.Status()
		for _, l := range links {
			note(l.Name, l.Warnings)
		}
		note(listenerSubject, listener.Warnings)
		logged = current
		sleep(ctx, upkeepInterval)
	}
}

func (n *Network) allLinks() []*link {
	n.mu.RLock()
	defer n.mu.RUnlock()
	return n.links
}

func (n *Network) find(name string) *link {
	for _, l := range n.allLinks() {
		if l.name == name {
			return l
		}
	}
	return nil
}

func (n *Network) devices() []*device {
	var devices []*device
	for _, l := range n.allLinks() {
		if d, ok := l.carrier.(*device); ok {
			devices = append(devices, d)
		}
	}
	return devices
}

// Links returns the links' names, which stay the same across restarts.
func (n *Network) Links() []string {
	var names []string
	for _, l := range n.allLinks() {
		names = append(names, l.name)
	}
	return names
}

// Announce sets who the bridge's contacts are, its own first. New and changed ones are announced
// at once and missing ones leave. It does not block, and may be called before Run.
func (n *Network) Announce(contacts []cot.Identity) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.contacts = slices.Clone(contacts)
	for _, l := range n.links {
		l.announce(n.contacts)
	}
}

// Send writes e to a route. On a server it goes on the connection of the contact with the uid
// from, or else on the bridge's own.
//
// After a nil result, settled is called exactly once: with nil when e need not be sent again, or
// with an error if its connection dropped first; see [takbridge/takclient.Stream.Send]. An error
// with a method Permanent that returns true is not worth a retry.
func (n *Network) Send(ctx context.Context, route, from string, e *cot.Event, settled func(error)) error {
	if settled == nil {
		settled = func(error) {}
	}
	if l := n.find(route); l != nil {
		return l.send(ctx, from, e, settled)
	}
	if address, ok := strings.CutPrefix(route, peerPrefix); ok {
		return n.sendToPeer(ctx, address, e, settled)
	}
	return permanentError{fmt.Errorf("there is no TAK route %q", route)}
}

// settleAtOnce completes a send on a link that cannot confirm.
func settleAtOnce(err error, settled func(error)) error {
	if err == nil {
		settled(nil)
	}
	return err
}

// Status returns the state of each link and of the listener. It leaves the queues empty.
func (n *Network) Status() ([]status.Link, status.Listener) {
	links := []status.Link{}
	for _, l := range n.allLinks() {
		state := l.status()
		state.Name, state.Fixed = l.name, l.saved == nil
		links = append(links, state)
	}
	listener := n.listener.status()
	if n.unreadable != nil {
		listener.Warnings = append(listener.Warnings, *n.unreadable)
	}
	return links, listener
}

func (n *Network) handle(route string, e *cot.Event) {
	n.mu.RLock()
	h := n.handler
	n.mu.RUnlock()
	h.HandleEvent(route, e)
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
