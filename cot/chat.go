package cot

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"
)

const (
	allChatRooms  = "All Chat Rooms"
	chatUIDPrefix = "GeoChat."
	chatLifetime  = 24 * time.Hour

	parentRoot   = "RootContactGroup"
	parentTeams  = "TeamGroups"
	parentCustom = "UserGroups"
)

// A RoomKind says who a chat room is for.
type RoomKind int

// The kinds of room.
const (
	RoomAll    RoomKind = iota // everyone
	RoomDirect                 // one person
	RoomTeam                   // a team colour
	RoomRole                   // a role, such as Medic
	RoomCustom                 // a group that a user made
)

// A Room is where a chat message is said. In a direct one, ID is the recipient's uid and Name
// their callsign.
type Room struct {
	Kind     RoomKind
	ID, Name string
}

// AllChat returns the room that everyone hears, "All Chat Rooms".
func AllChat() Room { return Room{RoomAll, allChatRooms, allChatRooms} }

func isAllChat(id string) bool { return id == allChatRooms || id == "All Streaming" }

// A Chat is one GeoChat message.
type Chat struct {
	MessageID string // a repeat replaces the earlier message, so reuse it only to retry
	From      Identity
	Room      Room
	Members   []string // the uids addressed, without the sender's; none in All Chat Rooms
	Dest      []string // the callsigns that a server routes it to
	Text      string
	Sent      time.Time // now if zero
}

// Event returns the message; see [Chat.Split] for a long one. Outside All Chat Rooms it is always
// addressed, if Dest is empty then to the recipient or the members, so no server broadcasts it.
func (c Chat) Event(now time.Time) *Event {
	if c.Room == (Room{}) {
		c.Room = AllChat()
	}
	remarks := Remarks{Text: c.Text, Source: "BAO.F.ATAK." + c.From.UID, Time: orNow(c.Sent, now)}
	if c.Room.Kind == RoomAll || c.Room.Kind == RoomDirect {
		remarks.To = c.Room.ID
	}
	detail := []Element{c.header("__chat"), author(c.From.UID), remarks.Element()}
	if c.Room.Kind != RoomAll || len(c.Dest) > 0 && !isAllChat(c.Dest[0]) {
		detail = append(detail, c.marti().Element())
	}
	uid := chatUIDPrefix + c.From.UID + "." + c.Room.ID + "." + c.MessageID
	return newEvent(uid, typeChat, howHuman, c.From.Point, now, chatLifetime, detail...)
}

// marti addresses c by callsign, which every server routes on. It uses uids where there is no
// callsign, or only one that a server would misread or that would not fit.
func (c Chat) marti() Marti {
	callsigns := c.Dest
	if len(callsigns) == 0 && c.Room.Kind == RoomDirect {
		callsigns = []string{c.Room.Name}
	}
	unusable := func(s string) bool { return clean(s) == "" || isAllChat(clean(s)) || escapedSize(s) > maxCallsignSize }
	if len(callsigns) == 0 || slices.ContainsFunc(callsigns, unusable) {
		return Marti{UIDs: c.addressed()}
	}
	return Marti{Callsigns: callsigns}
}

func (c Chat) addressed() []string {
	if c.Room.Kind == RoomAll || c.Room.Kind == RoomDirect || len(c.Members) == 0 {
		return []string{c.Room.ID}
	}
	return c.Members
}

// header returns the element that says who writes to whom: __chat or __chatreceipt.
func (c Chat) header(name string) Element {
	group := element("chatgrp", "uid0", c.From.UID)
	for i, uid := range c.addressed() {
		group.Attrs = append(group.Attrs, Attr{"uid" + strconv.Itoa(i+1), uid})
	}
	group.Attrs = append(group.Attrs, Attr{"id", c.Room.ID})
	parent := parentRoot
	switch c.Room.Kind {
	case RoomTeam:
		parent = parentTeams
	case RoomCustom:
		parent = parentCustom
	}
	return element(name, "parent", parent, "groupOwner", "false", "messageId", c.MessageID,
		"chatroom", shorten(cmp.Or(c.Room.Name, c.Room.ID), maxCallsignSize), "id", c.Room.ID,
		"senderCallsign", shorten(c.From.Callsign, maxCallsignSize)).with(group)
}

