package bridge

import (
	"time"

	"takbridge/parse"
)

const (
	// crashShadow is how long after a crash an unknown message may be one that it wiped.
	crashShadow = 48 * time.Hour
	// clockSlack is how far a sender's clock may be ahead before they are told. If it is the
	// bridge's that is behind, its markers are stale when they arrive.
	clockSlack = 5 * time.Minute
)

// noticeCrash looks at how the last run ended. One that ended before its last commit has forgotten
// the messages of its last moments, which it never confirmed but may have put on the map.
func (b *Bridge) noticeCrash(now time.Time) {
	s := b.self
	if s.Running {
		s.CrashNoticed = now
		b.log.Warn("the last run did not end cleanly; all that it confirmed is safe")
		if !s.FetchedAt.IsZero() {
			// The service has forgotten what was being fetched, and kept what came later.
			b.noteGap(Gap{From: earliest(s.FetchedAt, now), To: earliest(s.FetchedAt.Add(hearingStep+tickInterval), now)})
		}
	}
	s.Running, s.FetchedAt = true, time.Time{}
}

func (b *Bridge) noteCleanEnd() {
	b.self.Running = false
	b.saveSelf()
}

// retractForgotten honours the deletion of a message that a crash may have wiped from the record,
// by removing every uid that it could have made.
func (b *Bridge) retractForgotten(in *inbound) {
	if in.now.Sub(b.self.CrashNoticed) > crashShadow || len(b.parcels.rows) >= maxQueued || b.reports.get(in.root) != nil {
		return
	}
	wroteIt := func(p *person) bool { return b.seen.get(b.ids.messageKey(p.ID, in.Deletes)) != nil }
	if b.seen.get(in.root) != nil || b.findPerson(wroteIt) != nil || !b.withinRate(in.From.ID, in.now) {
		return
	}
	for n := range parse.MaxReports {
		for _, route := range b.links {
			b.retractOn(route, placed{UID: b.markerUID(in.root, n)}, time.Time{}, nil)
		}
	}
}

// noticeClockJump takes how far the wall clock has moved against the steady one.
func (b *Bridge) noticeClockJump(now time.Time, jump time.Duration) {
	if jump.Abs() < time.Minute {
		return
	}
	b.stats.ClockJump, b.stats.ClockJumpedAt = jump.Round(time.Second), now
	b.log.Warn("the clock jumped, or the machine slept; ages are judged by the new time, so check that it is right",
		"by", b.stats.ClockJump)
	// Nobody knows now how old a direct message is, and its answer must not go to everyone.
	for _, p := range b.people.rows {
		for i, w := range p.Writers {
			if w.mayBeAnswered(now.Round(0).Add(-jump)) {
				p.Writers[i].At, p.Writers[i].Answered = now.Add(-2*answerWindow), false
				b.savePerson(p)
			}
		}
	}
}
