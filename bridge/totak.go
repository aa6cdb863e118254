package bridge

import (
	"cmp"
	"strings"
	"time"

	"takbridge/cot"
)

// maxChatBytes bounds one message, which may go out as several events.
const maxChatBytes = 8000

// sendChat sends a person's text to a destination, and tells them where it went.
func (b *Bridge) sendChat(in *inbound, to destination, text string) outcome {
	if to.Unclear {
		return b.ask(in, sayQuoteUnknown)
	}
	if in.to = nil; to.isEveryone() {
		b.remember(in, func(s *sighting) { s.To, s.Was = nil, wasPublic })
	} else {
		b.keepPrivate(in, to)
	}
	if text = strings.TrimSpace(text); text == "" {
		if in.Attachment && !in.Chat.Group {
			return b.refuse(in, sayNoAttachments)
		}
		return outcomeIgnored
	}
	if why := b.whyNotSend(in, to); why != "" {
		return b.refuse(in, why)
	}

	confirm := inWords
	// Only in a group does it go without saying where text goes.
	if to.isEveryone() && (in.Chat.Group || b.cfg.Confirm != ConfirmOff) {
		confirm = b.confirmation(in.Chat, emojiEveryone)
	}
	if in.Edits != "" {
		b.recallChat(in.root)
	}
	d := b.newDispatch(in, in.root, confirm)
	d.To, d.Subject, d.Notes = in.to, sayChatTo(to.Name), b.chatNotes(in, to, text)

	text = shorten(text, maxChatBytes)
	if in.Edits != "" {
		text = sayEdited(text)
	}
	out := cot.Chat{
		MessageID: b.ids.uuid("chat", in.key), From: b.speakerFor(in.person),
		Room: cot.Room{Kind: to.Room, ID: to.ID, Name: to.Name}, Text: text, Sent: in.Written,
	}
	if to.AsBridge {
		out.From = b.ownIdentity()
	}
	if to.isEveryone() {
		b.sendToEveryone(in, out, d)
	} else {
		b.sendToMembers(in, out, to, d)
	}
	b.launch(d)
	return outcomeRelayed
}

func (b *Bridge) whyNotSend(in *inbound, to destination) string {
	switch {
	case b.cfg.Relay == RelayOff:
		return sayChatOff
	case to.isEveryone() && b.cfg.Relay == RelayDirect:
		return sayAllChatOff
	case b.tooOld(in):
		return sayChatTooOld(in.now.Sub(in.Written))
	case !to.isEveryone() && !to.AsBridge && (in.person == nil || !in.person.Contact):
		return sayNoDirectChat
	case to.Room == cot.RoomDirect && !b.isOurs(to.ID) && b.sharesCallsign(to.ID, to.Name, to.Route):
		return sayCallsignShared(to.Name)
	default:
		return ""
	}
}

func (b *Bridge) chatNotes(in *inbound, to destination, text string) string {
	var notes []string
	if len(b.read(text, in.Truncated).Reports) > 0 {
		notes = append(notes, sayNotPlotted)
	}
	if in.Truncated || len(text) > maxChatBytes {
		notes = append(notes, sayTruncated)
	}
	if in.Attachment && !in.Chat.Group {
		notes = append(notes, sayNoAttachments)
	}
	switch {
	case to.isEveryone() && len(b.links) == 0:
		notes = append(notes, sayNoLinks)
	case to.Room == cot.RoomDirect && !b.isOurs(to.ID) && b.routeTo(to.ID, to.Route) == "":
		notes = append(notes, sayNoWayTo(to.Name))
	}
	return lines(notes...)
}

func (b *Bridge) sendToEveryone(in *inbound, out cot.Chat, d *dispatch) {
	author := out.From.Callsign
	if in.person != nil {
		author = in.person.Callsign
	}
	b.relayToAudience(sayInRoom(out.Room.Name, author, out.Text), in.Chat.ID, in.root, in.Written, in.keepUntil)
	if in.person != nil && !in.person.Contact {
		out.Text = saySaid(author, out.Text)
	}
	for _, part := range out.Split() {
		e := part.Event(in.now)
		b.postChat(in, e, b.links, out.From.UID, d)
		b.publish(in, e.UID, func() *cot.Event { return e })
	}
}

// sendToMembers sends to one person, or to each member of a room, on the route where they are.
func (b *Bridge) sendToMembers(in *inbound, out cot.Chat, to destination, d *dispatch) {
	members := to.Members
	if to.Room == cot.RoomDirect {
		members = []string{to.ID}
		b.awaitReceipts(in, out.MessageID, to)
		if in.person != nil {
			b.noteAnswered(in.person, to.ID)
		}
	}
	out.Members = members
	missed := 0
	for _, uid := range members {
		if b.isOurs(uid) {
			b.sendToOurOwn(in, out, uid, d)
			continue
		}
		route, u := b.routeTo(uid, to.Route), b.takUsers.get(uid)
		callsign := ""
		if u != nil {
			callsign = u.Callsign
		}
		if to.Room == cot.RoomDirect {
			callsign = cmp.Or(callsign, to.Name)
		}
		// Without a callsign to route by, a server would give it to everyone.
		if route == "" || callsign == "" || b.sharesCallsign(uid, callsign, route) {
			missed++
			continue
		}
		out.Dest = []string{callsign}
		for _, part := range out.Split() {
			b.postChat(in, part.Event(in.now), []string{route}, out.From.UID, d)
		}
	}
	if missed > 0 && to.Room != cot.RoomDirect {
		d.Notes = lines(d.Notes, sayMembersMissed(missed))
	}
}

// sendToOurOwn passes a message from one bridged person to another, without TAK.
func (b *Bridge) sendToOurOwn(in *inbound, out cot.Chat, uid string, d *dispatch) {
	const inside = "" // stands for a route in the dispatch
	chat, known := b.chatOfContact(uid)
	if !known || uid == out.From.UID && out.Room.Kind != cot.RoomDirect {
		return
	}
	d.Links[inside], d.Wrote = linkSent, true
	r := b.addressedReply(out, uid, inside, in.keepUntil)
	r.Chat, r.Key = chat, relayKey(in.root, chat)
	b.relayAddressed(r)
}

func (b *Bridge) postChat(in *inbound, e *cot.Event, routes []string, from string, d *dispatch) {
	until := earliest(in.keepUntil, in.Written.Add(b.cfg.MaxAge))
	_ = b.postEvent(e, routes, parcel{Lane: from, From: from, Until: until}, d) // d hears of a failure
}

// recallChat stops whatever still waits of a message that was edited or deleted.
func (b *Bridge) recallChat(root string) {
	for _, p := range b.cancelDispatch(root) {
		b.discard(p, linkReplaced)
	}
	chats := b.audience()
	for _, p := range b.people.rows {
		chats = append(chats, p.directChat())
	}
	for _, chat := range chats {
		if r := b.sender.byKey[relayKey(root, chat)]; r != nil {
			b.dropReply(r)
		}
	}
}

func relayKey(origin string, to ChatID) string { return "relay " + origin + " " + string(to) }

// relayToAudience gives a line of All Chat Rooms to every bridged chat but the one that it came from.
func (b *Bridge) relayToAudience(line string, from ChatID, origin string, written, until time.Time) {
	all := everyone()
	for _, chat := range b.audience() {
		if chat != from && !b.isMuted(chat) {
			b.queueReply(&reply{
				Chat: chat, Class: classRelay, Key: relayKey(origin, chat), Text: line,
				To: &all, Written: written, Until: until,
			})
		}
	}
}
