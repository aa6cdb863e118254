package takclient

import "time"

// safeAfter is how long a connection must outlive a write for that to count without a pong.
const safeAfter = 30 * time.Second

// A ledger holds the events written on one connection that may yet be lost.
//
// Nothing ties a pong to its ping, but the nth answer cannot come before the server has read the
// nth ping. Counting therefore errs only on the side of sending an event again.
type ledger struct {
	entries []entry
	pings   int
	// Some servers answer with a pong and some with the ping itself. They are counted apart, so
	// that a server that does both is not believed twice.
	pongs, echoes int
}

type entry struct {
	settled     func(error)
	written     time.Time
	pingsBefore int
}

func (l *ledger) enter(settled func(error), written time.Time) {
	l.entries = append(l.entries, entry{settled, written, l.pings})
}

func (l *ledger) notePong() { l.pongs = min(l.pongs+1, l.pings) }
func (l *ledger) noteEcho() { l.echoes = min(l.echoes+1, l.pings) }

func (l *ledger) answered() int { return max(l.pongs, l.echoes) }

// takeSafe removes the entries that an answer covers or that were safe by the time aliveAt.
func (l *ledger) takeSafe(aliveAt time.Time) []entry {
	n := 0
	for n < len(l.entries) && (l.entries[n].pingsBefore < l.answered() || aliveAt.Sub(l.entries[n].written) >= safeAfter) {
		n++
	}
	safe := l.entries[:n:n]
	if l.entries = l.entries[n:]; len(l.entries) == 0 {
		l.entries = nil
	}
	return safe
}
