package bridge

import (
	"cmp"
	"context"
	"errors"
	"time"

	"golang.org/x/time/rate"
)

const (
	sendBurst = 10
	// urgentBurst is how many emergency messages may go beyond the send rate at once.
	urgentBurst = 50
	// mergeWindow is the rest after a send to a chat, in which a burst of replies gathers.
	mergeWindow = 250 * time.Millisecond
	// sendGrace lets a send finish at shutdown, since one that is cut off may be repeated.
	sendGrace = 1500 * time.Millisecond
	maxParked = 1000
)

// The sender is the state of the one worker that writes to the messenger.
type sender struct {
	lastSeq   uint64
	queues    map[queueID]*replyQueue
	byKey     map[string]*reply
	addressed map[ChatID]int
	resting   map[ChatID]time.Time
	missed    map[ChatID]int // given up, and not yet mentioned
	wake      bell

	pace, urgentPace *rate.Limiter
	pausedUntil      time.Time
	failures         int  // in a row, that affect every chat
	rateLimited      bool // is why it is paused

	sendingTo ChatID
	parked    []func() // see onceSent
}

func newSender(sendsPerMinute int) sender {
	return sender{
		queues: map[queueID]*replyQueue{}, byKey: map[string]*reply{},
		addressed: map[ChatID]int{}, resting: map[ChatID]time.Time{}, missed: map[ChatID]int{}, wake: newBell(),
		pace:       rate.NewLimiter(perMinute(sendsPerMinute), sendBurst),
		urgentPace: rate.NewLimiter(perMinute(sendBurst), urgentBurst),
	}
}

// sendReplies is the one place where sends to the messenger are paced and retried.
func (b *Bridge) sendReplies(ctx context.Context) {
	sendCtx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	stop := context.AfterFunc(ctx, func() {
		pause(sendCtx, sendGrace)
		cancel()
	})
	defer stop()

	for ctx.Err() == nil {
		var next *batch
		var wait time.Duration
		b.update(func() { next, wait = b.nextBatch(time.Now()) })
		if next == nil {
			select {
			case <-b.sender.wake:
			case <-time.After(wait):
			case <-ctx.Done():
			}
			continue
		}
		var id MessageID
		var err error
		if next.emoji != "" {
			err = b.ports.Messenger.React(sendCtx, next.id.chat, *next.ref, next.emoji)
		} else {
			id, err = b.ports.Messenger.Send(sendCtx, next.id.chat, next.text, next.ref)
		}
		b.update(func() { b.afterSend(next, id, err) })
	}
}

// mayLeave holds a reply until it is on disk, so that a crash cannot repeat what it relays.
// While the disk fails, only confirmations go on waiting.
func (b *Bridge) mayLeave(r *reply) bool {
	return r.change <= b.journal.saved || b.journal.err != nil && !r.Confirms
}

// nextBatch returns what to send now, or else how long to wait at most.
func (b *Bridge) nextBatch(now time.Time) (*batch, time.Duration) {
	s := &b.sender
	for chat, until := range s.resting {
		if reached(until, now) {
			delete(s.resting, chat)
		}
	}
	paced, urgentPaced := nextToken(s.pace, now), nextToken(s.urgentPace, now)
	soonest := now.Add(time.Minute)
	var best *reply
	for id, q := range s.queues {
		head := q.replies[0]
		ready := latest(latest(s.pausedUntil, q.notBefore), head.NotBefore)
		if id.urgent {
			ready = latest(ready, earliest(paced, urgentPaced))
		} else {
			ready = latest(ready, latest(paced, s.resting[id.chat]))
		}
		switch {
		case !b.mayLeave(head):
		case ready.After(now):
			soonest = earliest(soonest, ready)
		case best == nil || cmp.Or(cmp.Compare(head.rank(), best.rank()), cmp.Compare(head.Seq, best.Seq)) < 0:
			best = head
		}
	}
	if best == nil {
		return nil, soonest.Sub(now)
	}
	if !s.pace.AllowN(now, 1) {
		s.urgentPace.AllowN(now, 1)
	}
	s.sendingTo = best.Chat
	return b.mergeQueue(best.queueID(), s.queues[best.queueID()], now), 0
}

