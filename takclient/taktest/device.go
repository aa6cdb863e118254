package taktest

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/google/uuid"

	"takbridge/cot"
)

const (
	maxDeviceInput = 500 << 10
	// orderWindow is how long an open connection may hold up later ones, to keep events in order.
	orderWindow = time.Second
)

// DeviceOptions configure a Device. The zero value is a device called HERON on a free port.
type DeviceOptions struct {
	Address  string // host:port to listen on, for TCP and UDP
	Identity cot.Identity
	OnEvent  func(Received) // called for each event, before it is recorded
}

// A Contact is someone whom a Device can reach.
type Contact struct {
	cot.Identity
	Address string // host:port, TCP
}

// A Device stands in for ATAK with no server. It reads each TCP connection to its end as one
// event, never writes back, and learns where to reach contacts only from datagrams.
type Device struct {
	Record
	opts    DeviceOptions
	workers sync.WaitGroup

	mu       sync.Mutex
	changed  *sync.Cond
	tcp      net.Listener // nil while down
	udp      net.PacketConn
	fault    Fault
	contacts []Contact
}

// NewDevice starts a device. The caller must Close it.
func NewDevice(opts DeviceOptions) (*Device, error) {
	opts.Identity = withDefaults(opts.Identity)
	d := &Device{opts: opts}
	d.changed = sync.NewCond(&d.mu)
	var err error
	for range 20 { // a free TCP port may be taken for UDP
		if err = d.Up(); err == nil {
			d.opts.Address = d.tcp.Addr().String()
			return d, nil
		}
	}
	return nil, err
}

func withDefaults(who cot.Identity) cot.Identity {
	who.Callsign = cmp.Or(who.Callsign, "HERON")
	who.UID = cmp.Or(who.UID, fmt.Sprintf("ANDROID-%x", who.Callsign))
	who.Team = cmp.Or(who.Team, "Cyan")
	who.Role = cmp.Or(who.Role, "Team Member")
	return who
}

// Addr returns the device's host:port.
func (d *Device) Addr() string { return d.opts.Address }

// Identity returns the device's user.
func (d *Device) Identity() cot.Identity { return d.opts.Identity }

// Up opens the device's port again after Down.
func (d *Device) Up() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.tcp != nil {
		return nil
	}
	tcp, err := net.Listen("tcp", cmp.Or(d.opts.Address, anyLoopback))
	if err != nil {
		return err
	}
	udp, err := net.ListenPacket("udp", tcp.Addr().String())
	if err != nil {
		return errors.Join(err, tcp.Close())
	}
	d.tcp, d.udp = tcp, udp
	d.workers.Go(func() { d.acceptAll(tcp) })
	d.workers.Go(func() { d.readDatagrams(udp) })
	return nil
}

// Down closes the device's port, so that connections are refused. As on a real device, those
// that it had not yet accepted are lost.
func (d *Device) Down() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.tcp != nil {
		_, _ = d.tcp.Close(), d.udp.Close()
		d.tcp, d.udp = nil, nil
		d.changed.Broadcast()
	}
}

// Close stops the device for good.
func (d *Device) Close() {
	d.Down()
	d.workers.Wait()
}

// SetFault sets how the device misbehaves from now on.
func (d *Device) SetFault(f Fault) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.fault = f
	d.changed.Broadcast()
}

// awaitVoice waits while the device is up and mute, and returns the fault then in force.
func (d *Device) awaitVoice() Fault {
	d.mu.Lock()
	defer d.mu.Unlock()
	for d.fault == Mute && d.tcp != nil {
		d.changed.Wait()
	}
	return d.fault
}

func (d *Device) acceptAll(l net.Listener) {
	for {
		conn, err := l.Accept()
		if err != nil {
			return
		}
		switch d.awaitVoice() {
		case Reset:
			reset(conn)
			continue
		case Slow:
			time.Sleep(slowDelay)
		}
		input := new(bytes.Buffer)
		if !d.readToEnd(conn, input, orderWindow) {
			d.workers.Go(func() {
				defer conn.Close()
				d.readToEnd(conn, input, 5*orderWindow)
			})
		}
	}
}

// readToEnd reports whether conn ended in time, and then takes all its input as one event.
func (d *Device) readToEnd(conn net.Conn, input *bytes.Buffer, patience time.Duration) bool {
	_ = conn.SetReadDeadline(time.Now().Add(patience))
	_, err := input.ReadFrom(io.LimitReader(conn, maxDeviceInput))
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return false
	}
	_ = conn.Close()
	if bytes.Count(input.Bytes(), []byte("<event ")) > 1 {
		return true // ATAK loses both
	}
	if e, err := cot.Parse(input.Bytes()); err == nil {
		d.receive(Received{Event: e})
	}
	return true
}

