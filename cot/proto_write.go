package cot

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"
)

const (
	protoMagic = 0xBF
	meshHeader = "\xBF\x01\xBF"

	fieldControl = 1 // of TakMessage
	fieldEvent   = 2

	fieldFirstTime  = 6  // of CotEvent: time, start, stale
	fieldFirstPoint = 10 // lat, lon, hae, ce, le
	fieldDetail     = 15

	fieldXMLDetail  = 1 // of Detail
	fieldFirstTyped = 2 // typedDetails, in order
)

// protoAttrs gives the attribute that each string field of CotEvent holds.
var protoAttrs = [...]string{1: "type", 2: "access", 3: "qos", 4: "opex", 5: "uid", 9: "how", 16: "caveat", 17: "releasableTo"}

// A typedDetail is a detail that has a message of its own, whose fields are attrs numbered from 1.
type typedDetail struct {
	name     string
	wire     protowire.Type
	attrs    []string
	optional []string
}

var typedDetails = [...]typedDetail{
	{"contact", protowire.BytesType, []string{"endpoint", "callsign", "altendpoints"}, []string{"endpoint", "altendpoints"}},
	{"__group", protowire.BytesType, []string{"name", "role"}, nil},
	{"precisionlocation", protowire.BytesType, []string{"geopointsrc", "altsrc"}, nil},
	{"status", protowire.VarintType, []string{"battery"}, nil},
	{"takv", protowire.BytesType, []string{"device", "platform", "os", "version"}, nil},
	{"track", protowire.Fixed64Type, []string{"speed", "course"}, nil},
}

// MeshProto validates e and returns it in TAK Protocol version 1, framed for a datagram or a
// one-shot connection. The format keeps times to the millisecond, and has no place for the
// version, for e.Attrs or for attributes of <detail> itself.
func (e *Event) MeshProto() ([]byte, error) {
	if err := e.Validate(); err != nil {
		return nil, err
	}
	return appendMessage([]byte(meshHeader), fieldEvent, e.proto()), nil
}

// StreamProto is [Event.MeshProto] framed for a stream that has negotiated the protocol.
func (e *Event) StreamProto() ([]byte, error) {
	if err := e.Validate(); err != nil {
		return nil, err
	}
	return protowire.AppendBytes([]byte{protoMagic}, appendMessage(nil, fieldEvent, e.proto())), nil
}

func (e *Event) proto() []byte {
	b := make([]byte, 0, 1024)
	for n, attr := range protoAttrs {
		if attr != "" {
			b = appendString(b, n, *e.field(attr))
		}
	}
	for i, attr := range timeAttrs {
		b = appendVarint(b, fieldFirstTime+i, uint64(e.timeField(attr).UnixMilli()))
	}
	for i, v := range e.Point.fields() {
		b = appendDouble(b, fieldFirstPoint+i, *v)
	}
	return appendMessage(b, fieldDetail, e.protoDetail())
}

func (p *Point) fields() [5]*float64 { return [...]*float64{&p.Lat, &p.Lon, &p.HAE, &p.CE, &p.LE} }

func (e *Event) protoDetail() []byte {
	var typed []byte
	rest := Element{Text: e.Detail.Text, Children: slices.Clone(e.Detail.Children)}
	for i, d := range typedDetails {
		if message, ok := d.encode(&rest); ok {
			typed = appendMessage(typed, fieldFirstTyped+i, message)
			rest.Remove(d.name)
		}
	}
	// The elements travel without their ancestors, so they take the prefixes declared there along.
	for _, a := range slices.Concat(e.Detail.Attrs, e.Attrs) {
		for i := range rest.Children {
			if child := &rest.Children[i]; strings.HasPrefix(a.Name, "xmlns:") && child.Attr(a.Name) == "" {
				child.Attrs = append(slices.Clip(child.Attrs), a)
			}
		}
	}
	return append(appendString(nil, fieldXMLDetail, string(appendContent(nil, &rest))), typed...)
}

// encode returns d's message, if detail has one such child and the message can hold all of it.
func (d typedDetail) encode(detail *Element) (message []byte, ok bool) {
	el := detail.Child(d.name)
	for other := range detail.named(d.name) {
		if other != el {
			return nil, false
		}
	}
	// Older clients know no altendpoints field, so such a contact is safer as XML.
	if el == nil || el.Text != "" || el.Tail != "" || len(el.Children) > 0 || el.Attr("altendpoints") != "" {
		return nil, false
	}
	var carried int
	for i, attr := range d.attrs {
		value := clean(el.Attr(attr))
		if value == "" && slices.Contains(d.optional, attr) {
			continue
		}
		if message, ok = d.appendField(message, i+1, value); !ok {
			return nil, false
		}
		carried++
	}
	return message, carried == len(el.Attrs)
}

func (d typedDetail) appendField(b []byte, n int, value string) ([]byte, bool) {
	switch d.wire {
	case protowire.VarintType:
		v, err := strconv.ParseUint(value, 10, 32)
		return appendVarint(b, n, v), err == nil
	case protowire.Fixed64Type:
		v := parseNumber(value)
		return appendDouble(b, n, v), !math.IsNaN(v)
	}
	return appendString(b, n, value), value != ""
}

func appendMessage(b []byte, n int, message []byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(b, protowire.Number(n), protowire.BytesType), message)
}

func appendString(b []byte, n int, s string) []byte {
	if s == "" {
		return b
	}
	return protowire.AppendString(protowire.AppendTag(b, protowire.Number(n), protowire.BytesType), clean(s))
}

func appendVarint(b []byte, n int, v uint64) []byte {
	return protowire.AppendVarint(protowire.AppendTag(b, protowire.Number(n), protowire.VarintType), v)
}

func appendDouble(b []byte, n int, v float64) []byte {
	return protowire.AppendFixed64(protowire.AppendTag(b, protowire.Number(n), protowire.Fixed64Type), math.Float64bits(v))
}
