// Package takclient carries Cursor-on-Target events to and from TAK.
//
//   - A [Device] is one ATAK or WinTAK that is reached directly, with no server.
//   - A [Listener] takes what such devices send back.
//   - A [Stream] is a lasting connection to a TAK server.
//   - A [Mesh] is the local multicast network.
//
// Nothing here queues or retries an event. An error with a method Permanent() bool that returns
// true will come again if the same event is sent again; any other is worth a retry.
package takclient

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"takbridge/cot"
)

const (
	dialTimeout  = 5 * time.Second
	writeTimeout = 10 * time.Second
	// maxDirectSize is the most that one datagram holds. ATAK keeps its own TCP sends as small.
	maxDirectSize = 65507
)

// A Receiver takes events from a [Listener] or a [Mesh]. Its functions are called from several
// goroutines and should be quick.
type Receiver struct {
	// Allow says whether input from an address is read at all. If it is nil, none is.
	Allow func(from netip.Addr) bool
	// OnEvent is called for each event.
	OnEvent func(from netip.Addr, e *cot.Event)
	// OnError, if set, is told of allowed input that was unreadable, too big or too slow.
	OnError func(from netip.Addr, err error)
}

func (r Receiver) allows(from netip.Addr) bool { return r.Allow != nil && r.Allow(from) }

// take reads data as one event. A probe or a message without an event is no error.
func (r Receiver) take(from netip.Addr, data []byte) {
	if len(data) == 0 {
		return
	}
	switch e, err := cot.Parse(data); {
	case err == nil:
		r.OnEvent(from, e)
	case !errors.Is(err, cot.ErrNoEvent):
		r.fail(from, err)
	}
}

func (r Receiver) fail(from netip.Addr, err error) {
	if r.OnError != nil {
		r.OnError(from, err)
	}
}

type permanentError struct{ error }

func (permanentError) Permanent() bool { return true }
func (e permanentError) Unwrap() error { return e.error }

var errPrivateBroadcast = permanentError{errors.New("an addressed event is never sent by multicast or broadcast")}

func encode(e *cot.Event, limit int) ([]byte, error) {
	data, err := e.XML()
	if err != nil {
		return nil, permanentError{err}
	}
	if len(data) > limit {
		return nil, permanentError{fmt.Errorf("the event has %d bytes, and this link takes %d at most", len(data), limit)}
	}
	return data, nil
}
