package takclient

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"sync"
	"time"
)

const (
	maxInputSize   = 64 << 10
	maxConnections = 128
	readTimeout    = 10 * time.Second
	// datagramBuffer rides out a pause of about a second at 5,000 events a second. The system may grant less.
	datagramBuffer = 4 << 20
	// crowdedTimeout replaces readTimeout when every place is taken, so that idle connections
	// cannot keep a real message out.
	crowdedTimeout = time.Second
	// orderWindow is how long an event waits for that of the connection accepted before it.
	orderWindow = 50 * time.Millisecond
	// errorPause keeps a failing socket, as when descriptors run out, from spinning.
	errorPause = 100 * time.Millisecond
)

var errInputTooBig = fmt.Errorf("more than %d bytes in one event", maxInputSize)

// A Listener takes events the way a TAK device does: one for each TCP connection or UDP datagram,
// in XML or protobuf. It reads at most 64 KiB and for at most 10 s from each of 128 connections.
type Listener struct {
	tcp *net.TCPListener
	udp *net.UDPConn

	mu       sync.Mutex
	accepted map[*net.TCPConn]time.Time
}

// Listen opens one port for both TCP and UDP. The address is as for [net.Listen].
func Listen(address string) (*Listener, error) {
	want, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, err
	}
	for tries := 1; ; tries++ {
		tcp, err := net.ListenTCP("tcp", want)
		if err != nil {
			return nil, err
		}
		udp, err := net.ListenUDP("udp", &net.UDPAddr{IP: want.IP, Zone: want.Zone, Port: tcp.Addr().(*net.TCPAddr).Port})
		if err == nil {
			_ = udp.SetReadBuffer(datagramBuffer)
			return &Listener{tcp: tcp, udp: udp, accepted: map[*net.TCPConn]time.Time{}}, nil
		}
		_ = tcp.Close()
		if want.Port != 0 || tries == 10 {
			return nil, err
		}
	}
}

// Addr returns the address that the listener is bound to.
func (l *Listener) Addr() netip.AddrPort { return addrPort(l.tcp.Addr()) }

// Close frees the port and ends Serve.
func (l *Listener) Close() error { return errors.Join(l.tcp.Close(), l.udp.Close()) }

// Serve passes events to r until ctx ends or the listener is closed. It closes the listener.
func (l *Listener) Serve(ctx context.Context, r Receiver) {
	defer context.AfterFunc(ctx, func() { _ = l.Close() })()
	var workers sync.WaitGroup
	defer workers.Wait()
	defer l.hurry(0)
	workers.Go(func() { readDatagrams(l.udp, r, nil) })

	places := make(chan struct{}, maxConnections)
	var previous <-chan struct{}
	for {
		conn, err := l.tcp.AcceptTCP()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			time.Sleep(errorPause)
			continue
		}
		from := addrPort(conn.RemoteAddr()).Addr()
		if !r.allows(from) {
			_ = conn.SetLinger(0)
			_ = conn.Close()
			continue
		}
		if len(places) == cap(places) {
			l.hurry(crowdedTimeout)
		}
		places <- struct{}{}
		l.track(conn)
		before, done := previous, make(chan struct{})
		previous = done
		workers.Go(func() {
			defer func() { close(done); <-places }()
			data, err := l.readToEnd(conn)
			if err != nil {
				r.fail(from, err)
				return
			}
			if before != nil {
				select {
				case <-before:
				case <-time.After(orderWindow):
				}
			}
			r.take(from, data)
		})
	}
}

func (l *Listener) track(conn *net.TCPConn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	l.accepted[conn] = now
	_ = conn.SetReadDeadline(now.Add(readTimeout))
}

// hurry cuts the time that each open connection has, counted from when it was accepted.
func (l *Listener) hurry(timeout time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for conn, since := range l.accepted {
		_ = conn.SetReadDeadline(since.Add(timeout))
	}
}

func (l *Listener) readToEnd(conn *net.TCPConn) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(conn, maxInputSize+1))
	_ = conn.Close()
	l.mu.Lock()
	delete(l.accepted, conn)
	l.mu.Unlock()
	switch {
	case len(data) > maxInputSize:
		return nil, errInputTooBig
	case len(data) == 0 || bytes.HasSuffix(bytes.TrimSpace(data), []byte("</event>")):
		return data, nil // nothing was cut off, however the connection ended
	}
	return data, err
}

// readDatagrams passes on datagrams until conn is closed. ignore may be nil.
func readDatagrams(conn *net.UDPConn, r Receiver, ignore func(netip.AddrPort) bool) {
	buffer := make([]byte, maxInputSize)
	for {
		n, source, err := conn.ReadFromUDPAddrPort(buffer)
		source = plain(source)
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			time.Sleep(errorPause)
		case ignore != nil && ignore(source):
		case r.allows(source.Addr()):
			r.take(source.Addr(), bytes.Clone(buffer[:n]))
		}
	}
}

// addrPort returns the zero value for an address that is neither TCP nor UDP.
func addrPort(address net.Addr) netip.AddrPort {
	if ip, ok := address.(interface{ AddrPort() netip.AddrPort }); ok {
		return plain(ip.AddrPort())
	}
	return netip.AddrPort{}
}

// plain turns the IPv6 form that a dual-stack socket gives an IPv4 address back into IPv4.
func plain(address netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(address.Addr().Unmap(), address.Port())
}
