package bridge

import (
	"time"

	"takbridge/cot"
)

// An ack is what it takes to tell the writer of a direct message how it fared.
type ack struct {
	MessageID string `json:"messageId"`
	From      party  `json:"from"` // who wrote it
	To        party  `json:"to"`   // our contact
	Route     string `json:"route,omitempty"`
	// IsBounce says that the message is another bridge's bounce, which is never bounced in turn.
	IsBounce bool `json:"isBounce,omitempty"`
}

type party struct {
	UID      string `json:"uid"`
	Callsign string `json:"callsign"`
}

func (p party) identity() cot.Identity { return cot.Identity{UID: p.UID, Callsign: p.Callsign} }

// acknowledgeDelivery also restarts the time in which plain text is an answer.
func (b *Bridge) acknowledgeDelivery(r *reply) {
	if time.Since(r.Queued) > answerWindow/10 {
		b.noteWriter(r.Chat, *r.To)
	}
	if !b.isOurs(r.Ack.From.UID) {
		b.sendReceipt(*r.Ack, cot.ReceiptDelivered)
	}
}

// HandleRead takes the ids of our messages that a person has read.
func (b *Bridge) HandleRead(reader Person, ids []MessageID) {
	chat := ChatID(reader.ID)
	if reader.Owner {
		chat = SelfChat
	}
	b.update(func() {
		for _, id := range ids {
			b.onceSent(chat, id, func() { b.noteRead(threadKey(chat, id)) })
		}
	})
}

func (b *Bridge) noteRead(key string) {
	t := b.threads.get(key)
	if t == nil || len(t.Unread) == 0 {
		return
	}
	for _, a := range t.Unread {
		b.sendReceipt(a, cot.ReceiptRead)
	}
	t.Unread = nil
	b.threads.put(key, t)
}

func (b *Bridge) sendReceipt(a ack, kind cot.ReceiptKind) {
	r := cot.Receipt{Kind: kind, MessageID: a.MessageID, From: a.To.identity(), To: a.From.identity()}
	if b.isOurs(a.From.UID) {
		b.takeReceipt(r)
	} else if a.MessageID != "" {
		b.sendBack(a, r.Event(time.Now()))
	}
}

// bounce tells the writer of a direct message that it will not arrive.
func (b *Bridge) bounce(a ack, why string) {
	if b.isOurs(a.From.UID) {
		b.sendReceipt(a, cot.ReceiptBounced)
		return
	}
	now := time.Now()
	const spacing = 5 * time.Second // so that a flood is not answered with one
	if a.IsBounce || !b.firstSight(b.ids.key("bounce", a.From.UID, a.To.UID, why), now.Add(spacing)) {
		return
	}
	b.sendBack(a, cot.Chat{
		MessageID: b.ids.uuid("bounce", a.From.UID, a.MessageID), From: a.To.identity(),
		Room: cot.Room{Kind: cot.RoomDirect, ID: a.From.UID, Name: a.From.Callsign}, Dest: []string{a.From.Callsign},
		Text: sayBouncePrefix + why, Sent: now,
	}.Event(now))
}

func (b *Bridge) sendBack(a ack, e *cot.Event) {
	if route := b.routeTo(a.From.UID, a.Route); route != "" {
		template := parcel{Lane: a.To.UID, From: a.To.UID, Until: time.Now().Add(b.cfg.MaxAge)}
		_ = b.postEvent(e, []string{route}, template, nil) // logged, and there is nobody else to tell
	}
}

// An awaitedReceipt is a direct message that we sent. Its key is the GeoChat message id.
type awaitedReceipt struct {
	Chat      ChatID      `json:"chat"`
	Ref       *MessageRef `json:"ref"`
	To        destination `json:"to"`
	Delivered bool        `json:"delivered,omitempty"`
	Bounced   bool        `json:"bounced,omitempty"`
	Until     time.Time   `json:"until"`
}

func (a awaitedReceipt) due() time.Time { return a.Until }

func (b *Bridge) awaitReceipts(in *inbound, messageID string, to destination) {
	b.awaited.put(messageID, &awaitedReceipt{Chat: in.Chat.ID, Ref: in.ref(), To: to, Until: b.idsUntil(in.now)})
}

// takeReceipt tells the sender of a direct message each piece of news once.
func (b *Bridge) takeReceipt(r cot.Receipt) {
	a := b.awaited.get(r.MessageID)
	if a == nil || r.Kind != cot.ReceiptBounced && r.From.UID != "" && r.From.UID != a.To.ID {
		return
	}
	var news string
	switch {
	case r.Kind == cot.ReceiptRead:
		news = sayRead(a.To.Name)
		b.awaited.delete(r.MessageID)
	case r.Kind == cot.ReceiptDelivered && !a.Delivered:
		news, a.Delivered = sayDelivered(a.To.Name), true
		b.awaited.put(r.MessageID, a)
	case r.Kind == cot.ReceiptBounced && !a.Delivered && !a.Bounced:
		news, a.Bounced = sayBounced(a.To.Name), true
		b.awaited.put(r.MessageID, a)
	default:
		return
	}
	// Confirms puts it in line behind "sent".
	b.queueReply(&reply{Chat: a.Chat, Class: classAnswer, Ref: a.Ref, To: &a.To, Text: news, Confirms: true})
}
