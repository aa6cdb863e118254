package taknet

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"takbridge/cot"
	"takbridge/internal/status"
	"takbridge/takclient"
)

const (
	// probeInterval is how often a device that is up has its name looked up and, if idle, is probed.
	probeInterval = 15 * time.Second
	lookupTimeout = 5 * time.Second
	// receiptPatience is how long a device may take to acknowledge a direct message.
	receiptPatience = 30 * time.Second
)

// A device is a TAK client that is reached directly.
type device struct {
	network    *Network
	name, host string
	port       uint16
	health     *health
	courier    *courier
	*beacon

	mu        sync.Mutex
	addresses []netip.Addr     // what host resolves to, IPv4 first
	local     bool             // one of them is this machine's
	target    takclient.Device // "" until the listener has made way for it
	asked     time.Time        // when the oldest unacknowledged direct message went
}

func newDevice(n *Network, address string) (*device, error) {
	host, port, err := splitAddress(address, n.cfg.DevicePort)
	if err != nil {
		return nil, err
	}
	d := &device{network: n, name: "device " + joinAddress(host, port), host: host, port: port}
	d.health = newHealth(n.log, d.name, "device")
	d.courier = newCourier()
	d.beacon = newBeacon(func() string { return n.listener.endpoint(netip.Addr{}) }, d.sendDatagram)
	if ip, err := netip.ParseAddr(host); err == nil {
		d.setAddresses([]netip.Addr{ip})
	}
	return d, nil
}

func (d *device) setAddresses(addresses []netip.Addr) {
	local := slices.ContainsFunc(addresses, isThisMachine)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.addresses, d.local = addresses, local
}

func (d *device) whereabouts() (addresses []netip.Addr, local bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.addresses, d.local
}

func (d *device) isAt(ip netip.Addr) bool {
	addresses, _ := d.whereabouts()
	return slices.Contains(addresses, ip)
}

// lookUp resolves the device's name. While the name server is away, the last answer stands.
func (d *device) lookUp(ctx context.Context) error {
	if _, err := netip.ParseAddr(d.host); err == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	addresses, err := net.DefaultResolver.LookupNetIP(ctx, "ip", d.host)
	if err != nil {
		if known, _ := d.whereabouts(); known != nil {
			return nil
		}
		return err
	}
	for i := range addresses {
		addresses[i] = addresses[i].Unmap()
	}
	addresses = slices.DeleteFunc(addresses, func(ip netip.Addr) bool { return !isUnicast(ip) })
	if len(addresses) == 0 {
		return &net.DNSError{Err: "no usable address", Name: d.host, IsNotFound: true}
	}
	slices.SortFunc(addresses, netip.Addr.Compare)
	d.setAddresses(addresses)
	return nil
}

// locate returns the ways to reach the device, the likeliest first, and sets the target.
func (d *device) locate(ctx context.Context) ([]takclient.Device, error) {
	if err := d.lookUp(ctx); err != nil {
		return nil, err
	}
	d.network.listener.adjust() // or we might send to ourselves
	d.mu.Lock()
	defer d.mu.Unlock()
	var targets []takclient.Device
	for _, ip := range d.addresses {
		targets = append(targets, takclient.Device(netip.AddrPortFrom(ip, d.port).String()))
	}
	if !slices.Contains(targets, d.target) {
		d.target = targets[0]
	}
	return targets, nil
}

func (d *device) currentTarget(ctx context.Context) (takclient.Device, error) {
	d.mu.Lock()
	target := d.target
	d.mu.Unlock()
	if target != "" {
		return target, nil
	}
	targets, err := d.locate(ctx)
	if err != nil {
		return "", err
	}
	return targets[0], nil
}

// probe makes the first address that takes a connection the target.
func (d *device) probe(ctx context.Context) error {
	targets, firstErr := d.locate(ctx)
	for _, target := range targets {
		err := target.Probe(ctx)
		if err == nil {
			d.mu.Lock()
			defer d.mu.Unlock()
			d.target = target
			return nil
		}
		if firstErr == nil {
			firstErr = err
		}
	}
	return firstErr
}

func (d *device) run(ctx context.Context) {
	var announcer sync.WaitGroup
	defer announcer.Wait()
	defer d.courier.drain()
	announcer.Go(func() { d.beacon.run(ctx) })
	for due := time.Now(); ctx.Err() == nil; sleep(ctx, upkeepInterval) {
		state := d.health.current()
		if state.State == status.LinkUp && time.Now().Before(due) {
			continue
		}
		due = time.Now().Add(probeInterval)
		if state.State == status.LinkUp && time.Since(state.LastSuccess) < upkeepInterval {
			_, _ = d.locate(ctx) // events show that it is up, but its name may have moved
		} else if err := d.probe(ctx); err != nil || !d.courier.inDoubt() {
			d.note(ctx, err) // taking connections is no good news of a device that drops them
		}
	}
}

// note records what the outcome of a connection says about the device.
func (d *device) note(ctx context.Context, err error) {
	switch {
	case err == nil:
		if d.health.succeed() {
			d.repeat() // it may have restarted and forgotten us
		}
	case ctx.Err() == nil && !isPermanent(err):
		d.health.fail(deviceProblem(err))
	}
}

func (d *device) send(ctx context.Context, _ string, e *cot.Event, settled func(error)) error {
	target, err := d.currentTarget(ctx)
	if err == nil {
		if chat, ok := d.network.introduce(ctx, target, e); ok && chat.Room.Kind == cot.RoomDirect {
			d.expectReceipt()
		}
		err = d.courier.deliver(ctx, target, e, settled)
	}
	if d.note(ctx, err); err != nil {
		d.stopExpecting()
	}
	return err
}

func (d *device) sendDatagram(ctx context.Context, e *cot.Event) error {
	target, err := d.currentTarget(ctx)
	if err != nil {
		return err
	}
	return target.SendDatagram(ctx, e)
}

func (d *device) expectReceipt() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.asked.IsZero() {
		d.asked = time.Now()
	}
}

func (d *device) stopExpecting() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.asked = time.Time{}
}

func (d *device) status() status.Link {
	state := d.health.current()
	state.Warnings = d.network.listener.replyWarnings(d)
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(state.Warnings) == 0 && !d.asked.IsZero() && time.Since(d.asked) > receiptPatience {
		state.Warnings = append(state.Warnings, problemNoReceipt)
	}
	return state
}

func (d *device) check(ctx context.Context) status.Finding {
	err := d.probe(ctx)
	d.note(ctx, err)
	finding := d.finding("takes connections", err)
	finding.Warnings = d.network.listener.replyWarnings(d)
	return finding
}

func (d *device) sendOnce(ctx context.Context, _ cot.Identity, events []*cot.Event) status.Finding {
	if addresses, _ := d.whereabouts(); addresses == nil { // a name may have addresses that do not work
		if err := d.probe(ctx); err != nil {
			return d.finding("", err)
		}
	}
	return d.finding("sent", sendEach(ctx, d, events))
}

func (d *device) finding(detail string, err error) status.Finding {
	if err != nil {
		return status.Finding{Subject: d.name, Problem: deviceProblem(err)}
	}
	return status.Finding{Subject: d.name, Detail: detail}
}
