package demo

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"takbridge/cot"
)

const (
	// patience bounds every wait, and allows for a heavily loaded machine.
	patience  = 30 * time.Second
	lookEvery = 5 * time.Millisecond
)

var errStuck = errors.New("the bridge did not finish its work in time")

// await returns once the condition holds.
func await(ctx context.Context, condition func() bool) error {
	ctx, cancel := context.WithTimeoutCause(ctx, patience, errStuck)
	defer cancel()
	for tick := time.Tick(lookEvery); !condition(); {
		select {
		case <-tick:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return nil
}

// settle returns once all that will come of the messages so far has been printed. It looks at each
// place where work can be, in the order that work passes through them.
func (d *demo) settle(ctx context.Context) error {
	return await(ctx, func() bool {
		d.mu.Lock()
		written, printed, cut := d.written, d.transcript.count, d.linkCut
		d.mu.Unlock()
		if !d.bridgeIsIdle(written, cut) || !cut && !d.drainDevice(ctx) {
			return false
		}
		d.mu.Lock()
		defer d.mu.Unlock()
		return d.transcript.count == printed && (cut || !d.user.isAnswering())
	})
}

// bridgeIsIdle reports whether the bridge has read that many messages and has nothing left that it can send.
func (d *demo) bridgeIsIdle(written uint64, linkCut bool) bool {
	stats := d.app.Bridge.Stats()
	var read uint64
	for _, count := range stats.Messages {
		read += count
	}
	return read >= written && stats.ReplyQueue.Depth == 0 && (linkCut || stats.LinkQueues[d.linkName()].Depth == 0)
}

func (d *demo) linkName() string { return "device " + d.device.Addr() }

// drainDevice reports whether the device has taken all that was written to it. It reads connections
// in order, so it has once it has read a ping that was sent after them.
func (d *demo) drainDevice(ctx context.Context) bool {
	ping := cot.NewPing(rand.Text(), time.Now())
	if d.device.Send(ctx, d.device.Addr(), ping) != nil {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	_, err := d.device.Wait(ctx, func(e *cot.Event) bool { return e.UID == ping.UID })
	return err == nil
}
