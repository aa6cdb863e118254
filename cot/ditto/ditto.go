// Package ditto converts CoT events to and from the JSON documents that Ditto's TAK integration
// stores. It is the document format only, not a sync peer.
//
// [Marshal] followed by [Unmarshal] gives back the same event. Unmarshal also reads what Ditto's
// Rust and Java converters and its ATAK plugin write, which differ in units, in the form of the
// detail and even in which keys hold the position.
package ditto

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"takbridge/cot"
)

// A DetailForm is a way to store an event's detail.
type DetailForm int

// The forms of detail.
const (
	Nested    DetailForm = iota // "r": {"contact": {"callsign": "A"}}
	Flat                        // "r_contact_callsign": "A"; Nested where that would be ambiguous
	XMLString                   // "r": "<detail>…", for the ATAK plugin; the JSON Schema refuses it
)

// Options suit a document to its reader. The zero value follows the published schema.
type Options struct {
	PeerKey      string // the field a; "takbridge" if empty
	Detail       DetailForm
	Microseconds bool // write start and stale as Ditto's converters do, not in milliseconds
}

// keyAttrs holds the attributes of <event> that have no field of their own.
const keyAttrs = "eventAttrs"

// Marshal returns e as a version 2 document on one line. The type decides which of the five kinds
// it is: Api, Chat, File, MapItem or Generic. It asks no more of e than [cot.Parse] does.
func Marshal(e *cot.Event, opts Options) ([]byte, error) {
	p := e.Point
	switch {
	case e.UID == "" || e.Type == "":
		return nil, errors.New("a document needs the event's uid and type")
	case !(math.Abs(p.Lat) <= 90 && math.Abs(p.Lon) <= 180) || math.IsNaN(0*(p.HAE+p.CE+p.LE)):
		return nil, errors.New("the event's point is not on Earth")
	}
	by := author(e)
	doc := object{
		{"_id", e.UID}, {"_c", 0}, {"_v", 2}, {"_r", false},
		{"a", cmp.Or(opts.PeerKey, "takbridge")}, {"d", by.UID}, {"e", by.Callsign},
		{"h", p.CE}, {"i", p.HAE}, {"j", p.Lat}, {"k", p.LE}, {"l", p.Lon},
	}
	doc = append(doc, timeMembers(e, opts.Microseconds)...)
	for _, f := range textFields(e) {
		doc.add(f.key, *f.value)
	}
	doc = append(doc, ownFields(e)...)
	if len(e.Attrs) > 0 {
		var attrs object
		for _, a := range e.Attrs {
			attrs.add(a.Name, a.Value)
		}
		doc.add(keyAttrs, attrs)
	}
	detail, err := detailMembers(e, opts.Detail)
	if err != nil {
		return nil, err
	}
	return append(doc, detail...).json()
}

func detailMembers(e *cot.Event, form DetailForm) (object, error) {
	switch form {
	case Nested:
		return object{{"r", nest(e.UID, &e.Detail)}}, nil
	case Flat:
		return flatten(nest(e.UID, &e.Detail)), nil
	case XMLString:
		text, err := detailXML(e)
		return object{{"r", text}}, err
	}
	return nil, fmt.Errorf("unknown form of detail %d", form)
}

type textField struct {
	key   string
	value *string
}

func textFields(e *cot.Event) []textField {
	return []textField{
		{"g", &e.Version}, {"p", &e.How}, {"q", &e.Access}, {"s", &e.Opex},
		{"t", &e.QoS}, {"u", &e.Caveat}, {"v", &e.ReleasableTo}, {"w", &e.Type},
	}
}

// author returns who made e: the sender of a message, the parent of a marker, or else e itself.
func author(e *cot.Event) cot.Identity {
	if chat, ok := e.Chat(); ok {
		return chat.From
	}
	if receipt, ok := e.Receipt(); ok {
		return receipt.From
	}
	if alert, ok := e.Emergency(); ok && alert.From.UID != "" {
		return alert.From
	}
	for _, link := range e.Links() {
		if link.Relation == "p-p" && link.UID != "" && link.ParentCallsign != "" {
			return cot.Identity{UID: link.UID, Callsign: link.ParentCallsign}
		}
	}
	return cot.Identity{UID: e.UID, Callsign: e.Callsign()}
}
