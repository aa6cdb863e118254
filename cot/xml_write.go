package cot

import (
	"bytes"
	"sync"
)

const declaration = `<?xml version="1.0" encoding="UTF-8"?>` + "\n"

// scratch holds buffers to write in, so that an event costs one allocation of its own size.
var scratch = sync.Pool{New: func() any { return new([MaxSendSize]byte) }}

// XML validates e and returns it as it goes on the wire: a declaration, a newline and the event,
// with no other newline and nothing after it. Characters that XML forbids are left out.
func (e *Event) XML() ([]byte, error) {
	if err := e.Validate(); err != nil {
		return nil, err
	}
	buf := scratch.Get().(*[MaxSendSize]byte)
	defer scratch.Put(buf)
	return bytes.Clone(e.appendXML(buf[:0])), nil
}

// xmlSize returns the length of e's XML.
func (e *Event) xmlSize() int {
	buf := scratch.Get().(*[MaxSendSize]byte)
	defer scratch.Put(buf)
	return len(e.appendXML(buf[:0]))
}

func (e *Event) appendXML(b []byte) []byte {
	b = append(b, declaration+"<event"...)
	b = appendAttrs(b, Attr{"version", e.Version}, Attr{"uid", e.UID}, Attr{"type", e.Type})
	for _, name := range timeAttrs {
		b = append(appendTime(openAttr(b, name), *e.timeField(name)), '"')
	}
	b = appendAttrs(b, Attr{"how", e.How})
	for _, name := range optionalAttrs {
		if value := *e.field(name); value != "" {
			b = appendAttrs(b, Attr{name, value})
		}
	}
	b = append(appendAttrs(b, e.Attrs...), "><point"...)
	b = append(appendNumber(openAttr(b, "lat"), e.Point.Lat), '"')
	b = append(appendNumber(openAttr(b, "lon"), e.Point.Lon), '"')
	b = append(appendNumber(openAttr(b, "hae"), e.Point.HAE), '"')
	b = append(appendNumber(openAttr(b, "ce"), e.Point.CE), '"')
	b = append(appendNumber(openAttr(b, "le"), e.Point.LE), '"')
	b = appendElement(append(b, "/>"...), "detail", &e.Detail)
	return append(b, "</event>"...)
}

// appendElement writes el under the given name, without its tail.
func appendElement(b []byte, name string, el *Element) []byte {
	b = appendAttrs(append(append(b, '<'), name...), el.Attrs...)
	if el.Text == "" && len(el.Children) == 0 {
		return append(b, "/>"...)
	}
	b = appendContent(append(b, '>'), el)
	return append(append(append(b, "</"...), name...), '>')
}

func appendContent(b []byte, el *Element) []byte {
	b = appendEscaped(b, el.Text)
	for i := range el.Children {
		child := &el.Children[i]
		b = appendEscaped(appendElement(b, child.Name, child), child.Tail)
	}
	return b
}

func appendAttrs(b []byte, attrs ...Attr) []byte {
	for _, a := range attrs {
		b = append(appendEscaped(openAttr(b, a.Name), a.Value), '"')
	}
	return b
}

func openAttr(b []byte, name string) []byte {
	return append(append(append(b, ' '), name...), '=', '"')
}
