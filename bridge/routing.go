package bridge

import (
	"slices"
	"strings"
	"time"

	"takbridge/cot"
)

const (
	// answerWindow is how long plain text counts as the answer to a direct message.
	answerWindow = 10 * time.Minute
	maxWriters   = 20
)

// A destination is a TAK room or person that chat can go to.
type destination struct {
	Room    cot.RoomKind `json:"room"`
	ID      string       `json:"id,omitempty"` // of the room, or the person's uid
	Name    string       `json:"name,omitempty"`
	Members []string     `json:"members,omitempty"` // of a room other than All Chat Rooms
	Route   string       `json:"route,omitempty"`   // on which it was heard
	// AsBridge says that it wrote to the bridge's own contact, which must be the one to answer.
	AsBridge bool `json:"asBridge,omitempty"`
	// Unclear stands for a private destination that is not known. Nothing is sent to it.
	Unclear bool `json:"unclear,omitempty"`
}

func everyone() destination {
	all := cot.AllChat()
	return destination{Room: all.Kind, ID: all.ID, Name: all.Name}
}

func (d *destination) isEveryone() bool { return d.Room == cot.RoomAll && !d.Unclear }

// conversation is equal for destinations that reach the same people under the same contact.
func (d *destination) conversation() string {
	switch {
	case d == nil:
		return ""
	case d.Unclear:
		return "?"
	case d.AsBridge:
		return "bridge\n" + d.ID + "\n" + strings.Join(d.Members, "\n")
	default:
		return "own\n" + d.ID + "\n" + strings.Join(d.Members, "\n")
	}
}

// A thread is a message that the bridge sent to a chat, remembered for quotes and read receipts.
type thread struct {
	To     *destination `json:"to,omitempty"` // nil if a quote of it is like any other message
	Unread []ack        `json:"unread,omitempty"`
	Until  time.Time    `json:"until"`
}

func (t thread) due() time.Time { return t.Until }

func threadKey(chat ChatID, id MessageID) string { return string(chat) + " " + string(id) }

// followQuote returns where a quote sends a message, or says that this can no longer be told.
func (b *Bridge) followQuote(m Message) (to *destination, unknown bool) {
	if t := b.threads.get(threadKey(m.Chat.ID, m.Quote.ID)); t != nil && m.Quote.Ours {
		return t.To, false
	}
	if own := b.seen.get(b.ids.messageKey(m.From.ID, m.Quote.ID)); own != nil {
		return own.To, false
	}
	// Nothing private is relayed to a group, so what is forgotten there was public.
	return nil, m.Quote.Ours && !m.Chat.Group
}

// A writer is someone who wrote directly to a person.
type writer struct {
	From     destination `json:"from"`
	At       time.Time   `json:"at"`
	Answered bool        `json:"answered,omitempty"`
}

// mayBeAnswered says whether text written at a given moment could be meant for w.
func (w writer) mayBeAnswered(at time.Time) bool {
	age := at.Sub(w.At)
	return age <= answerWindow || !w.Answered && age < contactIdle
}

func (b *Bridge) noteWriter(chat ChatID, from destination) {
	p := b.personIn(chat)
	if p == nil {
		return
	}
	p.Writers = slices.DeleteFunc(p.Writers, func(w writer) bool { return w.From.ID == from.ID })
	p.Writers = keepLast(append(p.Writers, writer{From: from, At: time.Now()}), maxWriters)
	b.savePerson(p)
}

func (b *Bridge) noteAnswered(p *person, uid string) {
	if i := slices.IndexFunc(p.Writers, func(w writer) bool { return w.From.ID == uid }); i >= 0 {
		p.Writers[i].Answered = true
		b.savePerson(p)
	}
}

// routePlainText finds the destination of text that names none.
func (b *Bridge) routePlainText(in *inbound) outcome {
	if in.guest || in.Chat.ID == SelfChat || in.Chat.Group && b.cfg.Relay != RelayAll {
		return outcomeIgnored
	}
	if in.Chat.Group || in.was == wasPublic {
		return b.sendChat(in, everyone(), in.Text)
	}
	if in.Edits != "" && b.seen.get(in.root) == nil {
		return b.ask(in, sayEditUnknown)
	}
	var candidates []destination
	inDoubt := false
	for _, w := range in.person.Writers {
		switch age := in.Written.Sub(w.At); {
		case age <= answerWindow:
			// What was written well before the direct message came is no answer to it.
			candidates, inDoubt = append(candidates, w.From), inDoubt || age < -time.Minute
		case w.mayBeAnswered(in.Written):
			candidates, inDoubt = append(candidates, w.From), true
		}
	}
	switch {
	case len(candidates) == 0 || strings.TrimSpace(in.Text) == "":
		return b.sendChat(in, everyone(), in.Text)
	case len(candidates) == 1 && !inDoubt:
		return b.sendChat(in, candidates[0], in.Text)
	}
	names := make([]string, len(candidates))
	for i, c := range candidates {
		names[i] = c.Name
	}
	return b.ask(in, sayWhoFor(names))
}

// ask sends nothing, and sees that neither an edit nor a quote turns the message into a broadcast.
func (b *Bridge) ask(in *inbound, question string) outcome {
	b.keepPrivate(in, destination{Unclear: true})
	b.answer(in, question)
	return outcomeAsked
}

func (b *Bridge) keepPrivate(in *inbound, to destination) {
	in.to = &to
	b.remember(in, func(s *sighting) { s.To, s.Was = &to, "" })
}
