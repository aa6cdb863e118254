package takclient

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"takbridge/cot"
)

const (
	minBackoff = 250 * time.Millisecond
	maxBackoff = 10 * time.Second
	// sendPatience is how long Send waits for a connection.
	sendPatience = 3 * time.Second
	// oneWayAfter is how long a server may say nothing before its port is taken to be one-way.
	oneWayAfter = 5 * time.Second
	// hangUpsBeforeTLSTest keeps a server that is merely restarting from being sent a handshake.
	hangUpsBeforeTLSTest = 4
)

var errNotConnected = errors.New("not connected to the server")

// A Stream is one contact's lasting connection to a TAK server. Every connection starts with
// presence. A ping follows every 10 s, and presence again after every 8 pings. It is safe for
// concurrent use.
type Stream struct {
	server   *server
	main     *Stream // nil unless this is a companion
	identity chan struct{}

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
	return &Stream{server: s, main: main, who: who, identity: make(chan struct{}, 1), changed: make(chan struct{})}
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
	select {
	case s.identity <- struct{}{}:
	default:
	}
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
	patience := time.NewTimer(sendPatience)
	defer patience.Stop()
	for losses := lossesBefore; c == nil; {
		select {
		case <-changed:
		case <-patience.C:
			return nil, s.whyDown()
		case <-ctx.Done():
			return nil, ctx.Err()
		}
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

// Run keeps the stream connected, redialling with a backoff of at most 10 s, until ctx ends. It
// then waits up to 1 s for the server to confirm what was written. Call it once.
func (s *Stream) Run(ctx context.Context) {
	backoff, hangUps := minBackoff, 0
	for s.awaitTurnToDial(ctx) {
		worked, err := s.connectOnce(ctx)
		if err == nil || ctx.Err() != nil {
			continue
		}
		if worked {
			backoff = minBackoff
		}
		if hangUps++; !errors.Is(err, ErrHungUp) {
			hangUps = 0
		}
		if hangUps >= hangUpsBeforeTLSTest && s.isTLSPort(ctx, hangUps) {
			err = ErrWantsTLS
		}
		s.update(func() { s.err = err })
		sleep(ctx, backoff/2+rand.N(backoff/2))
		backoff = min(2*backoff, maxBackoff)
	}
}

// isTLSPort tests a port once in a run of hang-ups, and keeps to that finding.
func (s *Stream) isTLSPort(ctx context.Context, hangUps int) bool {
	if hangUps > hangUpsBeforeTLSTest {
		return errors.Is(s.State().Err, ErrWantsTLS)
	}
	return s.main == nil && s.server.scheme == "tcp" && !s.server.answersPings.Load() && s.server.speaksTLS(ctx)
}

func (s *Stream) awaitTurnToDial(ctx context.Context) bool {
	for s.main != nil && ctx.Err() == nil {
		c, _, changed := s.main.snapshot()
		if c != nil {
			sleep(ctx, s.server.dials.Reserve().Delay())
			break
		}
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}

// connectOnce sees one connection through. The error is nil if it was ended on purpose.
func (s *Stream) connectOnce(ctx context.Context) (worked bool, err error) {
	who := s.currentIdentity()
	c, err := s.server.open(ctx, who.UID, s)
	if err != nil {
		return false, err
	}
	if err = c.greet(ctx, who); err == nil && s.main == nil {
		err = c.awaitWelcome(ctx)
	}
	if err == nil {
		s.update(func() {
			if !renamed(who, s.who) {
				s.session, s.err = c, nil
			}
		})
		err = s.keepAlive(ctx, c, who)
		s.mu.Lock()
		s.withdraw()
		s.mu.Unlock()
		if err == nil {
			c.sayGoodbye()
		}
	}
	if lost := c.close(err); lost {
		s.mu.Lock()
		s.losses++
		s.wake()
		s.mu.Unlock()
	}
	return c.worked(), err
}

// keepAlive pings and settles until the connection fails, or returns nil when it should end.
func (s *Stream) keepAlive(ctx context.Context, c *session, who cot.Identity) error {
	ticker := time.NewTicker(pingInterval / ticksPerPing)
	defer ticker.Stop()
	for ticks := 0; ; {
		select {
		case <-ctx.Done():
			return nil
		case <-c.ended:
			return c.failure()
		case <-c.news:
		case <-s.identity:
			old := who
			if who = s.currentIdentity(); renamed(old, who) || !s.State().Up {
				return nil
			}
			if who != old {
				c.announce(who)
			}
		case <-ticker.C:
			if c.mute() {
				return ErrMute
			}
			if ticks++; ticks%ticksPerPing == 0 {
				c.ping()
			}
			// The greeting's ping is the first of eight.
			if ticks%(pingsPerPresence*ticksPerPing) == (pingsPerPresence-1)*ticksPerPing {
				c.announce(who)
			}
		}
		c.settle()
	}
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

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
