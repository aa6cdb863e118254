package takclient

import (
	"context"
	"errors"
	"time"

	"github.com/google/uuid"
)

// probePatience is how long a probed server gets to answer or hang up.
const probePatience = 3 * time.Second

// ProbeServer connects, logs in and pings, and reports whether the server sent anything back. It
// sends no presence and uses a uid of its own, so it shows on no map and displaces no one.
// Over UDP it can only find that the address is usable.
func ProbeServer(ctx context.Context, cfg StreamConfig) (answered bool, err error) {
	s, err := newServer(cfg)
	if err != nil {
		return false, err
	}
	c, err := s.open(ctx, "probe-"+uuid.NewString(), nil)
	if err != nil {
		return false, err
	}
	defer c.close(nil)
	if c.datagrams() {
		return false, nil
	}
	c.logIn()
	sleep(ctx, pauseBeforePresence)
	c.writePing()
	c.endTurn()
	select {
	case <-c.news:
		return true, nil
	case <-time.After(probePatience):
		return false, nil
	case <-ctx.Done():
		return false, ctx.Err()
	case <-c.ended:
	}
	if err = c.failure(); errors.Is(err, ErrHungUp) && s.scheme == "tcp" && s.speaksTLS(ctx) {
		err = ErrWantsTLS
	}
	return false, err
}
