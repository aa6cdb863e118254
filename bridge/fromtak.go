package bridge

import (
	"slices"
	"strings"
	"time"

	"takbridge/cot"
)

const (
	// historySlack allows for clocks that differ, when chat is compared with the time a link was set.
	historySlack = 45 * time.Second
	maxMembers   = 500
)

// HandleEvent takes an event from TAK. Route is the way back to its sender, or "" if there is
// none. It drops echoes, repeats and what is meant for others, and never waits for I/O.
func (b *Bridge) HandleEvent(route string, e *cot.Event) {
	if e.Time.IsZero() {
		e = e.Clone()
		e.Complete(time.Now())
	}
	if c, ok := e.Chat(); ok {
		b.update(func() { b.takeChat(route, e, c) })
	} else if r, ok := e.Receipt(); ok {
		b.update(func() { b.takeReceipt(r) })
	} else if alarm, ok := e.Emergency(); ok {
		b.update(func() { b.takeEmergency(route, e, alarm) })
	} else if who, _, ok := e.Presence(); ok && !b.isOurs(who.UID) {
		b.update(func() { b.noteTAKUser(route, who, e, true, time.Now()) })
	} else if uid, _, ok := e.Deletes(); ok {
		b.update(func() {
			if u := b.takUsers.get(uid); u != nil {
				u.onlineUntil = time.Time{}
			}
		})
	}
}

func (b *Bridge) takeChat(route string, e *cot.Event, c cot.Chat) {
	if b.isOurs(c.From.UID) || strings.TrimSpace(c.Text) == "" {
		return
	}
	isPublic, recipients := c.Room.Kind == cot.RoomAll && !e.Private(), b.recipientsOf(c)
	if !isPublic && len(recipients) == 0 {
		return
	}
	now := time.Now()
	// The event's own time is never earlier than it was written, and is what a replay keeps.
	c.Sent = earliest(earliest(c.Sent, e.Time), now)
	age := now.Sub(c.Sent)
	if age > max(b.cfg.MaxAge, b.cfg.Retention) {
		b.noteOldChat(now)
		return // so old that a repeat could not be told from news
	}
	// A sender whose clock is ahead would otherwise be new again when its id is forgotten.
	rememberUntil := b.idsUntil(latest(now, earliest(e.Time, now.Add(contactIdle))))
	key := b.chatKey(c)
	isNew := b.firstSight(key, rememberUntil)
	if !isNew && (isPublic || c.Room.Kind == cot.RoomDirect) {
		return
	}
	isOld := age > b.cfg.MaxAge || isPublic && c.Sent.Before(b.self.LinkedSince[route].Add(-historySlack))
	if isOld {
		b.noteOldChat(now)
	} else if isNew {
		b.noteTAKUser(route, c.From, e, false, now)
	}
	c.From.Callsign = b.callsignOf(c.From)

	// What is written to a person directly is theirs alone.
	if !isOld && (c.Room.Kind != cot.RoomDirect || c.Room.ID == b.uid) {
		b.fireTriggers(key, e, c, rememberUntil)
	}
	switch {
	case !isPublic:
		for _, uid := range recipients {
			b.takeAddressed(route, c, uid, isOld, rememberUntil)
		}
	case !isOld && b.cfg.Relay == RelayAll:
		b.relayToAudience(sayInRoom(everyone().Name, c.From.Callsign, c.Text), "", key, c.Sent, now.Add(b.cfg.Retention))
	}
}

// chatKey is the same for every copy of a message, and for no other.
func (b *Bridge) chatKey(c cot.Chat) string {
	if c.MessageID == "" {
		return b.ids.key("geochat", c.From.UID, c.Room.ID, c.Sent.UTC().Format(time.RFC3339Nano), c.Text)
	}
	return b.ids.key("geochat", c.From.UID, c.Room.ID, c.MessageID)
}

func (b *Bridge) noteOldChat(now time.Time) {
	if b.firstSight(b.ids.key("old chat"), now.Add(answerWindow)) {
		b.log.Info("old chat from TAK is not relayed; that is right for a server's history, otherwise check the clocks")
	}
}

