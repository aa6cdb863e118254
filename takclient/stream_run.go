package takclient

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"takbridge/cot"
)

const (
	minBackoff = 250 * time.Millisecond
	maxBackoff = 10 * time.Second
	// hangUpsBeforeTLSTest keeps a server that is merely restarting from being sent a handshake.
	hangUpsBeforeTLSTest = 4
)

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
			select {
			case <-time.After(s.server.dials.Reserve().Delay()):
			case <-s.wanted: // an event does not wait behind idle contacts
			case <-ctx.Done():
			}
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
