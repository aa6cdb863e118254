package taknet

import (
	"context"
	"errors"
	"os"
	"sync"
	"time"

	"takbridge/cot"
	"takbridge/takclient"
)

const (
	// maxUnread bounds the connections that one device has taken and not yet closed.
	maxUnread = 256
	// doubtLasts outlasts the bridge's longest wait between retries.
	doubtLasts    = 15 * time.Second
	drainPatience = time.Second
)

// A courier writes events to one device, and settles each when the device closes its connection.
// A write alone proves nothing: the system of a frozen or dying app still takes connections.
type courier struct {
	unread chan struct{} // holds a token for each open connection

	mu     sync.Mutex
	closes bool // the device has been seen to close a connection
	lostAt time.Time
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
	select {
	case c.unread <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	err := to.Deliver(ctx, e, func(err error) {
		settled(c.judge(err))
		<-c.unread
	})
	if err != nil {
		<-c.unread
	}
	return err
}

// judge takes how a connection ended. Silence is a loss only from a device that closes otherwise.
func (c *courier) judge(err error) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case err == nil:
		c.closes, c.lostAt = true, time.Time{}
	case errors.Is(err, os.ErrDeadlineExceeded) && !c.closes:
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
