package takclient

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"time"

	"takbridge/cot"
)

const (
	pingInterval     = 10 * time.Second
	ticksPerPing     = 4
	pingsPerPresence = 8
	muteAfter        = 25 * time.Second
	// eventsPerPing puts further pings into a burst. Without them, a server that is slowly working
	// through a backlog would seem mute, and be sent the same backlog again for ever.
	eventsPerPing = 100
	// Some servers miss a presence that comes too soon, or lose what shares a read with it.
	pauseBeforePresence = 50 * time.Millisecond
	pauseAfterPresence  = 100 * time.Millisecond
	// welcomePatience is the least time that a quiet server gets to refuse us.
	welcomePatience = time.Second
	// loginPatience replaces it after a login, which the server may have to look up elsewhere.
	loginPatience   = 3 * time.Second
	goodbyePatience = time.Second
	// hangUpWindow is how soon a server must close for that to count as a refusal.
	hangUpWindow = 5 * time.Second
)

// A session is one connection to a server.
type session struct {
	server   *server
	stream   *Stream // nil for a probe
	socket   net.Conn
	conn     net.Conn
	uid      string
	opened   time.Time
	dialTook time.Duration
	unwatch  func() bool

	news  chan struct{} // a pong or the first event has come
	ended chan struct{} // closed when the reader has stopped
	// turn holds a token while someone writes. It is a channel so that waiting can be given up.
	turn chan struct{}

	// Guarded by turn.
	protobuf  bool
	sincePing int

	mu                sync.Mutex
	ledger            ledger
	readErr, writeErr error
	closed            bool
	sent, heard       time.Time
}

// open dials and starts reading. The caller has the turn, and must call greet or endTurn.
func (s *server) open(ctx context.Context, uid string, stream *Stream) (*session, error) {
	start := time.Now()
	socket, conn, err := s.connect(ctx, s.scheme)
	if err != nil {
		return nil, err
	}
	c := &session{
		server: s, stream: stream, socket: socket, conn: conn, uid: uid, opened: time.Now(), dialTook: time.Since(start),
		news: make(chan struct{}, 1), ended: make(chan struct{}), turn: make(chan struct{}, 1),
	}
	c.turn <- struct{}{}
	// A blocked write must not hold up shutdown.
	c.unwatch = context.AfterFunc(ctx, func() {
		select {
		case <-c.ended:
		case <-time.After(goodbyePatience):
			_ = socket.Close()
		}
	})
	go c.read()
	return c, nil
}

func (c *session) datagrams() bool { return c.server.scheme == "udp" }

// greet logs in, announces who and sends the first ping.
func (c *session) greet(ctx context.Context, who cot.Identity) error {
	defer c.endTurn()
	if c.datagrams() {
		return nil // presence would invite replies that cannot come
	}
	presence, err := encode(cot.NewPresence(who, cot.StreamEndpoint, time.Now()), cot.MaxSendSize)
	if err != nil {
		return err
	}
	c.logIn()
	sleep(ctx, pauseBeforePresence)
	_ = c.write(presence)
	sleep(ctx, pauseAfterPresence)
	c.writePing()
	return ctx.Err()
}

func (c *session) logIn() {
	if c.server.logsIn() {
		_ = c.write(cot.AuthXML(c.server.Username, c.server.Password, c.uid))
	}
}

// awaitWelcome gives the server time to refuse us, which it does only by hanging up, so that no
// event is called written to a server that will not have it. One that answers pings must answer.
func (c *session) awaitWelcome(ctx context.Context) error {
	patience, verdict := min(max(welcomePatience, 3*c.dialTook), hangUpWindow), error(nil)
	switch {
	case c.server.answersPings.Load():
		patience, verdict = muteAfter, ErrMute
	case c.datagrams():
		return nil
	case c.server.logsIn():
		patience = max(patience, loginPatience)
	}
	select {
	case <-c.news:
		return nil
	case <-c.ended:
		return c.failure()
	case <-time.After(patience):
		return verdict
	case <-ctx.Done():
		return ctx.Err()
	}
}

// settle confirms the events that need no longer be sent again.
func (c *session) settle() (remaining int) {
	c.mu.Lock()
	now := time.Now()
	if c.muteAt(now) {
		now = c.heard // time on a dead connection proves nothing
	}
	safe := c.ledger.takeSafe(now)
	remaining = len(c.ledger.entries)
	c.mu.Unlock()
	for _, entry := range safe {
		entry.settled(nil)
	}
	return remaining
}

// sayGoodbye tries to have what was written confirmed before a deliberate close.
func (c *session) sayGoodbye() {
	if c.settle() == 0 {
		return
	}
	defer time.AfterFunc(goodbyePatience, func() { _ = c.socket.Close() }).Stop()
	c.ping()
	for c.settle() > 0 {
		select {
		case <-c.news:
		case <-c.ended:
			return
		}
	}
}

// close ends the session, fails the events that no pong covers, and reports whether there were any.
func (c *session) close(cause error) (lost bool) {
	c.unwatch()
	if secure, ok := c.conn.(*tls.Conn); ok && cause == nil {
		abort := time.AfterFunc(errorPause, func() { _ = c.socket.Close() })
		_ = secure.CloseWrite() // servers log an error if TLS ends unannounced
		abort.Stop()
	}
	_ = c.socket.Close()
	<-c.ended
	c.mu.Lock()
	c.closed = true
	covered := c.ledger.takeSafe(c.opened)
	unconfirmed := c.ledger.entries
	c.ledger.entries = nil
	c.mu.Unlock()

	for _, entry := range covered {
		entry.settled(nil)
	}
	err := errors.New("the connection ended before the server confirmed the event")
	if cause != nil {
		err = fmt.Errorf("%w: %w", err, cause)
	}
	for _, entry := range unconfirmed {
		entry.settled(err)
	}
	return len(unconfirmed) > 0
}

// failure says why the reader stopped.
func (c *session) failure() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	err := c.readErr
	if c.writeErr != nil && errors.Is(err, os.ErrDeadlineExceeded) {
		err = c.writeErr
	}
	switch {
	case c.datagrams() || !c.heard.IsZero() || time.Since(c.opened) > hangUpWindow || isAlert(err):
		return err
	case c.server.logsIn():
		return fmt.Errorf("%w: %w", ErrLoginRefused, err)
	}
	return fmt.Errorf("%w: %w", ErrHungUp, err)
}

func (c *session) mute() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.muteAt(time.Now())
}

func (c *session) muteAt(now time.Time) bool {
	return c.server.answersPings.Load() && min(now.Sub(c.heard), now.Sub(c.opened)) >= muteAfter
}

func (c *session) oneWay() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return !c.datagrams() && c.heard.IsZero() && time.Since(c.opened) > oneWayAfter
}

// worked reports whether the connection was good for anything, so that the backoff starts afresh.
func (c *session) worked() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.ledger.answered() > 0 || time.Since(c.opened) > hangUpWindow
}

func (c *session) noteTimes(state *StreamState) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.sent.IsZero() {
		state.LastSent = c.sent
	}
	if !c.heard.IsZero() {
		state.LastHeard = c.heard
	}
}
