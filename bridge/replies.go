package bridge

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"time"
)

const (
	// maxRelayed bounds the chat that waits for one conversation in one chat.
	maxRelayed = 200
	// maxAddressed bounds the private messages that wait for one chat, from all senders.
	maxAddressed = 1000
	// bareLife is how long an answer without content waits for the messenger.
	bareLife = 24 * time.Hour
)

// A class is a kind of reply. Only replies of one class are merged.
type class string

const (
	classAnswer class = "answer" // the bridge's own words
	classRelay  class = "relay"  // someone's chat
	classAlert  class = "alert"  // someone's emergency
)

// A reply is something to send to a chat.
type reply struct {
	Seq   uint64 `json:"seq"`
	Chat  ChatID `json:"chat"`
	Class class  `json:"class"`
	// Key, if set, lets a newer reply take the place of this one while it waits.
	Key   string      `json:"key,omitempty"`
	Text  string      `json:"text"`
	Ref   *MessageRef `json:"ref,omitempty"`
	Emoji string      `json:"emoji,omitempty"` // put on Ref in place of Text, unless replies pile up
	// Bare takes the place of Text at Until. Without it the reply is given up then.
	Bare      string    `json:"bare,omitempty"`
	Until     time.Time `json:"until"`
	Queued    time.Time `json:"queued"`
	Written   time.Time `json:"written,omitzero"` // of the message that it relays or confirms
	NotBefore time.Time `json:"notBefore,omitzero"`

	To        *destination `json:"to,omitempty"`        // where a quote of it goes
	Addressed bool         `json:"addressed,omitempty"` // relayed to this person alone
	Ack       *ack         `json:"ack,omitempty"`       // who hears of its delivery
	Verdict   string       `json:"verdict,omitempty"`   // set if it may be reduced to a count
	Confirms  bool         `json:"confirms,omitempty"`  // never sent before its message is on disk
	Urgent    bool         `json:"urgent,omitempty"`

	change uint64 // the journal's count when it was queued
	gone   bool
}

func (r reply) due() time.Time { return r.Until }

func (r *reply) key() string { return strconv.FormatUint(r.Seq, 10) }

// A queueID names replies that may be merged: a quote of the result has one destination.
type queueID struct {
	chat         ChatID
	class        class
	conversation string
	urgent       bool
	confirms     bool
	later        bool
}

func (r *reply) queueID() queueID {
	id := queueID{r.Chat, r.Class, r.To.conversation(), r.Urgent, r.Confirms, !r.NotBefore.IsZero()}
	if r.Class == classAlert {
		id.conversation = "" // so that no all-clear overtakes its emergency
	}
	return id
}

// A replyQueue holds replies in order. Some may be gone, but never the first.
type replyQueue struct {
	replies   []*reply
	live      int
	leftOut   int // replies given up since the last send
	failures  int
	notBefore time.Time
}

func (b *Bridge) queueReply(r *reply) {
	if r.Chat == "" {
		return // the operator's own report
	}
	b.sender.lastSeq++
	r.Seq, r.Queued = b.sender.lastSeq, time.Now()
	if r.Until.IsZero() || r.Bare != "" && reached(r.Until, r.Queued) {
		r.Text, r.Bare, r.Until = cmp.Or(r.Bare, r.Text), "", r.Queued.Add(bareLife)
	}
	r.Text = shorten(r.Text, maxSendBytes*maxPartsPerText)
	if older := b.sender.byKey[r.Key]; older != nil {
		b.dropReply(older)
	}
	b.replies.put(r.key(), r)
	r.change = b.journal.changes
	q := b.lineUp(r)
	if r.Class != classAnswer && q.live > maxRelayed {
		b.giveUp(q.replies[0])
	} else if r.Addressed && b.sender.addressed[r.Chat] > maxAddressed {
		b.giveUp(r)
	}
}

func (b *Bridge) lineUp(r *reply) *replyQueue {
	s := &b.sender
	q := s.queues[r.queueID()]
	if q == nil {
		q = &replyQueue{}
		s.queues[r.queueID()] = q
	}
	q.replies = append(q.replies, r)
	q.live++
	if r.Key != "" {
		s.byKey[r.Key] = r
	}
	if r.Addressed {
		s.addressed[r.Chat]++
	}
	return q
}

func (b *Bridge) dropReply(r *reply) {
	if r.gone {
		return
	}
	r.gone = true
	b.replies.delete(r.key())
	s := &b.sender
	delete(s.byKey, r.Key)
	if r.Addressed {
		s.addressed[r.Chat]--
	}
	q := s.queues[r.queueID()]
	q.live--
	for len(q.replies) > 0 && q.replies[0].gone {
		q.replies[0], q.replies = nil, q.replies[1:]
	}
	if q.live == 0 {
		delete(s.queues, r.queueID())
	}
}

// giveUp drops a reply that will never be sent, and tells whoever can be told.
func (b *Bridge) giveUp(r *reply) {
	if r.gone {
		return
	}
	b.stats.Undelivered++
	q := b.sender.queues[r.queueID()]
	b.dropReply(r)
	if q.leftOut++; q.live == 0 && b.mayReceive(r) {
		b.sender.missed[r.Chat] += q.leftOut
	}
	if r.Ack != nil {
		b.bounce(*r.Ack, sayCouldNotDeliver(r.Ack.To.Callsign))
	}
}

func (b *Bridge) expireReply(key string, r *reply) {
	if r.Bare != "" {
		r.Text, r.Bare, r.Until = r.Bare, "", time.Now().Add(bareLife)
		b.replies.put(key, r)
		return
	}
	b.giveUp(r)
}

func (b *Bridge) restoreReplies() {
	bySeq := func(x, y *reply) int { return cmp.Compare(x.Seq, y.Seq) }
	for _, r := range slices.SortedFunc(maps.Values(b.replies.rows), bySeq) {
		b.sender.lastSeq = r.Seq
		b.lineUp(r)
	}
}
