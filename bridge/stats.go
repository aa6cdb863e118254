package bridge

import (
	"maps"
	"slices"
	"time"

	"takbridge/parse"
)

const recentReportsKept = 50

// An outcome is what became of a message.
type outcome string

const (
	outcomePlotted     outcome = "plotted"
	outcomeEdited      outcome = "edited"
	outcomeDeleted     outcome = "deleted"
	outcomeRefused     outcome = "refused"
	outcomeRelayed     outcome = "relayed"
	outcomeAsked       outcome = "asked"
	outcomeCommand     outcome = "command"
	outcomeEmergency   outcome = "emergency"
	outcomeIgnored     outcome = "ignored"
	outcomeRepeat      outcome = "repeat"
	outcomeTurnedAway  outcome = "turned_away"
	outcomeRateLimited outcome = "rate_limited"
)

// Stats is the bridge's state at one moment, and its counts since it started. It holds no
// person, text or position.
type Stats struct {
	Messages    map[string]uint64 // by outcome, from a fixed list
	Sent        uint64            // markers written to a link
	LinkRetries uint64
	SendRetries uint64 // failed sends to the messenger
	Abandoned   uint64 // events given up for a link
	Undelivered uint64 // messages given up for a chat
	Gaps        uint64
	RecentGaps  []Gap

	Contacts    int
	LinkQueues  map[string]Queue // by route; a route with nothing waiting is absent
	ReplyQueue  Queue
	RateLimited bool  // the messenger has asked for a pause
	StoreError  error // why the store cannot be written, or nil

	ClockJump     time.Duration // the last one, if any
	ClockJumpedAt time.Time
}

// A Queue is what waits to be sent.
type Queue struct {
	Depth  int
	Oldest time.Time
}

func (q Queue) with(n int, oldest time.Time) Queue {
	return Queue{q.Depth + n, earliest(q.Oldest, oldest)}
}

func newStats() Stats {
	s := Stats{Messages: map[string]uint64{}}
	for _, o := range []outcome{
		outcomePlotted, outcomeEdited, outcomeDeleted, outcomeRefused, outcomeRelayed, outcomeAsked,
		outcomeCommand, outcomeEmergency, outcomeIgnored, outcomeRepeat, outcomeTurnedAway, outcomeRateLimited,
	} {
		s.Messages[string(o)] = 0
	}
	return s
}

// Stats returns a snapshot.
func (b *Bridge) Stats() (s Stats) {
	b.update(func() {
		s = b.stats
		s.Contacts = b.countContacts()
		s.Messages, s.RecentGaps = maps.Clone(s.Messages), slices.Clone(s.RecentGaps)
		s.LinkQueues, s.RateLimited, s.StoreError = b.linkQueues(), b.sender.rateLimited, b.journal.err
		for _, q := range b.sender.queues {
			s.ReplyQueue = s.ReplyQueue.with(q.live, q.replies[0].Queued)
		}
	})
	return s
}

// linkQueues takes no longer for a long queue, since health checks ask often and hold the lock.
func (b *Bridge) linkQueues() map[string]Queue {
	queues := map[string]Queue{}
	for id, l := range b.outbox.lanes {
		if l.unwritten > 0 {
			queues[id.route] = queues[id.route].with(l.unwritten, l.oldest())
		}
	}
	return queues
}

// A ReportStatus is one position that was reported, or one report that was refused.
type ReportStatus struct {
	Author      string
	Written     time.Time
	Label, Type string
	Lat, Lon    float64
	Refusal     string // if set, there is no position
	// Links holds "queued", "sent", "expired", "failed" or "replaced" for each link.
	Links map[string]string
}

type recentReport struct {
	ReportStatus
	links     map[string]linkState // shared with the dispatch
	keepUntil time.Time
}

func (b *Bridge) noteReport(in *inbound, author string, r parse.Report, d *dispatch) {
	status := ReportStatus{Author: author, Written: in.Written, Label: markerLabel(r.Label), Type: r.Type, Lat: r.Lat, Lon: r.Lon}
	b.recent = keepLast(append(b.recent, &recentReport{status, d.Links, in.keepUntil}), recentReportsKept)
}

func (b *Bridge) noteRefusal(in *inbound, why string) {
	status := ReportStatus{Author: b.authorOf(in).Callsign, Written: in.Written, Refusal: why}
	b.recent = keepLast(append(b.recent, &recentReport{status, nil, in.keepUntil}), recentReportsKept)
}

// RecentReports returns the last few reports since the start, the latest first.
func (b *Bridge) RecentReports() (list []ReportStatus) {
	b.update(func() {
		for _, r := range slices.Backward(b.recent) {
			status := r.ReportStatus
			status.Links = map[string]string{}
			for route, state := range r.links {
				status.Links[route] = string(state)
			}
			list = append(list, status)
		}
	})
	return list
}