// rank orders replies: emergencies, then what is meant for one person, then the rest.
func (r *reply) rank() int {
	switch {
	case r.Urgent:
		return 0
	case r.Class == classAnswer || r.Addressed:
		return 1
	default:
		return 2
	}
}

func nextToken(l *rate.Limiter, now time.Time) time.Time {
	missing := 1 - l.TokensAt(now)
	if missing <= 0 {
		return now
	}
	return now.Add(time.Duration(missing/float64(l.Limit())*float64(time.Second)) + time.Millisecond)
}

func (b *Bridge) afterSend(sent *batch, id MessageID, err error) {
	s, now := &b.sender, time.Now()
	if err == nil {
		s.failures, s.rateLimited, sent.queue.failures = 0, false, 0
		s.resting[sent.id.chat] = now.Add(mergeWindow)
		b.delivered(sent, id, now)
		if sent.id.class != classAnswer {
			b.journal.hurry.ring() // until that is on disk, a crash repeats what was relayed
		}
	} else {
		b.sendFailed(sent, err, now)
	}
	parked := s.parked
	s.sendingTo, s.parked = "", nil
	for _, resume := range parked {
		resume()
	}
}

func (b *Bridge) delivered(sent *batch, id MessageID, now time.Time) {
	head := sent.replies[0]
	sent.queue.leftOut -= sent.leftOut
	if b.sender.missed[sent.id.chat] -= sent.missed; b.sender.missed[sent.id.chat] == 0 {
		delete(b.sender.missed, sent.id.chat)
	}
	if sent.rest != "" && !head.gone {
		head.Text = sayContinued(sent.rest)
		b.replies.put(head.key(), head)
		sent.replies = nil
	}
	t := &thread{To: sent.to, Until: b.idsUntil(now)}
	for _, r := range sent.replies {
		b.dropReply(r)
		if r.Ack != nil {
			t.Unread = append(t.Unread, *r.Ack)
			b.acknowledgeDelivery(r)
		}
	}
	if id != "" {
		b.threads.put(threadKey(sent.id.chat, id), t)
	}
}

func (b *Bridge) sendFailed(sent *batch, err error, now time.Time) {
	s, q, head := &b.sender, sent.queue, sent.replies[0]
	failure := &SendError{Retry: RetryAlways}
	errors.As(err, &failure)
	b.stats.SendRetries++
	log := b.log.With("chat", loggable(sent.id.chat), "err", err)
	if failure.Retry == RetryAlways || failure.Retry == RetryAfterPause {
		if s.failures++; s.failures == 1 {
			log.Warn("messages to the chats wait, and will be sent when possible")
		}
		wait := backoff(s.failures, 250*time.Millisecond, 5*time.Second)
		if s.rateLimited = failure.Retry == RetryAfterPause; s.rateLimited {
			wait = cmp.Or(failure.Wait, backoff(s.failures, 10*time.Second, 15*time.Minute))
		}
		s.pausedUntil = now.Add(wait)
		return
	}

	q.failures++
	switch {
	case failure.Retry == RetryFewTimes && q.failures < head.unsureTries():
		q.notBefore = now.Add(backoff(2*q.failures-1, time.Second, time.Minute))
	case failure.Retry == RetryAfterTrust && head.Ack == nil:
		q.notBefore = now.Add(backoff(q.failures, 5*time.Second, time.Minute))
	case sent.emoji != "" && !head.gone:
		head.Emoji, q.failures = "", 0
		b.replies.put(head.key(), head)
	default:
		log.Warn("a message to a chat is given up", "merged", len(sent.replies))
		q.failures = 0
		for _, r := range sent.replies {
			b.giveUp(r)
		}
	}
}

// unsureTries is how often a reply is tried when a failure could be a passing one or not.
func (r *reply) unsureTries() int {
	switch {
	case r.Urgent:
		return 30
	case r.Ack != nil:
		return 4 // its writer is told, and would rather hear soon
	default:
		return 6 // over two minutes
	}
}

// onceSent runs act now, unless the message of ours that it refers to may be the one being sent,
// whose id is not known yet.
func (b *Bridge) onceSent(chat ChatID, id MessageID, act func()) {
	s := &b.sender
	if s.sendingTo == chat && b.threads.get(threadKey(chat, id)) == nil && len(s.parked) < maxParked {
		s.parked = append(s.parked, act)
		return
	}
	act()
}
