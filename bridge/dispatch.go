package bridge

import (
	"slices"
	"time"
)

// queuedAfter is how long links get before the sender hears "queued".
const queuedAfter = 1500 * time.Millisecond

// A linkState is how far a message has come on one link.
type linkState string

const (
	linkQueued   linkState = "queued"
	linkSent     linkState = "sent"
	linkExpired  linkState = "expired"
	linkFailed   linkState = "failed"
	linkReplaced linkState = "replaced" // by a newer message, which has its own answer
)

// A progress is how far a message has come on all its links. It only ever advances.
type progress int

const (
	progressNone   progress = iota
	progressQueued          // on no link yet
	progressPartly          // on some
	progressDone            // on all that it ever will
)

// A confirmation is how good news is told: in words, by an emoji, or, if neither, not at all.
type confirmation struct {
	Text  bool   `json:"text,omitempty"`
	Emoji string `json:"emoji,omitempty"`
}

var inWords = confirmation{Text: true}

func (b *Bridge) confirmation(in Chat, emoji string) confirmation {
	switch mode := b.cfg.Confirm; {
	case mode == ConfirmOff:
		return confirmation{}
	case mode == ConfirmReaction, mode == ConfirmAuto && in.Group:
		return confirmation{Emoji: emoji}
	default:
		return inWords
	}
}

// A dispatch follows the parcels of one message, and tells its sender how they fare.
type dispatch struct {
	Chat    ChatID       `json:"chat"`
	Ref     *MessageRef  `json:"ref,omitempty"`
	Written time.Time    `json:"written"`
	Confirm confirmation `json:"confirm"`
	Subject string       `json:"subject,omitempty"` // what is being sent, in words
	Notes   string       `json:"notes,omitempty"`   // said with the first answer, whatever Confirm is
	To      *destination `json:"to,omitempty"`      // where a quote of the answer goes
	Urgent  bool         `json:"urgent,omitempty"`
	// Counts says that in a flood the answer may be reduced to a number of reports.
	Counts bool `json:"counts,omitempty"`

	Links     map[string]linkState `json:"links,omitempty"`
	Wrote     bool                 `json:"wrote,omitempty"` // something was really written; not so for the removal of what never went out
	Told      progress             `json:"told,omitempty"`
	AnswerBy  time.Time            `json:"answerBy,omitzero"`
	KeepUntil time.Time            `json:"keepUntil,omitzero"`

	key     string
	waiting []*parcel
}

func (d dispatch) due() time.Time { return earliest(d.AnswerBy, d.KeepUntil) }

// newDispatch starts an answer, in place of any under the same key. Post its parcels, then launch it.
func (b *Bridge) newDispatch(in *inbound, key string, confirm confirmation) *dispatch {
	b.cancelDispatch(key)
	d := &dispatch{
		key: key, Chat: in.Chat.ID, Written: in.Written, Confirm: confirm,
		Links: map[string]linkState{}, AnswerBy: in.now.Add(queuedAfter), KeepUntil: in.keepUntil,
	}
	if in.Deletes == "" {
		d.Ref = in.ref()
	} else if !confirm.Text {
		d.Confirm = confirmation{} // there is nothing left to react to
	}
	return d
}

// cancelDispatch drops an answer that is out of date, and returns the parcels that it waited for.
func (b *Bridge) cancelDispatch(key string) []*parcel {
	d := b.dispatches.get(key)
	if d == nil {
		return nil
	}
	for _, p := range d.waiting {
		p.dispatch, p.Dispatch, p.Chat = nil, "", ""
		d.Links[p.Route] = linkReplaced
		b.parcels.put(p.key(), p)
	}
	b.dispatches.delete(key)
	return d.waiting
}

func (d *dispatch) await(p *parcel) {
	p.dispatch = d
	d.waiting = append(d.waiting, p)
	if d.Links[p.Route] == "" {
		d.Links[p.Route] = linkQueued
	}
}

func (b *Bridge) launch(d *dispatch) {
	b.dispatches.put(d.key, d)
	b.answerIfDue(d)
}

