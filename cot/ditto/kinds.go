package ditto

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"takbridge/cot"
)

type kind int

const (
	kindGeneric kind = iota
	kindAPI
	kindChat
	kindFile
	kindMapItem
)

const (
	typeChat      = "b-t-f"
	typeEmergency = "a-u-emergency-g"
	allChatRooms  = "All Chat Rooms"

	// keptElement carries, as attributes, the keptFields of a document: those that CoT has no place for.
	keptElement = "__ditto"
)

var keptFields = []string{"emergencyType", "priority", "status", "title", "tag", "data", "file", "itemId", "mime", "contentType"}

// kindOf chooses as the Java converter does.
func kindOf(cotType string) kind {
	switch {
	case cotType == cot.TypePing, cotType == "b-m-p-s-p-i", containsAny(cotType, "api", "data"):
		return kindAPI
	case cotType == typeChat, containsAny(cotType, "chat", "message"):
		return kindChat
	case cotType == "b-f-t-f", cotType == "b-f-t-a", containsAny(cotType, "file", "attachment"):
		return kindFile
	case slices.Contains([]string{"a-f-", "a-h-", "a-n-"}, cotType[:min(len(cotType), 4)]),
		slices.Contains([]string{"a-u-G", "a-u-A", "a-u-S"}, cotType), strings.Contains(cotType, "a-u-r-loc"):
		return kindMapItem
	}
	return kindGeneric
}

func containsAny(s string, parts ...string) bool {
	return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(s, part) })
}

// ownFields returns the fields that e's kind of document adds to the common ones.
func ownFields(e *cot.Event) (o object) {
	remarks, _ := e.Remarks()
	switch kindOf(e.Type) {
	case kindAPI:
		o = object{{"isFile", false}, {"isRemoved", false}, {"timeMillis", max(e.Time.UnixMilli(), 0)}}
		o.addText("title", e.Callsign())
		o.addText("data", remarks.Text)
	case kindChat:
		by := author(e)
		chat, _ := e.Chat()
		o = object{{"message", remarks.Text}, {"authorCallsign", by.Callsign}, {"authorUid", by.UID}}
		o.addText("authorType", e.Detail.Child("link").Attr("type"))
		o.addText("room", chat.Room.Name)
		o.addText("roomId", chat.Room.ID)
		o.addText("parent", e.Detail.Child("__chat").Attr("parent"))
		o.add("time", cmp.Or(chat.Sent, e.Time).UTC().Format("2006-01-02T15:04:05.000Z"))
		o.add("location", formatLocation(e.Point))
	case kindFile:
		share := e.Detail.Child("fileshare")
		o.addText("c", share.Attr("filename"))
		o.addText("file", share.Attr("filename"))
		o.addText("mime", share.Attr("mime"))
		if size, err := strconv.ParseUint(cmp.Or(share.Attr("sizeInBytes"), share.Attr("size")), 10, 64); err == nil {
			o.add("sz", size)
		}
	case kindMapItem:
		o.addText("c", e.Callsign())
		o.add("f", true)
	}
	for _, key := range keptFields {
		if value := e.Detail.Child(keptElement).Attr(key); value != "" {
			o = append(slices.DeleteFunc(o, func(m member) bool { return m.key == key }), member{key, value})
		}
	}
	return o
}

// ownKind tells Chat, File and Api documents by their fields. All others count as generic.
func (d *document) ownKind() kind {
	has := func(keys ...string) bool {
		return slices.ContainsFunc(keys, func(key string) bool { return d.get(key) != nil })
	}
	switch {
	case has("message"):
		return kindChat
	case has("file", "sz", "itemId"):
		return kindFile
	case has("emergencyType", "priority", "status", "isFile", "timeMillis", "title", "data"):
		return kindAPI
	}
	return kindGeneric
}

// impliedType returns the type of a document that states none, or "".
func (d *document) impliedType() string {
	if d.get("emergencyType") != nil {
		return typeEmergency
	}
	return map[kind]string{kindChat: typeChat, kindFile: "b-f-t-f", kindAPI: "t-x-api"}[d.ownKind()]
}

// readOwnFields adds to e's detail what the document says only in its own fields.
func (d *document) readOwnFields(e *cot.Event) {
	name := d.text("c")
	switch d.ownKind() {
	case kindChat:
		d.readChat(e)
	case kindFile:
		d.readFile(e, cmp.Or(name, d.text("file")))
	default:
		if by := d.text("d"); name == "" && (by == "" || by == e.UID) && author(e).Callsign == "" {
			name = d.text("e")
		}
		if name != "" && name != e.UID && e.Detail.Child("contact") == nil { // the converters fall back on the uid
			e.Detail.Set(cot.Contact{Callsign: name}.Element())
		}
	}
	implied := ownFields(e)
	for _, key := range keptFields {
		if value, ok := scalar(d.get(key)); ok && value != "" && value != implied.get(key) {
			keep(e, key, value)
		}
	}
}

func keep(e *cot.Event, key, value string) {
	if e.Detail.Child(keptElement) == nil {
		e.Detail.Set(cot.Element{Name: keptElement})
	}
	kept := e.Detail.Child(keptElement)
	kept.Attrs = slices.DeleteFunc(kept.Attrs, func(a cot.Attr) bool { return a.Name == key })
	kept.Attrs = append(kept.Attrs, cot.Attr{Name: key, Value: value})
}

// readChat builds the GeoChat detail for a document that has none. Its room decides who may
// hear it: only All Chat Rooms, or no room at all, is left unaddressed.
func (d *document) readChat(e *cot.Event) {
	text, room, roomID := d.text("message"), d.text("room"), d.text("roomId")
	remarks, _ := e.Remarks()
	if e.Type != typeChat || e.Detail.Child("__chat") != nil || text == remarks.Text && room == "" && roomID == "" {
		if _, has := e.Remarks(); !has && text != "" && kindOf(e.Type) == kindChat {
			e.Detail.Set(cot.Remarks{Text: text}.Element())
		}
		return
	}
	if roomID == "" || strings.HasPrefix(roomID, "cot-room-") { // the Java converter makes one up
		roomID = cmp.Or(room, roomID, allChatRooms)
	}
	chat := cot.Chat{
		MessageID: e.UID[strings.LastIndexByte(e.UID, '.')+1:],
		From: cot.Identity{
			UID:      cmp.Or(d.text("authorUid"), d.text("d"), e.UID),
			Callsign: cmp.Or(d.text("authorCallsign"), d.text("e")),
		},
		Room: cot.Room{Kind: cot.RoomDirect, ID: roomID, Name: room},
		Text: text,
	}
	if !strings.HasPrefix(e.UID, "GeoChat.") || chat.MessageID == "" {
		chat.MessageID = e.UID
	}
	if roomID == allChatRooms {
		chat.Room = cot.AllChat()
	}
	for _, el := range chat.Event(e.Time).Detail.Children {
		if e.Detail.Child(el.Name) == nil {
			e.Detail.Set(el)
		}
	}
}

func (d *document) readFile(e *cot.Event, name string) {
	if name == "" || e.Detail.Child("fileshare") != nil || name == e.Detail.Child(keptElement).Attr("file") {
		return
	}
	share := cot.Element{Name: "fileshare", Attrs: []cot.Attr{{Name: "filename", Value: name}}}
	if size, ok := d.number("sz"); ok {
		share.Attrs = append(share.Attrs, cot.Attr{Name: "sizeInBytes", Value: strconv.FormatFloat(size, 'f', 0, 64)})
	}
	e.Detail.Set(share)
}
