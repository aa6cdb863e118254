package takclient

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"takbridge/cot"
)

// negotiationPatience is how long writing stops for the answer to a request for protobuf.
const negotiationPatience = 10 * time.Second

// read takes what the server sends until the connection ends.
func (c *session) read() {
	var input io.Reader = c.conn
	if c.stream != nil && c.stream.main != nil && !c.server.Protobuf {
		input = newSieve(input)
	}
	err := c.readEvents(cot.NewStreamReader(input))
	c.mu.Lock()
	c.readErr = err
	c.mu.Unlock()
	close(c.ended)
}

func (c *session) readEvents(events *cot.StreamReader) error {
	pingUID := cot.NewPing(c.uid, c.opened).UID
	asked, negotiating := false, false
	for {
		e, err := events.Next()
		if _, bad := errors.AsType[*cot.BadEventError](err); bad {
			continue
		}
		if negotiating && errors.Is(err, os.ErrDeadlineExceeded) {
			c.server.cannotProtobuf.Store(true)
			return fmt.Errorf("no answer to the request for protobuf: %w", err)
		}
		if err != nil {
			return err
		}
		negotiation := strings.HasPrefix(e.Type, "t-x-takp-")
		if !negotiation || !c.server.logsIn() { // a server may negotiate before it has judged the login
			c.noteHeard(e.Type == cot.TypePong, e.Type == cot.TypePing && e.UID == pingUID)
		}
		switch {
		case c.stream == nil || e.Type == cot.TypePing || e.Type == cot.TypePong:
		case !negotiation:
			c.server.deliver(c.stream, e)
		case negotiating:
			negotiating = !c.finishNegotiation(e, events)
		case !asked:
			asked = c.startNegotiation(e)
			negotiating = asked
		}
	}
}

func (c *session) noteHeard(pong, echo bool) {
	c.mu.Lock()
	first := c.heard.IsZero()
	c.heard = time.Now()
	if pong {
		c.ledger.notePong()
	} else if echo {
		c.ledger.noteEcho()
	}
	c.mu.Unlock()
	if pong || echo {
		c.server.answersPings.Store(true)
	} else if !first {
		return
	}
	signal(c.news)
}

// startNegotiation takes up e if it is an offer of protobuf. It then keeps the turn, since
// nothing may be written until the server responds.
func (c *session) startNegotiation(e *cot.Event) bool {
	request, offered := e.ProtobufRequest(time.Now())
	if !offered || !c.server.Protobuf || c.server.cannotProtobuf.Load() || c.takeTurn(context.Background()) != nil {
		return false
	}
	_ = c.conn.SetReadDeadline(time.Now().Add(negotiationPatience))
	c.writeUpkeep(request)
	return true
}

// finishNegotiation gives the turn back if e is the server's response.
func (c *session) finishNegotiation(e *cot.Event, events *cot.StreamReader) bool {
	accepted, ok := e.ProtobufResponse()
	if !ok {
		return false
	}
	if c.protobuf = accepted; accepted {
		events.UseProtobuf()
	}
	_ = c.conn.SetReadDeadline(time.Time{})
	c.endTurn()
	return true
}