// Split returns c as messages whose events each fit [MaxSendSize], cut between words where it can.
// Their texts join to c's. The first keeps the MessageID and the others get ids derived from it,
// the same on every call. If the addressees alone leave no room, c is returned whole.
func (c Chat) Split() []Chat {
	const leastRoom = 32
	var parts []Chat
	for rest := c.Text; rest != "" || parts == nil; {
		part := c
		if n := len(parts); n > 0 {
			part.MessageID = uuid.NewSHA1(uuid.NameSpaceOID, []byte(c.MessageID+"/"+strconv.Itoa(n))).String()
		}
		part.Text = "x"
		room := MaxSendSize - part.Event(time.Unix(0, 0)).xmlSize() + len(part.Text)
		if room < leastRoom {
			return []Chat{c}
		}
		end := fit(rest, room)
		if space := strings.LastIndexAny(rest[:end], " \n"); end < len(rest) && space > end/2 {
			end = space + 1
		}
		part.Text, rest = rest[:end], rest[end:]
		parts = append(parts, part)
	}
	return parts
}

// Chat returns the message that e carries. A receipt or a bounce is not one, nor is a message
// that names no room.
func (e *Event) Chat() (Chat, bool) {
	if e.Type != typeChat {
		return Chat{}, false
	}
	c := e.readChat(e.Detail.Child("__chat"))
	if c.Room.ID == "" {
		return Chat{}, false
	}
	return c, true
}

func (e *Event) readChat(header *Element) Chat {
	remarks, _ := e.Remarks()
	marti, _ := e.Marti()
	c := Chat{
		MessageID: cmp.Or(header.Attr("messageId"), e.UID[strings.LastIndexByte(e.UID, '.')+1:], e.UID),
		From:      Identity{UID: e.chatSender(header), Callsign: header.Attr("senderCallsign"), Point: e.position()},
		Dest:      marti.Callsigns,
		Text:      remarks.Text,
		Sent:      orNow(remarks.Time, e.Time),
	}
	group := header.Child("chatgrp")
	id := cmp.Or(header.Attr("id"), group.Attr("id"), header.Attr("chatroom"))
	if isAllChat(id) {
		c.Room = AllChat()
		return c
	}
	if group != nil {
		for _, a := range group.Attrs {
			if strings.HasPrefix(a.Name, "uid") && a.Value != "" && a.Value != c.From.UID && !slices.Contains(c.Members, a.Value) {
				c.Members = append(c.Members, a.Value)
			}
		}
	}
	c.Room = Room{roomKind(id, header, c.Members), id, cmp.Or(header.Attr("chatroom"), id)}
	if c.Room.Kind == RoomDirect {
		c.Members = []string{id}
	}
	return c
}

func roomKind(id string, header *Element, members []string) RoomKind {
	switch {
	case ValidTeam(id):
		return RoomTeam
	case slices.Contains(roles, id):
		return RoomRole
	case header.Child("hierarchy") != nil, header.Attr("parent") == parentCustom,
		slices.ContainsFunc(members, func(uid string) bool { return uid != id }):
		return RoomCustom
	}
	return RoomDirect
}

// chatSender finds the sender's uid, which each client puts somewhere else.
func (e *Event) chatSender(header *Element) string {
	remarks := e.Detail.Child("remarks")
	var inSource, inUID string
	if rest, ok := strings.CutPrefix(remarks.Attr("source"), "BAO.F."); ok {
		_, inSource, _ = strings.Cut(rest, ".")
	}
	if rest, ok := strings.CutPrefix(e.UID, chatUIDPrefix); ok {
		inUID, _, _ = strings.Cut(rest, ".")
	}
	return cmp.Or(remarks.Attr("sourceID"), inSource, e.Detail.Child("link").Attr("uid"),
		header.Child("chatgrp").Attr("uid0"), remarks.Attr("source"), inUID)
}

// Private reports whether e is meant for some users only: chat outside All Chat Rooms, a receipt
// or a bounce, or anything that names a recipient. Chat that cannot be understood is private.
func (e *Event) Private() bool {
	if TypeWithin(e.Type, typeChat) {
		if c, ok := e.Chat(); !ok || c.Room.Kind != RoomAll {
			return true
		}
	}
	for header := range e.Detail.named("__chat") {
		if e.readChat(header).Room.Kind != RoomAll {
			return true
		}
	}
	for marti := range e.Detail.named("marti") {
		for dest := range marti.named("dest") {
			if len(dest.Attrs) != 1 || e.Type != typeChat || !isAllChat(dest.Attrs[0].Value) {
				return true
			}
		}
	}
	return e.Detail.Child("__chatreceipt") != nil
}
