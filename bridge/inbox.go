package bridge

import (
	"cmp"
	"strings"
	"time"

	"takbridge/parse"
)

// maxQueued bounds the parcels that wait for TAK. Past it only corrections and emergencies are taken.
const maxQueued = 500_000

// A sighting records that something was taken, so that a repeat is not.
type sighting struct {
	Until time.Time `json:"until"`
	// Root is, for an edit, the key of the message as first sent.
	Root string `json:"root,omitempty"`
	// To is where a private message went. Its edits and follow-ups go there too.
	To  *destination `json:"to,omitempty"`
	Was pastLife     `json:"was,omitempty"`
}

// A pastLife is what a message became, where that matters to its edits.
type pastLife string

const (
	wasPublic pastLife = "public" // it went to All Chat Rooms
	wasSOS    pastLife = "sos"
	wasUndone pastLife = "undone" // an /undo, or the report that it removed
)

func (s sighting) due() time.Time { return s.Until }

// firstSight records a key, and says whether it is new.
func (b *Bridge) firstSight(key string, until time.Time) bool {
	if s := b.seen.get(key); s != nil && !reached(s.Until, time.Now()) {
		return false
	}
	b.seen.put(key, &sighting{Until: until})
	return true
}

// An inbound is a message on its way through the rules.
type inbound struct {
	Message
	now       time.Time
	stamp     time.Time // by its author's clock, which orders their messages; Written is never after now
	key, root string    // of this version, and of the message as first sent
	keepUntil time.Time // when its content must be gone
	person    *person   // nil for a guest
	guest     bool      // admitted only by AllowList.Anyone

	to           *destination // where its quote, or its earlier version, sends it
	was          pastLife     // of its earlier version
	unknownQuote bool         // it quotes something of ours that is no longer known
}

func (in *inbound) ref() *MessageRef { return &MessageRef{Author: in.From.ID, ID: in.ID} }

// HandleMessage takes a message, an edit or a deletion from any chat: it drops repeats and chats
// that are not allowed. It never waits for I/O; see [Bridge.Sync].
func (b *Bridge) HandleMessage(m Message) {
	b.update(func() {
		take := func() { b.stats.Messages[string(b.take(m))]++ }
		if m.Quote != nil && m.Quote.Ours {
			b.onceSent(m.Chat.ID, m.Quote.ID, take)
		} else {
			take()
		}
	})
}

// take decides whether a message is read at all.
func (b *Bridge) take(m Message) outcome {
	in := b.newInbound(m)
	if b.seen.get(in.key) != nil {
		return outcomeRepeat
	}
	bridged := b.isListed(string(m.Chat.ID)) || !m.Chat.Group && b.allowsDirect(m.From)
	in.person = b.people.get(string(m.From.ID))
	answering := in.to != nil && !m.Chat.Group && (in.person != nil || m.Chat.ID == SelfChat)
	if !bridged && !answering && !cancelsSOS(in) {
		in.guest = b.cfg.Allow.Anyone && !m.Chat.Group && m.Chat.ID != SelfChat
		if !in.guest {
			b.turnAway(m, in.now)
			return outcomeTurnedAway
		}
		// A guest was never sent anything private, unless they are also in an allowed group.
		in.to, in.unknownQuote = nil, in.unknownQuote && in.person != nil
		in.person = nil
	}

	if m.Deletes != "" {
		b.retractForgotten(in)
	}
	in.Text = b.nameMentions(m)
	cmd, isCommand := readCommand(in.Text)
	var reading parse.Result
	if !isCommand && m.Deletes == "" {
		reading = b.read(in.Text, m.Truncated)
	}
	concernsMarkers := isReport(reading) || b.reports.get(in.root) != nil
	if in.guest && !concernsMarkers && !cmd.known() {
		b.turnAway(m, in.now)
		return outcomeTurnedAway
	}

	b.markSeen(in)
	if m.Chat.ID == SelfChat && !concernsMarkers && !cmd.known() && in.to == nil && !in.unknownQuote {
		return outcomeIgnored
	}
	if bridged || in.person != nil {
		in.person = b.meet(in)
	}
	if bridged || in.guest {
		b.noteActivity(in, bridged)
	}
	return b.act(in, cmd, isCommand, reading)
}

