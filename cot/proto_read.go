package cot

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"google.golang.org/protobuf/encoding/protowire"
)

// ErrNoEvent is returned for a valid protobuf message that holds only control data.
var ErrNoEvent = errors.New("the message holds no event")

// Parse reads what one datagram or one-shot connection carried: XML, as [ParseXML] does,
// or TAK Protocol version 1.
func Parse(data []byte) (*Event, error) {
	switch {
	case len(data) == 0 || data[0] != protoMagic:
		return ParseXML(data)
	case len(data) > MaxEventSize:
		return nil, errTooLarge
	case bytes.HasPrefix(data, []byte(meshHeader)):
		return parseProto(data[len(meshHeader):])
	}
	// Some senders put stream framing in a datagram.
	if message, n := protowire.ConsumeBytes(data[1:]); n == len(data)-1 {
		return parseProto(message)
	}
	return nil, errors.New("the header is not that of TAK Protocol version 1")
}

// A protoField is one field of a message. Its value is in bytes or in number, by its wire type.
type protoField struct {
	n      int
	wire   protowire.Type
	bytes  []byte
	number uint64
}

// eachField calls visit for each field of message, until one fails.
func eachField(message []byte, visit func(protoField) error) error {
	for len(message) > 0 {
		n, wire, size := protowire.ConsumeField(message)
		if size < 0 {
			return fmt.Errorf("malformed protobuf: %w", protowire.ParseError(size))
		}
		_, _, tagSize := protowire.ConsumeTag(message)
		f, value := protoField{n: int(n), wire: wire}, message[tagSize:size]
		switch wire {
		case protowire.BytesType:
			f.bytes, _ = protowire.ConsumeBytes(value)
		case protowire.VarintType:
			f.number, _ = protowire.ConsumeVarint(value)
		case protowire.Fixed64Type:
			f.number, _ = protowire.ConsumeFixed64(value)
		}
		if err := visit(f); err != nil {
			return err
		}
		message = message[size:]
	}
	return nil
}

// want fails for a known field of the wrong wire type. Skipping a latitude would move the event.
func (f protoField) want(wire protowire.Type) error {
	if f.wire != wire {
		return fmt.Errorf("malformed protobuf: field %d has the wrong wire type", f.n)
	}
	return nil
}

// parseProto reads a TakMessage.
func parseProto(message []byte) (*Event, error) {
	var event, detail []byte // the parts of a repeated message merge, as they do when joined
	var found bool
	err := eachField(message, func(f protoField) error {
		if f.n != fieldEvent {
			return nil
		}
		event, found = append(event, f.bytes...), true
		return f.want(protowire.BytesType)
	})
	if err != nil {
		return nil, err
	}
	if !found {
		return nil, ErrNoEvent
	}
	e := &Event{Version: version}
	err = eachField(event, func(f protoField) error {
		if f.n != fieldDetail {
			return e.setProtoField(f)
		}
		detail = append(detail, f.bytes...)
		return f.want(protowire.BytesType)
	})
	if err != nil {
		return nil, err
	}
	if e.Detail, err = parseProtoDetail(detail); err != nil {
		return nil, err
	}
	return new(faults).accept(e)
}

func (e *Event) setProtoField(f protoField) error {
	switch {
	case f.n < len(protoAttrs) && protoAttrs[f.n] != "":
		*e.field(protoAttrs[f.n]) = clean(string(f.bytes))
		return f.want(protowire.BytesType)
	case f.n >= fieldFirstTime && f.n < fieldFirstTime+len(timeAttrs):
		attr := timeAttrs[f.n-fieldFirstTime]
		if f.number > lastMilli {
			return &InvalidError{[]string{attr + " is after the year 9999"}}
		}
		if f.number > 0 {
			*e.timeField(attr) = time.UnixMilli(int64(f.number)).UTC()
		}
		return f.want(protowire.VarintType)
	case f.n >= fieldFirstPoint && f.n < fieldDetail:
		*e.Point.fields()[f.n-fieldFirstPoint] = math.Float64frombits(f.number)
		return f.want(protowire.Fixed64Type)
	}
	return nil
}

func parseProtoDetail(message []byte) (detail Element, err error) {
	var xmlDetail []byte
	var typed []Element
	err = eachField(message, func(f protoField) error {
		switch i := f.n - fieldFirstTyped; {
		case f.n == fieldXMLDetail:
			xmlDetail = f.bytes
		case i < len(typedDetails):
			el, err := typedDetails[i].decode(f.bytes)
			if err != nil {
				return err
			}
			typed = append(slices.DeleteFunc(typed, func(old Element) bool { return old.Name == el.Name }), el)
		default:
			return nil
		}
		return f.want(protowire.BytesType)
	})
	if err != nil {
		return Element{}, err
	}
	if len(xmlDetail) > 0 {
		root, err := parseTree(slices.Concat([]byte("<detail>"), xmlDetail, []byte("</detail>")), 2)
		if err != nil {
			return Element{}, fmt.Errorf("xmlDetail: %w", err)
		}
		detail.Text, detail.Children = root.leadingText(), root.Children
	}
	for _, el := range typed {
		if detail.Child(el.Name) == nil { // the XML wins
			detail.Children = append(detail.Children, el)
		}
	}
	return detail, nil
}

func (d typedDetail) decode(message []byte) (Element, error) {
	fields := make([]protoField, len(d.attrs))
	err := eachField(message, func(f protoField) error {
		if f.n > len(fields) {
			return nil
		}
		fields[f.n-1] = f
		return f.want(d.wire)
	})
	var pairs []string
	for i, f := range fields {
		value := clean(string(f.bytes))
		switch d.wire {
		case protowire.VarintType:
			value = strconv.FormatUint(f.number, 10)
		case protowire.Fixed64Type:
			value = string(appendNumber(nil, math.Float64frombits(f.number)))
		}
		pairs = append(pairs, d.attrs[i], value)
	}
	return element(d.name, pairs...), err
}