// recipientsOf returns the uids of ours that a message is addressed to.
func (b *Bridge) recipientsOf(c cot.Chat) []string {
	uids := slices.Clone(c.Members)
	switch {
	case c.Room.Kind == cot.RoomDirect:
		uids = []string{c.Room.ID}
	case c.Room.Kind == cot.RoomAll || len(uids) == 0:
		uids = b.contactsCalled(c.Dest)
	}
	// A person's own contact comes before the bridge's, in case both lead to the owner.
	slices.Sort(uids)
	slices.Reverse(uids)
	return slices.DeleteFunc(uids, func(uid string) bool { return !b.isOurs(uid) })
}

// contactsCalled returns the uids of those of our contacts that have one of the callsigns.
func (b *Bridge) contactsCalled(callsigns []string) []string {
	var uids []string
	if slices.Contains(callsigns, b.cfg.Callsign) {
		uids = append(uids, b.uid)
	}
	for _, p := range b.people.rows {
		if p.Contact && slices.Contains(callsigns, p.Callsign) {
			uids = append(uids, p.UID)
		}
	}
	return uids
}

// takeAddressed relays a direct or room message to one of our contacts, or tells its sender why not.
func (b *Bridge) takeAddressed(route string, c cot.Chat, uid string, isOld bool, rememberUntil time.Time) {
	chat, known := b.chatOfContact(uid)
	// A room's members may each be sent their own copy, naming all the others.
	if c.Room.Kind != cot.RoomDirect && !b.firstSight(b.ids.key("copy", b.chatKey(c), string(chat)), rememberUntil) {
		return
	}
	r := b.addressedReply(c, uid, route, time.Now().Add(b.cfg.Retention))
	r.Chat = chat
	why := ""
	switch {
	case b.cfg.Relay == RelayOff:
		why = sayBounceChatOff
	case !known:
		why = sayBounceGone
	case isOld:
		why = sayBounceTooOld
	default:
		b.relayAddressed(r)
	}
	if why != "" && r.Ack != nil {
		b.bounce(*r.Ack, why)
	}
}

// addressedReply words a message for our contact uid, with the way back.
func (b *Bridge) addressedReply(c cot.Chat, uid, route string, until time.Time) *reply {
	back := &destination{Room: cot.RoomDirect, ID: c.From.UID, Name: c.From.Callsign, Route: route, AsBridge: uid == b.uid}
	r := &reply{Class: classRelay, Addressed: true, To: back, Written: c.Sent, Until: until}
	if c.Room.Kind == cot.RoomDirect {
		r.Text = saySaid(c.From.Callsign, c.Text)
		recipient := party{UID: uid, Callsign: takCallsign(c.Room.Name)}
		if p := b.findPerson(func(p *person) bool { return p.UID == uid }); p != nil {
			recipient.Callsign = p.Callsign
		} else if uid == b.uid {
			recipient.Callsign = b.cfg.Callsign
		}
		r.Ack = &ack{
			MessageID: c.MessageID, From: party{c.From.UID, c.From.Callsign}, To: recipient,
			Route: route, IsBounce: strings.HasPrefix(c.Text, sayBouncePrefix),
		}
		return r
	}
	room := takCallsign(c.Room.Name)
	r.Text = sayInRoom(room, c.From.Callsign, c.Text)
	// All Chat Rooms that was addressed after all is answered to its sender alone.
	if c.Room.Kind != cot.RoomAll {
		members := append([]string{c.From.UID}, c.Members[:min(len(c.Members), maxMembers)]...)
		slices.Sort(members)
		back.Room, back.ID, back.Name = c.Room.Kind, c.Room.ID, room
		back.Members = slices.DeleteFunc(slices.Compact(members), func(m string) bool { return m == uid })
	}
	return r
}

func (b *Bridge) relayAddressed(r *reply) {
	if r.Ack != nil {
		b.noteWriter(r.Chat, *r.To)
	}
	b.queueReply(r)
}
