package takclient

import (
	"context"
	"errors"
	"net"
	"time"

	"takbridge/cot"
)

// A Device is the host:port of a TAK client's direct input, by default port 4242.
type Device string

// Send writes e on a TCP connection of its own, since a device shows nothing until the
// connection ends. Success proves only that something listens there.
func (d Device) Send(ctx context.Context, e *cot.Event) error { return d.send(ctx, "tcp", e) }

// Deliver is Send that returns the connection, for the only sign that a device gives: it closes
// its end once it has read e. So [io.EOF] means that e was read, and a reset that it may be lost.
// The caller closes the connection.
func (d Device) Deliver(ctx context.Context, e *cot.Event) (net.Conn, error) {
	conn, err := d.write(ctx, "tcp", e)
	if err != nil {
		return nil, err
	}
	if err := conn.(*net.TCPConn).CloseWrite(); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return conn, nil
}

// SendDatagram sends e by UDP. Presence must go this way: a device learns where to send its
// replies only from datagrams.
func (d Device) SendDatagram(ctx context.Context, e *cot.Event) error { return d.send(ctx, "udp", e) }

// Probe finds whether the device takes connections. From Linux it breaks off the handshake, so
// that the program on the device sees nothing; from elsewhere that sees an empty connection.
func (d Device) Probe(ctx context.Context) error {
	dialer := net.Dialer{Timeout: dialTimeout, KeepAlive: -1, Control: holdHandshake}
	began := time.Now()
	conn, err := dialer.DialContext(ctx, "tcp", string(d))
	if err != nil {
		return err
	}
	if time.Since(began) < handshakeHeld { // later the device may have accepted it, and would see the reset
		_ = conn.(*net.TCPConn).SetLinger(0)
	}
	return conn.Close()
}

func (d Device) send(ctx context.Context, network string, e *cot.Event) error {
	conn, err := d.write(ctx, network, e)
	if err != nil {
		return err
	}
	return conn.Close()
}

// write returns a new connection, on which e is written.
func (d Device) write(ctx context.Context, network string, e *cot.Event) (net.Conn, error) {
	data, err := encode(e, maxDirectSize)
	if err != nil {
		return nil, err
	}
	dialer := net.Dialer{Timeout: dialTimeout, KeepAlive: -1}
	conn, err := dialer.DialContext(ctx, network, string(d))
	if err != nil {
		return nil, err
	}
	if len(data) > cot.MaxSendSize { // less always fits a new socket's buffer, so it cannot block
		_ = conn.SetWriteDeadline(time.Now().Add(writeTimeout))
		defer context.AfterFunc(ctx, func() { _ = conn.SetWriteDeadline(time.Now()) })()
	}
	if _, err := conn.Write(data); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return conn, nil
}