// act decides what a message becomes.
func (b *Bridge) act(in *inbound, cmd command, isCommand bool, reading parse.Result) outcome {
	if in.Deletes != "" {
		return b.withdraw(in)
	}
	if overtaken := b.placeInHistory(in); overtaken {
		return outcomeRepeat
	}
	correction := b.hasMarkers(in.root)
	switch {
	case cmd.name == "sos" && !in.guest:
		return b.runCommand(in, cmd)
	case (in.Chat.Group || in.Chat.ID == SelfChat) && bridgeOpenings.MatchString(in.Text):
		return outcomeIgnored
	case !b.withinRate(in.From.ID, in.now):
		b.refuseInBulk(in, sayTooFast)
		return outcomeRateLimited
	case len(b.parcels.rows) >= maxQueued && !correction:
		b.refuseInBulk(in, sayQueueFull)
		return outcomeRateLimited
	case in.was == wasUndone:
		return b.refuse(in, sayUndone)
	case isCommand:
		return b.runCommand(in, cmd)
	case correction:
		return b.plot(in, reading)
	case in.unknownQuote:
		return b.ask(in, sayQuoteUnknown)
	case in.to != nil:
		return b.sendChat(in, *in.to, in.Text)
	case isReport(reading):
		return b.plot(in, reading)
	default:
		return b.routePlainText(in)
	}
}

func (b *Bridge) newInbound(m Message) *inbound {
	now := time.Now()
	if m.Received.IsZero() {
		m.Received = now
	}
	in := &inbound{Message: m, now: now, key: b.ids.messageKey(m.From.ID, m.ID), keepUntil: now.Add(b.cfg.Retention)}
	in.Written, in.stamp = earliest(m.Written, now), cmp.Or(m.Written, now)
	if m.Timer > 0 {
		in.keepUntil = earliest(in.keepUntil, now.Add(m.Timer))
	}

	// The author is part of the key, so nobody can change another's message.
	in.root = in.key
	if target := m.Edits + m.Deletes; target != "" {
		in.root = b.ids.messageKey(m.From.ID, target)
		s := b.seen.get(in.root)
		if s != nil && s.Root != "" {
			in.root = s.Root
			s = cmp.Or(b.seen.get(in.root), s)
		}
		if s != nil {
			in.to, in.was = s.To, s.Was
		}
	}
	if in.to == nil && m.Quote != nil {
		in.to, in.unknownQuote = b.followQuote(m)
	}
	return in
}

func (b *Bridge) markSeen(in *inbound) {
	s := &sighting{Until: b.idsUntil(in.now)}
	if in.root != in.key {
		s.Root = in.root
		if r := b.reports.get(in.root); r != nil {
			s.Until = latest(s.Until, r.Until)
		}
	}
	b.seen.put(in.key, s)
}

// remember changes what is known of a message, in this version and as first sent.
func (b *Bridge) remember(in *inbound, change func(*sighting)) {
	for _, key := range []string{in.key, in.root} {
		if s := b.seen.get(key); s != nil {
			change(s)
			b.seen.put(key, s)
		}
	}
}

func (b *Bridge) read(text string, truncated bool) parse.Result {
	opts := b.cfg.Reading
	opts.Truncated = truncated
	return parse.Message(text, opts)
}

func isReport(r parse.Result) bool { return len(r.Reports)+len(r.Problems) > 0 }

func (b *Bridge) tooOld(in *inbound) bool { return in.now.Sub(in.Written) > b.cfg.MaxAge }

// nameMentions puts a callsign in place of each mention.
func (b *Bridge) nameMentions(m Message) string {
	if len(m.Mentions) == 0 {
		return m.Text
	}
	parts := strings.SplitN(m.Text, "\uFFFC", len(m.Mentions)+1)
	for i := range len(parts) - 1 {
		name := saySomeone
		if p := b.people.get(string(m.Mentions[i])); p != nil {
			name = p.Callsign
		}
		parts[i] += "@" + name
	}
	return strings.Join(parts, "")
}
