package taknet

import (
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"takbridge/internal/status"
)

const (
	maxOffenders = 5
	// offenceMemory is how long a source of bad input stays in the status.
	offenceMemory = 10 * time.Minute
)

// replyWarnings says why what a device sends back cannot reach us, where that can be seen from here.
func (l *listener) replyWarnings(d *device) []status.Problem {
	if addresses, _ := d.whereabouts(); len(addresses) > 0 {
		return l.reachWarnings(addresses[0])
	}
	return nil
}

func (l *listener) reachWarnings(from netip.Addr) []status.Problem {
	warn := func(why, mend string) []status.Problem {
		return []status.Problem{{Cause: "Replies cannot reach the bridge: " + why + ".", Mend: mend + " Markers still go out."}}
	}
	l.mu.Lock()
	problem := l.problem
	l.mu.Unlock()
	if problem != nil {
		return warn("its port is not open", problem.Mend)
	}
	if l.network.cfg.Listen == listenOff {
		return warn("TAK_LISTEN is off", "Unset TAK_LISTEN for two-way chat.")
	}
	if l.advertised == "" {
		bound, ok := hostAddr(l.network.cfg.Listen)
		if !ok || bound.IsUnspecified() {
			return nil
		}
		if source, ok := sourceFor(from); ok && source != bound {
			return warn(fmt.Sprintf("it listens on %s, but they will go to %s", bound, source), "Leave the host out of TAK_LISTEN, or set TAK_ADVERTISE.")
		}
		return nil
	}
	const mend = "Set TAK_ADVERTISE to this host's address on the team's network, with the published port."
	advertised, _ := hostAddr(l.advertised)
	if advertised.IsLoopback() && !from.IsLoopback() {
		return warn("TAK_ADVERTISE is a loopback address", mend)
	}
	if subnet, ok := containerSubnet(advertised); ok && !subnet.Contains(from) {
		return warn("TAK_ADVERTISE is the container's own address", mend)
	}
	return nil
}

// hostAddr returns the IP address in host:port, if it is plain without a look-up.
func hostAddr(address string) (netip.Addr, bool) {
	host, _, _ := net.SplitHostPort(address)
	if host == "localhost" {
		host = "127.0.0.1"
	}
	ip, err := netip.ParseAddr(host)
	return ip, err == nil
}

// inputWarnings name the sources whose input was lately dropped.
func (l *listener) inputWarnings() []status.Problem {
	var warnings []status.Problem
	for _, ip := range l.refused.recent() {
		if l.network.allows(ip) {
			continue
		}
		mend := "If it is one of the team's, add it as a device or to TAK_ALLOW."
		if within(containerRanges, ip) && inContainer() {
			mend += " If it is Docker's gateway, Docker hides who sent it: use host networking."
		}
		warnings = append(warnings, status.Problem{Cause: fmt.Sprintf("Input from %s was refused.", ip), Mend: mend})
	}
	for _, ip := range l.unreadable.recent() {
		warnings = append(warnings, status.Problem{
			Cause: fmt.Sprintf("Input from %s could not be read as one event of up to 64 KiB, sent within 10 s.", ip),
			Mend:  "Switch off mesh encryption on that device, and have it send one event for each connection.",
		})
	}
	return warnings
}

// offenders remembers a few addresses for a while. Further ones wait for a place, so that a flood
// cannot fill the log.
type offenders struct {
	mu   sync.Mutex
	seen map[netip.Addr]time.Time
}

func (o *offenders) note(ip netip.Addr) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.seen == nil {
		o.seen = map[netip.Addr]time.Time{}
	}
	if _, known := o.seen[ip]; known || len(o.seen) < maxOffenders {
		o.seen[ip] = time.Now()
	}
}

func (o *offenders) recent() []netip.Addr {
	o.mu.Lock()
	defer o.mu.Unlock()
	maps.DeleteFunc(o.seen, func(_ netip.Addr, at time.Time) bool { return time.Since(at) > offenceMemory })
	return slices.SortedFunc(maps.Keys(o.seen), netip.Addr.Compare)
}
