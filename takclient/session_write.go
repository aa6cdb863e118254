package takclient

import (
	"context"
	"time"

	"takbridge/cot"
)

func (c *session) takeTurn(ctx context.Context) error {
	select {
	case c.turn <- struct{}{}:
		return nil
	default:
	}
	select {
	case c.turn <- struct{}{}:
		return nil
	case <-c.ended:
		return errNotConnected
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (c *session) endTurn() { <-c.turn }

// send writes e, whose XML is data, and enters it in the ledger.
func (c *session) send(ctx context.Context, e *cot.Event, data []byte, settled func(error)) error {
	if c.datagrams() {
		return c.sendDatagram(e, data, settled)
	}
	if err := c.takeTurn(ctx); err != nil {
		return err
	}
	defer c.endTurn()
	if c.protobuf {
		var err error
		if data, err = e.StreamProto(); err != nil {
			return permanentError{err}
		}
	}
	if err := c.write(data); err != nil {
		return err
	}
	c.mu.Lock()
	closed := c.closed
	if !closed && settled != nil {
		c.ledger.enter(settled, c.sent)
	}
	c.mu.Unlock()
	if closed {
		return errNotConnected
	}
	if c.sincePing++; c.sincePing >= eventsPerPing && c.server.answersPings.Load() {
		c.writePing()
	}
	return nil
}

func (c *session) sendDatagram(e *cot.Event, data []byte, settled func(error)) error {
	to := addrPort(c.socket.RemoteAddr()).Addr()
	if e.Private() && (to.IsMulticast() || (to.Is4() && to.As4()[3] == 255)) {
		return errPrivateBroadcast
	}
	err := c.write(data)
	if err == nil && settled != nil {
		settled(nil)
	}
	return err
}

// write needs the turn. A failure ends the session, so that upkeep need not look at it.
func (c *session) write(data []byte) error {
	c.mu.Lock()
	err := c.writeErr
	c.mu.Unlock()
	if err != nil {
		return err
	}
	now := time.Now()
	_ = c.conn.SetWriteDeadline(now.Add(writeTimeout))
	_, err = c.conn.Write(data)
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.writeErr = err; err == nil {
		c.sent = now
		return nil
	}
	// The reader gets a moment to find the server's reason, such as a TLS alert.
	_ = c.conn.SetReadDeadline(time.Now().Add(errorPause))
	return err
}

func (c *session) writeUpkeep(e *cot.Event) {
	marshal := e.XML
	if c.protobuf {
		marshal = e.StreamProto
	}
	if data, err := marshal(); err == nil {
		_ = c.write(data)
	}
}

func (c *session) writePing() {
	c.mu.Lock()
	c.ledger.pings++
	c.mu.Unlock()
	c.sincePing = 0
	c.writeUpkeep(cot.NewPing(c.uid, time.Now()))
}

func (c *session) ping() { c.inTurn(c.writePing) }

func (c *session) announce(who cot.Identity) {
	c.inTurn(func() { c.writeUpkeep(cot.NewPresence(who, cot.StreamEndpoint, time.Now())) })
}

func (c *session) inTurn(write func()) {
	if !c.datagrams() && c.takeTurn(context.Background()) == nil {
		defer c.endTurn()
		write()
	}
}
