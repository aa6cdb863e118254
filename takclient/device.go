package takclient

import (
	"context"
	"errors"
	"io"
	"net"
	"time"

	"takbridge/cot"
)

// A Device is the host:port of a TAK client's direct input, by default port 4242.
type Device string

// Send writes e on a TCP connection of its own, since a device shows nothing until the
// connection ends. Success proves only that something listens there.
func (d Device) Send(ctx context.Context, e *cot.Event) error { return d.send(ctx, "tcp", e) }

// Deliver is Send that also watches for the only sign that a device gives: it closes its end once
// it has read e. After a nil result settled is called once, from another goroutine: with nil on
// that close; with an error if the connection is reset, which loses what was unread; or with an
// [os.ErrDeadlineExceeded] if neither happens in 30 s.
func (d Device) Deliver(ctx context.Context, e *cot.Event, settled func(error)) error {
	conn, err := d.write(ctx, "tcp", e)
	if err != nil {
		return err
	}
	if err := conn.(*net.TCPConn).CloseWrite(); err != nil {
		return errors.Join(err, conn.Close())
	}
	go func() {
		_ = conn.SetReadDeadline(time.Now().Add(safeAfter))
		_, err := io.Copy(io.Discard, conn)
		_ = conn.Close()
		settled(err)
	}()
	return nil
}

// SendDatagram sends e by UDP. Presence must go this way: a device learns where to send its
// replies only from datagrams.
func (d Device) SendDatagram(ctx context.Context, e *cot.Event) error { return d.send(ctx, "udp", e) }

// Probe connects and closes without writing, which shows nothing on the device.
func (d Device) Probe(ctx context.Context) error {
	conn, err := d.dial(ctx, "tcp")
	if err != nil {
		return err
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
	conn, err := d.dial(ctx, network)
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

func (d Device) dial(ctx context.Context, network string) (net.Conn, error) {
	dialer := net.Dialer{Timeout: dialTimeout, KeepAlive: -1}
	return dialer.DialContext(ctx, network, string(d))
}
