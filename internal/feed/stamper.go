package feed

import "time"

const (
	// maxLead is how far, in milliseconds, stamps may run ahead of the clock to stay distinct.
	// It is enough for a burst that fills the history.
	maxLead = maxHistory
	// maxSharing is how many entries may share a stamp beyond that.
	maxSharing = 50
)

// A stamper hands out the times of receipt. Pollers use them as their cursor, so they never go
// back, whatever the clock does, and one that a poller may have seen is never used again.
//
// In a burst each entry gets a millisecond of its own, so that any limit cuts cleanly.
// In a lasting flood entries share them, or the stamps would run ahead without bound, and a poller's
// cursor would skip everything for as long after a restart.
type stamper struct {
	last    int64
	sharing int // entries that bear last
}

func (s *stamper) next(now time.Time) time.Time {
	switch clock := now.UnixMilli(); {
	case clock > s.last:
		s.last, s.sharing = clock, 1
	case s.last-clock < maxLead || s.sharing >= maxSharing:
		s.last, s.sharing = s.last+1, 1
	default:
		s.sharing++
	}
	return time.UnixMilli(s.last)
}

// seal returns the greater of now and the last stamp. Every later stamp is greater still.
func (s *stamper) seal(now time.Time) time.Time {
	s.last, s.sharing = max(s.last, now.UnixMilli()), maxSharing
	return time.UnixMilli(s.last)
}
