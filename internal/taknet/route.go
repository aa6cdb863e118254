package taknet

import (
	"context"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"sync"

	"takbridge/cot"
	"takbridge/internal/status"
	"takbridge/takclient"
)

const (
	peerPrefix = "peer "
	// maxOrigins is how many senders' own addresses are remembered.
	maxOrigins = 2048
)

// allows reports whether ip may write to us, and so be written to.
func (n *Network) allows(ip netip.Addr) bool {
	return within(n.cfg.Allow, ip) || (n.mesh != nil && n.mesh.covers(ip)) || len(n.devicesAt(ip)) > 0
}

func (n *Network) devicesAt(ip netip.Addr) []*device {
	var found []*device
	for _, d := range n.devices() {
		if d.isAt(ip) {
			found = append(found, d)
		}
	}
	return found
}

// routeBack returns the route to whoever sent e from source, or "" if that is in doubt. A route
// never leads to any address but source, whatever the event says.
func (n *Network) routeBack(source netip.Addr, e *cot.Event) string {
	claim := n.origins.claimOf(source, e)
	devices := n.devicesAt(source)
	if d := n.pickDevice(devices, source, claim); d != nil {
		d.health.hear()
		if e.Private() { // only what is addressed to us shows that replies get through
			d.stopExpecting()
		}
		return d.name
	}
	switch {
	case claim.isAt(source):
		return peerPrefix + netip.AddrPortFrom(source, claim.port).String()
	case len(devices) == 0 && claim == (origin{}):
		return peerPrefix + netip.AddrPortFrom(source, takPort).String()
	}
	return "" // passed on by a relay or NAT, or from one of several devices
}

// pickDevice tells apart the devices that share the address source.
func (n *Network) pickDevice(devices []*device, source netip.Addr, claim origin) *device {
	if claim.isAt(source) {
		for _, d := range devices {
			if d.port == claim.port {
				return d
			}
		}
		return nil // another program on that machine
	}
	if claimed, err := netip.ParseAddr(claim.host); err == nil && len(n.devicesAt(claimed)) > 0 {
		return nil // another device's event, passed on
	}
	if len(devices) == 1 { // behind a forwarded port, it gives an address that means nothing here
		return devices[0]
	}
	return nil
}

// An origin is where a client says that it takes TCP connections. The zero value says nothing.
type origin struct {
	host string
	port uint16
}

const sourceHost = "tcpsrcreply"

func (o origin) isAt(source netip.Addr) bool {
	return o.host == sourceHost || o.host == source.String()
}

// parseOrigin reads "host:port:protocol", which may go on with ":uid".
func parseOrigin(endpoint string) origin {
	for _, protocol := range []string{":tcp", ":srctcp"} {
		address, _, found := strings.Cut(endpoint, protocol)
		colon := strings.LastIndexByte(address, ':')
		if port, err := strconv.ParseUint(address[colon+1:], 10, 16); found && colon > 0 && colon <= 253 && err == nil && port != 0 {
			return origin{strings.Clone(strings.Trim(address[:colon], "[]")), uint16(port)}
		}
	}
	return origin{}
}

// origins remembers what each sender last claimed, for its events that claim nothing.
type origins struct {
	mu      sync.Mutex
	claimed map[sender]origin
}

type sender struct {
	source netip.Addr
	uid    string
}

func (o *origins) claimOf(source netip.Addr, e *cot.Event) origin {
	uid, endpoint := senderOf(e)
	claim := parseOrigin(endpoint)
	if uid == "" || len(uid) > 100 {
		return claim
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	key := sender{source, strings.Clone(uid)}
	if claim == (origin{}) {
		return o.claimed[key]
	}
	if o.claimed == nil || len(o.claimed) >= maxOrigins {
		o.claimed = map[sender]origin{} // presence soon fills it again
	}
	o.claimed[key] = claim
	return claim
}

func senderOf(e *cot.Event) (uid, endpoint string) {
	if who, endpoint, ok := e.Presence(); ok {
		return who.UID, endpoint
	}
	endpoint = e.Detail.Child("__serverdestination").Attr("destinations")
	if chat, ok := e.Chat(); ok {
		uid = chat.From.UID
	} else if receipt, ok := e.Receipt(); ok {
		uid = receipt.From.UID
	} else if alert, ok := e.Emergency(); ok {
		uid = alert.From.UID
	}
	return uid, endpoint
}

func (n *Network) sendToPeer(ctx context.Context, address string, e *cot.Event, settled func(error)) error {
	peer, err := netip.ParseAddrPort(address)
	if err != nil || !isUnicast(peer.Addr()) {
		return permanentError{fmt.Errorf("there is no TAK route %q", peerPrefix+address)}
	}
	if !n.allows(peer.Addr()) {
		if n.mesh != nil && n.mesh.health.current().State != status.LinkUp {
			return errNotJoined // the peer's subnet may come back
		}
		return permanentError{fmt.Errorf("%s is no longer allowed", peer.Addr())}
	}
	n.introduce(ctx, takclient.Device(address), e)
	return n.peers.at(peer).deliver(ctx, takclient.Device(address), e, settled)
}
