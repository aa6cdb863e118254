package takclient

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"takbridge/cot"
)

const (
	// sendPatience is how long Send waits for a connection.
	sendPatience = 3 * time.Second
	// oneWayAfter is how long a server may say nothing before its port is taken to be one-way.
	oneWayAfter = 5 * time.Second
)

var errNotConnected = errors.New("not connected to the server")

// A Stream is one contact's lasting connection to a TAK server. Every connection starts with
// presence. A ping follows every 10 s, and presence again after every 8 pings. It is safe for
// concurrent use.
type Stream struct {
	server   *server
	main     *Stream       // nil unless this is a companion
	identity chan struct{} // who has changed
	wanted   chan struct{} // a Send is waiting

	mu      sync.Mutex
	who     cot.Identity
	session *session // nil unless up
	err     error
	losses  int // connections that have ended badly
	changed chan struct{}
	past    StreamState // the times of the last connection
}

// StreamState is how a [Stream] is doing.
type StreamState struct {
	Up bool
	// Err is why the stream is not up. It is nil while the first try is under way.
	Err error
	// OneWay means that the server has sent nothing on this connection, not even a pong.
	OneWay              bool
	LastSent, LastHeard time.Time
}

// NewStream returns a stream that is known to the server as who. Nothing happens until Run.
func NewStream(cfg StreamConfig, who cot.Identity) (*Stream, error) {
	s, err := newServer(cfg)
	if err != nil {
		return nil, err
	}
	return newStream(s, nil, who), nil
}

func newStream(s *server, main *Stream, who cot.Identity) *Stream {
	return &Stream{
		server: s, main: main, who: who,
		identity: make(chan struct{}, 1), wanted: make(chan struct{}, 1), changed: make(chan struct{}),
	}
}

// Companion returns a stream to the same server for a further contact, since most servers deliver
// direct messages to only one contact on a connection. Companions dial only while s is up, and
// one after another. What the server broadcasts to all of them reaches OnEvent once.
func (s *Stream) Companion(who cot.Identity) *Stream { return newStream(s.server, s, who) }

// SetIdentity announces a change at once. A new uid or callsign takes a new connection.
func (s *Stream) SetIdentity(who cot.Identity) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if who == s.who {
		return
	}
	if renamed(s.who, who) {
		s.withdraw() // nothing more goes out under the old name
	}
	s.who = who
	signal(s.identity)
}

func renamed(old, now cot.Identity) bool { return old.UID != now.UID || old.Callsign != now.Callsign }

func (s *Stream) currentIdentity() cot.Identity {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.who
}

// State returns how the stream is doing now.
func (s *Stream) State() StreamState {
	s.mu.Lock()
	defer s.mu.Unlock()
	state := s.past
	if s.session != nil {
		s.session.noteTimes(&state)
		state.Up, state.OneWay = true, s.session.oneWay()
	}
	state.Err = s.err
	return state
}

// Send writes e, which must fit [cot.MaxSendSize], waiting up to 3 s for a connection.
//
// A write proves little, so after a nil result settled, if not nil, is called exactly once and in
// the order of writing: with nil when a pong shows that the server has read past e, or after 30 s
// on a live connection, or at once over UDP; with an error if the connection ended first, and
// then e should be sent again. All of a connection's events are settled before any is written on
// the next, and a Send that was waiting meanwhile fails, so that the caller can keep their order.
// settled should be quick.
func (s *Stream) Send(ctx context.Context, e *cot.Event, settled func(error)) error {
	data, err := encode(e, cot.MaxSendSize)
	if err != nil {
		return err
	}
	c, err := s.awaitSession(ctx)
	if err != nil {
		return err
	}
	return c.send(ctx, e, data, settled)
}

func (s *Stream) snapshot() (c *session, losses int, changed <-chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.session, s.losses, s.changed
}

func (s *Stream) awaitSession(ctx context.Context) (*session, error) {
	c, lossesBefore, changed := s.snapshot()
	if c != nil {
		return c, nil
	}
	signal(s.wanted)
	patience := time.NewTimer(sendPatience)
	defer patience.Stop()
	for c == nil {
		select {
		case <-changed:
		case <-patience.C:
			return nil, s.whyDown()
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		var losses int
		if c, losses, changed = s.snapshot(); losses != lossesBefore {
			return nil, s.whyDown()
		}
	}
	return c, nil
}

func (s *Stream) whyDown() error {
	if err := s.State().Err; err != nil {
		return fmt.Errorf("%w: %w", errNotConnected, err)
	}
	return errNotConnected
}

// withdraw stops giving the connection to Send. The caller holds s.mu.
func (s *Stream) withdraw() {
	if s.session != nil {
		s.session.noteTimes(&s.past)
		s.session = nil
	}
}

func (s *Stream) update(change func()) {
	s.mu.Lock()
	change()
	s.wake()
	s.mu.Unlock()
	if s.main == nil && s.server.OnChange != nil {
		s.server.OnChange(s.State())
	}
}

// wake tells all who wait for the stream to look again. The caller holds s.mu.
func (s *Stream) wake() {
	close(s.changed)
	s.changed = make(chan struct{})
}

// signal leaves a token in a channel with room for one.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