func (d *Device) readDatagrams(conn net.PacketConn) {
	buffer := make([]byte, 64<<10)
	for {
		n, from, err := conn.ReadFrom(buffer)
		if err != nil {
			return
		}
		d.awaitVoice()
		if e, err := cot.Parse(bytes.Clone(buffer[:n])); err == nil {
			d.learn(e, from.(*net.UDPAddr).IP)
			d.receive(Received{Event: e, UDP: true})
		}
	}
}

func (d *Device) receive(got Received) {
	got.At = time.Now()
	if uid, _, ok := got.Deletes(); ok {
		d.mu.Lock()
		d.contacts = slices.DeleteFunc(d.contacts, func(c Contact) bool { return c.UID == uid })
		d.mu.Unlock()
	}
	if d.opts.OnEvent != nil {
		d.opts.OnEvent(got)
	}
	d.add(got)
}

func (d *Device) learn(e *cot.Event, source net.IP) {
	who, endpoint, ok := e.Presence()
	if !ok {
		return
	}
	address, ok := strings.CutSuffix(endpoint, ":tcp")
	if rest, bySource := strings.CutPrefix(endpoint, "tcpsrcreply:"); bySource {
		address, ok = strings.CutSuffix(net.JoinHostPort(source.String(), rest), ":srctcp")
	}
	if !ok {
		return
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if i := slices.IndexFunc(d.contacts, func(c Contact) bool { return c.UID == who.UID }); i >= 0 {
		d.contacts[i] = Contact{who, address}
	} else {
		d.contacts = append(d.contacts, Contact{who, address})
	}
	d.changed.Broadcast()
}

// Contacts returns the contacts that the device can reach, oldest first.
func (d *Device) Contacts() []Contact {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Clone(d.contacts)
}

// WaitContact returns the contact with this callsign once the device has learned of it.
func (d *Device) WaitContact(ctx context.Context, callsign string) (Contact, error) {
	defer context.AfterFunc(ctx, func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.changed.Broadcast()
	})()
	d.mu.Lock()
	defer d.mu.Unlock()
	for {
		if i := slices.IndexFunc(d.contacts, func(c Contact) bool { return c.Callsign == callsign }); i >= 0 {
			return d.contacts[i], nil
		}
		if ctx.Err() != nil {
			return Contact{}, fmt.Errorf("no contact is called %q: %w", callsign, ctx.Err())
		}
		d.changed.Wait()
	}
}

// Presence returns the device's own presence, with its address as the endpoint.
func (d *Device) Presence() *cot.Event {
	return cot.NewPresence(d.Identity(), d.Addr()+":tcp", time.Now())
}

// SendDirect sends a direct message to a contact, and returns it.
func (d *Device) SendDirect(ctx context.Context, to Contact, text string) (cot.Chat, error) {
	chat := DirectChat(d.Identity(), to.Identity, text)
	return chat, d.Send(ctx, to.Address, chat.Event(chat.Sent))
}

// Send sends any event to a TCP host:port, such as a Contact's address. Like ATAK, it puts the
// device's own address into chat and receipts.
func (d *Device) Send(ctx context.Context, address string, e *cot.Event) error {
	data, err := e.XML()
	if err != nil {
		return err
	}
	if strings.HasPrefix(e.Type, "b-t-f") && !bytes.Contains(data, []byte("<__serverdestination")) {
		origin := fmt.Sprintf(`<__serverdestination destinations="%s:tcp:%s"/></detail>`, d.Addr(), d.Identity().UID)
		data = bytes.Replace(data, []byte("</detail>"), []byte(origin), 1)
	}
	return d.SendRaw(ctx, "tcp", address, data)
}

// SendRaw sends bytes as they are, over "tcp" or "udp", from the device's own IP address.
func (d *Device) SendRaw(ctx context.Context, network, address string, data []byte) error {
	host, _, _ := net.SplitHostPort(d.Addr())
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(host)}}
	if network == "udp" {
		dialer.LocalAddr = &net.UDPAddr{IP: net.ParseIP(host)}
	}
	conn, err := dialer.DialContext(ctx, network, address)
	if err != nil {
		return err
	}
	_, err = conn.Write(data)
	return errors.Join(err, conn.Close())
}

// DirectChat returns a new direct message.
func DirectChat(from, to cot.Identity, text string) cot.Chat {
	chat := AllChat(from, text)
	chat.Room = cot.Room{Kind: cot.RoomDirect, ID: to.UID, Name: to.Callsign}
	chat.Members, chat.Dest = []string{to.UID}, []string{to.Callsign}
	return chat
}

// AllChat returns a new message to All Chat Rooms.
func AllChat(from cot.Identity, text string) cot.Chat {
	return cot.Chat{MessageID: uuid.NewString(), From: from, Room: cot.AllChat(), Text: text, Sent: time.Now()}
}

func reset(conn net.Conn) {
	if tcp, ok := conn.(*net.TCPConn); ok {
		_ = tcp.SetLinger(0)
	}
	_ = conn.Close()
}
