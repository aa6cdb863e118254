package taknet

import (
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"

	"takbridge/cot"
	"takbridge/takclient"
)

const (
	// maxUnread bounds the connections that one device has taken and not yet closed.
	maxUnread = 256
	// closePatience is how long a device may take to close a connection.
	closePatience = 30 * time.Second
	// backlogPatience is how long a slow device may take over each of the events ahead of that one.
	backlogPatience = 10 * time.Second
	// firstClosePatience is how long a device that has never closed one can hold up further events.
	firstClosePatience = 2 * time.Second
	// doubtLasts outlasts the bridge's longest wait between retries.
	doubtLasts    = 15 * time.Second
	drainPatience = time.Second
)

// A courier writes events to one device, and settles each when the device closes its connection.
// A write alone proves nothing: the system of a frozen or dying app still takes connections.
type courier struct {
	unread chan struct{} // holds a token for each open connection

	mu         sync.Mutex
	firstWrite time.Time
	closedAt   time.Time // when the device last closed a connection; zero if it never has
	readUpTo   time.Time // when that connection's event was written
	lostAt     time.Time
}

func newCourier() *courier { return &courier{unread: make(chan struct{}, maxUnread)} }

// deliver does not wait for the close, unless the device has just lost an event: then nothing
// counts as written until it is read.
func (c *courier) deliver(ctx context.Context, to takclient.Device, e *cot.Event, settled func(error)) error {
	if !c.inDoubt() {
		return c.start(ctx, to, e, settled)
	}
	verdict := make(chan error, 1)
	if err := c.start(ctx, to, e, func(err error) { verdict <- err }); err != nil {
		return err
	}
	var err error
	select {
	case err = <-verdict:
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			return settleAtOnce(err, settled)
		}
	case <-ctx.Done():
		err = ctx.Err()
	}
	settled(err) // it counts as written, since it may yet be shown
	return nil
}

func (c *courier) start(ctx context.Context, to takclient.Device, e *cot.Event, settled func(error)) error {
	if !c.takePlace(ctx) {
		return settleAtOnce(to.Send(ctx, e), settled) // which fails if ctx has ended
	}
	conn, err := to.Deliver(ctx, e)
	if err != nil {
		<-c.unread
		return err
	}
	written := c.noteWrite()
	go func() {
		settled(c.await(conn, written))
		<-c.unread
	}()
	return nil
}

// takePlace waits for room to watch one more connection. It gives up when ctx ends, or on a
// device that never closes any: watching that one tells nothing.
func (c *courier) takePlace(ctx context.Context) bool {
	select {
	case c.unread <- struct{}{}:
		return true
	default:
	}
	for !c.neverCloses() {
		select {
		case c.unread <- struct{}{}:
			return true
		case <-ctx.Done():
			return false
		case <-time.After(firstClosePatience):
		}
	}
	return false
}

func (c *courier) noteWrite() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := time.Now()
	if c.firstWrite.IsZero() {
		c.firstWrite = now
	}
	return now
}

func (c *courier) neverCloses() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.closedAt.IsZero() && time.Since(c.firstWrite) >= firstClosePatience
}

// await sees conn to its end, and returns nil if its event need not be sent again.
func (c *courier) await(conn net.Conn, written time.Time) error {
	defer conn.Close()
	for patience := closePatience; ; patience = backlogPatience {
		_ = conn.SetReadDeadline(time.Now().Add(patience))
		if _, err := io.Copy(io.Discard, conn); !errors.Is(err, os.ErrDeadlineExceeded) || !c.busyBefore(written) {
			return c.judge(err, written)
		}
	}
}

// busyBefore reports whether the device is still working through events older than written.
// Sending those behind them again would only lengthen its backlog.
func (c *courier) busyBefore(written time.Time) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return time.Since(c.closedAt) < backlogPatience && !c.readUpTo.After(written)
}

// judge takes how a connection ended. Silence is a loss only from a device that closes otherwise.
func (c *courier) judge(err error, written time.Time) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case err == nil:
		c.closedAt, c.readUpTo, c.lostAt = time.Now(), written, time.Time{}
	case errors.Is(err, os.ErrDeadlineExceeded) && c.closedAt.IsZero():
		return nil
	default:
		c.lostAt = time.Now()
	}
	return err
}

func (c *courier) inDoubt() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return time.Since(c.lostAt) < doubtLasts
}

// drain gives the last events a moment to be read, so that the next run need not repeat them.
func (c *courier) drain() {
	for began := time.Now(); len(c.unread) > 0 && time.Since(began) < drainPatience; {
		time.Sleep(5 * time.Millisecond)
	}
}

// peerCouriers serve the devices that are no links, and are only answered.
type peerCouriers struct {
	mu        sync.Mutex
	byAddress map[netip.AddrPort]*courier
}

func (p *peerCouriers) at(address netip.AddrPort) *courier {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.byAddress[address] == nil {
		if p.byAddress == nil || len(p.byAddress) >= maxOrigins {
			p.byAddress = map[netip.AddrPort]*courier{} // those that are dropped finish their work
		}
		p.byAddress[address] = newCourier()
	}
	return p.byAddress[address]
}
