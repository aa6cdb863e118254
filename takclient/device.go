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
	data, err := encode(e, maxDirectSize)
	if err != nil {
		return err
	}
	conn, err := d.dial(ctx, network)
	if err != nil {
		return err
	}
	if len(data) > cot.MaxSendSize { // less always fits a new socket's buffer, so it cannot block
		_ = conn.SetWriteDeadline(time.Now().Add(writeTimeout))
		defer context.AfterFunc(ctx, func() { _ = conn.SetWriteDeadline(time.Now()) })()
	}
	_, err = conn.Write(data)
	return errors.Join(err, conn.Close())
}

func (d Device) dial(ctx context.Context, network string) (net.Conn, error) {
	dialer := net.Dialer{Timeout: dialTimeout, KeepAlive: -1}
	return dialer.DialContext(ctx, network, string(d))
}
