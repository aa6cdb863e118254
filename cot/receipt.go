package cot

import (
	"cmp"
	"slices"
	"time"
)

// A ReceiptKind says what became of a direct message.
type ReceiptKind int

// The kinds of receipt.
const (
	ReceiptDelivered ReceiptKind = iota // it reached the recipient's device
	ReceiptRead                         // the recipient opened it
	ReceiptBounced                      // a server found no recipient connected
)

var receiptTypes = []string{ReceiptDelivered: "b-t-f-d", ReceiptRead: "b-t-f-r", ReceiptBounced: "b-t-f-s"}

// A Receipt tells To, who wrote a message to From, what became of it.
type Receipt struct {
	Kind      ReceiptKind
	MessageID string
	From, To  Identity
}

// Event returns the receipt. A bounce has the form that servers give it: the message itself,
// here without its text. An unknown Kind gives an event that is not valid.
func (r Receipt) Event(now time.Time) *Event {
	if r.Kind == ReceiptBounced {
		e := r.chat(r.To, r.From).Event(now)
		e.Type = receiptTypes[ReceiptBounced]
		e.Detail.Remove("marti")
		return e
	}
	var cotType string
	if r.Kind == ReceiptDelivered || r.Kind == ReceiptRead {
		cotType = receiptTypes[r.Kind]
	}
	c := r.chat(r.From, r.To)
	return newEvent(r.MessageID, cotType, howMachine, r.From.Point, now, chatLifetime,
		c.header("__chatreceipt"), author(r.From.UID), c.marti().Element())
}

func (r Receipt) chat(from, to Identity) Chat {
	return Chat{MessageID: r.MessageID, From: from, Room: Room{RoomDirect, to.UID, to.Callsign}}
}

// Receipt returns the receipt or bounce that e carries.
func (e *Event) Receipt() (Receipt, bool) {
	kind := ReceiptKind(slices.Index(receiptTypes, e.Type))
	if kind < 0 {
		return Receipt{}, false
	}
	header := cmp.Or(e.Detail.Child("__chatreceipt"), e.Detail.Child("__chat"))
	c := e.readChat(header)
	addressee := Identity{UID: c.Room.ID, Callsign: c.Room.Name}
	if kind == ReceiptBounced {
		return Receipt{kind, c.MessageID, addressee, c.From}, true
	}
	return Receipt{kind, cmp.Or(header.Attr("messageId"), e.UID), c.From, addressee}, true
}