// resolve tells a parcel's dispatch what became of it. A link counts as sent once all its parcels are.
func (b *Bridge) resolve(p *parcel, state linkState) {
	d := p.dispatch
	p.dispatch, p.Dispatch = nil, ""
	if d == nil {
		return
	}
	d.waiting = slices.DeleteFunc(d.waiting, func(other *parcel) bool { return other == p })
	more := slices.ContainsFunc(d.waiting, func(other *parcel) bool { return other.Route == p.Route })
	if d.Links[p.Route] == linkQueued && (state != linkSent || !more) {
		d.Links[p.Route] = state
	}
	if b.dispatches.get(d.key) == d {
		b.launch(d)
	}
}

func (b *Bridge) reviewDispatch(_ string, d *dispatch) {
	now := time.Now()
	if reached(d.KeepUntil, now) {
		d.Subject, d.Notes, d.KeepUntil = "", "", time.Time{}
	}
	if reached(d.AnswerBy, now) {
		d.AnswerBy = time.Time{}
	}
	b.launch(d)
}

// answerIfDue speaks when all links are decided, or when they have had their time and there is news.
func (b *Bridge) answerIfDue(d *dispatch) {
	tally := map[linkState]int{}
	for _, state := range d.Links {
		tally[state]++
	}
	sent, total := tally[linkSent], len(d.Links)
	now := progressQueued
	switch {
	case len(d.waiting) == 0:
		now = progressDone
		b.dispatches.delete(d.key)
	case !d.AnswerBy.IsZero():
		return
	case sent > 0:
		now = progressPartly
	}
	if now <= d.Told || tally[linkReplaced] > 0 {
		return
	}
	if d.Told != progressNone && b.sender.byKey[d.key] == nil {
		d.Notes = "" // they went with the earlier answer
	}
	d.Told = now

	r := &reply{
		Chat: d.Chat, Class: classAnswer, Key: d.key, Ref: d.Ref, To: d.To,
		Until: d.KeepUntil, Written: d.Written, Confirms: true, Urgent: d.Urgent,
	}
	allWell := now == progressDone && sent == total && total > 0
	verdict := sayVerdict(now, sent, total)
	if allWell && !d.Wrote {
		verdict = sayWithdrawn
	}
	switch {
	case d.Notes != "" || now == progressDone && !allWell || d.Confirm.Text:
	case d.Confirm.Emoji == "":
		return
	case allWell:
		r.Emoji = d.Confirm.Emoji
	case now == progressQueued:
		r.Emoji = emojiQueued
	}
	if d.Counts && d.Notes == "" {
		r.Verdict = verdict
	}
	r.Bare = sayAnswer(verdict, sayMessageOf(d.Written), "")
	r.Text = r.Bare
	if d.Subject != "" {
		r.Text = sayAnswer(verdict, d.Subject, d.Notes)
	}
	b.queueReply(r)
}

// answer replies in words to a message.
func (b *Bridge) answer(in *inbound, text string) {
	b.queueReply(&reply{
		Chat: in.Chat.ID, Class: classAnswer, Ref: in.ref(), To: in.to,
		Text: text, Bare: sayAnswerGone(in.Written), Until: in.keepUntil,
	})
}

func (b *Bridge) refuse(in *inbound, why string) outcome {
	b.answer(in, why)
	return outcomeRefused
}

// refuseInBulk refuses one of many messages; a chat hears of it at most every few seconds.
func (b *Bridge) refuseInBulk(in *inbound, why string) {
	const spacing = 10 * time.Second
	key := "bulk " + string(in.Chat.ID) + " " + string(in.From.ID)
	r := &reply{Chat: in.Chat.ID, Class: classAnswer, Key: key, Ref: in.ref(), Text: why}
	if waiting := b.sender.byKey[key]; waiting != nil {
		r.NotBefore = waiting.NotBefore
	} else if !b.firstSight(b.ids.key(key), in.now.Add(spacing)) {
		r.NotBefore = in.now.Add(spacing)
	}
	b.queueReply(r)
}

// notify tells a chat something that holds no content, in place of any unsent notice on that topic.
func (b *Bridge) notify(to ChatID, topic, text string) {
	b.queueReply(&reply{Chat: to, Class: classAnswer, Key: topic + " " + string(to), Text: text})
}

// warnOfUnsaved tells each chat whose confirmations are held back by the store why they are.
func (b *Bridge) warnOfUnsaved() {
	const spacing = 10 * time.Minute
	now := time.Now()
	for key, c := range b.chats.rows {
		if c.lastChange > b.journal.saved && b.firstSight(b.ids.key("unsaved", key), now.Add(spacing)) {
			b.notify(ChatID(key), "unsaved", sayCannotSave)
		}
	}
}
