package bridge

import (
	"slices"
	"strings"
	"time"

	"golang.org/x/time/rate"
)

const (
	senderBurst   = 300
	maxTurnedAway = 100
)

// A grant allows a person or group beside Config.Allow. Its key is their id.
type grant struct {
	Name  string `json:"name,omitempty"`
	Group bool   `json:"group,omitempty"`
}

func (grant) due() time.Time { return time.Time{} }

func (a AllowList) ids() map[string]bool {
	ids := map[string]bool{}
	for _, id := range a.People {
		ids[id] = true
	}
	for _, id := range a.Groups {
		ids[string(id)] = true
	}
	if a.Self {
		ids[string(SelfChat)] = true
	}
	delete(ids, "")
	return ids
}

func (b *Bridge) isListed(id string) bool { return b.listed[id] || b.grants.get(id) != nil }

// allowsDirect says whether a person's direct chat is bridged.
func (b *Bridge) allowsDirect(who Person) bool {
	if known := b.people.get(string(who.ID)); known != nil && who.Alias == "" {
		who.Alias = known.Alias
	}
	return b.isListed(string(who.ID)) || b.isListed(who.Alias) || who.Owner && b.isListed(string(SelfChat))
}

func (b *Bridge) allowsChat(id ChatID) bool {
	if b.isListed(string(id)) {
		return true
	}
	p := b.personIn(id)
	return p != nil && b.allowsDirect(p.who())
}

// Allows says whether a chat is bridged.
func (b *Bridge) Allows(id ChatID) (allowed bool) {
	b.update(func() { allowed = b.allowsChat(id) })
	return allowed
}

// Knows says whether a person is allowed, or has written in an allowed group.
func (b *Bridge) Knows(who Person) (known bool) {
	b.update(func() { known = b.allowsDirect(who) || b.people.get(string(who.ID)) != nil })
	return known
}

// HandleMembers takes the ids or aliases of all who are in a group now. Someone who was allowed
// only through it, and has left, is allowed no more.
func (b *Bridge) HandleMembers(group Chat, members []string) {
	b.update(func() {
		if c := b.chats.get(string(group.ID)); c != nil && group.Name != "" {
			c.Name = group.Name
			b.chats.put(string(group.ID), c)
		}
		for key, p := range b.people.rows {
			stays := slices.Contains(members, string(p.ID)) || p.Alias != "" && slices.Contains(members, p.Alias)
			if i := slices.Index(p.Groups, group.ID); i >= 0 && !stays {
				p.Groups = slices.Delete(p.Groups, i, i+1)
				b.people.put(key, p)
			}
		}
		b.reviewAccess()
	})
}

// reviewAccess forgets whoever is no longer allowed, with what was still to be relayed to them.
func (b *Bridge) reviewAccess() {
	for key, p := range b.people.rows {
		if !b.allowsDirect(p.who()) && !slices.ContainsFunc(p.Groups, b.allowsChat) {
			b.people.delete(key)
		}
	}
	for key, c := range b.chats.rows {
		if c.Bridged && !b.allowsChat(ChatID(key)) {
			b.chats.delete(key)
		}
	}
	for _, r := range b.replies.rows {
		if !b.mayReceive(r) {
			b.giveUp(r)
		}
	}
	b.announce()
}

func (b *Bridge) mayReceive(r *reply) bool {
	switch {
	case r.Class == classAnswer:
		return true
	case r.Addressed:
		return r.Chat == SelfChat || b.personIn(r.Chat) != nil
	default:
		return b.allowsChat(r.Chat)
	}
}

// turnAway notes who wrote, in memory only, so that the operator can allow them.
func (b *Bridge) turnAway(m Message, now time.Time) {
	entry := RosterEntry{ID: string(m.Chat.ID), Name: m.From.Name, Group: m.Chat.Group, LastSeen: now}
	if m.Chat.Group {
		entry.Name = m.Chat.Name
	}
	entry.Name = shorten(entry.Name, 200)
	if i := slices.IndexFunc(b.turnedAway, func(e RosterEntry) bool { return e.ID == entry.ID }); i >= 0 {
		b.turnedAway = slices.Delete(b.turnedAway, i, i+1)
	} else {
		b.log.Info("a chat is not allowed; to allow it, use the console or add its id to SIGNAL_ALLOW",
			"id", loggable(m.Chat.ID), "name", cleanName(entry.Name))
	}
	b.turnedAway = keepLast(append(b.turnedAway, entry), maxTurnedAway)
}

// loggable masks an id that is a phone number.
func loggable(id ChatID) string {
	if s := string(id); strings.HasPrefix(s, "+") && len(s) > 4 {
		return "+…" + s[len(s)-3:]
	}
	return string(id)
}

func keepLast[T any](list []T, n int) []T { return slices.Delete(list, 0, max(0, len(list)-n)) }

func (b *Bridge) withinRate(id PersonID, now time.Time) bool {
	if b.cfg.SenderRate <= 0 {
		return true
	}
	if b.limiters[id] == nil {
		b.limiters[id] = rate.NewLimiter(perMinute(b.cfg.SenderRate), senderBurst)
	}
	return b.limiters[id].AllowN(now, 1)
}

func (b *Bridge) forgetIdleLimiters(now time.Time) {
	for id, limiter := range b.limiters {
		if limiter.TokensAt(now) >= senderBurst {
			delete(b.limiters, id)
		}
	}
}

func perMinute(n int) rate.Limit { return rate.Limit(float64(n) / 60) }
