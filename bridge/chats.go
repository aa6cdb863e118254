package bridge

import (
	"maps"
	"slices"
	"time"
)

const (
	// recentlyActive is how long after its last message a chat is told of a gap.
	recentlyActive = 2 * time.Hour
	// gapSpacing is the least time between two notices to one chat; gaps within it are merged.
	gapSpacing = 10 * time.Minute
	// hearingStep is how often the store learns that messages are still being heard.
	hearingStep = 15 * time.Second
	gapsKept    = 10
)

// A chat is a conversation in which something was taken, or a guest's report was.
type chat struct {
	Name    string    `json:"name,omitempty"`
	Bridged bool      `json:"bridged,omitempty"`
	Muted   bool      `json:"muted,omitempty"`
	Active  time.Time `json:"active"`
	Gap     *Gap      `json:"gap,omitempty"` // not yet told
	GapTold time.Time `json:"gapTold,omitzero"`

	lastChange uint64 // the journal's count at its last message
}

// A Gap is a span in which messages may have been missed.
type Gap struct {
	From time.Time `json:"from"`
	To   time.Time `json:"to"`
}

func (c chat) due() time.Time {
	switch {
	case c.Gap != nil:
		return latest(c.Gap.To, c.GapTold.Add(gapSpacing))
	case !c.Bridged:
		return c.Active.Add(recentlyActive)
	default:
		return time.Time{}
	}
}

func (b *Bridge) noteActivity(in *inbound, bridged bool) {
	c := b.chats.get(string(in.Chat.ID))
	if c == nil {
		c = &chat{}
	}
	c.Name, c.Bridged, c.Active = in.Chat.Name, bridged, in.now
	b.chats.put(string(in.Chat.ID), c)
	c.lastChange = b.journal.changes
}

func (b *Bridge) reviewChat(key string, c *chat) {
	if c.Gap == nil {
		b.chats.delete(key)
		return
	}
	b.queueReply(&reply{Chat: ChatID(key), Class: classAnswer, Text: sayGap(*c.Gap)})
	c.Gap, c.GapTold = nil, time.Now()
	b.chats.put(key, c)
}

// audience returns each allowed group, and each allowed direct chat that has written.
func (b *Bridge) audience() []ChatID {
	chats := map[ChatID]bool{}
	for _, id := range b.cfg.Allow.Groups {
		chats[id] = true
	}
	for id, g := range b.grants.rows {
		if g.Group {
			chats[ChatID(id)] = true
		}
	}
	for id, c := range b.chats.rows {
		if c.Bridged {
			chats[ChatID(id)] = true
		}
	}
	return slices.Sorted(maps.Keys(chats))
}

func (b *Bridge) isMuted(id ChatID) bool {
	c := b.chats.get(string(id))
	return c != nil && c.Muted
}

// Hearing says that the messenger is connected. If its transport is lossy, what was written while
// it was away is gone, and the recently active chats are told so.
func (b *Bridge) Hearing(lossy bool) {
	b.update(func() {
		now := time.Now()
		if since := b.deafSince; !since.IsZero() && (lossy || !b.self.HeardUntil.IsZero()) {
			b.noteGap(Gap{From: earliest(since, now), To: now})
		}
		b.deafSince, b.self.HeardUntil, b.self.FetchedAt = time.Time{}, time.Time{}, now
		if lossy {
			b.self.HeardUntil, b.self.FetchedAt = now, time.Time{}
		}
		b.saveSelf()
	})
}

// Deaf says that the messenger has heard nothing since a moment, and will not until [Bridge.Hearing].
func (b *Bridge) Deaf(since time.Time) {
	b.update(func() {
		b.deafSince = earliest(b.deafSince, since)
		if !b.self.HeardUntil.IsZero() {
			b.self.HeardUntil = b.deafSince
		}
		b.self.FetchedAt = time.Time{}
		b.saveSelf()
	})
}

// noteHearing keeps on disk where a gap would start if the process died now.
func (b *Bridge) noteHearing(now time.Time) {
	for _, heard := range []*time.Time{&b.self.HeardUntil, &b.self.FetchedAt} {
		if b.deafSince.IsZero() && !heard.IsZero() && now.Sub(*heard) >= hearingStep {
			*heard = now
			b.saveSelf()
		}
	}
}

func (b *Bridge) noteGap(gap Gap) {
	b.stats.Gaps++
	b.stats.RecentGaps = keepLast(append(b.stats.RecentGaps, gap), gapsKept)
	b.log.Warn("a gap in receiving: messages sent in it may be lost",
		"from", gap.From.UTC().Format(time.RFC3339), "to", gap.To.UTC().Format(time.RFC3339))
	for key, c := range b.chats.rows {
		if gap.From.Sub(c.Active) > recentlyActive {
			continue
		}
		merged := gap
		if c.Gap != nil {
			merged.From = c.Gap.From
		}
		c.Gap = &merged
		b.chats.put(key, c)
	}
}
